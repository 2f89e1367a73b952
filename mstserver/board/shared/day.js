// One cycle's plan with its terms, and the look-ups that both pages need. A day never changes: an event makes
// a new one.

import { readLabels, serves } from "./words.js";

const byId = (records = []) => new Map(records.map((record) => [record.id, record]));

/** A cycle's teams, orders and places, which outlast most revisions of its plan. */
export class Terms {
  #labels = new Map();

  constructor(mission) {
    this.mission = mission;
    this.teams = byId(mission.teams);
    this.orders = byId(mission.orders);
    this.places = byId(mission.network?.locations);
  }

  /** An order's labels together with those of its place. */
  labels(id) {
    if (!this.#labels.has(id)) {
      const order = this.orders.get(id);
      this.#labels.set(id, readLabels(order, this.places.get(order?.location)));
    }
    return this.#labels.get(id);
  }
}

export class Day {
  constructor(clock, terms, plan) {
    this.clock = clock;
    this.terms = terms;
    this.cycle = plan.cycle;
    this.offset = clock.offset(plan.cycle);
    this.revision = Number(plan.revision);
    this.warnings = plan.warnings ?? [];
    this.unserved = plan.unserved ?? [];
    this.routes = (plan.routes ?? []).map((route) => ({
      visits: [],
      breaks: [],
      refills: [],
      emptyLegs: [],
      ...route,
    }));
    /** Each order's visits as `{team, visit}`, failed and cancelled ones included. */
    this.visits = new Map();
    for (const { team, visits } of this.routes) {
      for (const visit of visits)
        this.visits.set(visit.order, [...(this.visits.get(visit.order) ?? []), { team, visit }]);
    }
  }

  /** The day after an update, which has only the routes that changed unless it is `whole`. */
  updated(update, whole) {
    const routes = [...(whole ? [] : this.routes), ...(update.routes ?? [])];
    const byTeam = new Map(routes.map((route) => [route.team, route]));
    return new Day(this.clock, this.terms, { ...update, routes: [...byTeam.values()] });
  }

  route(team) {
    return this.routes.find((route) => route.team === team);
  }

  /** The visits that serve an order. */
  crew(id) {
    return (this.visits.get(id) ?? []).filter(({ visit }) => serves(visit));
  }

  /** The unserved orders, without those that wait for the horizon or have gone to a later day. */
  leftOut() {
    const elsewhere = ["REASON_CODE_BACKLOG", "REASON_CODE_CARRIED"];
    return this.unserved.filter(({ reason }) => !elsewhere.includes(reason?.code));
  }

  /**
   * In mission time. An order that may be served on several days has windows on each, and these are this
   * day's.
   */
  windows(id) {
    const spans = (this.terms.orders.get(id)?.windows ?? []).map((window) => this.span(window));
    const end = this.offset + (this.clock.period || Infinity);
    const own = spans.filter(([open, close]) => open <= end && close >= this.offset);
    return own.length ? own : spans;
  }

  windowText(id) {
    return this.windows(id)
      .map((window) => this.clock.span(window, this.cycle))
      .join(", ");
  }

  /** A team's hours in mission time: by its last exception, its roster or its own shift. */
  shift(id) {
    const { roster = [], exceptions = [], shift } = this.terms.teams.get(id) ?? {};
    const exception = exceptions.findLast(
      (e) => e.cycle <= this.cycle && this.cycle <= (e.lastCycle ?? e.cycle),
    );
    return this.span((exception ?? roster[(this.cycle - 1) % roster.length])?.shift ?? shift ?? {});
  }

  span({ open = 0, close = Infinity, openAt, closeAt }) {
    const { clock } = this;
    // In an anchored mission, a window that opens after the first cycle is in mission time already.
    const offset = clock.anchored && clock.period && open >= clock.period ? 0 : this.offset;
    const moment = (time, stamp) => (stamp ? clock.at(Date.parse(stamp)) : offset + time);
    return [moment(open, openAt), moment(close, closeAt)];
  }
}
