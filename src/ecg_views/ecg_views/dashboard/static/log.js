// The log: the node's entries, and those of this page that haven't reached it.
"use strict";

const FATES = {
  sending: ["busy", "… sending"],
  waiting: ["warn", "… not arrived yet"],
  saving: ["warn", "… arrived, not saved yet"],
  saved: ["good", "✓ saved"],
  not_saved: ["warn", "✓ arrived, but not saved: there is no recorder"],
};
const DRIVER_KINDS = ["driver_change", "driver_found"];
const UNASKED_KINDS = ["alert", "driver_found", "sleep_found"];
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
  start_afresh: () => "Asked to start afresh",
  slept: ({ text }) => (text ? `Slept ${text}` : "An ordinary night is assumed"),
  sleep_found: ({ text }) => `The monitor takes the sleep as ${text}`,
  correct: ({ about, text }) => `Correct “${about}” to “${text}”`,
  withdraw: ({ about }) => `Withdraw “${about}”`,
};
const describe = (entry) => ENTRY_TEXTS[entry.kind]?.(entry) ?? "Unknown event";

class Log {
  constructor(link, outbox, editor) {
    Object.assign(this, { link, outbox, editor });
  }

  get arrived() {
    return this.link.latest.get("log")?.entries ?? [];
  }

  /** Oldest first. One that the node refused has a `cause`. */
  get entries() {
    const fate = this.link.online ? "sending" : "waiting";
    const hasArrived = ({ kind, time_s }) => this.arrived.some((entry) => entry.kind === kind && entry.time_s === time_s);
    const queued = this.outbox.commands.filter((command) => command.cause || !hasArrived(command));
    const waiting = queued.map((command) => ({ ...command, number: command.rating ?? command.episode_id, fate }));
    return [...this.arrived, ...waiting].sort((a, b) => a.time_s - b.time_s);
  }

  /** Those that were neither refused, corrected nor withdrawn. */
  get standing() {
    return this.entries.filter(({ cause, struck }) => !cause && !struck);
  }

  /** The newest rating of whoever is driving. Two anonymous drivers are two people. */
  get lastRating() {
    let driver = "";
    const ratings = new Map();
    for (const entry of this.standing) {
      if (entry.kind === "kss") ratings.set(driver, entry);
      if (DRIVER_KINDS.includes(entry.kind)) {
        ratings.delete("");
        driver = entry.text.toLowerCase();
      }
    }
    return ratings.get(driver);
  }

  get drivers() {
    return this.arrived.filter(({ kind, struck }) => DRIVER_KINDS.includes(kind) && !struck);
  }

  get driverSince_s() {
    return this.drivers.at(-1)?.time_s;
  }

  /** The last change of driver, if nobody asked for it: when, to whom, and from whom. */
  get unaskedChange() {
    const [entry, before] = this.drivers.reverse();
    if (entry?.kind !== "driver_found") return undefined;
    const status = this.link.latest.get("monitor_status");
    const previous = before?.text ?? (status?.driver_changed ? status.previous_driver_id : undefined);
    return previous === undefined || previous === entry.text ? undefined : { time_s: entry.time_s, present: entry.text, previous };
  }

  acknowledges({ episode_id, time_s }) {
    return this.standing.some((entry) => entry.kind === "acknowledge" && entry.time_s >= time_s && [0, episode_id].includes(entry.number));
  }

  dismisses(key) {
    return this.standing.some(({ kind, text }) => kind === "dismissal" && text === key);
  }

  /** A tone and words for what became of an entry; undefined where there is nothing to say. */
  fateOf({ kind, fate, cause, struck }) {
    if (cause) return ["bad", `✕ not sent: ${cause}`];
    if (struck === "corrected") return ["none", "replaced by a correction"];
    if (struck) return ["none", fate === "saving" ? "withdrawn, not saved yet" : "withdrawn"];
    return this.link.replaying || UNASKED_KINDS.includes(kind) ? undefined : FATES[fate];
  }

  draw() {
    const shown = this.entries.filter(({ kind }) => kind !== "dismissal").reverse();
    const rows = shown.map((entry) => ({ ...entry, fate: this.fateOf(entry) ?? ["none", ""] }));
    const fateOf = ({ fate: [tone, text] }) => element("span", `fate ${tone}`, text);
    fill(document.getElementById("log"), rows, () => rows.map((row) => {
      const text = element(row.struck ? "del" : "span", "", describe(row));
      return element("li", "", element("span", "", element("time", "", timeOfDay(row.time_s)), " ", text, " ", fateOf(row)), ...this.editButtons(row));
    }));
    const last = rows.find(({ kind }) => kind !== "kss" && !UNASKED_KINDS.includes(kind));
    fill(document.getElementById("last-entry"), last, () => (last ? [element("span", "", describe(last)), fateOf(last)] : []));
  }

  editButtons(entry) {
    if (this.link.replaying || entry.struck === "corrected" || !(entry.can_correct || entry.can_withdraw)) return [];
    return [Object.assign(element("button", "", "Edit"), { onclick: () => this.editor.open(entry) })];
  }
}
