// Correcting or withdrawing an entry of the log.
"use strict";

class Editor {
  constructor(outbox) {
    this.form = document.getElementById("editor");
    const { text, withdraw, cancel } = this.form.elements;
    const send = (command) => {
      outbox.add({ ...command, entry_id: this.entry.id, about: describe(this.entry) });
      this.form.hidden = true;
    };
    this.form.onsubmit = (event) => {
      event.preventDefault();
      send({ kind: "correct", text: text.value.trim() });
    };
    withdraw.onclick = () => send({ kind: "withdraw" });
    cancel.onclick = () => (this.form.hidden = true);
  }

  open(entry) {
    this.entry = entry;
    const { text, correct, withdraw } = this.form.elements;
    const isRating = entry.kind === "kss";
    Object.assign(text, { value: isRating ? entry.number : entry.text, inputMode: isRating ? "numeric" : "text" });
    text.hidden = correct.hidden = !entry.can_correct;
    withdraw.hidden = !entry.can_withdraw;
    document.getElementById("edited").replaceChildren(element("span", "", `${timeOfDay(entry.time_s)} ${describe(entry)}`));
    this.form.hidden = false;
    (entry.can_correct ? text : withdraw).focus();
  }
}
