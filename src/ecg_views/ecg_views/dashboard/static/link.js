// The connection to the dashboard node, and what has been heard over it.
"use strict";

const SILENT_LINK_S = 4; // the server speaks at least once a second
const STALE_S = 4;
const seconds = () => performance.now() / 1000;

function ago(age_s) {
  if (age_s < 90) return `${Math.floor(age_s)} s`;
  return age_s < 5400 ? `${Math.round(age_s / 60)} min` : `${Math.round(age_s / 3600)} h`;
}

class Link {
  constructor() {
    this.listeners = new Map();
    this.latest = new Map();
    this.online = false;
    this.spoke_s = seconds();
    this.connect();
    setInterval(() => this.watch(), 1000);
  }

  /** Call back with each record of a topic. "connect" comes before the server's history does. */
  on(name, callback) {
    this.listeners.set(name, [...(this.listeners.get(name) ?? []), callback]);
  }

  /** How long ago a topic was heard; Infinity if it never was. */
  age(name) {
    return seconds() - (this.latest.get(name)?.heard_s ?? -Infinity);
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
    this.socket.onclose = () => (this.online = false);
    this.socket.onmessage = (message) => this.receive(JSON.parse(message.data));
  }

  receive(rows) {
    this.spoke_s = seconds();
    if (!this.online) {
      this.online = true;
      this.latest.clear();
      this.tell("connect");
    }
    for (const [name, age_s, record] of rows) {
      record.heard_s = this.spoke_s - age_s;
      this.latest.set(name, record);
      this.tell(name, record);
    }
  }

  tell(name, record) {
    for (const callback of this.listeners.get(name) ?? []) callback(record);
  }

  /** A link that Wi-Fi has cut never closes by itself, so silence counts too. */
  watch() {
    const silent = seconds() - Math.max(this.spoke_s, this.tried_s) > SILENT_LINK_S;
    if (silent || this.socket.readyState === WebSocket.CLOSED) {
      this.socket.onclose = this.socket.onmessage = null;
      this.socket.close();
      this.online = false;
      this.connect();
    }
  }
}
