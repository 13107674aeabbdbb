// The alerts that are still worth showing.
"use strict";

const ALERT_TITLES = { drowsiness: "Drowsiness", signal_lost: "Signal lost", heart_rate: "Heart rate" };
// Judged.
const OLD_ALERT_S = 15; // one raised this long before the page was opened is no news
const LATE_S = 2; // one that is this old on arrival may have been acknowledged already
const alertTitle = ({ kind, level }) => `${ALERT_TITLES[kind] ?? "Alert"}, level ${level}`;

/** The newest alert of each kind is open until it is acknowledged, or has lost its meaning. */
class Alerts {
  constructor(link, outbox, log) {
    Object.assign(this, { link, outbox, log, open: new Map(), driverId: undefined });
    link.on("clear", () => Object.assign(this, { open: new Map(), driverId: undefined }));
    link.on("alerts", (alert, age_s) => this.open.set(alert.kind, { ...alert, condition: this.condition, maybeAcknowledged: age_s > LATE_S }));
    link.on("events", ({ kind, episode_id }) => {
      if (kind === "acknowledge") this.close((alert) => !episode_id || alert.episode_id === episode_id);
    });
    link.on("monitor_status", ({ time_s, first_episode_id }) => {
      this.close((alert) => alert.episode_id < first_episode_id && alert.time_s < time_s);
    });
    link.on("heart_rate", ({ time_s, heart_rate_bpm }) => {
      // An irregular heart has a rate, and is still of no use to the monitor.
      const isBack = heart_rate_bpm != null && !RHYTHM_WARNINGS.includes(link.latest.get("heart_rhythm")?.rhythm);
      if (isBack) this.close((alert) => alert.kind === "signal_lost" && alert.time_s < time_s);
    });
    link.on("driver_state", (state) => this.followDriver(state));
  }

  followDriver({ time_s, state, driver_id }) {
    if (driver_id !== (this.driverId ?? driver_id)) this.close((alert) => alert.time_s < time_s);
    this.driverId = driver_id;
    const alert = this.open.get("drowsiness");
    if (alert?.time_s < time_s && ["awake", "drowsy"].includes(state)) alert.over = state === "awake";
  }

  get condition() {
    return this.link.fresh("signal_quality")?.condition ?? "missing";
  }

  close(chosen) {
    for (const [kind, alert] of this.open) {
      if (chosen(alert)) this.open.delete(kind);
    }
  }

  /** It is hidden at once, since the alarm must stop even while the link is down. A refusal brings it back. */
  acknowledge(alert) {
    alert.maybeAcknowledged = true;
    this.outbox.add({ kind: "acknowledge", episode_id: alert.episode_id });
  }

  reasons(alert) {
    const outdated = alert.kind === "signal_lost" && alert.condition !== this.condition;
    if (outdated) return `The heart gives no evidence yet. The ECG signal is now: ${words(this.condition)}.`;
    return capital(alert.reasons.join("; "));
  }

  /** For the banner, the most urgent first. */
  get messages() {
    const urgency = ({ kind, level }) => (kind === "signal_lost" ? 0 : level);
    const unanswered = [...this.open.values()].filter((alert) => !(alert.maybeAcknowledged && this.log.acknowledges(alert)));
    return unanswered.sort((a, b) => urgency(b) - urgency(a)).map((alert) => {
      const past = alert.over || alert.heard_s < -OLD_ALERT_S;
      const tone = alert.kind === "signal_lost" ? "warn" : "bad";
      return {
        key: `alert ${alert.episode_id}`,
        tone: `alert ${past ? "past" : tone}`,
        title: `${past ? "Earlier:" : "⚠"} ${alertTitle(alert)}`,
        age: `${ago(this.link.stamp_s - alert.time_s)} ago`,
        text: this.reasons(alert),
        alarm: past ? 0 : clamp(alert.level, 1, 3),
        action: ["Acknowledge", () => this.acknowledge(alert)],
      };
    });
  }
}
