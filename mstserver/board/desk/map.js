// The day's routes and teams on a plane, which can be dragged and zoomed.

import { earliest, likely } from "../shared/clock.js";
import { classes, h } from "../shared/dom.js";
import { clipped, count, hasBegun, isOpen, stateOf } from "../shared/words.js";
import { short } from "./axis.js";
import { colour } from "./colours.js";
import { coordinates, planeOf } from "./plane.js";
import { isDriven, legs } from "./schedule.js";

// Across and down. Names stand beside the teams, and the buttons at the side.
const PADDING = [80, 30];
const TILE = 256;
const DEEPEST_TILES = 18;
const CROWDED_VISITS = 60;
const MOST_NAMED_TEAMS = 16;
const LEAST_DRAG = 4;

export class MapView {
  size = [600, 300];
  /** The centre and the pixels to a unit that the user chose. Null shows every place. */
  #chosen = null;
  #view = null;
  #board;

  constructor(board) {
    this.#board = board;
  }

  reset() {
    this.#chosen = null;
    this.#board.redraw();
  }

  draw(day) {
    const board = this.#board;
    const plane = planeOf(day.terms.mission.network);
    const view = (this.#view = this.#chosen ?? fit([...plane.points.values()], this.size, plane.kind));
    const pixel = (point) =>
      point &&
      point.map((value, axis) => short((value - view.centre[axis]) * view.scale + this.size[axis] / 2));
    const spot = (place) => pixel(plane.points.get(place));
    const crowded = day.visits.size > CROWDED_VISITS;
    const tiles = plane.kind === "earth" && board.settings.mapTiles;
    const bases = new Set(
      [...day.terms.teams.values()].flatMap(({ start, end }) => [start, end]).filter(spot),
    );
    const picked = board.picked && pixel(plane.locate?.(board.picked));
    const hidden = new Set(
      [...day.terms.orders.values()].map(({ location }) => location).filter((place) => !spot(place)),
    );
    const note = [
      plane.kind === "times" && "No coordinates: places are arranged by travel time.",
      hidden.size && `Not shown, for lack of coordinates: ${count(hidden.size, "place")}.`,
      tiles && board.settings.mapCredit,
    ];
    return [
      h(
        "svg",
        {
          class: classes(
            "chart map",
            crowded && "crowded",
            board.selected?.form && plane.locate && "picking",
          ),
          role: "img",
          "aria-label": "The routes on a map",
          onpointerdown: (event) => this.#drag(event, day, plane),
          onwheel: (event) => this.#wheel(event),
        },
        h("g", { class: "tiles" }, tiles && tileImages(tiles, view, this.size)),
        day.routes.map((route, index) => routeLines(board, day, route, index, spot)),
        [...bases].map((base) =>
          h(
            "rect",
            { class: "base", x: spot(base)[0] - 6, y: spot(base)[1] - 6, width: 12, height: 12, rx: 3 },
            h("title", null, base),
          ),
        ),
        h("g", null, orderMarks(board, day, spot, crowded ? 3.5 : 5.5)),
        h(
          "g",
          null,
          day.cycle === board.live.today() &&
            day.routes.map((route, index) => teamMark(board, day, route, index, plane, pixel)),
        ),
        picked && h("circle", { class: "picked", cx: picked[0], cy: picked[1], r: 8 }),
      ),
      h(
        "div",
        { class: "zoom" },
        h("button", { "aria-label": "Zoom in", onclick: () => this.#zoom(1.6) }, "+"),
        h("button", { "aria-label": "Zoom out", onclick: () => this.#zoom(1 / 1.6) }, "−"),
        this.#chosen && h("button", { "aria-label": "Show every place", onclick: () => this.reset() }, "⤢"),
      ),
      h("small", { class: "credit" }, note.filter(Boolean).join(" ")),
    ];
  }

  /** How far the pointer is from the map's centre, in pixels. */
  #offset(event, map) {
    const box = map.getBoundingClientRect();
    return [event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2];
  }

  #wheel(event) {
    event.preventDefault();
    this.#zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, this.#offset(event, event.currentTarget));
  }

  /** Keeps the point at `offset` where it is. */
  #zoom(factor, offset = [0, 0]) {
    const { centre, scale } = this.#view;
    this.#choose({
      centre: centre.map((value, axis) => value + (offset[axis] / scale) * (1 - 1 / factor)),
      scale: scale * factor,
    });
  }

