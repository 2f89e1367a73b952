// The panel for the chosen job or team, with what can be done about it.

import { likely } from "../shared/clock.js";
import { chip, facts, field, form, h } from "../shared/dom.js";
import { hasBegun, isOpen, listed, readLabels, stateOf, statusText } from "../shared/words.js";
import { dayField, readWindows, showsWindow, windowFields } from "./fields.js";
import { reasonText } from "./outcome.js";
import { cancel, move, report, teamBack, teamOut } from "./proposals.js";

const REPORTS = {
  departed: "on the way",
  arrived: "arrived",
  finished: "finished",
  failed: "could not finish",
  noShow: "nobody there",
};

export function jobDetails(board, day, id) {
  const { clock, cycle, terms } = day;
  const order = terms.orders.get(id);
  const { address, others } = terms.labels(id);
  const [visits, crew] = [day.visits.get(id) ?? [], day.crew(id)];
  const unserved = day.unserved.find((entry) => entry.order === id);
  if (!visits.length && !unserved) return h("p", null, `This job is not in the plan of ${clock.day(cycle)}.`);
  const { visit } = crew[0] ?? {};
  const risk = visit && board.marks.risk(day, visit);
  const status = ({ team, visit: each }) => chip(`${team}: ${statusText(each)}`, stateOf(each) || "plain");
  const mayChange =
    board.mayChange(day) && order && (unserved || crew.some((member) => isOpen(member.visit)));
  return [
    h(
      "p",
      { class: "chips" },
      visits.map(status),
      visit?.lateness > 0 && chip(`late by ${clock.length(visit.lateness)}`, "late"),
      unserved &&
        chip(
          unserved.waitUntil ? `waits until ${clock.time(unserved.waitUntil, cycle)}` : "unserved",
          "removed",
        ),
    ),
    unserved && h("p", { class: "reason" }, reasonText(board.live, unserved.reason)),
    risk && h("p", { class: "warning" }, `At risk: ${risk}.`),
    facts([
      ["Address", address || order?.location],
      ["Window", day.windowText(id) && `${day.windowText(id)}${order.startOnly ? ", for the start" : ""}`],
      [
        "Days",
        order?.lastCycle > order?.cycle && `${clock.day(order.cycle)} to ${clock.day(order.lastCycle)}`,
      ],
      ["Starts", visit && clock.fuzzyTime(visit.start, cycle)],
      ["Ends", visit && clock.fuzzyTime(visit.finish, cycle)],
      ["Needs", order?.qualifications?.join(", ")],
      ["Pinned to", order?.pinnedTeams && listed(order.pinnedTeams)],
      ["Priority", order?.priority],
      ...others,
      ["Id", id],
    ]),
    mayChange &&
      !crew.some((member) => hasBegun(member.visit) && !order.separate) &&
      moveForm(board, day, order, crew),
    mayChange &&
      cycle === board.live.today() &&
      crew.filter((member) => isOpen(member.visit)).map((member) => reports(board, id, member)),
    mayChange &&
      h(
        "div",
        { class: "buttons" },
        h(
          "button",
          {
            id: "cancel",
            class: "danger",
            onclick: () => board.decision.propose(cancel(board.live, day, id)),
          },
          "Cancel the job…",
        ),
      ),
  ];
}

/** The keyboard's way to do what a drag does, and to change the window. */
function moveForm(board, day, order, crew) {
  const before = crew.length ? crew.map(({ team }) => team) : [order.pinnedTeams?.[0] ?? ""];
  const [window] = day.windows(order.id);
  const options = () => [
    h("option", { value: "" }, "any team"),
    day.routes.map(({ team }) => h("option", { key: team, value: team }, team)),
  ];
  const submit = (values) => {
    const chosen = values.getAll("team");
    const cycle = Number(values.get("cycle")) || day.cycle;
    const isSameWindow = showsWindow(day, values, window);
    const isSameCrew = chosen.every((team, index) => team === before[index]);
    const change = {
      cycle,
      teams: isSameCrew ? undefined : [...new Set(chosen)].filter(Boolean),
      windows: isSameWindow ? undefined : readWindows(day, values),
    };
    board.decision.propose(move(board.live, day, order.id, change));
  };
  return form(
    { key: `move ${day.cycle} ${order.id}`, id: "move" },
    submit,
    h("h3", null, crew.length ? "Move" : "Plan it"),
    h(
      "div",
      { class: "row" },
      before.map((team) => field("Team", h("select", { name: "team", value: team }, options()))),
      dayField(board, "Day", "cycle", day.cycle),
    ),
    windowFields(day, window),
    h("div", { class: "buttons" }, h("button", { class: "primary" }, crew.length ? "Move" : "Find room")),
  );
}

function reports(board, id, { team, visit }) {
  const reached = visit.reported
    ? { VISIT_STATUS_EN_ROUTE: 1, VISIT_STATUS_IN_PROGRESS: 2 }[visit.status]
    : 0;
  const button = ([kind, words]) => {
    // A report that ends a visit ahead of its time is costly if it is a slip of the hand.
    const proposal = {
      ...report(board.live, id, team, kind, words),
      confirm: kind === "noShow" || (kind !== "departed" && !stateOf(visit)),
    };
    return h(
      "button",
      { key: kind, "data-report": kind, onclick: () => board.decision.propose(proposal) },
      words,
    );
  };
  return [
    h("h3", null, `${team} says`),
    h("div", { class: "buttons small" }, Object.entries(REPORTS).slice(reached).map(button)),
  ];
}

export function teamDetails(board, day, id) {
  const { clock, cycle } = day;
  const [team, route] = [day.terms.teams.get(id), day.route(id)];
  if (!route) return h("p", null, `This team is not in the plan of ${clock.day(cycle)}.`);
  const { name, address, others } = readLabels(team);
  const job = (visit) =>
    h(
      "button",
      { class: "item", onclick: () => board.select({ order: visit.order, cycle }) },
      h("time", null, clock.time(likely(visit.start), cycle)),
      h("span", null, board.live.name(visit.order)),
      stateOf(visit) && chip(statusText(visit), stateOf(visit)),
    );
  const change = route.out ? teamBack : teamOut;
  const button = (text, fromNowOn) =>
    h(
      "button",
      { class: route.out ? "" : "danger", onclick: () => board.decision.propose(change(day, id, fromNowOn)) },
      text,
    );
  const phone = `phone#${new URLSearchParams({ mission: board.live.missionId, team: id })}`;
  return [
    route.out && h("p", { class: "chips" }, chip("out of service", "removed")),
    facts([
      ["Name", name],
      ["Address", address],
      ["Hours", route.off ? "day off" : clock.span(day.shift(id), cycle)],
      ["Back", route.returnTime && clock.fuzzyTime(route.returnTime, cycle)],
      ["Overtime", route.overtime && clock.length(route.overtime)],
      ["Can do", team?.qualifications?.join(", ")],
      ...others,
    ]),
    h("div", { class: "items" }, route.visits.map(job)),
    board.mayChange(day) &&
      h(
        "div",
        { id: "absence", class: "buttons" },
        button(route.out ? "Back at work" : "Ill this day…", false),
        clock.period > 0 && button(route.out ? "Back for good" : "Ill until further notice…", true),
      ),
    h("p", null, h("a", { href: phone, target: "_blank" }, "Open the phone page")),
  ];
}
