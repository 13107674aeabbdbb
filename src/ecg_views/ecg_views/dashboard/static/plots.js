// The scrolling waveforms, the trends and the track.
"use strict";

const TREND_S = 1800;
const MAX_PINS = 300;
const JUMP_BACK_S = 1.5; // stamps that go back this far mean a looped bag or a clock step

/** Columns of values against time, of which only the last `keep_s` stay. */
class History {
  constructor(keep_s, columns, gap_s = Infinity) {
    Object.assign(this, { keep_s, gap_s, data: Array.from({ length: columns + 1 }, () => []) });
  }

  clear() {
    this.data.forEach((column) => (column.length = 0));
  }

  add(time_s, ...values) {
    const times = this.data[0];
    const step_s = time_s - (times[times.length - 1] ?? time_s - 1e-3);
    if (step_s < -JUMP_BACK_S || step_s > this.keep_s) this.clear();
    else if (step_s <= 0) return;
    else if (step_s > this.gap_s) this.data.forEach((column, index) => column.push(index ? null : time_s - step_s / 2));
    this.data.forEach((column, index) => column.push(index ? values[index - 1] : time_s));
    if (time_s - times[0] > 1.1 * this.keep_s) {
      const count = times.findIndex((each) => each >= time_s - this.keep_s);
      this.data.forEach((column) => column.splice(0, count));
    }
  }
}

/** The time at the plots' right edge. It follows the stamps, and glides between their arrivals. */
class DataClock {
  static TOPICS = ["ecg/raw", "ecg_seat/raw", "impedance/raw", "heart_rate", "driver_state", "driving_context"];
  static DELAY_S = 0.15; // lets the next block arrive before its place scrolls into view

  constructor(link) {
    Object.assign(this, { link, time_s: 0, ticked_s: link.now_s });
  }

  /** Whether the plots have moved. */
  tick() {
    const { now_s, paused } = this.link;
    const heard = DataClock.TOPICS.map((name) => this.link.fresh(name, 1.5)).filter(Boolean);
    if (heard.length) {
      const target_s = Math.max(...heard.map((record) => record.time_s + now_s - record.heard_s)) - DataClock.DELAY_S;
      this.time_s += now_s - this.ticked_s;
      const error_s = target_s - this.time_s;
      this.time_s += paused || Math.abs(error_s) > 0.5 ? error_s : 0.02 * error_s;
    }
    this.ticked_s = now_s;
    return heard.length > 0 && !paused;
  }
}

/** An x axis that counts back from the right edge. */
function pastAxis(step, label, options) {
  return axis({
    size: 20,
    splits: ({ bbox }, _, min, max) => {
      const step_s = step(max - min, bbox.width / uPlot.pxRatio);
      const count = Math.floor((max - min) / step_s + 1e-3);
      return Array.from({ length: count + 1 }, (_, index) => max - (count - index) * step_s);
    },
    values: ({ scales }, splits) => splits.map((at, index) => (index < splits.length - 1 ? label(scales.x.max - at) : "now")),
    ...options,
  });
}

function markStale(figure, link, topic, limit_s) {
  if (link.fresh(topic, limit_s)) delete figure.dataset.stale;
  else figure.dataset.stale = link.staleness(topic);
}

class Wave {
  /** `sources` maps each topic that the plot can show to its title. */
  constructor(link, id, sources, { window_s, step_s, colour: colourName, width = 1.5, labelled = true, marks }) {
    Object.assign(this, { link, sources, window_s, figure: document.getElementById(id), range: null });
    this.topic = Object.keys(sources)[0];
    this.histories = {};
    for (const topic of Object.keys(sources)) {
      const history = (this.histories[topic] = new History(window_s + 1, 1));
      link.on("clear", () => history.clear());
      link.on(topic, (block) => {
        history.gap_s = 3 * block.period_s;
        block.values.forEach((value, index) => history.add(block.time_s + index * block.period_s, value));
      });
    }
    this.marks = new History(window_s + 1, 1);
    if (marks) {
      link.on("clear", () => this.marks.clear());
      link.on(marks, (record) => this.marks.add(record.time_s, record.trusted ?? true));
    }
    this.plot = chart(this.figure.querySelector(".plot"), {
      pxAlign: 0,
      padding: [2, 16, labelled ? 0 : 6, 0],
      scales: { x: { time: false }, y: { range: (_, low, high) => this.ease(low, high) } },
      series: [{}, line(colourName, { width, pxAlign: 0 })],
      axes: [
        pastAxis(() => step_s, (age_s) => `−${Math.round(age_s)} s`, labelled ? {} : { size: 0, values: () => [] }),
        axis({ size: 56, space: 20 }),
      ],
      hooks: { draw: [overlay((...tools) => this.drawMarks(...tools))] },
    }, [[], []]);
  }

