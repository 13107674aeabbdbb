// Draws the figures that this run has data for, and links them to the ECG.
"use strict";

function drawHistogram(section) {
  const { threshold, data: shares } = data.histogram;
  const unit = data.units["ecg/filtered"];
  fillKey(section.querySelector(".key"), [
    ["■", "straight", "samples that set the threshold"], ["─", "ink", "R peaks of the whole run"], ["┆", "red", "threshold"],
  ]);
  const drawThreshold = (ctx, x, _, { bbox }) => rule(ctx, "red", [x(threshold), bbox.top], [x(threshold), bbox.top + bbox.height]);
  const floor = 0.01; // of the logarithmic axis
  chart(section.querySelector(".plot"), {
    scales: { x: { time: false }, y: { distr: 3, range: [floor, 100] } },
    series: [
      {},
      line("straight", { width: 0, fill: () => colour("straight"), fillTo: floor, paths: uPlot.paths.bars({ size: [0.9] }) }),
      line("ink"),
    ],
    axes: [
      axis({ size: 24, labelSize: 20, label: `Height over the baseline${unit ? `, ${unit}` : ""}` }),
      axis({ size: Y_AXIS_PX, splits: [0.01, 0.1, 1, 10, 100], filter: (_, splits) => splits, values: (_, splits) => splits.map((share) => `${share} %`) }),
    ],
    hooks: { draw: [overlay(drawThreshold)] },
  }, [shares[0], ...shares.slice(1).map((column) => column.map((share) => Math.max(share, floor)))]);
}

/** Show in every figure which stretch is on show. */
function markView(view) {
  track?.mark(view);
  timelines?.mark(view);
  const middle_s = (view.min + view.max) / 2;
  for (const slider of document.querySelectorAll("[role=slider], #position")) {
    const values = { min: START_S, max: END_S, now: middle_s, text: clockTime(middle_s) };
    for (const [name, value] of Object.entries(values)) slider.setAttribute(`aria-value${name}`, value);
  }
}

function moveTo(time_s) {
  if (ecgViewer) return ecgViewer.show(time_s);
  const within_s = clamp(time_s, START_S, END_S);
  return markView({ min: within_s, max: within_s });
}

/** Where the reader was before each jump to the ECG. The browser's history holds the index. */
const departures = [];

/** Go to the ECG at a time, with the keyboard's focus, and offer the way back. */
function showEcg(time_s, origin = document.activeElement) {
  moveTo(time_s);
  if (!ecgViewer) return;
  if (!ecgViewer.section.contains(origin)) {
    history.replaceState({ departure: departures.push({ origin, top: scrollY }) - 1 }, "");
    history.pushState(null, "");
    document.getElementById("back").hidden = false;
  }
  ecgViewer.slider.focus({ preventScroll: true });
  ecgViewer.section.scrollIntoView({ block: "nearest" });
}

/** The page's Back button and the browser's both end here. */
function returnFromEcg({ state }) {
  const departure = departures[state?.departure];
  if (!departure) return;
  document.getElementById("back").hidden = true;
  departure.origin.focus({ preventScroll: true });
  scrollTo({ top: departure.top });
}

const ifPresent = (id, draw) => document.getElementById(id) && draw(document.getElementById(id));
const track = ifPresent("track", (section) => new ReportTrack(section, { move: moveTo, open: showEcg }));
const timelines = ifPresent("timelines", (section) => new Timelines(section, { move: moveTo, open: showEcg }));
const ecgViewer = ifPresent("ecg", (section) => new EcgViewer(section, markView));
ifPresent("histogram", drawHistogram);

ifPresent("back", (back) => {
  back.onclick = () => history.back();
  addEventListener("popstate", returnFromEcg);
  ecgViewer.section.addEventListener("keydown", ({ key }) => key === "Escape" && !back.hidden && back.click());
});
for (const anchor of document.querySelectorAll("a[data-time]")) {
  anchor.onclick = (event) => {
    event.preventDefault();
    showEcg(Number(anchor.dataset.time), anchor);
  };
}
for (const button of document.querySelectorAll("[data-save]")) {
  button.onclick = () => saveImage(document.getElementById(button.dataset.save));
}
const opening_s = (data.beats.trusted[0] ?? START_S) + 0.45 * USUAL_ECG_S;
Promise.resolve(moveTo(opening_s)).then(() => (document.body.dataset.drawn = ""));
