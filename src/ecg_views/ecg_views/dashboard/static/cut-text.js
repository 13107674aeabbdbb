// Boxes keep their size whatever they hold, so a tap on a text that doesn't fit shows all of it.
"use strict";

class CutText {
  constructor() {
    Object.assign(this, { panel: document.getElementById("whole-text"), boxes: document.querySelectorAll("[data-cuttable]"), opened: null });
    const toggle = ({ target }) => {
      const box = target.closest("[data-cut]");
      this.opened = box === this.opened ? null : box;
    };
    addEventListener("click", toggle);
    addEventListener("keydown", (event) => ["Enter", "Escape"].includes(event.key) && toggle(event));
  }

  draw() {
    for (const box of this.boxes) {
      box.toggleAttribute("data-cut", box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight + 1);
    }
    this.panel.hidden = !this.opened;
    setText(this.panel, this.opened?.innerText ?? "");
  }
}
