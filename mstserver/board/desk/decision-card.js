// The card that shows a verdict, a preview or offers.

import { chip, h } from "../shared/dom.js";
import { count, listed } from "../shared/words.js";
import { placement, reasonText } from "./outcome.js";

const CHIPS = {
  dropped: "removed",
  "put off": "removed",
  shared: "moved",
  moved: "moved",
  late: "late",
  overtime: "late",
  planned: "active",
  expired: "removed",
};

export function effectList(effects) {
  const item = ({ kind, text, why }) =>
    h("li", null, chip(kind, CHIPS[kind]), text, why && h("small", null, why));
  return effects.length > 0 && h("ul", { class: "effects" }, effects.map(item));
}

export function decisionCard(board) {
  const { decision } = board;
  const { state } = decision;
  if (!state) return null;
  const [content, ...buttons] = PHASES[state.phase](board, state);
  const close = h(
    "button",
    { onclick: () => board.back(), disabled: decision.busy },
    state.phase === "preview" ? "Leave it" : "Close",
  );
  return h(
    "section",
    {
      id: "decision",
      class: `card decision ${state.phase}`,
      tabindex: -1,
      "aria-labelledby": "proposal",
      "aria-live": "polite",
    },
    h("h2", { id: "proposal" }, state.proposal.title),
    content,
    h("div", { class: "buttons" }, buttons, close),
  );
}

const verdict = (kind, ...text) => h("p", { class: `verdict ${kind}` }, text);

// Each returns the card's content, and then its buttons.
const PHASES = {
  trying: () => [h("p", { class: "waiting" }, "Asking the planner…")],
  saving: () => [h("p", { class: "waiting" }, "Saving…")],
  failed: (board, { message }) => [
    [
      verdict("no", "Nothing was changed."),
      h("p", null, message.replaceAll(/disturbance\.changes\[0\]\.\w+\./g, "")),
    ],
  ],
  unanswered: (board) => [
    [
      verdict("unsure", "The server did not answer."),
      h("p", null, "This may or may not have been applied. Sending it again is safe: it counts once."),
    ],
    h("button", { class: "primary", onclick: () => board.decision.repeat() }, "Send again"),
  ],
  differed: (board, { effects }) => [
    [verdict("unsure", "Applied, but not as previewed."), effectList(effects)],
  ],

  preview(board, { proposal, answer, effects, again }) {
    const place = placement(board.live, answer, proposal.order).text;
    const dropped = effects.filter(({ kind }) => kind === "dropped" || kind === "put off").length;
    const content = [
      again &&
        h(
          "p",
          { class: "warning" },
          "The plan changed while you were looking. This is what would happen now.",
        ),
      place && verdict("yes", `It fits: ${place}.`),
      dropped > 0 && verdict("no", `${count(dropped, "promise")} would be broken.`),
      effectList(effects),
      !effects.some(({ key }) => key) &&
        !proposal.changes[0].undo &&
        h("p", null, "No other customer is moved or dropped."),
      answer.warnings?.map((warning) => h("p", { class: "warning" }, warning)),
    ];
    const apply = h(
      "button",
      { id: "apply", class: dropped ? "danger" : "primary", onclick: () => board.decision.confirm() },
      proposal.action,
    );
    return [content, board.settings.writes && apply];
  },

  refused(board, { proposal, answer }) {
    const proved = answer.verdict === "VERDICT_INFEASIBLE";
    const fallback = (other) => h("button", { onclick: () => board.decision.propose(other) }, other.action);
    const content = [
      proved ? verdict("no", "It does not fit.") : verdict("unsure", "No way was found in the time allowed."),
      reason(board, answer.reason),
      offers(board, proposal, answer, "These would fit. A click takes one."),
    ];
    return [content, proposal.fallbacks?.map(fallback)];
  },

  offers: (board, { proposal, answer }) => [
    answer.offers
      ? offers(board, proposal, answer, "These slots are free. A click books one.")
      : [verdict("no", "No slot was found."), reason(board, answer.reason)],
  ],
};

function reason(board, given) {
  return h("p", { class: "reason" }, reasonText(board.live, given));
}

/** The offers day by day, in the order of the clock. */
function offers({ live, decision }, proposal, answer, heading) {
  if (!answer.offers || !proposal.withOffer) return null;
  const { clock } = live;
  const span = ({ cycle, window: { open = 0, close = Infinity } = {} }) =>
    [open, close].map((time) => time + clock.offset(cycle));
  const costs = answer.offers.map(({ addedCost = 0 }) => addedCost);
  const cheapest =
    Math.min(...costs) < Math.max(...costs) && answer.offers[costs.indexOf(Math.min(...costs))];
  const offer = (each) =>
    h(
      "button",
      { class: "offer", onclick: () => decision.propose(proposal.withOffer(each)) },
      h("b", null, clock.span(span(each), each.cycle)),
      h("small", null, listed(each.teams), each === cheapest && h("em", null, " · cheapest")),
    );
  const byDay = Map.groupBy(
    answer.offers.toSorted((a, b) => span(a)[0] - span(b)[0]),
    ({ cycle }) => cycle,
  );
  const day = ([cycle, ofDay]) => [
    clock.period > 0 && h("h3", null, clock.day(cycle)),
    h("div", { class: "slots" }, ofDay.map(offer)),
  ];
  return [h("p", null, heading), [...byDay].map(day)];
}
