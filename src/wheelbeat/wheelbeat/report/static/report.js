// Draws the figures that this run has data for, and links them to the ECG.
"use strict";

const SIGNAL_STYLES = {
  unknown: CONTEXT_STYLES.unknown,
  missing: { colour: "idle", width: 2.5, dash: [2, 4], symbol: "┈" },
  good: { colour: "green", width: 2, symbol: "─" },
  noisy: { colour: "bump", width: 5, symbol: "━" },
  clipped: { colour: "purple", width: 6, dash: [8, 3], symbol: "╍" },
  hands_off: { colour: "red", width: 8, symbol: "▬" },
};

function drawTrack(section) {
  const nearest = ({ x, y }) => {
    const distance = ({ east, north }) => Math.hypot(east - x, north - y);
    return map.places.reduce((best, place) => (distance(place) < distance(best) ? place : best));
  };
  const zoom = (...corners) => {
    map.view = corners.length ? corners.map(({ x, y }) => ({ east: x, north: y })) : null;
    map.fit();
  };
  const options = gestures({ drag: zoom, reset: zoom, click: (where) => showEcg(nearest(where).time_s), vertical: true });
  const map = new TrackMap(section.querySelector(".plot"), options);
  map.places = data.track.map(([time_s, latitude, longitude, context, signal]) => map.locate({ time_s, latitude, longitude, context, signal }));

  const choice = document.getElementById("map-colours");
  choice.onchange = () => {
    map.styles = choice.value === "context" ? CONTEXT_STYLES : SIGNAL_STYLES;
    for (const place of map.places) place.style = place[choice.value];
    const spans = data.pins.filter(({ context }) => map.styles[context]?.pinned);
    const alerts = data.alerts.filter((alert) => "latitude" in alert);
    map.pins = [
      ...spans.map((pin) => map.locate({ ...pin, style: map.styles[pin.context] })),
      ...alerts.map((alert) => map.locate({ ...alert, style: ALERT_STYLE })),
    ];
    const shown = new Set([...map.places.map(({ style }) => style), ...spans.map(({ context }) => context)]);
    const styles = Object.fromEntries(Object.entries(map.styles).filter(([name]) => shown.has(name)));
    const key = styleKey(alerts.length ? { ...styles, alert: ALERT_STYLE } : styles);
    fillKey(section.querySelector(".key"), data.waves["ecg/filtered"] ? [...key, ["➤", "ink", "the ECG shown"]] : key);
    map.fit();
  };
  choice.onchange();
  return map;
}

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

function moveCar(time_s) {
  if (!trackMap) return;
  trackMap.placeCar(trackMap.places.findIndex((place) => Math.abs(place.time_s - time_s) <= 1));
  trackMap.fit();
}

function showEcg(time_s) {
  ecgViewer?.show(time_s);
  ecgViewer?.section.scrollIntoView({ block: "nearest", behavior: "smooth" });
}

const ifPresent = (id, draw) => document.getElementById(id) && draw(document.getElementById(id));
const trackMap = ifPresent("track", drawTrack);
const timelines = ifPresent("timelines", (section) => new Timelines(section, showEcg));
const ecgViewer = ifPresent("ecg", (section) => new EcgViewer(section, moveCar));
ifPresent("histogram", drawHistogram);

for (const anchor of document.querySelectorAll("a[data-time]")) {
  anchor.onclick = (event) => {
    event.preventDefault();
    showEcg(Number(anchor.dataset.time));
  };
}
for (const button of document.querySelectorAll("[data-save]")) {
  button.onclick = () => saveImage(document.getElementById(button.dataset.save));
}
Promise.resolve(ecgViewer?.show((data.beats.trusted[0] ?? START_S) + 0.45 * USUAL_ECG_S)).then(() => (document.body.dataset.drawn = ""));
