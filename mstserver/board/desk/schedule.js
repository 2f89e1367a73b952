// The day's ribbons. As in the report, a ribbon is drawn at the likely times and is as thick as they are
// uncertain.

import { earliest, latest, likely } from "../shared/clock.js";
import { classes, h } from "../shared/dom.js";
import { clipped, count, readLabels, serves, stateOf } from "../shared/words.js";
import { Axis, short } from "./axis.js";
import { colour } from "./colours.js";

/** The width of the column of teams, in pixels. */
export const HEADS = 132;
const MARGIN = 20;
const MOST_ROOMY_LANES = 10;
const ROOMY = { height: 54, middle: 33, thinnest: 10, thickest: 24, font: 12 };
const TIGHT = { height: 36, middle: 23, thinnest: 8, thickest: 15, font: 10.5 };
const LETTER_WIDTH = 0.56;
// A sign says what a colour does, for readers who cannot tell the colours apart.
const SIGNS = { done: "✓ ", active: "▸ ", failed: "✕ " };
const KEYS = [
  ["", "planned"],
  ["frozen unfinished active", "▸ under way"],
  ["frozen done", "✓ done"],
  ["frozen presumed", "presumed"],
  ["risky", "! at risk"],
  ["late", "late"],
  ["frozen failed", "✕ failed"],
];

export function schedule(board, day) {
  const axis = new Axis([day], board.width - HEADS, MARGIN);
  const size = day.routes.length > MOST_ROOMY_LANES ? TIGHT : ROOMY;
  const now = board.live.now();
  const ticks = axis.ticks(day);
  const grid = ticks.map((tick) => `M${axis.x(day, tick)} 0v${size.height}`).join("");
  const nowX = axis.x(day, now);
  const lane = (route, index) =>
    h(
      "div",
      { key: route.team, class: "lane", "data-team": route.team, "data-cycle": day.cycle },
      teamHead(board, day, route, index),
      h(
        "svg",
        { class: "chart schedule", width: axis.width, height: size.height },
        h("rect", { class: "past", width: nowX, height: size.height }),
        h("path", { class: "grid", d: grid }),
        board.isNear(index, size.height + 1) && new Lane(board, day, axis, size, route).draw(colour(index)),
        nowX > 0 &&
          nowX < axis.width &&
          h("g", { class: "now" }, h("path", { d: `M${nowX} 0v${size.height}` })),
      ),
    );
  return [
    h("div", { class: "ruler" }, h("span"), ruler(day, axis, ticks, now)),
    day.routes.map(lane),
    !day.routes.length && h("p", { class: "empty" }, "This mission has no teams."),
  ];
}

export function legend() {
  const key = ([kind, text]) => {
    const bar = h(
      "g",
      { class: `visit ${kind}` },
      h("rect", { class: "service", x: 1, y: 1, width: 18, height: 9 }),
    );
    const sample = h("g", { class: "team", color: colour(0) }, bar);
    return h("span", null, h("svg", { class: "chart", width: 20, height: 11 }, sample), text);
  };
  return h("div", { class: "legend", "aria-hidden": "true" }, KEYS.map(key));
}

export function teamHead(board, day, route, index) {
  const team = day.terms.teams.get(route.team);
  const trouble = route.out ? "out of service" : route.overtime && `${day.clock.length(route.overtime)} over`;
  const usual = route.off
    ? "day off"
    : [readLabels(team).name, ...(team?.qualifications ?? [])].filter(Boolean).join(", ");
  const facts =
    (board.view === "day" && trouble) || usual || count(route.visits.filter(serves).length, "job");
  return h(
    "button",
    {
      class: classes("head", board.selected?.team === route.team && "chosen"),
      css: { "--team": colour(index) },
      title: route.team,
      tabindex: -1,
      "data-stop": true,
      onclick: () => board.select({ team: route.team, cycle: day.cycle }),
    },
    h("b", null, route.team),
    h("small", { class: classes(facts === trouble && "problem") }, facts),
  );
}

function ruler(day, axis, ticks, now) {
  const x = axis.x(day, now);
  const text = day.clock.time(now);
  const half = text.length * 4 + 8;
  const isShown = x > 0 && x < axis.width;
  const centre = Math.min(Math.max(x, half), axis.width - half);
  const clear = ticks.filter((tick) => !isShown || Math.abs(axis.x(day, tick) - centre) > half + 18);
  return h(
    "svg",
    { class: "chart", width: axis.width, height: 26 },
    clear.map((tick) => h("text", { class: "tick", x: axis.x(day, tick), y: 18 }, day.clock.time(tick))),
    isShown &&
      h(
        "g",
        { class: "now" },
        h("rect", { x: centre - half, y: 4, width: 2 * half, height: 20, rx: 10 }),
        h("text", { x: centre, y: 18.5 }, text),
      ),
  );
}

/** A route's legs in the order driven. */
export function legs(route) {
  const between = [...route.refills, ...route.emptyLegs].sort(
    (a, b) => latest(a.departure) - latest(b.departure),
  );
  const numbered = [...between.map((leg) => [leg.visitsBefore ?? 0, leg]), ...route.visits.entries()];
  return numbered.sort(([a], [b]) => a - b).map(([, leg]) => leg);
}

