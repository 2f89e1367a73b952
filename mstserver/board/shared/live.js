// Keeps some days of one mission equal to the server's, by its stream of revisions.

import { pause } from "./api.js";
import { Clock } from "./clock.js";
import { Day, Terms } from "./day.js";

// A connection can die without a sign, so a stream that is quiet for this long is opened again.
const QUIET_MS = 25_000;
const OPENING_MS = 8000;
const RETRY_MS = [250, 500, 1000, 2000];
const EVENTS_KEPT = 100;
// These change no order, team or place, so the terms need not be read again.
const PROGRESS = new Set(["departed", "arrived", "started", "finished", "overrun", "position", "tick"]);

/** A change's kind, such as "addOrder", and its fields. */
export const kindOf = (change) => Object.entries(change)[0];

export class Live {
  /** Null until the first attempt to connect has ended. */
  connected = null;
  /** The error that ended the stream for good, such as the mission's deletion. */
  failure = null;
  /** Null until the mission has been read. */
  clock = null;
  revision = 0;
  revisionId = "";
  days = new Map();
  /** Why a cycle cannot be shown, by cycle. */
  refusals = new Map();
  /** The latest events, oldest first, without their plans. */
  events = [];

  #api;
  #options;
  #latest = 0;
  #names = new Map();
  #naming = Promise.resolve();
  #wanted = [];
  #stale = new Set();
  /** The events that came while a day was being read. Null if none is being read. */
  #meanwhile = null;
  #connection = new AbortController();
  #closed = false;

  /**
   * `team` narrows the stream. `history` is how many earlier events to fetch. `changed` is called after every
   * change.
   */
  constructor(api, missionId, { team = "", history = 0, changed }) {
    this.#api = api;
    this.missionId = missionId;
    this.#options = { team, history, changed };
    this.#follow();
  }

  close() {
    this.#closed = true;
    this.#connection.abort();
  }

  /** Whether the real clock has overtaken the mission's latest moment, and so says what time it is. */
  get onTheClock() {
    return (
      this.clock.anchored && this.clock.at(this.#api.clock()) >= this.#latest - this.clock.fromMinutes(2)
    );
  }

  now() {
    return this.clock.anchored ? Math.max(this.#latest, this.clock.at(this.#api.clock())) : this.#latest;
  }

  today() {
    return this.clock.cycleOf(this.now());
  }

  /** What people call an order: its customer if a label says so, else its id. It outlasts a cancellation. */
  name(id) {
    if (!this.#names.has(id)) {
      this.#names.set(id, "");
      // It is on a day that is not on show. One call at a time leaves the connections to those that matter
      // more.
      this.#naming = this.#naming.then(async () => {
        const { order } = await this.#api
          .call("GetOrder", { missionId: this.missionId, orderId: id })
          .catch(() => ({}));
        if (order) this.#learnNames(new Terms({ orders: [order] }));
        this.#options.changed();
      });
    }
    return this.#names.get(id) || id;
  }

  /**
   * Asks for the latest moment. A stream for one team leaves out the revisions by which time moves on
   * elsewhere.
   */
  async readTime() {
    const { now = 0, revision } = await this.#api.call("GetMission", { missionId: this.missionId });
    if (Number(revision) >= this.revision) this.#latest = now;
  }

  /** Names the cycles to keep, the most urgent first. */
  want(cycles) {
    this.#wanted = cycles;
    for (const cycle of this.days.keys()) if (!cycles.includes(cycle)) this.days.delete(cycle);
    this.#read();
  }

