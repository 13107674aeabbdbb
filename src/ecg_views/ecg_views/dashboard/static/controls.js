// KSS, notes, the driver and the recording.
"use strict";

// Short forms of the Karolinska Sleepiness Scale's steps.
const KSS_STEPS = [
  "extremely alert", "very alert", "alert", "rather alert", "neither",
  "a little sleepy", "sleepy, no effort", "sleepy, some effort", "fighting sleep",
];

class Controls {
  constructor(link, speaker, outbox, log) {
    Object.assign(this, { link, speaker, log, due: false });
    this.ratings = KSS_STEPS.map((label, index) => {
      const button = element("button", "", element("b", "", index + 1), label);
      button.onclick = () => outbox.add({ kind: "kss", rating: index + 1 });
      return button;
    });
    document.getElementById("ratings").append(...this.ratings);
    // A stray tap on "Change driver" would throw the baseline away.
    const changeToAnonymous = onSecondTap(
      "Type a name, or press again for an anonymous driver",
      () => outbox.add({ kind: "driver_change", text: "" }),
    );
    for (const form of document.querySelectorAll("#forms form")) {
      form.onsubmit = (event) => {
        event.preventDefault();
        const command = { kind: form.dataset.kind, text: form.elements.text.value.trim() };
        if (command.kind === "driver_change" && !command.text) changeToAnonymous();
        else outbox.add(command);
        form.reset();
      };
    }
    document.getElementById("stop").onclick = () => outbox.add({ kind: "stop_recording" });
  }

  draw() {
    const { link } = this;
    const live = link.replaying === false;
    for (const id of ["kss", "forms", "own-day"]) document.getElementById(id).disabled = !live;
    const recorder = link.online && link.fresh("recorder_state");
    document.getElementById("start").disabled = !recorder;
    document.getElementById("stop").disabled = !recorder?.recording;
    setText(document.getElementById("start"), recorder?.recording ? "New bag" : "Record");
    this.drawKss(live && link.online ? link.latest.get("setup").kss_reminder_s : 0);
  }

  drawKss(reminder_s) {
    const { link, log } = this;
    const rating = log.lastRating;
    const since_s = rating?.time_s ?? log.driverSince_s;
    const waited_s = since_s ? link.stamp_s - since_s : link.age("setup");
    const due = reminder_s > 0 && waited_s > reminder_s;
    if (due && !this.due) this.speaker.play([523, 659]);
    this.due = due;
    document.getElementById("kss").classList.toggle("due", due);
    setText(document.getElementById("kss-title"), due ? "► Ask the driver now" : "Sleepiness, KSS");
    setText(document.getElementById("kss-last"), rating ? `${rating.number}, ${ago(waited_s)} ago` : "no rating yet");
    const [tone, text] = (rating && log.fateOf(rating)) ?? ["none", ""];
    const fate = document.getElementById("kss-fate");
    fate.className = `fate ${tone}`;
    setText(fate, text);
    this.ratings.forEach((button, index) => button.setAttribute("aria-pressed", index + 1 === rating?.number));
  }
}