  #choose(view) {
    this.#chosen = this.#view = view;
    this.#board.redraw();
  }

  /** A drag moves the map. A click chooses an order, or the place of the one that is being taken. */
  #drag(down, day, plane) {
    const [map, { centre, scale }, over] = [down.currentTarget, this.#view, new AbortController()];
    const order = down.target.closest("[data-order]")?.dataset.order;
    let moved = false;
    const move = (event) => {
      const way = [event.clientX - down.clientX, event.clientY - down.clientY];
      moved ||= Math.hypot(...way) > LEAST_DRAG;
      if (moved) this.#choose({ centre: centre.map((value, axis) => value - way[axis] / scale), scale });
    };
    const release = (event) => {
      over.abort();
      if (moved || event.type === "pointercancel") return;
      const point = this.#offset(event, map).map((pixels, axis) => centre[axis] + pixels / scale);
      if (this.#board.selected?.form && plane.locate) this.#board.pick(coordinates(plane.kind, point));
      else if (order !== undefined) this.#board.select({ order, cycle: day.cycle });
    };
    addEventListener("pointermove", move, over);
    addEventListener("pointerup", release, over);
    addEventListener("pointercancel", release, over);
  }
}

function fit(points, size, kind) {
  const ranges = [0, 1]
    .map((axis) => points.map((point) => point[axis]))
    .map((all) => [Math.min(...all), Math.max(...all)]);
  const scale = Math.min(
    ...ranges.map(
      ([low, high], axis) => Math.max(size[axis] - 2 * PADDING[axis], size[axis] / 2) / (high - low),
    ),
  );
  const closest = kind === "earth" ? TILE * 2 ** 15 : 1;
  return {
    centre: ranges.map(([low, high]) => (low + high) / 2),
    scale: scale === Infinity ? closest : scale,
  };
}

function tileImages(source, { centre, scale }, size) {
  const zoom = Math.min(Math.max(Math.round(Math.log2(scale / TILE)), 0), DEEPEST_TILES);
  const across = 2 ** zoom;
  const side = scale / across;
  if (side < TILE / 2) return null;
  const [left, top] = centre.map((value, axis) => value * scale - size[axis] / 2);
  const images = [];
  for (let x = Math.floor(left / side); x * side < left + size[0]; x++) {
    for (let y = Math.max(0, Math.floor(top / side)); y < across && y * side < top + size[1]; y++) {
      const href = source
        .replace("{z}", zoom)
        .replace("{x}", ((x % across) + across) % across)
        .replace("{y}", y);
      // Tiles overlap a little, or seams show between them.
      images.push(
        h("image", {
          key: href,
          href,
          x: x * side - left,
          y: y * side - top,
          width: side + 0.5,
          height: side + 0.5,
        }),
      );
    }
  }
  return images;
}

function routeLines(board, day, route, index, spot) {
  const paths = { "road driven": "", road: "", "road outer": "" };
  const now = board.live.now();
  let here = spot(day.terms.teams.get(route.team)?.start);
  legs(route).forEach((leg, position, all) => {
    const there = spot(leg.location);
    const isOuter = position === 0 || (position === all.length - 1 && !leg.finish);
    if (here && there)
      paths[isDriven(leg, now) ? "road driven" : isOuter ? "road outer" : "road"] += `M${here}L${there}`;
    here = there ?? here;
  });
  const { order, team } = board.selected ?? {};
  const lit = team === route.team || route.visits.some((visit) => visit.order === order);
  const kind = classes("team", lit ? "lit" : (order ?? team) !== undefined && "faint");
  const lines = Object.entries(paths).map(
    ([road, d]) => d && h("g", { class: road }, h("path", { class: "line", d })),
  );
  return h("g", { key: route.team, class: kind, color: colour(index) }, lines);
}

