// KSS, notes, the driver, the recording, and day or night.
"use strict";

// Short forms of the Karolinska Sleepiness Scale's steps.
const KSS_STEPS = [
  "extremely alert", "very alert", "alert", "rather alert", "neither",
  "a little sleepy", "sleepy, no effort", "sleepy, some effort", "fighting sleep",
];

const TOAST_S = 6;

class Controls {
  constructor(link, speaker) {
    Object.assign(this, { link, speaker, rating: null, asked_s: seconds(), due: false, warned_s: -Infinity });
    this.ratings = KSS_STEPS.map((label, index) => {
      const button = element("button", "", element("b", "", index + 1), label);
      button.onclick = () => this.send({ kind: "kss", rating: index + 1 });
      return button;
    });
    document.getElementById("ratings").append(...this.ratings);
    for (const form of document.forms) {
      form.onsubmit = (event) => {
        event.preventDefault();
        this.submit(form.dataset.kind, form.elements.text.value);
      };
    }
    document.getElementById("stop").onclick = () => this.send({ kind: "stop_recording" });
    link.on("refusal", ({ cause }) => this.say(`Not sent: ${cause}`));
    link.on("setup", ({ heard_s }) => Object.assign(this, { rating: null, asked_s: heard_s }));
    link.on("kss", ({ rating, heard_s }) => Object.assign(this, { rating, asked_s: heard_s }));
    link.on("events", (event) => this.confirm(event));
  }

  /** A stray tap on "Change driver" would throw the baseline away, so with no name it takes two. */
  submit(kind, text) {
    const anonymous = kind === "driver_change" && !text.trim();
    if (anonymous && seconds() - this.warned_s > TOAST_S) {
      this.warned_s = seconds();
      this.say("Type a name, or press again for an anonymous driver");
    } else {
      this.send({ kind, text });
    }
  }

  send(command) {
    if (!this.link.send(command)) this.say("Not sent: there is no connection");
  }

  /** What was typed stays in its box until it has come back from the graph. */
  confirm({ kind, text, heard_s }) {
    const form = [...document.forms].find(({ dataset }) => dataset.kind === kind);
    if (form?.elements.text.value.trim() === text) form.reset();
    if (kind === "driver_change") Object.assign(this, { rating: null, asked_s: heard_s });
  }

  say(text) {
    const toast = Object.assign(document.getElementById("toast"), { textContent: text, hidden: false });
    clearTimeout(this.toastTimer);
    this.toastTimer = setTimeout(() => (toast.hidden = true), 1000 * TOAST_S);
  }

  draw() {
    const setup = this.link.latest.get("setup");
    const usable = this.link.online && setup?.replaying === false;
    for (const id of ["kss", "forms"]) document.getElementById(id).disabled = !usable;
    const recorder = this.link.fresh("recorder_state");
    document.getElementById("start").disabled = !recorder;
    document.getElementById("stop").disabled = !recorder?.recording;
    setText(document.getElementById("start"), recorder?.recording ? "New bag" : "Record");
    this.drawKss(usable ? setup.kss_reminder_s : 0);
  }

  drawKss(reminder_s) {
    const waited_s = seconds() - this.asked_s;
    const due = reminder_s > 0 && waited_s > reminder_s;
    if (due && !this.due) this.speaker.play([523, 659]);
    this.due = due;
    document.getElementById("kss").classList.toggle("due", due);
    const last = this.rating ? `${this.rating}, ${ago(waited_s)} ago` : "no rating yet";
    setText(document.getElementById("kss-last"), due ? `► Ask the driver now (${last})` : last);
    this.ratings.forEach((button, index) => button.setAttribute("aria-pressed", index + 1 === this.rating));
  }
}
