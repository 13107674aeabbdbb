// Alerts on screen and aloud, and the log of what happened.
"use strict";

const ALERT_TITLES = { drowsiness: "Drowsiness", signal_lost: "Signal lost", heart_rate: "Heart rate out of range" };
const ALARM_PERIOD_S = 3;
const LOG_LENGTH = 50;
const alertTitle = ({ kind, level }) => `${ALERT_TITLES[kind] ?? "Alert"}, level ${level}`;

/** Browsers stay silent until the page has been touched, so the button says when that is so. */
class Speaker {
  constructor() {
    Object.assign(this, { audio: new AudioContext(), muted: false, button: document.getElementById("sound") });
    let wasOn = false;
    for (const name of ["pointerdown", "keydown"]) this.button.addEventListener(name, () => (wasOn = this.on));
    for (const name of ["click", "keyup"]) document.addEventListener(name, () => this.audio.resume());
    this.button.onclick = () => {
      this.muted = wasOn;
      if (!wasOn) this.audio.resume().then(() => this.play([880]));
    };
  }

  get on() {
    return !this.muted && this.audio.state === "running";
  }

  play(pitches_hz, volume = 0.2) {
    if (!this.on) return;
    pitches_hz.forEach((frequency, index) => {
      const start_s = this.audio.currentTime + 0.22 * index;
      const tone = new OscillatorNode(this.audio, { frequency, type: "triangle" });
      const gain = new GainNode(this.audio, { gain: volume });
      gain.gain.setTargetAtTime(0, start_s + 0.15, 0.01);
      tone.connect(gain).connect(this.audio.destination);
      tone.onended = () => gain.disconnect();
      tone.start(start_s);
      tone.stop(start_s + 0.21);
    });
  }

  draw() {
    this.button.className = this.on ? "" : "warn";
    setText(this.button, this.on ? "♪ Sound on" : "✕ Sound is off");
  }
}

/** The newest alert of each kind stays up, and sounds, until somebody acknowledges it. */
class Alerts {
  constructor(link, speaker, send) {
    Object.assign(this, { speaker, send, open: new Map(), sounded_s: -Infinity, box: document.getElementById("alerts") });
    link.on("connect", () => this.close(() => true));
    link.on("setup", (setup) => (this.started_s = setup.heard_s));
    link.on("alerts", (alert) => this.raise(alert));
    link.on("events", ({ kind, episode_id }) => {
      if (kind === "acknowledge") this.close((alert) => !episode_id || alert.episode_id === episode_id);
    });
  }

  raise(alert) {
    // A restarted node is sent old alerts again, but not their acknowledgements.
    if (alert.heard_s < this.started_s - 60) return;
    this.close(({ kind }) => kind === alert.kind);
    const [button, age] = [element("button", "", "Acknowledge"), element("small", "")];
    button.onclick = () => this.send({ kind: "acknowledge", episode_id: alert.episode_id });
    const text = element("div", "", element("strong", "", `⚠ ${alertTitle(alert)}`, age), capital(alert.reasons.join("; ")));
    const banner = element("div", `alert ${alert.kind === "signal_lost" ? "warn" : "bad"}`, text, button);
    this.box.prepend(banner);
    this.open.set(alert.kind, { alert, banner, age });
    this.sounded_s = -Infinity;
  }

  close(chosen) {
    for (const [kind, { alert, banner }] of this.open) {
      if (chosen(alert)) {
        banner.remove();
        this.open.delete(kind);
      }
    }
  }

  draw() {
    const open = [...this.open.values()];
    for (const { alert, age } of open) setText(age, `${ago(seconds() - alert.heard_s)} ago`);
    const title = open.length ? `⚠ ${alertTitle(open.at(-1).alert)}` : "Wheelbeat";
    if (document.title !== title) document.title = title;
    if (open.length && this.speaker.on && seconds() - this.sounded_s > ALARM_PERIOD_S) {
      const level = Math.min(Math.max(...open.map(({ alert }) => alert.level), 1), 3);
      this.speaker.play(Array(level).fill([1320, 990]).flat(), 0.3 + 0.2 * level);
      this.sounded_s = seconds();
    }
  }
}

function keepLog(link) {
  const list = document.getElementById("log");
  const events = {
    note: ({ text }) => `Note: ${text}`,
    acknowledge: () => "Alert acknowledged",
    driver_change: ({ text }) => `Driver changed to ${text || "an anonymous one"}`,
    start_recording: ({ text }) => `Asked to record ${text}`,
    stop_recording: () => "Asked to stop recording",
  };
  const describers = {
    alerts: (alert) => `⚠ ${alertTitle(alert)}`,
    kss: ({ rating }) => `KSS ${rating}`,
    events: (event) => events[event.kind]?.(event) ?? "Unknown event",
  };
  link.on("connect", () => list.replaceChildren());
  for (const [topic, describe] of Object.entries(describers)) {
    link.on(topic, (record) => {
      const time = new Date(1000 * record.time_s).toTimeString().slice(0, 8);
      list.prepend(element("li", "", element("time", "", time), describe(record)));
      list.children[LOG_LENGTH]?.remove();
    });
  }
}
