// The changes that a dispatcher can ask for. A proposal has:
//
//   title, action   what it is, and the word on the button that applies it
//   changes, cycle  the disturbance
//   order           the id of the order that it is about, whose own move needs no preview
//   teams           the teams that are asked to serve it
//   confirm         it is previewed even if it touches nobody else
//   withOffer       makes the proposal that takes an offer up
//   fallbacks       other proposals to show if it is refused

import { listed } from "../shared/words.js";

export function book(live, addOrder, name) {
  const { order } = addOrder;
  const proposal = (request, more) => ({
    title: `Book ${name}`,
    action: "Book",
    changes: [{ addOrder: request }],
    cycle: request.order.cycle,
    order: order.id,
    ...more,
  });
  const withOffer = ({ cycle, window }) =>
    proposal(
      { ...addOrder, order: { ...order, cycle, lastCycle: undefined, windows: [window] } },
      { withOffer },
    );
  const ends = order.windows[0]?.close ?? live.clock.period;
  const waitUntil = live.clock.offset(order.cycle) + ends;
  const mayWait = !order.lastCycle && ends > 0 && waitUntil > live.now();
  const waiting = proposal(
    { ...addOrder, waitUntil },
    { title: `Put ${name} on the waiting list`, action: "Put on the waiting list" },
  );
  return proposal(addOrder, { confirm: true, withOffer, fallbacks: mayWait ? [waiting] : [] });
}

/** Any of `teams`, `cycle` and `windows` may be left out. An empty list of teams lifts a pin. */
export function move(live, day, id, { teams, cycle = day.cycle, windows }) {
  const toAnotherDay = cycle !== day.cycle;
  const fields = {
    ...(teams && { pinnedTeams: teams }),
    ...(windows && { windows }),
    ...(toAnotherDay && { cycle, lastCycle: cycle }),
  };
  const isPin = teams && !windows && !toAnotherDay;
  // With nothing to change, the job is asked for again on the terms that it has.
  if (!Object.keys(fields).length) fields.priority = day.terms.orders.get(id).priority;
  const changeOrder = {
    order: { id, ...fields },
    updateMask: Object.keys(fields).join(),
    keepOldTerms: true,
  };
  const span = day.span(windows?.[0] ?? {}).map((time) => time + live.clock.offset(cycle) - day.offset);
  const where = [
    teams?.length && listed(teams),
    toAnotherDay && live.clock.day(cycle),
    windows && (windows.length ? `the window ${live.clock.span(span, cycle)}` : "any time"),
  ].filter(Boolean);
  return {
    title: where.length
      ? `Move ${live.name(id)} to ${where.join(", ")}`
      : teams
        ? `Let any team serve ${live.name(id)}`
        : `Find room for ${live.name(id)}`,
    action: "Move",
    changes: [isPin ? { pinOrder: { orderId: id, teamIds: teams } } : { changeOrder }],
    cycle: day.cycle,
    order: id,
    teams,
    withOffer: (offer) => move(live, day, id, { teams, cycle: offer.cycle, windows: [offer.window] }),
  };
}

export function cancel(live, day, id) {
  const changes = [{ cancelOrder: { orderId: id } }];
  return {
    title: `Cancel ${live.name(id)}`,
    action: "Cancel the job",
    changes,
    cycle: day.cycle,
    confirm: true,
  };
}

/** What a team tells the dispatcher by telephone. */
export function report(live, id, team, kind, words) {
  return {
    title: `${live.name(id)}: ${words}`,
    action: "Record it",
    changes: [{ [kind]: { orderId: id, teamId: team } }],
  };
}

export function teamOut(day, team, fromNowOn) {
  const when = fromNowOn
    ? `from ${day.clock.day(day.cycle)} on`
    : day.clock.period
      ? `on ${day.clock.day(day.cycle)}`
      : "";
  const changes = [{ teamOut: { teamId: team } }];
  return {
    title: `Mark ${team} ill ${when}`.trim(),
    action: "Mark ill",
    changes,
    cycle: day.cycle,
    fromNowOn,
    confirm: true,
  };
}

export function teamBack(day, team, fromNowOn) {
  return {
    title: `${team} is back`,
    action: "Mark back",
    changes: [{ teamBack: { teamId: team } }],
    cycle: day.cycle,
    fromNowOn,
  };
}

export function tick(live, at) {
  return {
    title: `Move the time on to ${live.clock.time(at, live.today())}`,
    action: "Move on",
    changes: [{ tick: {} }],
    at,
  };
}

export function undo(revision, what) {
  return { title: `Undo: ${what}`, action: "Undo", changes: [{ undo: { revision } }], confirm: true };
}
