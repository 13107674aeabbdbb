// The map, with the alerts pinned to it and the car at the moment on show.
"use strict";

const SIGNAL_STYLES = {
  unknown: CONTEXT_STYLES.unknown,
  missing: { colour: "idle", width: 2.5, dash: [2, 4], symbol: "┈" },
  good: { colour: "green", width: 2, symbol: "─" },
  noisy: { colour: "bump", width: 5, symbol: "━" },
  clipped: { colour: "purple", width: 6, dash: [8, 3], symbol: "╍" },
  hands_off: { colour: "red", width: 8, symbol: "▬" },
};
// Judged.
const PIN_REACH_PX = 24; // about half a fingertip
const SAME_ROAD_PX = 6;
const TRACK_STEP_S = 2;

const least = (things, measure) => things.reduce((best, thing) => (measure(thing) < measure(best) ? thing : best));

class ReportTrack {
  /** `move` and `open` are given a time: the first only moves there, the second goes to the ECG too. */
  constructor(section, { move, open }) {
    Object.assign(this, { section, time_s: START_S });
    const reset = () => this.setView(null);
    const options = gestures({
      vertical: true,
      reset,
      drag: (...corners) => this.setView(corners.map(({ x, y }) => ({ east: x, north: y }))),
      pinch: (...step) => this.pinch(...step),
      click: (where) => open(this.timeAt(where)),
    });
    this.map = new TrackMap(section.querySelector(".plot"), options);
    this.map.places = data.track.map(([time_s, latitude, longitude, context, signal]) => this.map.locate({ time_s, latitude, longitude, context, signal }));
    this.alertPins = data.alerts.filter((alert) => "latitude" in alert && !alert.repeat).map((alert) => this.map.locate({
      ...alert,
      style: { ...ALERT_STYLE, symbol: String(alert.number) },
      label: `${words(alert.kind)}, level ${alert.level}`,
    }));
    offerControls(section, {
      reset,
      step: (count) => move(this.time_s + count * TRACK_STEP_S),
      zoom: (scale) => this.centre(this.map.car, scale),
      open: () => open(this.time_s),
    });
    const choice = document.getElementById("map-colours");
    choice.onchange = () => this.colourBy(choice.value);
    choice.onchange();
  }

  colourBy(property) {
    const { map } = this;
    map.styles = property === "context" ? CONTEXT_STYLES : SIGNAL_STYLES;
    for (const place of map.places) place.style = place[property];
    const spans = data.pins.filter(({ context }) => map.styles[context]?.pinned);
    map.pins = [...spans.map((pin) => map.locate({ ...pin, style: map.styles[pin.context] })), ...this.alertPins];
    const shown = new Set([...map.places.map(({ style }) => style), ...spans.map(({ context }) => context)]);
    const key = styleKey(Object.fromEntries(Object.entries(map.styles).filter(([name]) => shown.has(name))));
    if (this.alertPins.length) key.push(["●", "red", "alert, numbered as in the table"]);
    fillKey(this.section.querySelector(".key"), [...key, ["➤", "ink", MARK_LABEL]]);
    map.fit();
  }

  /** Laps lie on top of one another, so a pin within reach decides, and otherwise the lap on show. */
  timeAt({ x, y }) {
    const { plot, places } = this.map;
    const metresPerPx = plot.posToVal(1, "x") - plot.posToVal(0, "x");
    const distance_px = ({ east, north }) => Math.hypot(east - x, north - y) / metresPerPx;
    const pins = this.alertPins.filter((pin) => distance_px(pin) < PIN_REACH_PX);
    if (pins.length) return least(pins, distance_px).time_s;
    const distances_px = places.map(distance_px);
    const nearest_px = least(distances_px, (each) => each);
    const passes = places.filter((_, index) => {
      const [before = Infinity, here, after = Infinity] = [-1, 0, 1].map((offset) => distances_px[index + offset]);
      return here <= Math.min(before, after, nearest_px + SAME_ROAD_PX);
    });
    return least(passes, (place) => Math.abs(place.time_s - this.time_s)).time_s;
  }

  setView(corners) {
    this.map.view = corners;
    this.section.classList.toggle("zoomed", corners !== null);
    this.map.fit();
  }

  pinch(from, to, scale) {
    if (scale === 1 && !this.map.view) return; // one finger on the whole map scrolls the page
    const east = stretched(this.map.plot.scales.x, from.x, to.x, scale);
    const north = stretched(this.map.plot.scales.y, from.y, to.y, scale);
    this.setView([{ east: east.min, north: north.min }, { east: east.max, north: north.max }]);
  }

  /** Where a place lies in the view, from 0 to 1 on each axis. */
  sharesOf({ east, north }) {
    const { x, y } = this.map.plot.scales;
    return { x: (east - x.min) / (x.max - x.min), y: (north - y.min) / (y.max - y.min) };
  }

  centre(place, scale) {
    const middle = { x: 0.5, y: 0.5 };
    this.pinch(place ? this.sharesOf(place) : middle, middle, scale);
  }

  mark({ min, max }) {
    const { map } = this;
    this.time_s = (min + max) / 2;
    map.placeCar(map.places.findIndex((place) => Math.abs(place.time_s - this.time_s) <= 1));
    map.fit();
    const outOfView = map.car && Object.values(this.sharesOf(map.car)).some((share) => share < 0 || share > 1);
    if (outOfView) this.centre(map.car, 1);
  }
}