/** Whether the team has left on a leg. */
export function isDriven(leg, now) {
  return leg.order === undefined ? earliest(leg.departure) < now : Boolean(stateOf(leg));
}

class Lane {
  constructor(board, day, axis, size, route) {
    Object.assign(this, { board, day, axis, size, route });
  }

  draw(teamColour) {
    const { route } = this;
    return h(
      "g",
      { class: "team", color: teamColour },
      this.#offDuty(),
      this.#ribbon(),
      route.breaks.map((rest) => this.#rest(rest, "Break", "m-1.5 -2v4m3 0v-4")),
      route.refills.map((refill) => this.#rest(refill, `Refill at ${refill.location}`, "m0 -3v6m-3 -3h6")),
      route.visits.map((visit, index) => this.#visit(visit, route.visits[index + 1])),
    );
  }

  #x(moment) {
    return this.axis.x(this.day, moment);
  }

  #offDuty() {
    const { route, axis, size } = this;
    const [open, close] = route.off ? [Infinity, Infinity] : this.day.shift(route.team);
    const end = route.out
      ? Math.max(this.board.live.now(), ...route.visits.map(({ finish }) => likely(finish)))
      : close;
    const [left, right] = [
      open > this.day.offset ? this.#x(open) : 0,
      this.#x(Math.min(Math.max(end, open), close)),
    ];
    return h("path", {
      class: "off-duty",
      d: `M0 0H${left}v${size.height}H0zM${right} 0H${axis.width}v${size.height}H${right}z`,
    });
  }

  /** Drives and waits, as one path for each look, which keeps a large fleet quick to draw. */
  #ribbon() {
    const now = this.board.live.now();
    const [past, future] = [
      { travel: "", wait: "" },
      { travel: "", wait: "" },
    ];
    let free = null;
    for (const leg of legs(this.route)) {
      const paths = isDriven(leg, now) ? past : future;
      paths.travel += this.#band(leg.departure, leg.arrival);
      paths.wait +=
        this.#band(free ?? leg.departure, leg.departure) + this.#band(leg.arrival, leg.start ?? leg.arrival);
      free = leg.finish ?? leg.arrival;
    }
    const drawn = (paths) => Object.entries(paths).map(([kind, d]) => d && h("path", { class: kind, d }));
    return [h("g", { class: "leg frozen" }, drawn(past)), h("g", { class: "leg" }, drawn(future))];
  }

  #visit(visit, next) {
    const { board, day, size, route } = this;
    const shape = this.#band(visit.start, visit.finish, 4);
    const left = this.#x(likely(visit.start));
    const room = (next ? this.#x(likely(next.start)) : this.axis.width) - left - 3;
    const sign = board.marks.risk(day, visit) ? "! " : (SIGNS[stateOf(visit)] ?? "");
    const crew = day.crew(visit.order).length;
    const partners = crew > 1 ? `${crew}× ` : "";
    const late = visit.lateness ? `+${day.clock.length(visit.lateness)} ` : "";
    const text = clipped(
      sign + partners + late + board.live.name(visit.order),
      Math.floor(room / (size.font * LETTER_WIDTH)),
    );
    const brackets = day
      .windows(visit.order)
      .map(([open, close]) => `M${this.#x(open)} ${size.height - 8}v5H${this.#x(close)}v-5`);
    return h(
      "g",
      { ...board.marks.visit(day, route.team, visit), role: "button", tabindex: -1, "data-stop": true },
      h("title", null, board.marks.describe(day, route.team, visit)),
      brackets.length > 0 && h("path", { class: "window", d: brackets.join("") }),
      board.marks.hasChanged(visit.order) && serves(visit) && h("path", { class: "halo", d: shape }),
      h("path", { class: "service", d: shape }),
      h(
        "text",
        { class: "label starts", x: left, y: size.middle - size.thickest / 2 - 4, "font-size": size.font },
        text,
      ),
    );
  }

  #rest({ start, finish }, title, sign) {
    const x = short((this.#x(likely(start)) + this.#x(likely(finish))) / 2);
    return h(
      "g",
      { class: classes("break", earliest(start) < this.board.live.now() && "frozen") },
      h("title", null, `${title} from ${this.day.clock.fuzzyTime(start, this.day.cycle)}`),
      h("path", { class: "rest", d: this.#band(start, finish, 4) }),
      h("path", { class: "pause", d: `M${x} ${this.size.middle}${sign}` }),
    );
  }

  /** The ribbon between two moments, at least `least` pixels long. Empty if it is too short to see. */
  #band(begin, end, least = 0) {
    const left = this.#x(likely(begin));
    const right = Math.max(this.#x(likely(end)), left + least);
    if (right - left < 0.3) return "";
    const [near, far, y] = [this.#half(begin), this.#half(end), this.size.middle];
    return `M${left} ${y - near}L${right} ${y - far}V${y + far}L${left} ${y + near}z`;
  }

  #half(moment) {
    const { thinnest, thickest } = this.size;
    const share = this.axis.widest
      ? Math.min(1, (latest(moment) - earliest(moment)) / this.axis.widest)
      : 0.5;
    return Math.round(2 * (thinnest + (thickest - thinnest) * share)) / 4;
  }
}
