// The form for a new job.

import { likely } from "../shared/clock.js";
import { field, form, h } from "../shared/dom.js";
import { readLabels } from "../shared/words.js";
import { dayField, readWindows, windowFields } from "./fields.js";
import { planeOf } from "./plane.js";
import { book } from "./proposals.js";

const LABELS = ["Customer", "Address", "Phone", "Notes"];
const COORDINATES = /^\s*(-?\d+(?:\.\d+)?)\s*[,;\s]\s*(-?\d+(?:\.\d+)?)\s*$/;
const HINTS = {
  earth: "A known place, latitude, longitude, or click the map",
  flat: "A known place, x, y, or click the map",
  times: "A known place",
};
const DAYS_SEARCHED = 7;
const SLOT_HOURS = 2;
const MOST_SLOTS = 12;
const MOST_PRIORITY = 1000;

export function orderForm(board, day) {
  const { clock, terms } = day;
  const orders = [...terms.orders.values()];
  const { kind } = planeOf(terms.mission.network);
  const skills = [
    ...new Set([...terms.teams.values()].flatMap(({ qualifications = [] }) => qualifications)),
  ].sort();
  // What is typed must outlast the events that change these defaults.
  const usual = (board.selected.usual ??= usualTerms(day, orders));
  const text = (name, more) => field(name, h("input", { name, maxlength: 2000, ...more }));
  const amount = (name, more) => h("input", { name, type: "number", min: 0, step: "any", ...more });
  const check = (name, label, more) =>
    h("label", { class: "check" }, h("input", { type: "checkbox", name, ...more }), label);
  const unit = clock.anchored ? ", minutes" : "";
  const place = {
    name: "place",
    required: true,
    list: "places",
    placeholder: HINTS[kind],
    oninput: (event) => board.placeTyped(event.target),
  };
  return form(
    { key: "new", id: "order" },
    (values, element) => submit(board, day, values, element),
    text("Customer", { id: "first-field" }),
    h("div", { class: "row" }, text("Address"), text("Phone", { type: "tel" })),
    field("Place", h("input", place)),
    h(
      "datalist",
      { id: "places" },
      [...terms.places.values()].map((each) => h("option", { value: each.id }, readLabels(each).address)),
    ),
    h(
      "div",
      { class: "row" },
      field(`Takes${unit}`, amount("service", { required: true, value: usual.service })),
      field("At most", amount("slowest")),
      field("Teams", amount("teams", { min: 1, step: 1, value: "1" })),
    ),
    h(
      "div",
      { class: "row" },
      dayField(board, "Day", "cycle", usual.cycle),
      dayField(board, "Or any day until", "lastCycle", null, "that day only"),
    ),
    windowFields(day),
    check("startOnly", "Only the start must be in the window", { checked: usual.startOnly }),
    skills.length > 0 &&
      h(
        "fieldset",
        null,
        h("legend", null, "Needs"),
        skills.map((skill) => check("skill", skill, { key: skill, value: skill })),
      ),
    check("urgent", "Emergency: may push out other jobs"),
    h(
      "div",
      { class: "row" },
      text("Notes"),
      field("Id", h("input", { name: "id", required: true, value: usual.id })),
    ),
    h(
      "div",
      { class: "buttons" },
      h("button", { id: "check", class: "primary" }, "Check"),
      h("button", { id: "slots", name: "slots", value: "yes" }, "Find free slots"),
    ),
  );
}

function usualTerms(day, orders) {
  const lengths = orders
    .filter(({ service }) => service?.points)
    .map(({ service }) => likely(service))
    .sort((a, b) => a - b);
  const typical = (lengths[lengths.length >> 1] ?? 0) / day.clock.fromMinutes(1);
  return {
    id: `J-${Math.random().toString(36).slice(2, 7).toUpperCase()}`,
    cycle: day.cycle,
    service: typical ? `${Number(typical.toPrecision(2))}` : "",
    startOnly: 2 * orders.filter(({ startOnly }) => startOnly).length > orders.length,
  };
}

/**
 * The coordinates in a text, as the fields of a location. Null if it has none, or the network has no use for
 * them.
 */
export function readCoordinates(day, text) {
  const [, first, second] = (text.match(COORDINATES) ?? []).map(Number);
  const { kind } = planeOf(day.terms.mission.network);
  if (first === undefined || kind === "times" || day.terms.places.has(text)) return null;
  return kind === "earth" ? { latitude: first, longitude: second } : { x: first, y: second };
}

function submit(board, day, values, element) {
  const { clock, terms } = day;
  const [id, place] = [values.get("id").trim(), values.get("place")];
  const coordinates = readCoordinates(day, place);
  if (!coordinates && !terms.places.has(place)) {
    element.elements.place.setCustomValidity(`No place has this id. ${element.elements.place.placeholder}.`);
    return element.reportValidity();
  }
  const [service, slowest] = ["service", "slowest"].map((name) =>
    clock.fromMinutes(Number(values.get(name))),
  );
  const cycle = Number(values.get("cycle")) || undefined;
  const priorities = [...terms.orders.values()].map(({ priority = 0 }) => priority);
  const order = {
    id,
    location: coordinates ? id : place,
    service: { points: slowest ? [service, service, slowest] : [service] },
    windows: readWindows(day, values),
    startOnly: values.has("startOnly"),
    qualifications: values.getAll("skill"),
    minTeams: Number(values.get("teams")),
    priority: values.has("urgent") ? Math.min(Math.max(0, ...priorities) + 1, MOST_PRIORITY) : 0,
    cycle,
    lastCycle: Number(values.get("lastCycle")) || undefined,
    labels: Object.fromEntries(
      LABELS.map((name) => [name, values.get(name).trim()]).filter(([, text]) => text),
    ),
  };
  const addOrder = {
    order,
    newLocation: coordinates ? { id, ...coordinates } : undefined,
    displace: values.has("urgent"),
  };
  const proposal = book(board.live, addOrder, order.labels.Customer ?? id);
  if (!values.has("slots")) return board.decision.propose(proposal);
  const days = { cycle, lastCycle: order.lastCycle ?? (cycle && cycle + DAYS_SEARCHED - 1) };
  const anyDay = { ...order, cycle: undefined, lastCycle: undefined };
  const slots = roundSlots(day, order, order.startOnly ? 0 : Math.max(service, slowest));
  board.decision.suggest(proposal, {
    addOrder: { ...addOrder, displace: false, order: anyDay },
    ...days,
    slots,
  });
}

/**
 * Slots on the hour, which can be told to a customer, and hold `length`. With none, the planner chooses its
 * own.
 */
function roundSlots(day, order, length) {
  const { clock } = day;
  const shifts = [...day.terms.teams.values()].flatMap(({ shift, roster = [] }) => [
    shift,
    ...roster.map((each) => each.shift),
  ]);
  const hours = order.windows.length ? order.windows : shifts.filter(Boolean);
  const hour = clock.fromMinutes(60);
  const width = hour * Math.max(SLOT_HOURS, Math.ceil(length / hour) + 1);
  const first = clock.roundUp(Math.min(...hours.map(({ open = 0 }) => open)), hour);
  const last = Math.max(...hours.map(({ close = Infinity }) => close));
  const amount = Math.ceil((last - first) / (SLOT_HOURS * hour));
  if (!clock.anchored || !(amount > 1 && amount <= MOST_SLOTS)) return [];
  const openings = Array.from({ length: amount }, (_, index) => first + index * SLOT_HOURS * hour);
  return openings.map((open) => ({ open, close: Math.min(open + width, last) }));
}