  async #follow() {
    let after = null;
    for (let failures = 0; !this.#closed;) {
      await shown();
      const connection = (this.#connection = new AbortController());
      // A browser has only six connections to a server, so a hidden page gives up its own.
      const hangUp = () => connection.abort();
      document.addEventListener("visibilitychange", hangUp, { signal: connection.signal });
      addEventListener("offline", hangUp, { signal: connection.signal });
      let timer, wasOpen;
      const hangUpIn = (milliseconds) => {
        clearTimeout(timer);
        timer = setTimeout(hangUp, milliseconds);
      };
      try {
        after ??= await this.#begin();
        if (this.#closed) return;
        hangUpIn(OPENING_MS);
        const request = { missionId: this.missionId, teamId: this.#options.team, ...after };
        const events = await this.#api.stream("WatchPlan", request, connection.signal);
        wasOpen = true;
        this.#setConnected(true);
        hangUpIn(QUIET_MS);
        for await (const event of events) {
          hangUpIn(QUIET_MS);
          after = { afterRevision: event.revision, afterRevisionId: event.revisionId };
          failures = 0;
          this.#take(event);
        }
      } catch (error) {
        if (wasOpen && connection.signal.aborted) continue;
        if (!error.transient && error.code !== "internal") this.failure = error;
        this.#setConnected(false);
        if (this.failure) return;
        await pause(RETRY_MS[failures++] ?? RETRY_MS.at(-1));
      } finally {
        clearTimeout(timer);
        hangUp();
      }
    }
  }

  /** Reads the mission's calendar and its latest moment, and returns where the stream should start. */
  async #begin() {
    const {
      mission,
      revision,
      revisionId,
      now = 0,
    } = await this.#api.call("GetMission", { missionId: this.missionId });
    this.clock = new Clock(mission);
    this.revision = Number(revision);
    this.revisionId = revisionId;
    this.#latest = now;
    this.#options.changed();
    const afterRevision = Math.max(1, this.revision - this.#options.history);
    return afterRevision === this.revision
      ? { afterRevision, afterRevisionId: revisionId }
      : { afterRevision };
  }

  #setConnected(connected) {
    this.connected = connected;
    this.#options.changed();
  }

  #take(event) {
    const { updates = [], ...facts } = event;
    const revision = Number(event.revision);
    const isNews = event.snapshot || revision > this.revision;
    const kinds = (event.disturbance?.changes ?? []).map(kindOf);
    for (const [kind, { order, newLocation }] of kinds) {
      if (kind === "addOrder")
        this.#learnNames(new Terms({ orders: [order], network: { locations: [newLocation ?? {}] } }));
    }
    // After a failover, revisions that were lost are numbered again.
    const earlier = this.events.filter((old) => old.revision < revision).slice(1 - EVENTS_KEPT);
    this.events = [...earlier, { ...facts, revision, heardAt: isNews ? performance.now() : -Infinity }];
    if (isNews) {
      this.revision = revision;
      this.revisionId = event.revisionId;
      this.#latest = event.now ?? 0;
      this.#meanwhile?.push(event);
      updates.forEach((update) => this.#apply(update, event.snapshot));
      // A stream for one team does not say what others have changed.
      const keepsTerms = kinds.length
        ? kinds.every(([kind]) => PROGRESS.has(kind))
        : event.cause === "CAUSE_IMPROVEMENT";
      for (const cycle of this.#wanted) {
        const isImplied = event.snapshot || (event.laterCyclesChanged && cycle > updates[0]?.cycle);
        const isUpdated = updates.some((update) => update.cycle === cycle);
        if (isImplied || (isUpdated && !(keepsTerms && this.#knowsEveryOrder(cycle)))) this.#stale.add(cycle);
      }
      this.#read();
    }
    this.#options.changed();
  }

  #apply(update, whole) {
    const day = this.days.get(update.cycle);
    if (day && (whole || Number(update.revision) > day.revision))
      this.days.set(day.cycle, day.updated(update, whole));
  }

  #knowsEveryOrder(cycle) {
    const day = this.days.get(cycle);
    return day && [...day.visits].every(([id, [{ visit }]]) => visit.cancelled || day.terms.orders.has(id));
  }

  /** Reads each wanted day that is missing or stale, one at a time. */
  async #read() {
    const lacks = (cycle) => this.#stale.has(cycle) || !(this.days.has(cycle) || this.refusals.has(cycle));
    while (!this.#meanwhile && !this.#closed && !this.failure && this.#wanted.some(lacks)) {
      const cycle = this.#wanted.find(lacks);
      this.#stale.delete(cycle);
      this.#meanwhile = [];
      try {
        const request = { missionId: this.missionId, cycle, lastCycle: cycle, withMissions: true };
        const { plans, missions } = await this.#api.call("ListPlans", request);
        const terms = new Terms(missions[0]);
        // A mission that was deleted and made again may have another calendar.
        this.clock = new Clock(missions[0]);
        this.#learnNames(terms);
        this.refusals.delete(cycle);
        this.days.set(cycle, new Day(this.clock, terms, plans[0]));
        for (const { updates = [], snapshot } of this.#meanwhile) {
          updates
            .filter((update) => update.cycle === cycle)
            .forEach((update) => this.#apply(update, snapshot));
        }
      } catch (error) {
        if (error.transient) {
          this.#stale.add(cycle);
          await pause(RETRY_MS.at(-1));
        } else {
          this.days.delete(cycle);
          this.refusals.set(cycle, error.message);
        }
      }
      this.#meanwhile = null;
      this.#options.changed();
    }
  }

  #learnNames(terms) {
    for (const id of terms.orders.keys()) this.#names.set(id, terms.labels(id).name || this.#names.get(id));
  }
}

function shown() {
  return new Promise((resolve) => {
    if (document.hidden) document.addEventListener("visibilitychange", resolve, { once: true });
    else resolve();
  });
}
