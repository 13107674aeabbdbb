// The run against time: bands for what has names, lines for what has values. All zoom together.
"use strict";

// Height and colour both tell a band's values apart.
const BANDS = {
  context: { title: "Context", heights: { unknown: 0.15, idle: 0.15, straight: 0.4, curve: 0.6, lane_change: 0.8, bump: 1 } },
  signal: {
    title: "Heart signal",
    heights: { good: 0.25, noisy: 0.6, clipped: 0.8, hands_off: 1, missing: 0.45, unknown: 0.1 },
    colours: { good: "green", noisy: "bump", clipped: "purple", hands_off: "red", missing: "idle" },
  },
  rhythm: {
    title: "Rhythm",
    heights: { unknown: 0.1, quiet: 0.1, regular: 0.25, irregular: 0.6, very_fast: 0.8, no_beats: 1 },
    colours: { quiet: "unknown", regular: "green", irregular: "bump", very_fast: "purple", no_beats: "red" },
  },
  eyes: {
    title: "Eyes",
    heights: { unknown: 0.1, seen: 0.25, never_open: 0.35, no_picture: 0.45, turned_away: 0.6, no_face: 0.7, covered: 0.8, dark: 0.9, frozen: 1 },
    colours: { seen: "green", never_open: "red", no_picture: "idle", turned_away: "straight", no_face: "bump", covered: "purple", dark: "soft", frozen: "red" },
  },
  state: {
    title: "Driver state",
    heights: { unknown: 0.15, calibrating: 0.35, awake_on_the_heart_alone: 0.45, awake: 0.6, signs_of_drowsiness: 0.8, drowsy: 1 },
    colours: { calibrating: "straight", awake_on_the_heart_alone: "soft", awake: "green", signs_of_drowsiness: "bump", drowsy: "red" },
  },
};

const STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];
const TIMELINE_STEP = 0.01; // of the view, for an arrow key
const EVIDENCE_LINES = {
  eyes: ["─", "bump", []],
  heart: ["─", "red", []],
  breathing: ["┄", "blue", [6, 4]],
  driving: ["┈", "green", [2, 3]],
  camera: ["╌", "purple", [10, 3, 2, 3]],
  other: ["┉", "soft", [1, 3]],
  needed: ["┅", "ink", [12, 4]],
};

class Timelines {
  /** `move` and `open` are given a time: the first only moves there, the second goes to the ECG too. */
  constructor(section, { move, open }) {
    Object.assign(this, { end: section.querySelector(".end"), open, plots: [], readers: [], marked: null });
    this.addRows();
    this.zoom(START_S, END_S);
    const key = [["▌", "blue", MARK_LABEL]];
    if (data.alerts.length) key.push(["┆", "red", "an alert reaches a new level"]);
    fillKey(section.querySelector(".key"), key);
    offerControls(section, {
      step: (count) => move(this.time_s + count * TIMELINE_STEP * (this.view.max - this.view.min)),
      zoom: (scale) => this.centre(scale),
      reset: () => this.zoom(START_S, END_S),
      open: () => open(this.time_s),
    });
  }

  addRows() {
    const { heart_rate, sdnn, rmssd, breathing, breathing_estimated, snr, score, kss, speed, weaving, sdlp, reversals, predicted_kss } = data.lines;
    const { perclos, blink_duration, blink_rate } = data.lines;
    const thin = (colourName) => [line(colourName, { width: 1 })];
    if (data.alerts.length) this.addAlerts();
    if (data.bands.state) this.addBand("state");
    if (score) this.addLines("Drowsiness score", 90, [0, 1], [score], [line("amber")]);
    this.addEvidence();
    if (kss) this.addKss("Sleepiness, KSS", kss, line("ink", { paths: () => null, points: { show: true, size: 8, fill: () => colour("ink") } }));
    if (predicted_kss) this.addKss("KSS predicted from sleep and time of day", predicted_kss, line("soft"));
    if (data.bands.context) this.addBand("context");
    if (speed) this.addLines("Speed, km/h", 80, atLeast(20), [[speed[0], speed[1].map((mps) => mps && Math.round(3.6 * mps))]], [line("soft")]);
    if (data.bands.signal) this.addBand("signal");
    if (snr) this.addSnr(snr);
    if (heart_rate) this.addLines("Heart rate, /min", 120, atLeast(20), [heart_rate], thin("red"));
    if (data.bands.rhythm) this.addBand("rhythm");
    if (sdnn && rmssd) this.addHrv(sdnn, rmssd);
    if (breathing) this.addLines("Breathing, /min", 90, atLeast(8), [breathing], thin("blue"));
    if (breathing_estimated) this.addLines(`Breathing estimated from ${data.heart_signal}, /min`, 90, atLeast(8), [breathing_estimated], thin("soft"));
    if (data.bands.eyes) this.addBand("eyes");
    if (perclos) this.addFromZero("Eyes shut, PERCLOS, %", [perclos[0], perclos[1].map((share) => share && Math.round(1000 * share) / 10)]);
    if (blink_duration) this.addFromZero("Blink duration, s", blink_duration);
    if (blink_rate) this.addFromZero("Blinks, /min", blink_rate);
    if (weaving) this.addFromZero("Weaving", weaving);
    if (sdlp) this.addFromZero("Standard deviation of lane position, m", sdlp);
    if (reversals) this.addFromZero("Steering reversals, /min", reversals);
  }

