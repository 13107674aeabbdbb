// The parts that the report's figures share.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const [START_S, END_S] = [data.span_s[0], Math.max(data.span_s[1], data.span_s[0] + 1)];
const Y_AXIS_PX = 58;
const MARK_LABEL = Object.keys(data.waves).length ? "the ECG shown" : "the chosen moment";

function timeAxis(labelled) {
  const days = [1, 10, 100, 1e3, 1e4].map((count) => count * 86400);
  return axis({
    size: labelled ? 20 : 0,
    space: 75,
    incrs: [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, ...days],
    values: (_, splits, __, ___, step_s) => (labelled ? splits.map((at) => clockTime(at, step_s < 1 ? 2 : 0)) : []),
  });
}

/** Put an empty figure before `next`. Returns the box for its chart, and a place for readings. */
function addFigure(next, title, height, key = []) {
  const [box, keyBox, output] = [element("div", "plot"), element("span", "key"), element("output", "")];
  output.setAttribute("aria-live", "off"); // a dozen readings at each step would drown a screen reader
  box.setAttribute("role", "img");
  box.setAttribute("aria-label", `Chart: ${title}`);
  box.style.setProperty("--height", `${height}px`);
  fillKey(keyBox, key);
  next.before(element("figure", "", element("figcaption", "", element("span", "title", title), keyBox, output), box));
  return { box, output };
}

function rule(ctx, colourName, [x0, y0], [x1, y1]) {
  Object.assign(ctx, { strokeStyle: colour(colourName), lineWidth: 1.25 * uPlot.pxRatio });
  ctx.setLineDash([5 * uPlot.pxRatio, 3 * uPlot.pxRatio]);
  ctx.beginPath();
  ctx.moveTo(x0, y0);
  ctx.lineTo(x1, y1);
  ctx.stroke();
}

/** Download a section's figures, with their titles and keys, as one PNG. */
function saveImage(section) {
  const frame = section.getBoundingClientRect();
  const figures = [...section.querySelectorAll("figure")].map((figure) => figure.getBoundingClientRect());
  const [top, bottom] = [figures[0].top - 8, figures.at(-1).bottom + 8];
  const canvas = element("canvas", "");
  Object.assign(canvas, { width: frame.width * uPlot.pxRatio, height: (bottom - top) * uPlot.pxRatio });
  const ctx = canvas.getContext("2d");
  ctx.fillStyle = colour("card");
  ctx.fillRect(0, 0, canvas.width, canvas.height);
  ctx.scale(uPlot.pxRatio, uPlot.pxRatio);
  ctx.translate(-frame.left, -top);
  for (const drawn of section.querySelectorAll("canvas")) {
    const { x, y, width, height } = drawn.getBoundingClientRect();
    ctx.drawImage(drawn, x, y, width, height);
  }
  for (const label of section.querySelectorAll(".title, .key span, .key b")) {
    const [range, style] = [document.createRange(), getComputedStyle(label)];
    range.selectNode(label.lastChild);
    const { x, y, height } = range.getBoundingClientRect();
    Object.assign(ctx, { font: `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`, fillStyle: style.color, textBaseline: "middle" });
    ctx.fillText(label.lastChild.textContent, x, y + height / 2);
  }
  const name = `${document.querySelector("h1").textContent}-${section.id}.png`;
  Object.assign(element("a", ""), { download: name, href: canvas.toDataURL() }).click();
}
