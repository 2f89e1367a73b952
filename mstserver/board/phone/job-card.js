// One job on the phone, with its buttons.

import { likely } from "../shared/clock.js";
import { chip, classes, facts, h } from "../shared/dom.js";
import { listed, stateOf, statusText } from "../shared/words.js";

export const WORDS = {
  departed: "On my way",
  arrived: "Arrived",
  finished: "Finished",
  failed: "Could not finish",
  noShow: "Nobody there",
};
const STEPS = ["departed", "arrived", "finished"];
const STATUS_AFTER = {
  departed: "VISIT_STATUS_EN_ROUTE",
  arrived: "VISIT_STATUS_IN_PROGRESS",
  finished: "VISIT_STATUS_DONE",
  failed: "VISIT_STATUS_FAILED",
  noShow: "VISIT_STATUS_FAILED",
};
const PHONE = /phone|mobile|\btel\b/i;

/** A visit as it will be once the server has these taps. */
export function afterTaps(visit, taps) {
  const tap = visit.status !== "VISIT_STATUS_FAILED" && taps.findLast(({ order }) => order === visit.order);
  return tap ? { ...visit, status: STATUS_AFTER[tap.kind], reported: true, unsent: !tap.revision } : visit;
}

/** How many of the three steps the team has reported. Only a report closes a job here, never the clock. */
export function stepsTaken(visit) {
  if (visit.cancelled || visit.status === "VISIT_STATUS_FAILED") return STEPS.length;
  return visit.reported ? STEPS.findIndex((kind) => STATUS_AFTER[kind] === visit.status) + 1 : 0;
}

export const isClosed = (visit) => stepsTaken(visit) === STEPS.length;

export function jobCard(phone, day, visit, key, isOpen) {
  const { clock, cycle, terms } = day;
  const { address, others } = terms.labels(visit.order);
  const place = terms.places.get(visit.location);
  const partners = phone.partners(day, visit.order);
  const summary = h(
    "button",
    { class: "summary", "aria-expanded": `${isOpen}`, onclick: () => phone.unfold(isOpen ? "" : key) },
    h("time", null, clock.time(likely(visit.start), cycle)),
    h(
      "span",
      null,
      h("b", null, phone.live.name(visit.order)),
      h("span", { class: "address" }, address || visit.location),
    ),
    h(
      "span",
      { class: "chips" },
      stateOf(visit) && chip(statusText(visit), stateOf(visit)),
      visit.unsent && chip("not sent yet", "shifted"),
      visit.lateness > 0 && !isClosed(visit) && chip(`${clock.length(visit.lateness)} late`, "late"),
      partners.length > 0 && chip(`with ${listed(partners)}`),
    ),
  );
  const value = (name, text) =>
    PHONE.test(name) && /^[\d\s()+./-]+$/.test(text)
      ? h("a", { href: `tel:${text.replace(/[^\d+]/g, "")}` }, text)
      : text;
  const pairs = [
    ["Window", day.windowText(visit.order)],
    ["Takes", `about ${clock.length(likely(visit.finish) - likely(visit.start))}`],
    ...others.map(([name, text]) => [name, value(name, text)]),
    [
      "Map",
      place?.latitude !== undefined &&
        h("a", { href: `geo:${place.latitude},${place.longitude}` }, `${place.latitude}, ${place.longitude}`),
    ],
    ["Job", visit.order],
  ];
  return h(
    "li",
    {
      key,
      class: classes("card job", isOpen && "open", isClosed(visit) && "closed"),
      "data-order": visit.order,
    },
    summary,
    isOpen && facts(pairs),
    isOpen && phone.settings.writes && !isClosed(visit) && buttons(phone, day, visit),
  );
}

/** The buttons keep their places, so that a second tap on one never lands on the next. */
function buttons(phone, day, visit) {
  const taken = stepsTaken(visit);
  const tap = (kind, more) => () => phone.report(day, visit.order, kind, more);
  const step = (kind, index) =>
    h(
      "button",
      {
        class: classes(index === taken && "primary"),
        "data-report": kind,
        disabled: index < taken,
        onclick: tap(kind),
      },
      index < taken && "✓ ",
      WORDS[kind],
    );
  const askWhy = {
    "data-report": "why",
    class: "danger",
    "aria-expanded": `${phone.askingWhy}`,
    onclick: () => phone.askWhy(),
  };
  return [
    h("div", { class: "steps" }, STEPS.map(step), h("button", askWhy, WORDS.failed)),
    phone.askingWhy &&
      h(
        "div",
        { class: "reasons" },
        h("button", { "data-report": "failed", onclick: tap("failed") }, "Try again later today"),
        h(
          "button",
          { "data-report": "later", onclick: tap("failed", { later: true }) },
          "It needs another day",
        ),
        h("button", { "data-report": "noShow", onclick: tap("noShow") }, "Nobody there: withdraw the job"),
      ),
  ];
}
