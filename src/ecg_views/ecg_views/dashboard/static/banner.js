// One place of fixed size for alerts and notices, so that none of them moves a control.
"use strict";

// Judged.
const ALARM_PERIOD_S = 3;
const READING_S = 1; // a message's buttons wait this long, so that no tap meant for the last one lands on it
const NO_MESSAGE = { key: "", tone: "quiet", title: "No alert", text: "" };

/**
 * A message has a `key`, a `tone`, a `title` and a `text`. It may have an `age`, an `alarm` from 1 to 3,
 * and an `action` and an `other` one, each a label and a function.
 */
class Banner {
  constructor(link, speaker, alerts, notices) {
    Object.assign(this, { link, speaker, alerts, notices, shown: NO_MESSAGE, shown_s: 0, sounded_s: -Infinity, chosenKey: null });
    this.box = document.getElementById("banner");
    link.on("alerts", () => Object.assign(this, { chosenKey: null, sounded_s: -Infinity }));
    for (const name of ["action", "other"]) {
      this.part(name).onclick = () => {
        if (seconds() - this.shown_s < READING_S) return;
        this.shown[name]?.[1]();
        this.draw();
      };
    }
    this.part("more").onclick = () => {
      this.chosenKey = this.next.key;
      this.draw();
    };
  }

  part(name) {
    return this.box.querySelector(`.${name}`);
  }

  draw() {
    const alerts = this.alerts.messages;
    const messages = [...alerts.filter(({ alarm }) => alarm), ...this.notices.messages, ...alerts.filter(({ alarm }) => !alarm)];
    if (messages[0]?.key !== this.firstKey) Object.assign(this, { firstKey: messages[0]?.key, chosenKey: null });
    const place = Math.max(messages.findIndex(({ key }) => key === this.chosenKey), 0);
    this.next = messages[(place + 1) % messages.length];
    this.show(messages[place] ?? NO_MESSAGE);
    this.part("more").classList.toggle("absent", messages.length < 2);
    setText(this.part("more"), messages.length < 2 ? "" : `${messages.length - 1} more: ${this.next.title}`);
    this.sound(messages.filter(({ alarm }) => alarm));
  }

  show(message) {
    if (message.key !== this.shown.key) this.shown_s = seconds();
    this.shown = message;
    this.box.className = message.tone;
    for (const name of ["title", "age", "text"]) setText(this.part(name), message[name] ?? "");
    for (const name of ["action", "other"]) {
      const button = this.part(name);
      button.classList.toggle("absent", !message[name]);
      button.setAttribute("aria-disabled", seconds() - this.shown_s < READING_S);
      setText(button, message[name]?.[0] ?? "");
    }
  }

  sound(alarming) {
    document.body.classList.toggle("alarmed", alarming.length > 0);
    const title = alarming[0]?.title ?? "Wheelbeat";
    if (document.title !== title) document.title = title;
    if (!alarming.length || !this.speaker.on || this.link.paused || seconds() - this.sounded_s < ALARM_PERIOD_S) return;
    const level = Math.max(...alarming.map(({ alarm }) => alarm));
    this.speaker.play(Array(level).fill([1320, 990]).flat(), 0.3 + 0.2 * level);
    this.sounded_s = seconds();
  }
}