  get time_s() {
    return (this.marked.min + this.marked.max) / 2;
  }

  zoom(from_s, to_s) {
    const span_s = clamp(to_s - from_s, 1, END_S - START_S);
    const min = clamp(from_s, START_S, END_S - span_s);
    this.view = { min, max: min + span_s };
    for (const plot of this.plots) plot.setScale("x", this.view);
  }

  centre(scale) {
    const half_s = (scale * (this.view.max - this.view.min)) / 2;
    this.zoom(this.time_s - half_s, this.time_s + half_s);
  }

  mark(view) {
    this.marked = view;
    if (this.time_s < this.view.min || this.time_s > this.view.max) this.centre(1);
    this.plots.forEach(repaint);
    this.readers.forEach((read) => read());
  }

  drawMarks(ctx, x, _, { bbox }) {
    for (const { time_s } of data.alerts.filter((alert) => !alert.repeat)) {
      rule(ctx, "red", [x(time_s), bbox.top], [x(time_s), bbox.top + bbox.height]);
    }
    if (!this.marked) return;
    ctx.fillStyle = colour("blue");
    ctx.fillRect(x(this.time_s) - uPlot.pxRatio / 2, bbox.top, uPlot.pxRatio, bbox.height);
    ctx.globalAlpha = 0.2;
    ctx.fillRect(x(this.marked.min), bbox.top, x(this.marked.max) - x(this.marked.min), bbox.height);
  }

  /** `read` gives the text for a time: the cursor's, or else the mark's. */
  add({ title, height, key, draw, read, range, yAxis, margin = 7, series = [{}], values = [[], []] }) {
    const { box, output } = addFigure(this.end, title, height + 14, key);
    const { cursor, hooks } = gestures({
      drag: (from, to) => this.zoom(from.x, to.x),
      reset: () => this.zoom(START_S, END_S),
      click: ({ x }) => this.open(x),
      pinch: (from, to, scale) => {
        const { min, max } = stretched(this.view, from.x, to.x, scale);
        this.zoom(min, max);
      },
    });
    const showReading = () => {
      if (!this.marked) return;
      const time_s = plot.cursor.left >= 0 ? plot.posToVal(plot.cursor.left, "x") : this.time_s;
      output.textContent = `${clockTime(time_s)} · ${read(time_s, plot)}`;
    };
    const plot = chart(box, {
      padding: [margin, 20, 0, 0],
      scales: { x: { time: false }, y: { range } },
      series: [{}, ...series],
      axes: [timeAxis(true), axis({ size: Y_AXIS_PX, space: 16, incrs: STEPS, ...yAxis })],
      cursor: { ...cursor, sync: { key: "timelines", filters: { pub: (type) => type === "mousemove" || type === "mouseleave" } } },
      hooks: { ...hooks, draw: [draw, (...tools) => this.drawMarks(...tools)].filter(Boolean).map(overlay), setCursor: [showReading] },
    }, values);
    this.plots.push(plot);
    this.readers.push(showReading);
  }

