// Puts the page together, and keeps it drawn.
"use strict";

const link = new Link();
const clock = new DataClock(link);
const speaker = new Speaker();
const outbox = new Outbox(link);
const log = new Log(link, outbox, new Editor(outbox));
const panels = [
  speaker,
  log,
  new Banner(link, speaker, new Alerts(link, outbox, log), new Notices(link, outbox, log)),
  new Readings(link),
  new FaceSketch(link),
  new Basis(link, outbox),
  new Controls(link, speaker, outbox, log),
  new ReplayControls(link),
  new CutText(),
];
ignoreDoubleTaps();

const ecg = { window_s: 8, step_s: 1 };
const rawLeads = { "ecg/raw": "Raw ECG", "ecg_seat/raw": "Raw ECG, seat lead" };
const waves = {
  // Without a GPU, a jagged line any wider than a pixel doubles the cost of a frame.
  raw: new Wave(link, "raw", rawLeads, { ...ecg, colour: "trace", width: 1, labelled: false }),
  filtered: new Wave(link, "filtered", { "ecg/filtered": "Filtered ECG" }, { ...ecg, colour: "trace", marks: "beats" }),
  breath: new Wave(link, "breath", { "impedance/raw": "Breathing" }, { window_s: 30, step_s: 5, colour: "blue", marks: "breaths" }),
};
link.on("signal_quality", ({ lead }) => {
  if (lead !== "unknown") waves.raw.topic = lead === "seat" ? "ecg_seat/raw" : "ecg/raw";
});

const hrvLines = { sdnn_ms: line("blue"), rmssd_ms: line("purple", { dash: [5, 3] }) };
const slowPlots = [
  new Trend(link, "heart-trend", "heart_rate", { heart_rate_bpm: line("red") }, atLeast(20), STALE_S),
  new Trend(link, "hrv-trend", "hrv", hrvLines, atLeast(30), 15),
  new Trend(link, "score-trend", "driver_state", { score: line("amber") }, [0, 1], STALE_S),
  new LiveTrack(link),
];
fillKey(document.querySelector("#filtered .key"), [["▼", "green", "beat"], ["▽", "amber", "not trusted"]]);
fillKey(document.querySelector("#breath .key"), [["▼", "green", "breath"]]);
fillKey(document.querySelector("#hrv-trend .key"), [["─", "blue", "SDNN"], ["┄", "purple", "RMSSD"]]);

const drawWaves = () => Object.values(waves).forEach((wave) => wave.draw(clock.time_s));
const drawSlowPlots = () => slowPlots.forEach((plot) => plot.draw(clock.time_s));

function drawFrame() {
  requestAnimationFrame(drawFrame);
  if (clock.tick()) drawWaves();
}

function drawText() {
  panels.forEach((panel) => panel.draw());
  Object.values(waves).forEach((wave) => wave.caption());
}

drawFrame();
drawText();
setInterval(drawText, 250);
setInterval(drawSlowPlots, 1000);
setInterval(() => link.paused && drawWaves(), 1000); // a page that is opened in a pause must draw them too
for (const name of ["click", "submit"]) addEventListener(name, drawText);

// A hidden tab's timers slow to one a minute, but its messages still come, and alerts must sound.
for (const name of ["alerts", "health"]) link.on(name, () => document.hidden && drawText());

// Keep the screen on. Browsers allow it only on loopback or over HTTPS.
const stayAwake = () => navigator.wakeLock?.request("screen").catch(() => {});
document.addEventListener("visibilitychange", stayAwake);
stayAwake();
