// The connection to the dashboard node, and what has been heard over it.
"use strict";

const SILENT_LINK_S = 4; // the server speaks at least once a second
const STALE_S = 4;
const CLOCK_READINGS = 10;
const seconds = () => performance.now() / 1000;

function ago(age_s) {
  if (age_s < 90) return `${Math.max(Math.floor(age_s), 0)} s`;
  if (age_s < 5400) return `${Math.round(age_s / 60)} min`;
  return age_s < 172800 ? `${Math.round(age_s / 3600)} h` : `${Math.round(age_s / 86400)} days`;
}

class Link {
  constructor() {
    Object.assign(this, { listeners: new Map(), latest: new Map(), online: false, spoke_s: seconds() });
    this.refusal = null; // why the server won't have this page, as an HTTP status and a text
    this.paced = { then_s: 0, wall_s: 0, pace: 1 };
    this.offsets_s = [];
    this.on("clear", () => (this.offsets_s = []));
    this.on("clock", ({ time_s, pace }, age_s) => {
      this.setPace(pace);
      // By the date, which goes on while a tablet sleeps.
      this.offsets_s = [...this.offsets_s, time_s + age_s - Date.now() / 1000].slice(-CLOCK_READINGS);
    });
    this.connect();
    setInterval(() => this.watch(), 1000);
  }

  /** The clock by which values grow old. It starts with the page, and stops with a paused replay. */
  get now_s() {
    const { then_s, wall_s, pace } = this.paced;
    return then_s + pace * (seconds() - wall_s);
  }

  /** The graph's own clock, which stamps are on. It goes on without the link. */
  get stamp_s() {
    const offset_s = Math.max(...this.offsets_s); // of the reading that was least delayed
    return this.latest.get("replay_state")?.time_s ?? Date.now() / 1000 + offset_s;
  }

  get replaying() {
    return this.latest.get("setup")?.replaying;
  }

  get paused() {
    return this.paced.pace === 0;
  }

  setPace(pace) {
    this.paced = { then_s: this.now_s, wall_s: seconds(), pace };
  }

  /** Call back with each record of a topic. "clear" comes before a history, and "connect" after the first. */
  on(name, callback) {
    this.listeners.set(name, [...(this.listeners.get(name) ?? []), callback]);
  }

  /** How long ago a topic was heard; Infinity if it never was. */
  age(name) {
    return this.now_s - (this.latest.get(name)?.heard_s ?? -Infinity);
  }

  /** A topic's newest record, unless that is too old to be believed. */
  fresh(name, limit_s = STALE_S) {
    return this.age(name) < limit_s ? this.latest.get(name) : undefined;
  }

  staleness(name) {
    return this.latest.has(name) ? `No data for ${ago(this.age(name))}` : "No data";
  }

  send(command) {
    const open = this.online && this.socket.readyState === WebSocket.OPEN;
    if (open) this.socket.send(JSON.stringify(command));
    return open;
  }

  connect() {
    this.tried_s = seconds();
    this.socket = new WebSocket(new URL("feed", location.href.replace(/^http/, "ws")));
    this.socket.onclose = () => {
      this.online = false;
      this.askWhy();
    };
    this.socket.onmessage = (message) => this.receive(JSON.parse(message.data));
  }

  async askWhy() {
    try {
      const response = await fetch("feed");
      this.refusal = response.ok ? null : { status: response.status, text: await response.text() };
    } catch {
      this.refusal = null;
    }
  }

  receive(rows) {
    this.spoke_s = seconds();
    const connecting = !this.online;
    const { now_s } = this;
    Object.assign(this, { online: true, refusal: null });
    for (const [name, age_s, record] of connecting ? [["clear", 0, {}], ...rows] : rows) {
      if (name === "clear") this.latest.clear();
      record.heard_s = now_s - age_s;
      this.latest.set(name, record);
      this.tell(name, record, age_s);
    }
    if (connecting) this.tell("connect");
  }

  tell(name, ...details) {
    for (const callback of this.listeners.get(name) ?? []) callback(...details);
  }

  /** A link that Wi-Fi has cut never closes by itself, so silence counts too. */
  watch() {
    const silent = seconds() - Math.max(this.spoke_s, this.tried_s) > SILENT_LINK_S;
    if (silent || this.socket.readyState === WebSocket.CLOSED) {
      this.socket.onclose = this.socket.onmessage = null;
      this.socket.close();
      this.online = false;
      this.setPace(1);
      this.connect();
    }
  }
}
