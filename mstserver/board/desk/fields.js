// Form fields for a day and a window, which the forms for a new job and for a move share.

import { field, h } from "../shared/dom.js";

const DAYS_OFFERED = 28;

/** A list of the days from today on. Null in a mission of a single day. */
export function dayField(board, label, name, chosen, blank) {
  const { clock } = board.live;
  const today = board.live.today();
  const cycles = new Set([
    ...Array.from({ length: DAYS_OFFERED }, (_, days) => today + days),
    chosen ?? today,
  ]);
  const options = [...cycles].map((cycle) =>
    h("option", { key: cycle, value: `${cycle}` }, clock.day(cycle)),
  );
  const list = h(
    "select",
    { name, value: `${chosen ?? ""}` },
    blank && h("option", { value: "" }, blank),
    options,
  );
  return clock.period > 0 && field(label, list);
}

/** Whether a cycle is longer than 24 hours, so that a time of day does not say which moment is meant. */
export function isLong(day) {
  const ends = [...day.terms.orders.values()].flatMap(({ windows = [] }) =>
    windows.map(({ open = 0, close = open }) => close),
  );
  return (day.clock.period || Math.max(0, ...ends)) > day.clock.fromMinutes(1440);
}

/** With no anchor, a window is written as in a mission file: counted from the start of its cycle. */
function origin(day) {
  return day.clock.anchored ? 0 : day.offset;
}

function windowInputs(day, [open, close] = []) {
  const long = isLong(day);
  return Object.entries({ open, close }).map(([name, moment]) => ({
    name,
    ...day.clock.input(moment - origin(day), long),
  }));
}

export function windowFields(day, window) {
  const [open, close] = windowInputs(day, window);
  const counted = origin(day) ? ", in the cycle" : "";
  return h(
    "div",
    { class: "row" },
    field(`From${counted}`, h("input", open)),
    field(`Until${counted}`, h("input", close)),
  );
}

/** Whether the fields still show `window`. */
export function showsWindow(day, values, window) {
  return windowInputs(day, window).every(({ name, value }) => values.get(name) === value);
}

/** The list of windows that the fields give, in cycle time. */
export function readWindows(day, values) {
  const read = (text) => (text ? day.clock.read(text, day.offset) + origin(day) - day.offset : undefined);
  const [open, close] = [read(values.get("open")), read(values.get("close"))];
  // A window that closes when the cycles turn closes at the end of its own.
  const end = close === 0 && day.clock.anchored ? day.clock.fromMinutes(1440) : close;
  return open === undefined && close === undefined ? [] : [{ open, close: end }];
}
