// The log: the node's entries, and those of this page that haven't reached it.
"use strict";

const FATES = {
  sending: ["busy", "… sending"],
  waiting: ["warn", "… not arrived yet"],
  arrived: ["good", "✓ arrived"],
  saved: ["good", "✓ saved"],
  not_saved: ["bad", "✕ not saved: no bag was recording"],
};
const DRIVER_KINDS = ["driver_change", "driver_found"];
const UNASKED_KINDS = ["alert", "driver_found"];
const driverName = (id) => id || "an anonymous driver";
const timeOfDay = (time_s) => new Date(1000 * time_s).toTimeString().slice(0, 8);

const ENTRY_TEXTS = {
  alert: ({ text, number }) => `⚠ ${alertTitle({ kind: text, level: number })}`,
  kss: ({ number }) => `KSS ${number}`,
  note: ({ text }) => `Note: ${text}`,
  acknowledge: () => "Alert acknowledged",
  driver_change: ({ text }) => `Driver changed to ${driverName(text)}`,
  driver_found: ({ text }) => `The monitor is watching ${driverName(text)}`,
  start_recording: ({ text }) => `Asked to record ${text}`,
  stop_recording: () => "Asked to stop recording",
  relearn: () => "Asked to learn the baseline afresh",
  slept: ({ text }) => (text ? `Slept ${text}` : "An ordinary night is assumed"),
};
const describe = (entry) => ENTRY_TEXTS[entry.kind]?.(entry) ?? "Unknown event";

class Log {
  constructor(link, outbox) {
    Object.assign(this, { link, outbox });
  }

  get arrived() {
    return this.link.latest.get("log")?.entries ?? [];
  }

  /** Oldest first. */
  get entries() {
    const ids = new Set(this.arrived.map(({ command_id }) => command_id));
    const fate = this.link.online ? "sending" : "waiting";
    const waiting = this.outbox.commands.filter(({ id }) => !ids.has(id)).map((command) => ({ ...command, number: command.rating, fate }));
    return [...this.arrived, ...waiting].sort((a, b) => a.time_s - b.time_s);
  }

  /** The newest rating of whoever is driving. Two anonymous drivers are two people. */
  get lastRating() {
    let driver = "";
    const ratings = new Map();
    for (const entry of this.entries.filter(({ cause }) => !cause)) {
      if (DRIVER_KINDS.includes(entry.kind)) ratings.delete("");
      driver = entry.driver_id ?? (entry.kind === "driver_change" ? entry.text : driver);
      if (entry.kind === "kss") ratings.set(driver, entry);
    }
    return ratings.get(driver);
  }

  get driverSince_s() {
    return this.arrived.findLast(({ kind }) => DRIVER_KINDS.includes(kind))?.time_s;
  }

  /** The last change of driver, if nobody asked for it: when, to whom, and from whom. */
  get unaskedChange() {
    const place = this.arrived.findLastIndex(({ kind }) => DRIVER_KINDS.includes(kind));
    const entry = this.arrived[place];
    if (entry?.kind !== "driver_found") return undefined;
    const status = this.link.latest.get("monitor_status");
    const previous = this.arrived[place - 1]?.driver_id ?? (status?.driver_changed ? status.previous_driver_id : undefined);
    return previous === undefined || previous === entry.text ? undefined : { time_s: entry.time_s, present: entry.text, previous };
  }

  acknowledges(alert) {
    const isOf = ({ number, episode_id = number }) => !episode_id || episode_id === alert.episode_id;
    return this.entries.some((entry) => entry.kind === "acknowledge" && entry.time_s >= alert.time_s && isOf(entry));
  }

  /** A tone and words for what became of an entry; undefined where there is nothing to say. */
  fateOf({ kind, fate, cause, replaced }) {
    if (cause) return ["bad", `✕ not sent: ${cause}`];
    if (replaced) return ["none", "replaced by a correction"];
    return this.link.replaying || UNASKED_KINDS.includes(kind) ? undefined : FATES[fate];
  }

  draw() {
    const rows = this.entries.reverse().map((entry) => ({ ...entry, fate: this.fateOf(entry) ?? ["none", ""] }));
    const fateOf = ({ fate: [tone, text] }) => element("span", `fate ${tone}`, text);
    fill(document.getElementById("log"), rows, () => rows.map((row) => {
      const text = element(row.replaced ? "del" : "span", "", describe(row));
      return element("li", "", element("time", "", timeOfDay(row.time_s)), " ", text, " ", fateOf(row));
    }));
    const last = rows.find(({ kind }) => kind !== "kss" && !UNASKED_KINDS.includes(kind));
    fill(document.getElementById("last-entry"), last, () => (last ? [element("span", "", describe(last)), fateOf(last)] : []));
  }
}
