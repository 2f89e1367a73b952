// The taps that the server has not yet confirmed. Each is stored with its moment and its request id before it
// is sent, so it outlasts a dead spot or a reload, keeps the time of the tap, and counts once however often
// it is sent.

import { newRequestId, pause } from "../shared/api.js";

const RETRY_MS = 2000;
// A tap on which the server keeps failing must not hold up the later ones for ever.
const MOST_FAILURES = 5;

export class Outbox {
  /** The taps that the server refused, each with a `message`. */
  refused = [];
  #api;
  #prefix;
  #changed;
  #sending = false;
  /** Taps that were answered, until the plan on show has their revision. */
  #answered = [];

  constructor(api, missionId, team, changed) {
    this.#api = api;
    this.#prefix = `tap ${JSON.stringify([missionId, team])} `;
    this.#changed = changed;
    this.#send();
  }

  /**
   * Oldest first. Each has a key of its own in the storage, so that two tabs cannot overwrite each other's.
   */
  unsent() {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(this.#prefix));
    return keys.map((key) => JSON.parse(localStorage.getItem(key))).sort((a, b) => a.number - b.number);
  }

  /** The taps on a day that its plan does not show yet. */
  aheadOf(day) {
    this.#answered = this.#answered.filter(({ revision }) => revision > day.revision);
    return [...this.#answered, ...this.unsent()].filter(({ cycle }) => cycle === day.cycle);
  }

  /** `tap` has the `kind` of report, its `order`, its `cycle` and the `request` without an id. */
  add(tap) {
    const requestId = newRequestId();
    const number = (this.unsent().at(-1)?.number ?? 0) + 1;
    localStorage.setItem(
      this.#prefix + requestId,
      JSON.stringify({ ...tap, number, request: { ...tap.request, requestId } }),
    );
    this.#changed();
    this.#send();
  }

  async #send() {
    if (this.#sending) return;
    this.#sending = true;
    let failures = 0;
    for (let tap; (tap = this.unsent()[0]); this.#changed()) {
      try {
        const { revision } = await this.#api.call("ReportDisturbance", tap.request);
        this.#answered.push({ ...tap, revision: Number(revision) });
      } catch (error) {
        const mayRecover = error.code === "internal" && ++failures < MOST_FAILURES;
        if (error.transient || mayRecover || ["aborted", "unauthenticated"].includes(error.code)) {
          await pause(RETRY_MS);
          continue;
        }
        this.refused.push({ ...tap, message: error.message });
      }
      failures = 0;
      localStorage.removeItem(this.#prefix + tap.request.requestId);
    }
    this.#sending = false;
  }
}
