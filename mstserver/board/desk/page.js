// The board's layout.

import { classes, form, h } from "../shared/dom.js";
import { connection, notice, outage } from "../shared/session.js";
import { decisionCard } from "./decision-card.js";
import { jobDetails, teamDetails } from "./details.js";
import { isLong } from "./fields.js";
import { orderForm } from "./order-form.js";
import { activity, attention, figures, matches, troubles } from "./overview.js";
import { tick } from "./proposals.js";
import { legend, schedule } from "./schedule.js";
import { week } from "./week.js";

export function page(board) {
  const { live } = board;
  if (!live) return [header(board), missionChoice(board)];
  const day = live.clock && live.days.get(board.cycle());
  return [header(board), outage(live, board.signOut), live.clock && desk(board, day), toast(board)];
}

function missionChoice(board) {
  const button = (id) => h("button", { class: "item", onclick: () => board.open(id) }, id);
  if (board.missionIds.length)
    return notice("Choose a mission", h("div", { class: "items" }, board.missionIds.map(button)));
  return notice(
    "No mission yet",
    h("p", null, "Create one with ", h("code", null, "mst create"), ". It will appear here."),
  );
}

function header(board) {
  const { live, settings } = board;
  const ids = [...new Set([...board.missionIds, live?.missionId ?? ""])];
  const missions = h(
    "select",
    {
      id: "mission",
      "aria-label": "Mission",
      value: live?.missionId,
      onchange: ({ target }) => board.open(target.value),
      onfocus: () => board.listMissions(),
    },
    ids.map((id) => h("option", { key: id, value: id }, id || "Choose a mission")),
  );
  const search = {
    id: "find",
    type: "search",
    placeholder: "Find a job  /",
    "aria-label": "Find a job",
    value: board.query,
    oninput: ({ target }) => board.search(target.value),
  };
  return h(
    "header",
    null,
    h("h1", null, "Board"),
    missions,
    live && connection(live),
    live?.clock && timeForm(board),
    h("span", { class: "gap" }),
    live?.clock && [
      h("input", search),
      settings.writes &&
        h(
          "button",
          {
            id: "undo",
            title: "Take back the newest change (U)",
            disabled: live.revision < 2,
            onclick: () => board.undo(),
          },
          "Undo",
        ),
      h(
        "button",
        { id: "new", class: "primary", title: "Take a new job (N)", onclick: () => board.takeOrder() },
        settings.writes ? "New job" : "What if",
      ),
    ],
    board.api.token && h("button", { onclick: board.signOut }, "Sign out"),
  );
}

function desk(board, day) {
  const { live, view } = board;
  const days = (view === "week" ? board.week() : [board.cycle()])
    .map((cycle) => live.days.get(cycle))
    .filter(Boolean);
  const found = troubles(board, days);
  const plan = day
    ? (view === "week" ? week : schedule)(board, day)
    : h("p", { class: "empty" }, live.refusals.get(board.cycle()) ?? "Reading the plan…");
  return h(
    "main",
    {
      key: live.missionId,
      class: classes("desk", view, board.marks.query && "searching", live.connected === false && "stale"),
      "data-revision": live.revision,
    },
    h(
      "section",
      { class: "card timetable" },
      toolbar(board),
      h(
        "div",
        {
          id: "plan",
          tabindex: 0,
          onscroll: ({ target }) => board.scrolledTo(target.scrollTop),
          role: "group",
          "aria-label": "The schedule. Arrow keys go from job to job, and Enter opens one.",
        },
        plan,
      ),
      h("footer", null, day && figures(day, found), legend()),
    ),
    h(
      "aside",
      { class: classes((board.selected || board.decision.state) && "open") },
      decisionCard(board),
      panel(board, day, days, found),
    ),
    h("section", { id: "map", class: "card" }, day && board.map.draw(day)),
    h("section", { id: "activity", class: "card", tabindex: 0 }, activity(board)),
  );
}

function toolbar(board) {
  const { live, view } = board;
  const { clock } = live;
  const dayButton = (cycle) =>
    h(
      "button",
      {
        key: cycle,
        class: classes(cycle === live.today() && "today"),
        "aria-pressed": `${cycle === board.cycle()}`,
        "data-cycle": cycle,
        onclick: () => board.show(cycle),
      },
      clock.day(cycle),
    );
  const viewButton = (name, text) =>
    h(
      "button",
      {
        id: `${name}-view`,
        "aria-pressed": `${view === name}`,
        onclick: () => board.show(board.cycle(), name),
      },
      text,
    );
  const step = (days, sign, label) =>
    h(
      "button",
      {
        "aria-label": label,
        disabled: days < 0 && board.week()[0] === 1,
        onclick: () => board.show(Math.max(1, board.cycle() + days)),
      },
      sign,
    );
  return h(
    "nav",
    { "aria-label": "Days" },
    clock.period
      ? [
          h(
            "div",
            { class: "tabs" },
            step(-7, "‹", "A week earlier"),
            board.week().map(dayButton),
            step(7, "›", "A week later"),
          ),
          !board.week().includes(live.today()) &&
            h("button", { onclick: () => board.show(live.today()) }, "Today"),
        ]
      : h("h2", null, clock.day(1)),
    h("span", { class: "gap" }),
    clock.period > 0 && h("div", { class: "tabs" }, viewButton("day", "Day"), viewButton("week", "Week")),
  );
}

/** Where no real clock moves the mission on, the dispatcher does. */
function timeForm(board) {
  const { live } = board;
  const day = live.days.get(board.cycle());
  if (live.onTheClock || !day || !board.mayChange(day)) return null;
  const submit = (values, element) => {
    board.decision.propose(tick(live, live.clock.read(values.get("now"), day.offset)));
    element.reset();
  };
  const input = {
    name: "now",
    required: true,
    "aria-label": "The time to move on to",
    placeholder: live.clock.time(live.now()),
    ...live.clock.input(undefined, isLong(day)),
  };
  return form({ id: "time" }, submit, h("input", input), h("button", null, "Set time"));
}

function panel(board, day, days, found) {
  const { selected, live } = board;
  const card = (...content) => h("section", { id: "panel", class: "card", tabindex: -1 }, content);
  if (!selected)
    return card(day && (board.marks.query ? matches(board, days) : attention(board, day, found)));
  const own = live.days.get(selected.cycle);
  const [title, content] = selected.form
    ? ["New job", orderForm]
    : selected.team === undefined
      ? [live.name(selected.order), jobDetails]
      : [selected.team, teamDetails];
  return card(
    h(
      "div",
      { key: "title", class: "title" },
      h("h2", null, title),
      h("button", { class: "close", "aria-label": "Close", onclick: () => board.select(null) }, "✕"),
    ),
    own && h("div", { key: "details" }, content(board, own, selected.order ?? selected.team)),
  );
}

function toast(board) {
  const { text, revision } = board.done ?? {};
  const undo = revision === board.live.revision && h("button", { onclick: () => board.undo() }, "Undo");
  return h("div", { id: "toast", role: "status" }, text && h("p", null, h("span", null, `✓ ${text}`), undo));
}
