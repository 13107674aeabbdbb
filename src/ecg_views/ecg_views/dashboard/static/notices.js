// What the banner says besides alerts: a lost link, a silent monitor, another driver, the monitor's notices.
"use strict";

// Judged.
const MONITOR_SILENT_S = 8; // as the sound node counts it: the monitor may wait a few for an input that has died
const GRAPH_START_S = 30;
const CONNECTING_S = 2;
const RESUMED = "resumed after a restart"; // how that notice of the monitor's begins

class Notices {
  constructor(link, outbox, log) {
    Object.assign(this, { link, outbox, log });
    this.startAfresh = onSecondTap(
      "Press again to forget the resumed driver, baseline and alerts",
      () => outbox.add({ kind: "start_afresh" }),
    );
  }

  /** The most urgent first. */
  get messages() {
    const messages = this.link.online ? [this.monitor(), this.driver(), ...this.fromMonitor()] : [this.connection()];
    return messages.filter((message) => message && !this.log.dismisses(message.key));
  }

  /** For good, and in every browser. So a key must differ from one occasion to the next. */
  dismiss(key) {
    this.outbox.add({ kind: "dismissal", text: key });
  }

  dismissal(label, key) {
    return [label, () => this.dismiss(key)];
  }

  connection() {
    const { refusal, spoke_s } = this.link;
    const message = { key: "offline", tone: "offline" };
    if (refusal?.status === 401) {
      const action = ["Sign in", () => location.reload()];
      return { ...message, title: "✕ Signed out", text: "This page's token is no longer good, so alerts can't be shown.", action };
    }
    if (refusal) return { ...message, title: "✕ Not let in", text: `${refusal.text} Alerts can't be shown here. Trying again…` };
    const text = "Alerts can't be shown. What you enter is sent when the link is back. Reconnecting…";
    return seconds() > CONNECTING_S && { ...message, title: "✕ No connection", age: `for ${ago(seconds() - spoke_s)}`, text };
  }

  monitor() {
    const { link } = this;
    const last = link.latest.get("driver_state");
    const silent_s = link.age(last ? "driver_state" : "setup");
    if (link.replaying !== false || silent_s < (last ? MONITOR_SILENT_S : GRAPH_START_S)) return null;
    const key = `monitor ${last?.time_s ?? link.latest.get("setup").started_s}`;
    const text = "Nobody is watching the driver, and no alert can be raised.";
    return { key, tone: "bad", title: "✕ The monitor is silent", age: `for ${ago(silent_s)}`, text, alarm: 1, action: this.dismissal("Silence", key) };
  }

  driver() {
    const change = this.log.unaskedChange;
    if (!change || this.link.replaying) return null;
    const key = `driver ${change.time_s}`;
    const goBack = () => {
      this.dismiss(key);
      this.outbox.add({ kind: "driver_change", text: change.previous });
    };
    return {
      key,
      tone: "warn",
      title: "The driver has changed",
      text: `It was ${driverName(change.previous)}. The heart is now judged as that of ${driverName(change.present)}.`,
      action: [`Back to ${change.previous || "anonymous"}`, goBack],
      other: this.dismissal("Keep", key),
    };
  }

  fromMonitor() {
    const notices = this.link.latest.get("monitor_status")?.notices ?? [];
    return notices.map((text) => {
      const key = `${this.link.latest.get("setup")?.started_s} ${this.log.driverSince_s} ${text.slice(0, 200).trim()}`;
      const message = { key, tone: "busy", title: "From the monitor", text: capital(text), action: this.dismissal("OK", key) };
      if (!text.startsWith(RESUMED) || this.link.replaying) return message;
      return { ...message, title: "Resumed", action: this.dismissal("Carry on", key), other: ["Start afresh", this.startAfresh] };
    });
  }
}