  addLines(title, height, range, lines, series, more) {
    const [times] = lines[0];
    const read = (time_s, plot) => {
      const index = plot.valToIdx(time_s);
      const readings = lines.map(([, values]) => tickLabel(values[index]) || "unknown").join(" · ");
      const isNear = Math.abs(times[index] - time_s) <= 5;
      return isNear ? readings : `nearest, at ${clockTime(times[index])}: ${readings}`;
    };
    this.add({ title, height, range, series, read, values: [times, ...lines.map(([, values]) => values)], ...more });
  }

  addAlerts() {
    const draw = (ctx, x, y) => {
      for (const { time_s, level, number, repeat } of data.alerts) {
        mark(ctx, repeat ? "▽" : String(number), x(time_s), y(level), "red", repeat ? 3.5 : 7);
      }
    };
    const read = (time_s) => {
      const last = data.alerts.filter((alert) => alert.time_s <= time_s + 1).sort((a, b) => a.time_s - b.time_s).at(-1);
      return last ? `last at ${clockTime(last.time_s)}: ${words(last.kind)}, level ${last.level}` : "none yet";
    };
    const key = [["●", "red", "numbered as in the table"], ["▽", "red", "repeat"]];
    this.add({ title: "Alerts, level", height: 64, range: [0.4, 3.6], yAxis: { splits: [1, 2, 3] }, key, draw, read });
  }

  addFromZero(title, values) {
    const range = (_, __, high) => [0, 1.15 * (high || 1)];
    this.addLines(title, 80, range, [values], [line("green", { width: 1 })], { yAxis: { incrs: [0.01, 0.02, 0.05, ...STEPS] } });
  }

  addEvidence() {
    const parts = Object.entries(EVIDENCE_LINES).filter(([name]) => data.lines[`evidence_${name}`]);
    if (!parts.length) return;
    const lines = parts.map(([name]) => data.lines[`evidence_${name}`]);
    const series = parts.map(([, [, colourName, dash]]) => line(colourName, { dash }));
    const key = parts.map(([name, [symbol, colourName]]) => [symbol, colourName, name]);
    const range = (_, low, high) => [Math.min(low ?? 0, 0), Math.max(high ?? 0, 1.1)];
    this.addLines("Evidence from each source", 110, range, lines, series, { key });
  }

  addSnr(snr) {
    const floor = data.snr_floor_db;
    const range = (_, low, high) => [Math.min(low ?? 0, 0), Math.max(high ?? 0, floor) + 3];
    const draw = (ctx, _, y, { bbox }) => rule(ctx, "soft", [bbox.left, y(floor)], [bbox.left + bbox.width, y(floor)]);
    this.addLines("SNR, dB", 90, range, [snr], [line("green", { width: 1 })], { draw, key: [["┄", "soft", `${floor} dB floor`]] });
  }

  addHrv(sdnn, rmssd) {
    const key = [["─", "blue", "SDNN"], ["┄", "purple", "RMSSD"]];
    this.addLines("HRV, ms", 100, atLeast(30), [sdnn, rmssd], [line("blue"), line("purple", { dash: [6, 4] })], { key });
  }

  addKss(title, kss, style) {
    this.addLines(title, 90, [0.5, 9.5], [kss], [style], { yAxis: { splits: [1, 5, 9] } });
  }

  addBand(name) {
    const { title, heights, colours: named = {} } = BANDS[name];
    const bands = data.bands[name];
    const present = Object.keys(heights).filter((value) => bands.some((band) => band[2] === value));
    const draw = (ctx, x, y) => {
      for (const value of [...present].sort((a, b) => heights[a] - heights[b])) {
        ctx.fillStyle = colour(named[value] ?? value);
        for (const [start_s, end_s] of bands.filter((band) => band[2] === value)) {
          ctx.fillRect(x(start_s), y(heights[value]), Math.max(x(end_s) - x(start_s), 1), y(0) - y(heights[value]));
        }
      }
    };
    this.add({
      title, draw, height: 30, margin: 2, range: [0, 1],
      key: present.map((value) => ["▁▂▃▄▅▆▇█"[Math.round(7 * heights[value])], named[value] ?? value, words(value)]),
      yAxis: { values: () => [], grid: { show: false } },
      read: (time_s) => words(bands.find(([start_s, end_s]) => start_s <= time_s && time_s < end_s)?.[2] ?? "unknown"),
    });
  }
}