/** Orders that share a place are set in a circle round it. */
function orderMarks(board, day, spot, radius) {
  const colours = new Map(day.routes.map(({ team }, index) => [team, colour(index)]));
  const placeOf = (id) => day.crew(id)[0]?.visit.location ?? day.terms.orders.get(id)?.location;
  const ids = [
    ...[...day.visits.keys()].filter((id) => day.crew(id).length),
    ...day.leftOut().map(({ order }) => order),
  ];
  return [...Map.groupBy(ids, placeOf)].map(([place, orders]) =>
    (spot(place) ? orders : []).map((id, index) => {
      const [angle, reach] = [(2 * Math.PI * index) / orders.length, orders.length > 1 ? radius : 0];
      const [cx, cy] = [
        short(spot(place)[0] + reach * Math.cos(angle)),
        short(spot(place)[1] + reach * Math.sin(angle)),
      ];
      const [{ team, visit } = {}] = day.crew(id);
      const name = board.live.name(id);
      const label =
        board.selected?.order === id &&
        h("text", { class: "label", x: cx, y: cy - radius - 6, "font-size": 12 }, clipped(name, 30));
      if (!visit) {
        const attributes = {
          key: id,
          class: classes("unserved", board.marks.order(day, id)),
          "data-order": id,
        };
        return h(
          "g",
          attributes,
          h("title", null, name),
          h("path", { d: `M${cx} ${cy}m-4 -4l8 8m0 -8l-8 8` }),
          label,
        );
      }
      return h(
        "g",
        { ...board.marks.visit(day, team, visit), color: colours.get(team) },
        h("title", null, `${name}, ${team}`),
        board.marks.hasChanged(id) && h("circle", { class: "halo", cx, cy, r: radius }),
        h("circle", { class: "stop", cx, cy, r: radius }),
        label,
      );
    }),
  );
}

function teamMark(board, day, route, index, plane, pixel) {
  const where = whereabouts(day, route, plane, board.live.now());
  if (!where?.point) return null;
  const [x, y] = pixel(where.point);
  const named = day.routes.length <= MOST_NAMED_TEAMS || board.selected?.team === route.team;
  return h(
    "g",
    {
      key: route.team,
      class: classes("van", !where.reported && "presumed"),
      color: colour(index),
      transform: `translate(${x} ${y})`,
    },
    h("title", null, `${route.team}: ${where.text}`),
    h("path", { d: named ? "M0 0l-6 -9a7.2 7.2 0 1 1 12 0z" : "M0 0l-4 -6a4.8 4.8 0 1 1 8 0z" }),
    named && h("text", { class: "label starts", x: 10, y: -9, "font-size": 12 }, clipped(route.team, 14)),
  );
}

/**
 * Where a team is: by its own word if that is the latest news, else by the plan. Null while it is at base.
 */
function whereabouts(day, route, plane, now) {
  const driven = legs(route).filter((leg) => isDriven(leg, now));
  const leg = driven.find((each) => each.order !== undefined && isOpen(each)) ?? driven.at(-1);
  const atTheDoor = leg?.order !== undefined && (hasBegun(leg) || stateOf(leg) === "failed");
  const newsFrom = leg && (atTheDoor ? leg.arrival : leg.departure);
  if (route.position && (!leg || (route.positionTime ?? 0) >= earliest(newsFrom))) {
    const point = plane.points.get(route.position.id) ?? plane.locate?.(route.position);
    return {
      point,
      reported: true,
      text: `reported here at ${day.clock.time(route.positionTime ?? 0, day.cycle)}`,
    };
  }
  if (
    !leg ||
    (route.returnTime && !route.visits.some(isOpen) && likely(route.returnTime) <= now && !leg.finish)
  )
    return null;
  const there = plane.points.get(leg.location);
  if (atTheDoor)
    return {
      point: there,
      reported: leg.reported,
      text: `${leg.reported ? "" : "presumed "}at ${leg.location}`,
    };
  const here =
    plane.points.get(driven[driven.indexOf(leg) - 1]?.location ?? day.terms.teams.get(route.team)?.start) ??
    there;
  const share = Math.min(
    Math.max((now - likely(leg.departure)) / (likely(leg.arrival) - likely(leg.departure)) || 0, 0),
    1,
  );
  return {
    point: there?.map((value, axis) => here[axis] + (value - here[axis]) * share),
    text: `presumed on the way to ${leg.location}`,
  };
}
