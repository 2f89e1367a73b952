// Seven days at a glance: a row for each team and a column for each day, with the visits on one time scale.

import { likely } from "../shared/clock.js";
import { chip, classes, h } from "../shared/dom.js";
import { count, serves } from "../shared/words.js";
import { Axis } from "./axis.js";
import { colour } from "./colours.js";
import { HEADS, teamHead } from "./schedule.js";

const MARGIN = 6;
const ROW_HEIGHT = 55;

export function week(board, shown) {
  const { live } = board;
  const cycles = board.week();
  const days = cycles.map((cycle) => live.days.get(cycle));
  const known = days.filter(Boolean);
  const axis = new Axis(known, (board.width - HEADS) / cycles.length - 1, MARGIN);
  // A team may join on a later day.
  const teams = new Map();
  for (const day of [shown, ...known]) {
    day.routes.forEach((route, index) => teams.has(route.team) || teams.set(route.team, [day, route, index]));
  }
  const row = ([team, [first, route, index]], position) =>
    h(
      "div",
      { key: team, class: "lane days", css: { height: `${ROW_HEIGHT}px` }, "data-team": team },
      teamHead(board, first, route, index),
      cycles.map((cycle, column) =>
        h(
          "div",
          { class: classes("cell", days[column]?.route(team)?.off && "off"), "data-cycle": cycle },
          board.isNear(position, ROW_HEIGHT) &&
            days[column]?.route(team) &&
            cell(board, days[column], days[column].route(team), axis, index),
        ),
      ),
    );
  const heading = (cycle, column) =>
    h(
      "div",
      { class: "cell", "data-cycle": cycle },
      h("button", { onclick: () => board.show(cycle, "day") }, live.clock.day(cycle)),
      days[column] ? totals(days[column]) : h("small", null, live.refusals.get(cycle) ?? "…"),
    );
  return [h("div", { class: "ruler days" }, h("span"), cycles.map(heading)), [...teams].map(row)];
}

function cell(board, day, route, axis, index) {
  const { clock } = day;
  const note = route.out
    ? chip("out", "removed")
    : route.overtime > 0 && chip(`+${clock.length(route.overtime)}`, "late");
  if (!route.visits.length) return h("small", null, note || (route.off ? "off" : "free"));
  const hours = [
    likely(route.takeOff ?? route.visits[0].departure),
    likely(route.returnTime ?? route.visits.at(-1).finish),
  ];
  const bar = (kind, [from, to], height) => {
    const x = axis.x(day, from);
    return h("rect", { class: kind, x, y: 14 - height / 2, width: Math.max(axis.x(day, to) - x, 3), height });
  };
  const visit = (each) =>
    h(
      "g",
      { ...board.marks.visit(day, route.team, each), role: "button", tabindex: -1, "data-stop": true },
      h("title", null, board.marks.describe(day, route.team, each)),
      board.marks.hasChanged(each.order) && bar("halo", [likely(each.start), likely(each.finish)], 16),
      bar("service", [likely(each.start), likely(each.finish)], 20),
    );
  const strip = h(
    "g",
    { class: "team", color: colour(index) },
    bar("travel", hours, 4),
    route.visits.map(visit),
  );
  return [
    h("svg", { class: "chart", width: axis.width, height: 28 }, strip),
    h(
      "small",
      null,
      count(route.visits.filter(serves).length, "job"),
      note ? [" ", note] : `, to ${clock.time(hours[1])}`,
    ),
  ];
}

function totals(day) {
  const served = [...day.visits.keys()].filter((id) => day.crew(id).length);
  const late = served.filter((id) => day.crew(id).some(({ visit }) => visit.lateness)).length;
  const leftOut = day.leftOut().length;
  const backlog = day.unserved.filter(({ reason }) => reason?.code === "REASON_CODE_BACKLOG").length;
  return h(
    "small",
    null,
    `${count(served.length, "job")} `,
    leftOut > 0 && chip(`${leftOut} unserved`, "removed"),
    late > 0 && chip(`${late} late`, "late"),
    backlog > 0 && chip(`${backlog} not yet planned`),
  );
}
