// Draws the charts that charts.py describes: HRV, and the agreement with a reference lead.
"use strict";

const TRACE_SYMBOLS = { line: "─", dots: "•", area: "■" };

/** The points of each trace that belong to a segment, as `[x, y]`. */
function tracesFor(spec, segment) {
  return spec.traces
    .filter((trace) => trace.segment === null || trace.segment === segment.number)
    .map((trace) => {
      const times_s = spec.x_is_time ? trace.x : trace.times_s;
      const inside = (_, index) => !times_s || (times_s[index] >= segment.start_s && times_s[index] <= segment.end_s);
      return { ...trace, points: trace.x.map((x, index) => [x, trace.y[index]]).filter(inside) };
    })
    .filter(({ points }) => points.length);
}

function extent(values, margin) {
  if (!values.length) return [0, 1];
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const room = margin * (high - low || 1);
  return [low - room, high + room];
}

function drawTrace(ctx, x, y, { style, colour: colourName, points }) {
  Object.assign(ctx, { fillStyle: colour(colourName), strokeStyle: colour(colourName), lineWidth: 1.5 * uPlot.pxRatio });
  if (style === "dots") {
    const size = (points.length > 300 ? 2 : 4) * uPlot.pxRatio;
    for (const [across, up] of points) ctx.fillRect(x(across) - size / 2, y(up) - size / 2, size, size);
    return;
  }
  const outline = style === "area" ? [[points[0][0], 0], ...points, [points.at(-1)[0], 0]] : points;
  ctx.beginPath();
  for (const [across, up] of outline) ctx.lineTo(x(across), y(up));
  if (style === "area") ctx.fill();
  else ctx.stroke();
}

class StudyChart {
  constructor(end, spec) {
    Object.assign(this, { spec, traces: [], ranges: { x: [0, 1], y: [0, 1] } });
    const { box } = addFigure(end, spec.title, spec.x_is_time ? 200 : 300);
    box.parentElement.className = (spec.x_is_time && "across") || (spec.square && "square") || "";
    this.key = box.parentElement.querySelector(".key");
    this.plot = chart(box, {
      padding: [8, 20, 0, 0],
      scales: { x: { time: false, range: () => this.ranges.x }, y: { range: () => this.ranges.y } },
      series: [{}, line("ink")],
      axes: [
        spec.x_is_time ? timeAxis(true) : axis({ size: 24, labelSize: 20, label: spec.x_label }),
        axis({ size: Y_AXIS_PX - 8, labelSize: 18, label: spec.y_label }),
      ],
      hooks: { draw: [overlay((...tools) => this.draw(...tools))] },
    }, [[0, 1], [null, null]]);
    if (spec.x_is_time) this.plot.over.addEventListener("click", ({ offsetX }) => showEcg(this.plot.posToVal(offsetX, "x")));
  }

  show(segment) {
    const { spec } = this;
    this.traces = tracesFor(spec, segment);
    const points = this.traces.flatMap((trace) => trace.points);
    const [xs, ys] = [points.map(([x]) => x), [...points.map(([, y]) => y), ...Object.values(spec.levels).flat()]];
    this.ranges = { x: extent(xs, 0.04), y: extent(ys, 0.06) };
    if (spec.x_is_time) this.ranges.x = [segment.start_s, segment.end_s];
    if (spec.square) this.ranges.x = this.ranges.y = extent([...xs, ...ys], 0.06);
    if (this.traces.some(({ style }) => style === "area")) this.ranges = { x: [0, extent(xs, 0)[1]], y: [0, this.ranges.y[1]] };
    const key = [
      ...this.traces.filter(({ label }) => label).map((trace) => [TRACE_SYMBOLS[trace.style], trace.colour, trace.label]),
      ...Object.keys(spec.levels).map((label) => ["┄", "red", label]),
    ];
    fillKey(this.key, points.length ? key : [["–", "soft", "this segment is too short"]]);
    this.plot.setData([this.ranges.x, [null, null]]);
  }

  draw(ctx, x, y, { bbox }) {
    for (const trace of this.traces) drawTrace(ctx, x, y, trace);
    for (const level of Object.values(this.spec.levels).flat()) rule(ctx, "red", [bbox.left, y(level)], [bbox.left + bbox.width, y(level)]);
  }
}

function drawCharts(section) {
  const end = section.querySelector(".charts").appendChild(element("template", ""));
  const charts = data.charts[section.id].map((spec) => new StudyChart(end, spec));
  const choice = section.querySelector("select");
  const show = () => charts.forEach((each) => each.show(data.segments[choice?.selectedIndex ?? 0]));
  choice?.addEventListener("change", show);
  show();
  return charts;
}

const variabilityCharts = ifPresent("variability", drawCharts);
ifPresent("agreement", drawCharts);
