// A replay's clock and its controls. They stand in the place of the forms, which a replay has no use for.
"use strict";

const SEEK_STEP_S = 10;
const REPLAY_RATES = [0.25, 0.5, 1, 2, 5, 10];

class ReplayControls {
  constructor(link) {
    const [pause, position, rate] = ["pause", "position", "rate"].map((id) => document.getElementById(id));
    Object.assign(this, { link, pause, position, rate, held: false, asked: null });
    pause.onclick = () => this.ask(link.paused ? "resume" : "pause");
    rate.onchange = () => this.ask("set_rate", Number(rate.value));
    position.oninput = () => (this.held = true);
    position.onchange = () => this.ask("seek", Number(position.value));
    position.onkeydown = (event) => {
      const steps = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
      if (!steps) return;
      event.preventDefault();
      position.valueAsNumber += steps * SEEK_STEP_S;
      if (!event.repeat) position.onchange();
    };
    for (const name of ["done", "refusal"]) {
      link.on(name, ({ id, cause }) => {
        if (id !== this.asked) return;
        Object.assign(this, { held: false, asked: null });
        if (cause) say(`The replay refused: ${cause}`);
      });
    }
    link.on("connect", () => Object.assign(this, { held: false, asked: null }));
  }

  /** These aren't worth sending late, so they don't go through the outbox. */
  ask(kind, value = 0) {
    this.asked = `${kind} ${Date.now()}`;
    this.link.send({ kind, value, id: this.asked });
  }

  draw() {
    const { link, position, rate } = this;
    const box = document.getElementById("replay");
    box.hidden = !link.replaying;
    document.getElementById("forms").hidden = Boolean(link.replaying);
    const state = link.online && link.fresh("replay_state");
    box.disabled = !state;
    if (!state) return setText(document.getElementById("replay-clock"), "The replay isn't running");
    setText(this.pause, link.paused ? "▶ Resume" : "❚❚ Pause");
    const rates = [...new Set([...REPLAY_RATES, state.rate])].sort((a, b) => a - b);
    fill(rate, rates, () => rates.map((each) => new Option(`${each}×`, each)));
    position.max = Math.floor(state.duration_s);
    if (!this.held && !this.asked) {
      position.value = state.position_s;
      if (Number(rate.value) !== state.rate) rate.value = state.rate;
    }
    const place = `${clockTime(position.valueAsNumber)} of ${clockTime(state.duration_s)}`;
    position.setAttribute("aria-valuetext", place);
    return setText(document.getElementById("replay-clock"), listed(place, `recorded at ${timeOfDay(state.time_s)}`, link.paused && "paused"));
  }
}
