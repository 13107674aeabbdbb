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

const rounded = (value, digits = 0) => (value == null ? "–" : value.toFixed(digits));
const listed = (...parts) => parts.filter(Boolean).join(" · ");

// How each tile reads its topic.
const TILES = {
  state: ["driver_state", ({ state, score, calibration, reasons }) => ({
    tone: STATES[state][0],
    value: `${STATES[state][1]} ${capital(state)}`,
    unit: state === "calibrating" ? `${rounded(100 * calibration)} %` : score != null && `score ${rounded(score, 2)}`,
    share: state === "calibrating" ? calibration : score,
    detail: capital(reasons.join("; ")),
  })],
  signal: ["signal_quality", ({ condition, quality, snr_db, lead }) => ({
    tone: CONDITIONS[condition][0],
    value: CONDITIONS[condition][1],
    share: quality,
    detail: listed(`Quality ${rounded(100 * quality)} %`, snr_db != null && `SNR ${rounded(snr_db)} dB`, lead !== "unknown" && `${lead} lead`),
  })],
  heart: ["heart_rate", ({ heart_rate_bpm, reason }, link) => {
    const rmssd_ms = link.fresh("hrv", 15)?.rmssd_ms;
    const detail = capital(reason) || (rmssd_ms != null && `RMSSD ${rounded(rmssd_ms)} ms`);
    return { value: rounded(heart_rate_bpm), unit: "/min", detail };
  }],
  breathing: ["ventilation", ({ breaths_per_min, paused, reason, source }) => ({
    tone: paused ? "warn" : "",
    value: paused ? "Paused" : rounded(breaths_per_min),
    unit: !paused && "/min",
    detail: capital(reason) || (source === "ecg" ? "From the ECG" : "From impedance"),
  })],
  car: ["driving_context", ({ context, speed_mps, shaken, steered }) => ({
    value: capital(words(context)),
    detail: listed(speed_mps != null && `${rounded(3.6 * speed_mps)} km/h`, shaken && "shaken", steered && "steering"),
  })],
};

class Readings {
  constructor(link) {
    Object.assign(this, { link, nodes: new Map() });
    link.on("connect", () => this.nodes.clear());
    link.on("health", (health) => this.nodes.set(health.node, health));
  }

  draw() {
    for (const [id, [topic, read]] of Object.entries(TILES)) this.drawTile(document.getElementById(id), topic, read);
    this.drawLink();
    this.drawPill("recording", ...this.recording());
    this.drawNodes();
    const driver = this.link.latest.get("driver_state")?.driver_id;
    setText(document.getElementById("driver"), driver ? `Driver: ${driver}` : "");
  }

  /** An old value is taken away rather than dimmed, since a glance would still believe it. */
  drawTile(tile, topic, read) {
    const record = this.link.fresh(topic);
    const shown = record ? read(record, this.link) : { tone: "stale", value: "–", detail: this.link.staleness(topic) };
    tile.className = `tile ${shown.tone ?? ""}`;
    tile.querySelector(".value").replaceChildren(shown.value, element("small", "", shown.unit || ""));
    setText(tile.querySelector(".detail"), shown.detail || "");
    Object.assign(tile.querySelector("meter") ?? {}, { hidden: shown.share == null, value: shown.share ?? 0 });
  }

  drawPill(id, tone, text) {
    const pill = document.getElementById(id);
    pill.className = `pill ${tone}`;
    setText(pill, text);
  }

  drawLink() {
    const { online, spoke_s, latest } = this.link;
    if (!online) this.drawPill("link", "bad", "✕ Offline");
    else if (latest.get("setup")?.replaying) this.drawPill("link", "busy", "▶ Replay");
    else this.drawPill("link", "good", "✓ Connected");
    const banner = document.getElementById("offline");
    banner.hidden = online || seconds() < 2;
    setText(banner, `✕ No connection for ${ago(seconds() - spoke_s)}: alerts can't be shown. Reconnecting…`);
  }

  recording() {
    if (!this.link.latest.has("recorder_state")) return ["none", "○ Not recording: no recorder"];
    const state = this.link.fresh("recorder_state");
    if (!state) return ["bad", `✕ Recorder silent for ${ago(this.link.age("recorder_state"))}`];
    const free = `${rounded(state.free_bytes / 1e9, state.free_bytes < 1e11 ? 1 : 0)} GB free`;
    if (state.problem) return ["bad", `✕ ${capital(state.problem)} · ${free}`];
    if (!state.recording) return ["warn", `○ Not recording · ${free}`];
    const name = state.bag.split("/").pop().replace(/^\d{4}-\d\d-\d\d_/, ""); // today's date takes room
    const text = `● Recording ${name} · ${free}`;
    return state.free_bytes < LOW_DISK_BYTES ? ["bad", `${text}: disk nearly full`] : ["good", text];
  }

  drawNodes() {
    const rows = [...this.nodes.keys()].sort().map((name) => {
      const { level, message, heard_s } = this.nodes.get(name);
      const age_s = seconds() - heard_s;
      if (age_s > STALE_S) return element("li", "bad", `✕ ${name}: silent for ${ago(age_s)}`);
      const [tone, symbol] = HEALTH[level];
      return element("li", tone, `${symbol} ${name}${level === "ok" ? "" : `: ${message}`}`);
    });
    document.getElementById("nodes").replaceChildren(...rows);
  }
}
