// What has been entered and hasn't arrived yet. It outlasts a lost link and a reload.
"use strict";

const OUTBOX_PREFIX = "outbox ";
const REFUSED_KEEP_S = 6 * 3600; // as long as the node keeps its log

/** Commands go one at a time, so they keep their order. The node obeys each id once. */
class Outbox {
  constructor(link) {
    Object.assign(this, { link, commands: Outbox.stored(), sentId: null });
    link.on("connect", () => {
      for (const command of this.commands.filter(({ cause, time_s }) => cause && link.stamp_s - time_s > REFUSED_KEEP_S)) this.drop(command);
      this.sentId = null;
      this.sendNext();
    });
    for (const name of ["done", "refusal"]) link.on(name, (answer) => this.settle(answer));
  }

  static stored() {
    const read = (storage) => Object.keys(storage).filter((key) => key.startsWith(OUTBOX_PREFIX)).map((key) => JSON.parse(storage[key]));
    return (withStorage(read) ?? []).sort((a, b) => a.time_s - b.time_s);
  }

  add(content) {
    const id = crypto.getRandomValues(new Uint32Array(3)).join("-");
    const command = { ...content, id, time_s: this.link.stamp_s };
    this.commands.push(command);
    this.keep(command);
    this.sendNext();
  }

  keep(command) {
    withStorage((storage) => storage.setItem(OUTBOX_PREFIX + command.id, JSON.stringify(command)));
  }

  drop(command) {
    this.commands = this.commands.filter((other) => other !== command);
    withStorage((storage) => storage.removeItem(OUTBOX_PREFIX + command.id));
  }

  /** A refused command stays, with its cause, for the log to show. */
  settle({ id, cause }) {
    const command = this.commands.find((each) => each.id === id && !each.cause);
    if (!command) return;
    if (cause) {
      this.keep(Object.assign(command, { cause }));
      say(`Not sent: ${cause}`);
    } else {
      this.drop(command);
    }
    this.sendNext();
  }

  sendNext() {
    const next = this.commands.find(({ cause }) => !cause);
    if (next && next.id !== this.sentId && this.link.send(next)) this.sentId = next.id;
  }
}
