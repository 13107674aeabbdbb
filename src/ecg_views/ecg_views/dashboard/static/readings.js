// The tiles, the header and each node's health.
"use strict";

const STATES = { unknown: ["none", "?"], calibrating: ["busy", "◔"], awake: ["good", "✓"], drowsy: ["bad", "⚠"] };
const CONDITIONS = {
  unknown: ["none", "? Unknown"],
  good: ["good", "✓ Good"],
  hands_off: ["warn", "✕ Hands off"],
  clipped: ["warn", "✕ Clipped"],
  noisy: ["warn", "≈ Noisy"],
  missing: ["bad", "✕ No signal"],
};
const HEALTH = { ok: ["good", "✓"], warn: ["warn", "⚠"], error: ["bad", "✕"] };
const LOW_DISK_BYTES = 1e9;
const CARRIED_S = 2; // as the monitor counts it: one missed beat makes no gap
const RHYTHM_WARNINGS = ["irregular", "very_fast", "no_beats"];

/** Only a fresh "awake" that rests on the face gets the tick and the colour. */
function readState({ state, score, calibration, reasons }, link) {
  const [tone, symbol] = STATES[state];
  const detail = capital(reasons.join("; "));
  const value = `${symbol} ${capital(state)}`;
  if (state === "calibrating") return { tone, value, share: calibration, detail }; // its reason gives the figure
  const verdict = state !== "drowsy" && link.fresh("verdict");
  if (verdict?.building) return { tone: "warn", value: "△ Signs building", share: score, detail };
  const age_s = link.fresh("drowsiness_evidence")?.age_s;
  if (state !== "unknown" && age_s >= CARRIED_S) return { tone: `stale ${state}`, value: `Was ${state}`, unit: `${ago(age_s)} ago`, detail };
  if (state === "awake" && verdict?.weak) return { tone: "none", value: "Awake?", unit: "weak: heart only", share: score, detail };
  return { tone, value, unit: score != null && `score ${rounded(score, 2)}`, share: score, detail };
}

// How each tile reads its topic.
const TILES = {
  state: ["driver_state", readState],
  signal: ["signal_quality", ({ condition, quality, snr_db, lead }) => ({
    tone: CONDITIONS[condition][0],
    value: CONDITIONS[condition][1],
    share: quality,
    detail: listed(`Quality ${rounded(100 * quality)} %`, snr_db != null && `SNR ${rounded(snr_db)} dB`, lead !== "unknown" && `${lead} lead`),
  })],
  heart: ["heart_rate", ({ heart_rate_bpm, reason }, link) => {
    const rmssd_ms = link.fresh("hrv", 15)?.rmssd_ms;
    const rhythm = link.fresh("heart_rhythm");
    if (RHYTHM_WARNINGS.includes(rhythm?.rhythm)) {
      return { tone: "warn", value: rounded(heart_rate_bpm ?? rhythm.rate_bpm), unit: "/min", detail: capital(rhythm.reason) };
    }
    const detail = capital(reason) || (rmssd_ms != null && `RMSSD ${rounded(rmssd_ms)} ms`);
    return { value: rounded(heart_rate_bpm), unit: "/min", detail };
  }],
  breathing: ["ventilation", ({ breaths_per_min, paused, reason, source }) => ({
    tone: paused ? "warn" : "",
    value: paused ? "No breath" : rounded(breaths_per_min),
    unit: !paused && "/min",
    detail: capital(reason) || (source === "ecg" ? "From the ECG" : "From impedance"),
  })],
  eyes: ["eyes", readEyes],
  car: ["driving_context", ({ context, speed_mps, shaken, steered }) => ({
    value: capital(words(context)),
    detail: listed(speed_mps != null && `${rounded(3.6 * speed_mps)} km/h`, shaken && "shaken", steered && "steering"),
  })],
};

class Readings {
  constructor(link) {
    Object.assign(this, { link, nodes: new Map() });
    link.on("clear", () => this.nodes.clear());
    link.on("health", (health) => this.nodes.set(health.node, health));
  }

  draw() {
    for (const [id, [topic, read]] of Object.entries(TILES)) this.drawTile(document.getElementById(id), topic, read);
    this.drawLink();
    this.drawPill("recording", ...this.recording());
    this.drawNodes();
    const state = this.link.latest.get("driver_state");
    const driver = document.getElementById("driver");
    driver.title = state ? `Driver: ${state.driver_id || "anonymous"}` : "";
    setText(driver, driver.title);
  }

  /** An old value is taken away rather than dimmed, since a glance would still believe it. */
  drawTile(tile, topic, read) {
    const record = this.link.fresh(topic);
    const shown = record ? read(record, this.link) : { tone: "stale", value: "–", detail: this.link.staleness(topic) };
    tile.className = `tile ${shown.tone ?? ""}`;
    const unit = listed(shown.unit, tile.id === "state" && this.link.paused && "paused");
    fill(tile.querySelector(".value"), [shown.value, unit], () => [shown.value, element("small", "", unit)]);
    setText(tile.querySelector(".detail"), shown.detail || "");
    Object.assign(tile.querySelector("meter") ?? {}, { hidden: shown.share == null, value: shown.share ?? 0 });
  }

  drawPill(id, tone, text) {
    const pill = document.getElementById(id);
    pill.className = `pill ${tone}`;
    pill.title = text;
    setText(pill, text);
  }

  drawLink() {
    const { online, replaying, paused } = this.link;
    if (!online) this.drawPill("link", "bad", "✕ Offline");
    else if (paused) this.drawPill("link", "warn", "❚❚ Paused");
    else if (replaying) this.drawPill("link", "busy", "▶ Replay");
    else this.drawPill("link", "good", "✓ Connected");
  }

  recording() {
    if (!this.link.latest.has("recorder_state")) return ["none", "○ Not recording: no recorder"];
    const state = this.link.fresh("recorder_state");
    if (!state) return ["bad", `✕ Recorder silent for ${ago(this.link.age("recorder_state"))}`];
    const free = `${rounded(state.free_bytes / 1e9, state.free_bytes < 1e11 ? 1 : 0)} GB free`;
    if (state.problem) return ["bad", `✕ ${capital(state.problem)} · ${free}`];
    if (!state.recording) return ["warn", `○ Not recording · ${free}`];
    const name = state.bag.split("/").pop().replace(/^\d{4}-\d\d-\d\d_([\d-]{8}_)?/, ""); // the label, or else the time
    if (state.free_bytes < LOW_DISK_BYTES) return ["bad", `● Recording · disk nearly full: ${free} · ${name}`];
    return ["good", `● Recording ${name} · ${free}`];
  }

  drawNodes() {
    const rows = this.link.online ? this.nodeRows() : [["none", "Nothing is known of the nodes without a connection"]];
    fill(document.getElementById("nodes"), rows, () => rows.map(([tone, text]) => element("li", tone, text)));
  }

  nodeRows() {
    return [...this.nodes.keys()].sort().flatMap((name) => {
      const { level, message, corrections, heard_s } = this.nodes.get(name);
      const age_s = this.link.now_s - heard_s;
      if (age_s > STALE_S) return [["bad", `✕ ${name}: silent for ${ago(age_s)}`]];
      const [tone, symbol] = HEALTH[level];
      const health = [tone, level === "ok" ? `${symbol} ${name}` : `${symbol} ${name}: ${message}`];
      return [health, ...corrections.map((text) => ["busy", `Corrected in ${name}: ${text}`])];
    });
  }
}
