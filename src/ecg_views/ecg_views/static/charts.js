// What the dashboard's and the report's uPlot charts have in common.
"use strict";

const AXIS_FONT = '12px system-ui, "Segoe UI", Roboto, Arial, sans-serif';
const colours = new Map();
addEventListener("themechange", () => colours.clear());

/** A colour of the theme. */
function colour(name) {
  if (!colours.has(name)) {
    colours.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  }
  return colours.get(name);
}

/** An element whose children are elements or plain text, never markup. */
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** A moment of a run, such as 1:02:03.25. */
function clockTime(time_s, digits = 0) {
  const whole = Number(Math.abs(time_s).toFixed(digits));
  const sign = time_s < 0 && whole ? "−" : "";
  const hours = Math.floor(whole / 3600);
  const minutes = Math.floor(whole / 60) % 60;
  const rest = (whole % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return hours ? `${sign}${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${sign}${minutes}:${rest}`;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const words = (name) => name.replaceAll("_", " ");
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Short enough for an axis, whether the unit is volts or a converter's counts. */
function tickLabel(value) {
  if (value == null) return "";
  const size = Math.abs(value);
  if (size >= 1e7 || (size > 0 && size < 1e-4)) return Number(value.toPrecision(3)).toExponential();
  return String(Number(value.toPrecision(7))).replace("-", "−");
}

function axis(options) {
  return {
    stroke: () => colour("soft"),
    font: AXIS_FONT,
    labelFont: AXIS_FONT,
    grid: { stroke: () => colour("grid"), width: 1 },
    ticks: { show: false },
    gap: 4,
    values: (_, splits) => splits.map(tickLabel),
    ...options,
  };
}

function line(colourName, options) {
  return { stroke: () => colour(colourName), width: 1.5, points: { show: false }, ...options };
}

/** A range for a y scale that is at least `span` wide, so that a steady value looks steady. */
function atLeast(span) {
  return (_, low, high) => {
    if (low == null) return [0, span];
    const pad = Math.max(0.1 * (high - low), (span - (high - low)) / 2);
    return [Math.max(low - pad, 0), high + pad];
  };
}

/** A chart that fills its box, whose size comes from the style sheet. */
function chart(box, options, data) {
  const size = () => ({ width: Math.max(box.clientWidth, 80), height: Math.max(box.clientHeight, 20) });
  const defaults = { legend: { show: false }, cursor: { show: false }, padding: [8, 14, 0, 0] };
  const plot = new uPlot({ ...size(), ...defaults, ...options }, data, box);
  new ResizeObserver(() => {
    const { width, height } = size();
    if (width !== plot.width || height !== plot.height) plot.setSize({ width, height });
  }).observe(box);
  addEventListener("themechange", () => repaint(plot));
  return plot;
}

/** Draw again with the same data and scales. A chart that has none yet has nothing to draw. */
function repaint(plot) {
  if (plot.scales.x.min != null) plot.redraw(false);
}

function showWindow(plot, data, min, max) {
  plot.batch(() => {
    plot.setData(data, false);
    plot.setScale("x", { min, max });
  });
}

/** A hook that draws over a chart. `draw` gets the canvas, and functions from values to pixels. */
function overlay(draw) {
  return (plot) => {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.setLineDash([]);
    draw(ctx, (x) => plot.valToPos(x, "x", true), (y) => plot.valToPos(y, "y", true), plot);
    ctx.restore();
  };
}

const SHAPES = {
  "▲": [[0, -1.1], [1.1, 0.8], [-1.1, 0.8]],
  "▼": [[0, 1.1], [1.1, -0.8], [-1.1, -0.8]],
  "▽": [[0, 1.1], [1.1, -0.8], [-1.1, -0.8]],
  "◆": [[0, -1.2], [1.2, 0], [0, 1.2], [-1.2, 0]],
  "■": [[-0.8, -0.8], [0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]],
  "➤": [[1.3, 0], [-1, 1], [-0.4, 0], [-1, -1]],
};

/** Draw one of SHAPES, or any other character in a disc. `size` is a radius in CSS pixels. */
function mark(ctx, shape, x, y, colourName, size = 5, turn = 0) {
  const hollow = shape === "▽";
  const radius = size * uPlot.pxRatio;
  ctx.save();
  ctx.translate(x, y);
  ctx.rotate(turn);
  ctx.beginPath();
  if (SHAPES[shape]) SHAPES[shape].forEach(([dx, dy]) => ctx.lineTo(dx * radius, dy * radius));
  else ctx.arc(0, 0, radius, 0, 2 * Math.PI);
  ctx.closePath();
  ctx.fillStyle = colour(hollow ? "card" : colourName);
  ctx.strokeStyle = colour(hollow ? colourName : "card");
  ctx.lineWidth = (hollow ? 3 : 2) * uPlot.pxRatio;
  ctx.setLineDash([]);
  ctx.stroke();
  ctx.fill();
  if (!SHAPES[shape]) {
    Object.assign(ctx, { fillStyle: colour("on-colour"), textAlign: "center", textBaseline: "middle" });
    ctx.font = `bold ${(shape.length > 1 ? 1.15 : 1.5) * radius}px sans-serif`;
    ctx.fillText(shape, 0, 0.1 * radius);
  }
  ctx.restore();
}

/** Fill a chart's key from `[symbol, colourName, label]`. */
function fillKey(box, entries) {
  box.replaceChildren(...entries.map(([symbol, colourName, label]) => {
    const swatch = element("b", "", symbol);
    swatch.setAttribute("aria-hidden", "true");
    swatch.style.color = `var(--${colourName})`;
    return element("span", "", swatch, label);
  }));
}