  /** The y range widens at once, and narrows gently. It leaves room above for the marks. */
  ease(low, high) {
    if (low == null) return this.range ?? [-1, 1];
    const span = high - low || Math.abs(high) || 1;
    const wanted = [low - 0.05 * span, high + 0.22 * span];
    const [bottom, top] = this.range ?? wanted;
    const pull = top - bottom > 5 * span ? 0.5 : 0.03;
    this.range = [
      Math.min(wanted[0], bottom + pull * (wanted[0] - bottom)),
      Math.max(wanted[1], top + pull * (wanted[1] - top)),
    ];
    return this.range;
  }

  drawMarks(ctx, x, _, { bbox }) {
    const [times, trusted] = this.marks.data;
    const y = bbox.top + 6 * uPlot.pxRatio;
    times.forEach((time_s, index) => mark(ctx, trusted[index] ? "▼" : "▽", x(time_s), y, trusted[index] ? "green" : "amber", 4.5));
  }

  draw(now_s) {
    showWindow(this.plot, this.histories[this.topic].data, now_s - this.window_s, now_s);
  }

  caption() {
    const unit = this.link.latest.get(this.topic)?.unit;
    setText(this.figure.querySelector("h2"), this.sources[this.topic] + (unit ? `, ${unit}` : ""));
    markStale(this.figure, this.link, this.topic, 2);
  }
}

class Trend {
  /** `lines` maps each of the topic's fields to its line. */
  constructor(link, id, topic, lines, range, gap_s) {
    Object.assign(this, { link, topic, gap_s, figure: document.getElementById(id) });
    const fields = Object.keys(lines);
    this.history = new History(TREND_S, fields.length, gap_s);
    link.on("clear", () => this.history.clear());
    link.on(topic, (record) => this.history.add(record.time_s, ...fields.map((field) => record[field])));
    const step = (span_s, width) => 60 * [1, 2, 5, 10, 15, 30].find((min) => (60 * min * width) / span_s > 62 || min === 30);
    this.plot = chart(this.figure.querySelector(".plot"), {
      scales: { x: { time: false }, y: { range } },
      series: [{}, ...Object.values(lines)],
      axes: [pastAxis(step, (age_s) => `−${Math.round(age_s / 60)} min`), axis({ size: 34, space: 14 })],
    }, this.history.data);
  }

  draw(now_s) {
    const span_s = Math.min(Math.max(now_s - (this.history.data[0][0] ?? now_s), 150), TREND_S);
    showWindow(this.plot, this.history.data, now_s - span_s, now_s);
    markStale(this.figure, this.link, this.topic, this.gap_s);
  }
}

class LiveTrack {
  constructor(link) {
    Object.assign(this, { link, figure: document.getElementById("track") });
    this.map = new TrackMap(this.figure.querySelector(".plot"));
    const { unknown, ...known } = CONTEXT_STYLES;
    fillKey(this.figure.querySelector(".key"), styleKey({ ...known, alert: ALERT_STYLE }));
    link.on("clear", () => this.clear());
    link.on("driving_context", (record) => this.drive(record));
    link.on("alerts", (alert) => this.pin(alert, ALERT_STYLE));
  }

  clear() {
    Object.assign(this.map, { places: [], pins: [] });
  }

  drive({ time_s, latitude, longitude, context, spans }) {
    if (time_s < this.map.places.at(-1)?.time_s) this.clear();
    const { places } = this.map;
    if (latitude != null && longitude != null) places.push(this.map.locate({ time_s, latitude, longitude, style: context }));
    if (places.length > TREND_S) places.shift();
    for (const span of spans) {
      // A place stands for the second that ends there.
      for (let index = places.length - 1; index >= 0 && places[index].time_s - 0.5 >= span.time_s; index--) {
        if (places[index].time_s - 0.5 < span.end_s) places[index].style = span.context;
      }
      if (CONTEXT_STYLES[span.context].pinned) this.pin(span, CONTEXT_STYLES[span.context]);
    }
  }

  pin({ time_s, latitude, longitude }, style) {
    if (latitude == null || longitude == null) return;
    const kept = this.map.pins.filter((pin) => pin.time_s > time_s - TREND_S).slice(-MAX_PINS);
    this.map.pins = [...kept, this.map.locate({ time_s, latitude, longitude, style })];
  }

  draw() {
    this.map.placeCar(this.map.places.length - 1);
    this.map.fit();
    markStale(this.figure, this.link, "driving_context");
    if (this.link.fresh("driving_context")?.latitude === null) this.figure.dataset.stale = "No position";
  }
}
