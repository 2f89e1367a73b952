// How a job is marked wherever it is drawn: its status, its trouble, and whether it is chosen, found or newly
// moved.

import { latest } from "../shared/clock.js";
import { classes } from "../shared/dom.js";
import { kindOf } from "../shared/live.js";
import { hasBegun, isOpen, serves, stateOf, statusText } from "../shared/words.js";

// A visit is at risk if its slowest case reaches into this last share of its window.
const RISKY_SHARE = 0.05;
const FRESH_MS = 20_000;

export class Marks {
  #live;
  #now;
  #changed = new Set();

  /** `previewed` are the ids of the orders that a change under consideration would touch. */
  constructor(live, { selected, query }, previewed) {
    this.#live = live;
    this.#now = live.now();
    this.selected = selected;
    this.query = query.trim().toLowerCase();
    previewed.forEach((id) => this.#changed.add(id));
    for (const event of live.events.filter(({ heardAt }) => performance.now() - heardAt < FRESH_MS)) {
      const added = (event.disturbance?.changes ?? []).map(kindOf).filter(([kind]) => kind === "addOrder");
      added.forEach(([, { order }]) => this.#changed.add(order.id));
      event.moved?.forEach(({ order }) => this.#changed.add(order));
      event.admitted?.forEach((order) => this.#changed.add(order));
    }
  }

  hasChanged(id) {
    return this.#changed.has(id);
  }

  /** Whether the search finds an order, by its id or its labels, or by the id of its team. */
  finds(day, id, team = "") {
    if (!this.query) return false;
    const { name, address, others } = day.terms.labels(id);
    const texts = [id, team, name, address, ...others.map(([, text]) => text)];
    return texts.some((text) => text.toLowerCase().includes(this.query));
  }

  /** Why an open visit that is not late may yet be. Empty if there is no cause to think so. */
  risk(day, visit) {
    if (!isOpen(visit) || visit.lateness) return "";
    const { clock, terms } = day;
    if (terms.mission.tracking === "TRACKING_REPORTS" && latest(visit.finish) < this.#now) {
      return `no word since it was due to end at ${clock.time(latest(visit.finish), day.cycle)}`;
    }
    const { startOnly } = terms.orders.get(visit.order) ?? {};
    const window = day.windows(visit.order).findLast(([open]) => open <= latest(visit.start));
    if (!window || (startOnly && hasBegun(visit))) return "";
    const spare = window[1] - latest(startOnly ? visit.start : visit.finish);
    if (spare < -1e-6) return `up to ${clock.length(-spare)} late if things go slowly`;
    if (spare >= RISKY_SHARE * (window[1] - window[0])) return "";
    return `${spare > 1e-6 ? clock.length(spare) : "nothing"} to spare if things go slowly`;
  }

  /** The attributes of the element that stands for a visit. */
  visit(day, team, visit) {
    const state = stateOf(visit);
    const kind = classes(
      "visit",
      state,
      state && "frozen",
      state && isOpen(visit) && "unfinished",
      visit.lateness && "late",
      this.risk(day, visit) && "risky",
      serves(visit) && this.hasChanged(visit.order) && "moved",
      isOpen(visit) && !hasBegun(visit) && "movable",
      this.order(day, visit.order, team),
    );
    return { key: visit.order, class: kind, "data-order": visit.order };
  }

  /** The classes for an order that is chosen or found. */
  order(day, id, team) {
    const chosen = this.selected?.order === id && this.selected.cycle === day.cycle;
    return classes(chosen && "chosen", this.finds(day, id, team) && "found");
  }

  /** A visit's tooltip, which a screen reader takes as its name. */
  describe(day, team, visit) {
    const { clock, cycle } = day;
    const lines = [
      `${this.#live.name(visit.order)}, ${team}, ${statusText(visit)}`,
      day.terms.labels(visit.order).address,
      `Starts ${clock.fuzzyTime(visit.start, cycle)}`,
      day.windows(visit.order).length && `Window ${day.windowText(visit.order)}`,
      visit.lateness && `Late by ${clock.length(visit.lateness)}`,
    ];
    return lines.filter(Boolean).join("\n");
  }
}
