// Lets the reader exclude stretches and add or remove beats, and saves that as review_file.py reads it.
"use strict";

const SNAP_S = 0.04; // an added beat goes to the ECG's largest excursion within this
const REACH_S = 0.5; // how far off the beat to remove may lie
const SAME_BEAT_S = 0.075; // as in reviewer.py: an edit this near a beat is about that beat
const EDIT_MARKS = { add: ["+", "blue"], remove: ["−", "red"] };

/** Seconds from 70.5, 70,5, 1:10.5 or 0:01:10.5; NaN from anything else. */
function parseTime(text) {
  const found = /^([-−]?)((?:\d+:){0,2}(?:\d+[.,]?\d*|[.,]\d+))$/.exec(text.trim());
  if (!found) return NaN;
  const seconds = found[2].replace(",", ".").split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
  return found[1] ? -seconds : seconds;
}

class ReviewEditor {
  constructor(viewer) {
    const part = (name) => document.getElementById(`review-${name}`);
    Object.assign(this, { viewer, edits: data.review.edits, from_s: null, unsaved: false });
    Object.assign(this, { panel: document.getElementById("review"), field: part("time"), list: part("edits"), said: part("said") });
    this.excludeButton = part("exclude");
    this.plot = viewer.plots.at(-1)[1];
    this.plot.hooks.draw.push(overlay((...tools) => this.draw(...tools)));
    this.plot.over.addEventListener("click", ({ offsetX }) => this.choose(this.plot.posToVal(offsetX, "x")));
    this.field.oninput = () => this.follow();
    this.panel.ontoggle = () => repaint(this.plot);
    for (const action of ["add", "remove", "exclude"]) {
      part(action).onclick = () => (this.fault ? (this.said.textContent = this.fault) : this[action]());
    }
    part("save").onclick = () => this.save();
    addEventListener("beforeunload", (event) => this.unsaved && event.preventDefault());
    this.refresh();
  }

  /** What is wrong with the moment that was typed, if anything. */
  get fault() {
    const [text, time_s] = [this.field.value.trim(), parseTime(this.field.value)];
    if (!text || (time_s >= START_S && time_s <= END_S)) return "";
    if (Number.isNaN(time_s)) return `“${text}” is no time: type seconds, or minutes:seconds.`;
    return `${clockTime(time_s, 2)} is outside the run, which lasts from ${clockTime(START_S)} to ${clockTime(END_S)}.`;
  }

  /** The middle of the view stands in until a moment in the view is chosen. */
  get moment_s() {
    const chosen_s = parseTime(this.field.value);
    return chosen_s >= this.viewer.view.min && chosen_s <= this.viewer.view.max ? chosen_s : this.viewer.middle_s;
  }

  choose(time_s) {
    this.field.value = clamp(time_s, START_S, END_S).toFixed(2);
    repaint(this.plot);
  }

  follow() {
    const time_s = parseTime(this.field.value);
    if (!this.fault && (time_s < this.viewer.view.min || time_s > this.viewer.view.max)) this.viewer.show(time_s);
    repaint(this.plot);
  }

  async add() {
    const near_s = this.moment_s;
    const [times_s, values] = await samplesBetween(data.waves["ecg/filtered"] ?? [], near_s - SNAP_S, near_s + SNAP_S);
    const sizes = values.map(Math.abs);
    const largest = Math.max(0, ...sizes);
    this.record("add", [largest ? times_s[sizes.indexOf(largest)] : near_s]);
  }

  remove() {
    const distance_s = (time_s) => Math.abs(time_s - this.moment_s);
    const { trusted, doubtful } = this.viewer.beats;
    const [beat_s] = [...trusted, ...doubtful].filter((time_s) => distance_s(time_s) <= REACH_S).sort((a, b) => distance_s(a) - distance_s(b));
    const addition = this.edits.find(({ action, times_s }) => action === "add" && times_s[0] === beat_s);
    if (addition) this.undo(addition);
    else if (beat_s !== undefined) this.record("remove", [beat_s]);
    else this.said.textContent = `There is no beat within ${REACH_S} s of ${clockTime(this.moment_s, 2)}.`;
  }

