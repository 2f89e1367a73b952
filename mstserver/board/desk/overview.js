// What a dispatcher looks at between tasks: the jobs that need attention, those that a search finds, and what
// has happened.

import { likely } from "../shared/clock.js";
import { chip, classes, h } from "../shared/dom.js";
import { kindOf } from "../shared/live.js";
import { count, isOpen, listed, stateOf } from "../shared/words.js";
import { effectList } from "./decision-card.js";
import { cause, effects, reasonText } from "./outcome.js";

const MOST_LISTED = 40;
const ROUTINE = ["tick", "position"];
const KINDS = {
  unserved: "removed",
  waiting: "removed",
  late: "late",
  overtime: "late",
  "at risk": "shifted",
};

/** The troubles of some days, the worst kinds first, as `{kind, day, order or team, text}`. */
export function troubles(board, days) {
  const found = [];
  for (const day of days) {
    const { clock } = day;
    for (const { order, reason, waitUntil } of day.leftOut()) {
      found.push({
        kind: waitUntil ? "waiting" : "unserved",
        day,
        order,
        text: reasonText(board.live, reason),
      });
    }
    for (const order of day.visits.keys()) {
      const open = day.crew(order).filter(({ visit }) => isOpen(visit));
      if (!open.length) continue;
      const [{ visit }] = open;
      const text = visit.lateness
        ? `up to ${clock.length(visit.lateness)} past its window, ${day.windowText(order)}`
        : board.marks.risk(day, visit);
      const teams = listed(open.map(({ team }) => team));
      if (text)
        found.push({
          kind: visit.lateness ? "late" : "at risk",
          day,
          order,
          text: `${teams}, ${clock.time(likely(visit.start), day.cycle)}: ${text}.`,
        });
    }
    for (const { team, overtime } of day.routes.filter((route) => route.overtime)) {
      found.push({ kind: "overtime", day, team, text: `Works ${clock.length(overtime)} over.` });
    }
  }
  const rank = Object.keys(KINDS);
  return found.sort((a, b) => rank.indexOf(a.kind) - rank.indexOf(b.kind));
}

export function figures(day, found) {
  const crews = [...day.visits.keys()].map((id) => day.crew(id)).filter((crew) => crew.length);
  const over = crews.filter((crew) => !crew.some(({ visit }) => isOpen(visit)));
  const presumed = over.filter((crew) => crew.some(({ visit }) => stateOf(visit) === "presumed")).length;
  const tally = Map.groupBy(
    found.filter((trouble) => trouble.day === day),
    ({ kind }) => kind,
  );
  return h(
    "p",
    { id: "figures" },
    h("b", null, count(crews.length, "job")),
    over.length > presumed && `, ${over.length - presumed} done`,
    presumed > 0 && `, ${presumed} presumed done`,
    " ",
    [...tally].map(([kind, entries]) => chip(`${entries.length} ${kind}`, KINDS[kind])),
  );
}

function list(board, entries) {
  const item = ({ kind, day, order, team, text }) =>
    h(
      "button",
      {
        key: `${day.cycle} ${kind} ${order ?? team}`,
        class: classes("item tall", ["unserved", "waiting"].includes(kind) && "movable"),
        "data-order": order,
        "data-from": day.cycle,
        onclick: () => board.select({ order, team, cycle: day.cycle }),
      },
      h("b", null, order === undefined ? team : board.live.name(order)),
      kind && chip(kind, KINDS[kind]),
      h("small", null, board.view === "week" && `${day.clock.day(day.cycle)}. `, text),
    );
  const more = entries.length - MOST_LISTED;
  return h(
    "div",
    { class: "items" },
    entries.slice(0, MOST_LISTED).map(item),
    more > 0 && h("small", null, `And ${more} more. The search finds any job.`),
  );
}

export function attention(board, day, found) {
  return [
    h("h2", null, "Needs attention"),
    day.warnings.map((warning) => h("p", { class: "warning" }, warning)),
    found.length ? list(board, found) : h("p", { class: "calm" }, "Nothing is late, at risk or unserved."),
  ];
}

export function matches(board, days) {
  const entries = days.flatMap((day) => {
    const ids = new Set([...day.visits.keys(), ...day.unserved.map(({ order }) => order)]);
    return [...ids].flatMap((order) => {
      const crew = day.crew(order);
      const teams = listed(crew.map(({ team }) => team));
      const text = crew.length
        ? `${teams}, ${day.clock.time(likely(crew[0].visit.start), day.cycle)}`
        : "Not planned";
      return board.marks.finds(day, order, crew.length ? teams : "")
        ? [{ day, order, text: `${text}. ${day.terms.labels(order).address}` }]
        : [];
    });
  });
  return [h("h2", null, `${count(entries.length, "job")} found`), list(board, entries)];
}

export function activity({ live }) {
  // Until a day has been read, no customer's name is known.
  if (!live.days.size) return null;
  const entry = (event) => {
    // What is late stays so from event to event, and has its own list.
    const consequences = effects(live, { ...event, late: [], overtime: [] });
    const isRoutine = event.disturbance?.changes.every((change) => ROUTINE.includes(kindOf(change)[0]));
    if (isRoutine && !consequences.length) return null;
    const time = h("time", null, live.clock.time(event.now ?? 0, live.today()));
    return h(
      "li",
      { key: event.revision },
      time,
      h("div", null, cause(live, event), effectList(consequences.slice(0, MOST_LISTED))),
    );
  };
  const entries = live.events.toReversed().map(entry).filter(Boolean).slice(0, MOST_LISTED);
  return [
    h("h2", null, "What has happened"),
    entries.length ? h("ol", { class: "log" }, entries) : h("p", { class: "calm" }, "Nothing yet."),
  ];
}
