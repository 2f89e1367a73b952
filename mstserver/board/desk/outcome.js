// What an answer or an event did, in a dispatcher's words.

import { likely } from "../shared/clock.js";
import { Day } from "../shared/day.js";
import { kindOf } from "../shared/live.js";
import { hasBegun, listed, sentence } from "../shared/words.js";

// A visit that is late already must get later by this many minutes to be worth a mention.
const LATER_MINUTES = 1;

/**
 * The effects of a proposal, or of an event, beyond what was asked for, as `{kind, order, text, why}`. One
 * that a dispatcher must see before it happens has a `key`, which is the same for the same effect.
 */
export function effects(live, answer, proposal = {}) {
  const { clock } = live;
  const { released = [], moved = [], late = [], overtime = [], admitted = [], expired = [] } = answer;
  const isWorse = (lateness, before) => !before || lateness > before + clock.fromMinutes(LATER_MINUTES);
  const onDay = (cycle) => (cycle === live.today() ? "" : `, on ${clock.day(cycle)}`);
  const way = ({ toTeams, fromTeams, cycle, fromCycle = cycle }) =>
    cycle === fromCycle
      ? `from ${listed(fromTeams)} to ${listed(toTeams)}${onDay(cycle)}`
      : `from ${clock.day(fromCycle)} to ${clock.day(cycle)}, with ${listed(toTeams)}`;
  const effect = (kind, order, detail, key, why) => {
    const text = [order !== undefined && live.name(order), detail].filter(Boolean).join(", ");
    return { kind, order, text, why, key: key && JSON.stringify([kind, order, key]) };
  };
  const loss = ({ order, reason }) => {
    const move = moved.find((each) => each.order === order);
    return effect(move ? "put off" : "dropped", order, move && way(move), true, reasonText(live, reason));
  };
  // A pin makes a team visit. If that team cannot do the job alone, the planner sends another with it.
  const crew = proposal.teams?.length ? placement(live, answer, proposal.order).teams : [];
  const helpers = listed(crew.filter((team) => !proposal.teams.includes(team)));
  return [
    ...(crew.length > (proposal.teams?.length ?? 0)
      ? [
          effect(
            "shared",
            proposal.order,
            `${helpers} would go too`,
            helpers,
            `${listed(proposal.teams)} cannot do it alone.`,
          ),
        ]
      : []),
    ...released.map(loss),
    ...moved
      .filter(({ order }) => order !== proposal.order && !released.some((each) => each.order === order))
      .map((move) => effect("moved", move.order, way(move), way(move))),
    ...late
      .filter(({ order, cycle, lateness }) =>
        isWorse(lateness, live.days.get(cycle)?.crew(order)[0]?.visit.lateness),
      )
      .map(({ order, team, cycle, lateness }) =>
        effect("late", order, `by ${clock.length(lateness)}, with ${team}${onDay(cycle)}`, true),
      ),
    ...overtime
      .filter(({ team, cycle, lateness }) => isWorse(lateness, live.days.get(cycle)?.route(team)?.overtime))
      .map(({ team, cycle, lateness }) =>
        effect("overtime", undefined, `${team}, by ${clock.length(lateness)}${onDay(cycle)}`, team),
      ),
    ...admitted.filter((order) => order !== proposal.order).map((order) => effect("planned", order)),
    ...expired.map((order) => effect("expired", order)),
  ];
}

/** A reason's sentence, with customers' names for those ids that cannot be taken for a word or a number. */
export function reasonText(live, { message = "", orders = [] } = {}) {
  const isCode = (word) => /\d/.test(word) && /[a-z]/i.test(word) && orders.includes(word);
  return sentence(message).replace(/[\w-]+/g, (word) => (isCode(word) ? live.name(word) : word));
}

/** The `teams` that serve an order after an answer's updates, and a `text` that also says when. */
export function placement(live, answer, order) {
  for (const update of answer.updates ?? []) {
    const day = live.days.get(update.cycle)?.updated(update) ?? new Day(live.clock, null, update);
    const crew = day.crew(order).filter(({ visit }) => !hasBegun(visit));
    if (!crew.length) continue;
    const teams = crew.map(({ team }) => team);
    const date = live.clock.period ? `${live.clock.day(day.cycle)}, ` : "";
    return {
      teams,
      text: `${listed(teams)}, ${date}at about ${live.clock.time(likely(crew[0].visit.start), day.cycle)}`,
    };
  }
  return { teams: [], text: "" };
}

/** What caused an event, as a phrase. */
export function cause(live, event) {
  if (event.cause === "CAUSE_IMPROVEMENT") return "The planner found a better plan";
  const phrases = (event.disturbance?.changes ?? []).map((change) => phrase(live, event, ...kindOf(change)));
  return phrases.length > 3
    ? `${phrases[0]}, and ${phrases.length - 1} more changes`
    : phrases.join("; ") || "The plan was read afresh";
}

function phrase(live, event, kind, change) {
  const job = live.name(change.orderId ?? change.order?.id);
  const team = change.teamId ?? change.team?.id ?? "The team";
  const refused =
    ["VERDICT_INFEASIBLE", "VERDICT_UNDECIDED"].includes(event.verdict) ||
    event.refused?.some(({ order }) => order === (change.orderId ?? change.order?.id));
  if (refused)
    return kind === "addOrder" && (change.waitUntil || change.waitUntilTime)
      ? `${job} is on the waiting list`
      : `No room for ${job}`;
  const phrases = {
    addOrder: `${job} booked`,
    cancelOrder: `${job} cancelled`,
    changeWindow: `${job} has a new window`,
    changeOrder: `${job} changed`,
    pinOrder: change.teamIds ? `${job} given to ${listed(change.teamIds)}` : `${job} may go to any team`,
    noShow: `Nobody there at ${job}`,
    teamOut: `${team} is out`,
    teamBack: `${team} is back`,
    addTeam: `${team} joins`,
    changeTeam: `${team} has new terms`,
    changeTravel: "Travel times changed",
    departed: `${team} left for ${job}`,
    arrived: `${team} arrived at ${job}`,
    started: `${team} started ${job}`,
    finished: `${team} finished ${job}`,
    overrun: `${team} needs longer at ${job}`,
    failed: `${team} could not finish ${job}`,
    position: `${team} sent a position`,
    tick: "Time moved on",
    undo: "The last change was undone",
  };
  return phrases[kind] ?? "The plan changed";
}