  exclude() {
    const [from_s, to_s] = [this.from_s, this.moment_s];
    this.from_s = from_s === null ? to_s : null;
    this.excludeButton.textContent = from_s === null ? "Exclude up to here" : "Exclude from here";
    if (from_s === null) this.said.textContent = `Excluding from ${clockTime(to_s, 2)}: now choose the other end.`;
    else if (Math.abs(to_s - from_s) < 0.01) this.said.textContent = "Nothing was excluded, since both ends were the same.";
    else this.record("exclude", [Math.min(from_s, to_s), Math.max(from_s, to_s)]);
    repaint(this.plot);
  }

  record(action, times_s) {
    const edit = { action, times_s, note: "" };
    const known = this.edits.some((other) => this.line(other).startsWith(this.line(edit)));
    if (!known) this.edits.push(edit);
    this.changed(`${known ? "Listed already" : "Listed"}: ${this.describe(edit)}.`);
  }

  undo(edit) {
    this.edits = this.edits.filter((other) => other !== edit);
    this.changed(`Taken back: ${this.describe(edit)}.`);
    this.field.focus();
  }

  changed(message) {
    this.unsaved = true;
    this.said.textContent = `${message} Not saved yet.`;
    this.refresh();
  }

  describe({ action, times_s }) {
    return `${action} ${times_s.map((time_s) => clockTime(time_s, 2)).join(" to ")}`;
  }

  line({ action, times_s, note }) {
    return [action, ...times_s.map((time_s) => time_s.toFixed(3)), ...(note ? ["#", note] : [])].join(" ");
  }

  /** The beats as the results will have them, once the listed edits are applied. */
  editedBeats() {
    const [exclusions, additions, removals] = ["exclude", "add", "remove"].map((action) => this.edits.filter((edit) => edit.action === action));
    const isIncluded = (time_s) => !exclusions.some(({ times_s: [from_s, to_s] }) => from_s <= time_s && time_s < to_s);
    const edited_s = [...additions, ...removals].map(({ times_s }) => times_s[0]);
    const stays = (time_s) => isIncluded(time_s) && !edited_s.some((at_s) => Math.abs(at_s - time_s) <= SAME_BEAT_S);
    const { trusted, doubtful, missed } = data.beats;
    const added_s = additions.map(({ times_s }) => times_s[0]).filter(isIncluded);
    return { trusted: [...trusted.filter(stays), ...added_s], doubtful: doubtful.filter(stays), missed: missed.filter(stays) };
  }

  refresh() {
    this.edits.sort((one, other) => one.times_s[0] - other.times_s[0]);
    this.viewer.beats = this.editedBeats();
    this.list.replaceChildren(...this.edits.map((edit) => {
      const link = Object.assign(element("a", "", this.describe(edit)), { href: "#ecg" });
      link.onclick = (event) => {
        event.preventDefault();
        showEcg(edit.times_s[0], link);
      };
      const undo = Object.assign(element("button", "", "Undo"), { onclick: () => this.undo(edit) });
      undo.setAttribute("aria-label", `Undo: ${this.describe(edit)}`);
      return element("li", "", element("span", "", link, ` ${edit.note}`), undo);
    }));
    repaint(this.plot);
  }

  save() {
    const lines = [...data.review.heading, `saved ${new Date().toISOString()}`];
    const text = [...lines, ...this.edits.map((edit) => this.line(edit)), ""].join("\n");
    const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
    Object.assign(element("a", ""), { download: data.review.name, href }).click();
    this.unsaved = false;
    this.said.textContent = `Saved as ${data.review.name}. Put it beside the run, and analyse the run again.`;
  }

  draw(ctx, x, _, { bbox }) {
    const bottom = bbox.top + bbox.height;
    for (const { action, times_s } of this.edits) {
      if (action === "exclude") {
        Object.assign(ctx, { fillStyle: colour("soft"), globalAlpha: 0.25 });
        ctx.fillRect(x(times_s[0]), bbox.top, x(times_s[1]) - x(times_s[0]), bbox.height);
        ctx.globalAlpha = 1;
      } else {
        const [symbol, colourName] = EDIT_MARKS[action];
        mark(ctx, symbol, x(times_s[0]), bottom - 10 * uPlot.pxRatio, colourName, 7);
      }
    }
    if (!this.panel.open || !this.viewer.view) return;
    for (const time_s of [this.moment_s, this.from_s ?? this.moment_s]) rule(ctx, "blue", [x(time_s), bbox.top], [x(time_s), bottom]);
  }
}

const reviewEditor = ecgViewer && new ReviewEditor(ecgViewer);
