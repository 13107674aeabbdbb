// The ECG with its beats. Only the stretch on show is unpacked.
"use strict";

const WAVE_TITLES = { "ecg/raw": "Raw", "ecg_seat/raw": "Raw, seat lead", "ecg/filtered": "Filtered" };
const MISSED_LABEL = data.beats_estimated ? "missed, by estimate" : "missed";
const BEAT_MARKS = { trusted: ["▼", "green", "beat"], doubtful: ["▽", "amber", "not trusted"], missed: ["×", "red", MISSED_LABEL] };
const [MIN_ECG_S, USUAL_ECG_S, MAX_ECG_S] = [0.5, 10, 300];
const ECG_STEP = 0.1; // of the view, for an arrow key
const ABSENT = -32768;

/** The reverse of `WavePiece.pack` in stored_wave.py. */
async function unpack({ packed, offset, step }) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const levels = new Int16Array(await new Response(stream).arrayBuffer());
  for (let index = 1; index < levels.length; index++) levels[index] += levels[index - 1];
  return Array.from(levels, (level) => (level === ABSENT ? null : offset + step * level));
}

async function samplesBetween(pieces, from_s, to_s) {
  const [times, values] = [[], []];
  for (const piece of pieces.filter(({ time_s, count, period_s }) => time_s < to_s && time_s + count * period_s > from_s)) {
    const last_s = times.at(-1) ?? -Infinity;
    if (times.length && piece.time_s - last_s > 3 * piece.period_s) {
      times.push(last_s + piece.period_s);
      values.push(null);
    }
    (await unpack(piece)).forEach((value, index) => {
      const time_s = piece.time_s + index * piece.period_s;
      if (time_s > last_s && time_s >= from_s && time_s <= to_s) {
        times.push(time_s);
        values.push(value);
      }
    });
  }
  return [times, values];
}

class EcgViewer {
  /** `onMove` is told the view's first and last time. */
  constructor(section, onMove) {
    Object.assign(this, { section, onMove, slider: document.getElementById("position"), middle_s: START_S, width_s: USUAL_ECG_S });
    this.beats = data.beats; // the review's editor replaces these with the beats as edited
    const topics = Object.keys(WAVE_TITLES).filter((topic) => data.waves[topic]);
    this.plots = topics.map((topic) => [topic, this.addPlot(topic, topic === topics.at(-1))]);
    Object.assign(this.slider, { min: START_S, max: END_S, oninput: () => this.show(Number(this.slider.value)) });
    offerControls(section, {
      step: (count) => this.show(this.middle_s + count * ECG_STEP * this.width_s),
      zoom: (scale) => this.show(this.middle_s, scale * this.width_s),
      reset: () => this.show(this.middle_s, USUAL_ECG_S),
    });
  }

  addPlot(topic, last) {
    const filtered = topic === "ecg/filtered";
    const title = [WAVE_TITLES[topic], data.units[topic]].filter(Boolean).join(", ");
    const { box } = addFigure(this.slider, title, filtered ? 230 : 130, filtered ? Object.values(BEAT_MARKS) : []);
    const { cursor, hooks } = gestures({
      drag: (from, to) => this.show((from.x + to.x) / 2, to.x - from.x),
      reset: () => this.show(this.middle_s, USUAL_ECG_S),
      pinch: (from, to, scale) => {
        const { min, max } = stretched(this.view, from.x, to.x, scale);
        this.show((min + max) / 2, max - min);
      },
    });
    const range = (_, low, high) => {
      const span = high - low || 1;
      return [(low ?? 0) - 0.05 * span, (high ?? 1) + 0.15 * span];
    };
    return chart(box, {
      padding: [6, 24, last ? 0 : 6, 0],
      scales: { x: { time: false }, y: { range } },
      series: [{}, line(filtered ? "trace" : "soft", { width: 1 })],
      axes: [timeAxis(last), axis({ size: Y_AXIS_PX, space: 26 })],
      cursor,
      hooks: { ...hooks, draw: filtered ? [overlay((...tools) => this.drawBeats(...tools))] : [] },
    }, [[], []]);
  }

  drawBeats(ctx, x, _, { bbox, scales }) {
    for (const [kind, [shape, colourName]] of Object.entries(BEAT_MARKS)) {
      for (const time_s of this.beats[kind].filter((at) => at >= scales.x.min && at <= scales.x.max)) {
        mark(ctx, shape, x(time_s), bbox.top + 8 * uPlot.pxRatio, colourName, kind === "missed" ? 6 : 4.5);
      }
    }
  }

  async show(middle_s, width_s = this.width_s) {
    this.width_s = clamp(width_s, MIN_ECG_S, Math.min(MAX_ECG_S, END_S - START_S));
    const half_s = this.width_s / 2;
    this.middle_s = clamp(middle_s, START_S + half_s, END_S - half_s);
    this.slider.value = this.middle_s;
    const view = { min: this.middle_s - half_s, max: this.middle_s + half_s };
    this.view = view;
    this.onMove(view);
    const samples = await Promise.all(this.plots.map(([topic]) => samplesBetween(data.waves[topic], view.min, view.max)));
    if (view !== this.view) return; // the reader has moved on
    this.plots.forEach(([, plot], index) => showWindow(plot, samples[index], view.min, view.max));
  }
}
