// What the board shows, and the steps by which a dispatcher changes that.

import { oncePerFrame, render } from "../shared/dom.js";
import { Live } from "../shared/live.js";
import { address, setAddress } from "../shared/session.js";
import { Decision } from "./decision.js";
import { MapView } from "./map.js";
import { Marks } from "./marks.js";
import { readCoordinates } from "./order-form.js";
import { cause } from "./outcome.js";
import { page } from "./page.js";
import { undo } from "./proposals.js";

const EARLIER_EVENTS = 60;
const CLOCK_MS = 5000;
const TOAST_MS = 10_000;
const NARROWEST_PLAN = 760;
// Lanes are drawn up to this many pixels out of sight, and drawn again after a scroll of half that.
const NEAR = 240;

export class Board {
  live = null;
  view = "day";
  /** Null, or `{cycle}` with an `order`, a `team` or `form`. */
  selected = null;
  query = "";
  /** The coordinates of the job that is being taken. */
  picked = null;
  /** What was last applied, while it is on show. */
  done = null;
  width = NARROWEST_PLAN;
  map = new MapView(this);
  decision = new Decision(this);
  redraw = oncePerFrame(() => this.#draw());

  /** Null follows today. */
  #cycle = null;
  #scrolled = 0;
  #height = innerHeight;
  #toFocus = null;
  #opener = null;
  #sizes = new ResizeObserver(() => this.#measure());

  constructor(session) {
    Object.assign(this, session);
    const asked = address();
    this.open(asked.get("mission") ?? (this.missionIds.length === 1 ? this.missionIds[0] : ""));
    this.#cycle = Math.max(0, parseInt(asked.get("cycle"))) || null;
    this.view = asked.get("view") === "week" ? "week" : "day";
    setInterval(() => (this.live ? this.redraw() : this.listMissions()), CLOCK_MS);
  }

  async listMissions() {
    this.missionIds = await this.api.missionIds().catch(() => this.missionIds);
    this.redraw();
  }

  open(missionId) {
    this.live?.close();
    this.live = missionId
      ? new Live(this.api, missionId, { history: EARLIER_EVENTS, changed: this.redraw })
      : null;
    this.decision = new Decision(this);
    this.#cycle = this.selected = this.done = null;
    this.map.reset();
  }

  cycle() {
    return this.live.clock.period ? (this.#cycle ?? this.live.today()) : 1;
  }

  /** The seven cycles around the one shown. Weeks count from today. */
  week() {
    const today = this.live.today();
    const first = Math.max(1, today + 7 * Math.floor((this.cycle() - today) / 7));
    return Array.from({ length: 7 }, (_, days) => first + days);
  }

  show(cycle, view = this.view) {
    this.#cycle = cycle === this.live.today() ? null : Math.max(1, cycle);
    this.view = view;
    if (!this.selected?.form) this.selected = null;
    this.redraw();
  }

  /** Whether a lane is in sight or nearly so. The others are left empty, which keeps a large fleet quick. */
  isNear(index, height) {
    return (
      (index + 1) * height > this.#scrolled - NEAR && index * height < this.#scrolled + this.#height + NEAR
    );
  }

  scrolledTo(top) {
    if (Math.abs(top - this.#scrolled) < NEAR / 2) return;
    this.#scrolled = top;
    this.redraw();
  }

  mayChange(day) {
    return this.settings.writes && day.cycle >= this.live.today();
  }

  select(selected) {
    if (selected && !document.activeElement.closest("aside")) this.#opener = document.activeElement;
    this.selected = selected;
    this.picked = null;
    this.decision.dismiss();
    if (selected && !selected.form && selected.cycle !== this.cycle()) this.#cycle = selected.cycle;
    if (selected) this.focus(selected.form ? "#first-field" : "#panel");
    else this.#returnFocus();
    this.redraw();
  }

  /** Closes the topmost of the verdict, the details and the search. */
  back() {
    if (this.decision.state) {
      this.decision.dismiss();
      if (this.selected) this.focus("#panel");
      else this.#returnFocus();
    } else if (this.selected) this.select(null);
    else this.search("");
  }

  search(query) {
    this.query = query;
    if (!this.selected?.form) this.selected = null;
    this.redraw();
  }

  takeOrder() {
    if (!this.selected?.form) this.select({ form: true, cycle: Math.max(this.cycle(), this.live.today()) });
  }

  /** Puts the coordinates of a click on the map in the form. */
  pick(coordinates) {
    const input = document.querySelector("#order [name=place]");
    input.value = coordinates.join(", ");
    this.placeTyped(input);
  }

  placeTyped(input) {
    const day = this.live.days.get(this.selected.cycle);
    input.setCustomValidity("");
    this.picked = day.terms.places.get(input.value) ?? readCoordinates(day, input.value);
    this.decision.dismiss();
    this.redraw();
  }

  undo() {
    const { live } = this;
    const newest = live.events.find(({ revision }) => revision === live.revision);
    if (this.settings.writes && newest) this.decision.propose(undo(live.revision, cause(live, newest)));
  }

  /** Called when the server has applied a proposal. */
  applied(proposal, revision, placement) {
    const done = (this.done = {
      revision,
      text: placement ? `${proposal.title}: ${placement}` : proposal.title,
    });
    setTimeout(() => {
      if (this.done === done) this.done = null;
      this.redraw();
    }, TOAST_MS);
    if (!this.selected?.form || proposal.changes[0].addOrder) this.selected = this.picked = null;
    if (!this.decision.state) this.#returnFocus();
    this.redraw();
  }

  /** Moves the focus once the next frame is drawn. */
  focus(selector) {
    this.#toFocus = () => document.querySelector(selector);
    this.redraw();
  }

  #returnFocus() {
    const isThere = () => this.#opener?.isConnected && this.#opener !== document.body;
    this.#toFocus = () => (isThere() ? this.#opener : document.getElementById("plan"));
  }

  #draw() {
    const { live } = this;
    if (live?.clock) {
      if (!live.clock.period) this.view = "day";
      live.want([
        this.cycle(),
        this.selected?.cycle ?? this.cycle(),
        ...(this.view === "week" ? this.week() : []),
      ]);
      this.marks = new Marks(live, this, this.decision.touched);
    }
    const plan = document.activeElement.closest("#plan");
    render(document.body, page(this));
    // The job that had the focus may have left its lane.
    if (plan && !plan.contains(document.activeElement)) plan.focus({ preventScroll: true });
    document.title = live ? `${live.missionId} · Board` : "Board";
    setAddress({ mission: live?.missionId, cycle: this.#cycle, view: this.view === "week" && "week" });
    document.querySelectorAll("#plan, #map").forEach((element) => this.#watchSize(element));
    this.#toFocus?.()?.focus();
    this.#toFocus = null;
  }

  #watchSize(element) {
    if (element.dataset.watched === undefined) this.#sizes.observe(element);
    element.dataset.watched = "";
  }

  #measure() {
    const [plan, map] = ["plan", "map"].map((id) => document.getElementById(id));
    if (!plan) return;
    this.width = Math.max(plan.clientWidth, NARROWEST_PLAN);
    this.#scrolled = plan.scrollTop;
    this.#height = plan.clientHeight;
    this.map.size = [map.clientWidth, map.clientHeight];
    this.redraw();
  }
}
