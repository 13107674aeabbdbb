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
  state: {
    title: "Driver state",
    heights: { unknown: 0.15, calibrating: 0.35, awake: 0.6, drowsy: 1 },
    colours: { calibrating: "straight", awake: "green", drowsy: "red" },
  },
};

const STEPS = [0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

class Timelines {
  constructor(section, showEcg) {
    Object.assign(this, { caption: section.querySelector(".caption"), showEcg, plots: [] });
    const { heart_rate, sdnn, rmssd, breathing, snr, score, kss, speed } = data.lines;
    const rows = [
      data.bands.context && ((last) => this.addBand("context", last)),
      speed && ((last) => this.addLines("Speed, km/h", 80, last, atLeast(20), [[speed[0], speed[1].map((v) => v && 3.6 * v)]], [line("soft")])),
      data.bands.signal && ((last) => this.addBand("signal", last)),
      snr && ((last) => this.addSnr(snr, last)),
      heart_rate && ((last) => this.addLines("Heart rate, /min", 120, last, atLeast(20), [heart_rate], [line("red", { width: 1 })])),
      sdnn && rmssd && ((last) => this.addHrv(sdnn, rmssd, last)),
      breathing && ((last) => this.addLines("Breathing, /min", 90, last, atLeast(8), [breathing], [line("blue", { width: 1 })])),
      data.bands.state && ((last) => this.addBand("state", last)),
      score && ((last) => this.addLines("Drowsiness score", 90, last, [0, 1], [score], [line("amber")])),
      kss && ((last) => this.addKss(kss, last)),
    ].filter(Boolean);
    rows.forEach((add, index) => add(index === rows.length - 1));
    this.zoom(START_S, END_S);
  }

  zoom(min, max) {
    for (const plot of this.plots) plot.setScale("x", { min, max: Math.max(max, min + 1) });
  }

  /** `read` gives the text for the cursor's time. Only the last chart labels its time axis. */
  add({ title, height, last, key, draw, read, range, yAxis, margin = 7, series = [{}], values = [[], []] }) {
    const { box, output } = addFigure(this.caption, title, height + (last ? 24 : 0), key);
    const { cursor, hooks } = gestures({
      drag: (from, to) => this.zoom(from.x, to.x),
      reset: () => this.zoom(START_S, END_S),
      click: ({ x }) => this.showEcg(x),
    });
    const drawAlerts = (ctx, x, _, { bbox }) => {
      for (const { time_s } of data.alerts) rule(ctx, "red", [x(time_s), bbox.top], [x(time_s), bbox.top + bbox.height]);
    };
    const showReading = (plot) => {
      const time_s = plot.posToVal(plot.cursor.left, "x");
      output.textContent = plot.cursor.left >= 0 ? `${clockTime(time_s)} · ${read(time_s, plot)}` : "";
    };
    this.plots.push(chart(box, {
      padding: [margin, 20, last ? 0 : margin, 0],
      scales: { x: { time: false }, y: { range } },
      series: [{}, ...series],
      axes: [timeAxis(last), axis({ size: Y_AXIS_PX, space: 16, incrs: STEPS, ...yAxis })],
      cursor: { ...cursor, sync: { key: "timelines", filters: { pub: (type) => type === "mousemove" || type === "mouseleave" } } },
      hooks: { ...hooks, draw: [draw, drawAlerts].filter(Boolean).map(overlay), setCursor: [showReading] },
    }, values));
  }

  addLines(title, height, last, range, lines, series, more) {
    const read = (_, { cursor }) => lines.map(([, values]) => tickLabel(values[cursor.idx]) || "unknown").join(" · ");
    const values = [lines[0][0], ...lines.map(([, column]) => column)];
    this.add({ title, height, last, range, series, values, read, ...more });
  }

  addSnr(snr, last) {
    const floor = data.snr_floor_db;
    const range = (_, low, high) => [Math.min(low ?? 0, 0), Math.max(high ?? 0, floor) + 3];
    const draw = (ctx, _, y, { bbox }) => rule(ctx, "soft", [bbox.left, y(floor)], [bbox.left + bbox.width, y(floor)]);
    this.addLines("SNR, dB", 90, last, range, [snr], [line("green", { width: 1 })], { draw, key: [["┄", "soft", `${floor} dB floor`]] });
  }

  addHrv(sdnn, rmssd, last) {
    const key = [["─", "blue", "SDNN"], ["┄", "purple", "RMSSD"]];
    this.addLines("HRV, ms", 100, last, atLeast(30), [sdnn, rmssd], [line("blue"), line("purple", { dash: [6, 4] })], { key });
  }

  addKss(kss, last) {
    const dots = line("ink", { paths: () => null, points: { show: true, size: 8, fill: () => colour("ink") } });
    this.addLines("Sleepiness, KSS", 90, last, [0.5, 9.5], [kss], [dots], { yAxis: { splits: [1, 5, 9] } });
  }

  addBand(name, last) {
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
      title, last, draw, height: 30, margin: 2, range: [0, 1],
      key: present.map((value) => ["▁▂▃▄▅▆▇█"[Math.round(7 * heights[value])], named[value] ?? value, words(value)]),
      yAxis: { values: () => [], grid: { show: false } },
      read: (time_s) => words(bands.find(([start_s, end_s]) => start_s <= time_s && time_s < end_s)?.[2] ?? "unknown"),
    });
  }
}
