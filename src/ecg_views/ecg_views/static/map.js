// The track, in metres east and north and to scale. It needs no map tiles, so no network.
"use strict";

const METRES_PER_DEGREE = 111195;
const MAX_STEP_S = 3; // the line breaks at a longer gap in the fixes

// Widths, dashes and shapes say what the colours say.
const CONTEXT_STYLES = {
  unknown: { colour: "unknown", width: 2, dash: [3, 3], symbol: "┄" },
  straight: { colour: "straight", width: 2.5, symbol: "─" },
  curve: { colour: "curve", width: 6, symbol: "▬" },
  idle: { colour: "idle", width: 2.5, symbol: "■", pinned: true },
  lane_change: { colour: "lane_change", width: 4, symbol: "◆", pinned: true },
  bump: { colour: "bump", width: 4, symbol: "▲", pinned: true },
};
const ALERT_STYLE = { colour: "red", symbol: "!", size: 8 };
const styleKey = (styles) => Object.entries(styles).map(([name, s]) => [s.symbol, s.colour, words(name)]);

class TrackMap {
  /** `options` go to uPlot. */
  constructor(box, options = {}) {
    Object.assign(this, { places: [], pins: [], styles: CONTEXT_STYLES, car: null, view: null });
    const metres = { space: 70, values: (_, splits) => splits.map(TrackMap.distance) };
    this.plot = chart(box, {
      // uPlot would round the y range outwards, and the map would no longer be to scale.
      scales: { x: { time: false }, y: { auto: false, range: (_, low, high) => [low, high] } },
      padding: [8, 24, 0, 0],
      series: [{}, {}],
      axes: [axis({ size: 22, ...metres }), axis({ size: 62, ...metres })],
      ...options,
      hooks: {
        draw: [overlay((...tools) => this.draw(...tools))],
        setSize: [() => queueMicrotask(() => this.fit())],
        ...options.hooks,
      },
    }, [[], []]);
  }

  static distance(m) {
    return Math.abs(m) >= 1000 ? `${tickLabel(m / 1000)} km` : `${tickLabel(m)} m`;
  }

  /** Add `east` and `north` to something that has a latitude and a longitude. */
  locate(thing) {
    this.origin ??= thing;
    const { latitude, longitude } = this.origin;
    const degreesEast = ((thing.longitude - longitude + 540) % 360) - 180;
    return Object.assign(thing, {
      east: degreesEast * METRES_PER_DEGREE * Math.cos((latitude * Math.PI) / 180),
      north: (thing.latitude - latitude) * METRES_PER_DEGREE,
    });
  }

  /** Show the corners in `view`, or else the whole track. */
  fit() {
    const shown = this.view ?? (this.places.length ? this.places : [{ east: 0, north: 0 }]);
    const [east, north] = ["east", "north"].map((side) => {
      const low = shown.reduce((least, place) => Math.min(least, place[side]), Infinity);
      const high = shown.reduce((most, place) => Math.max(most, place[side]), -Infinity);
      const span = this.view ? Math.max(high - low, 10) : Math.max(1.2 * (high - low), 100);
      return { middle: (low + high) / 2, span };
    });
    const { width, height } = this.plot.bbox;
    const half = Math.max(east.span / width, north.span / height) / 2;
    this.plot.batch(() => {
      this.plot.setScale("x", { min: east.middle - half * width, max: east.middle + half * width });
      this.plot.setScale("y", { min: north.middle - half * height, max: north.middle + half * height });
    });
  }

  draw(ctx, x, y, { bbox }) {
    ctx.lineJoin = "round";
    for (const [name, style] of Object.entries(this.styles)) {
      ctx.beginPath();
      let pen = null;
      this.places.forEach((place, index) => {
        const before = this.places[index - 1];
        if (place.style !== name || !before || place.time_s - before.time_s > MAX_STEP_S) return;
        if (pen !== before) ctx.moveTo(x(before.east), y(before.north));
        ctx.lineTo(x(place.east), y(place.north));
        pen = place;
      });
      ctx.strokeStyle = colour(style.colour);
      ctx.lineWidth = style.width * uPlot.pxRatio;
      ctx.setLineDash((style.dash ?? []).map((length) => length * uPlot.pxRatio));
      ctx.stroke();
    }
    for (const { east, north, style } of this.pins) {
      mark(ctx, style.symbol, x(east), y(north), style.colour, style.size);
    }
    this.drawLabels(ctx, x, y, bbox);
    if (this.car) mark(ctx, "➤", x(this.car.east), y(this.car.north), "ink", 8, -this.car.heading);
  }

  /** Each label goes on its pin's inner side, unless another is there: zooming in makes room. */
  drawLabels(ctx, x, y, bbox) {
    const size = 12 * uPlot.pxRatio;
    Object.assign(ctx, { font: `bold ${size}px sans-serif`, textAlign: "left", textBaseline: "middle", lineWidth: size / 3 });
    Object.assign(ctx, { fillStyle: colour("red"), strokeStyle: colour("card") });
    ctx.setLineDash([]);
    const taken = [];
    for (const { east, north, label } of this.pins.filter((pin) => pin.label)) {
      const { width } = ctx.measureText(label);
      const left = x(east) < bbox.left + bbox.width / 2 ? x(east) + size : x(east) - size - width;
      const box = { left, right: left + width, middle: y(north) };
      if (taken.some((other) => Math.abs(other.middle - box.middle) < size && other.left < box.right && box.left < other.right)) continue;
      taken.push(box);
      ctx.strokeText(label, left, box.middle);
      ctx.fillText(label, left, box.middle);
    }
  }

  /** Put the car at one of the places, pointing the way that it last moved. */
  placeCar(index) {
    const at = this.places[index];
    if (!at) return void (this.car = null);
    let from = at;
    while (index > 0 && Math.hypot(at.east - from.east, at.north - from.north) < 5) from = this.places[--index];
    this.car = { ...at, heading: Math.atan2(at.north - from.north, at.east - from.east) };
  }
}
