// One team's day on a phone.

import { pause } from "../shared/api.js";
import { likely } from "../shared/clock.js";
import { field, h, oncePerFrame, render } from "../shared/dom.js";
import { Live } from "../shared/live.js";
import { connection, outage } from "../shared/session.js";
import { count, listed, sentence } from "../shared/words.js";
import { afterTaps, isClosed, jobCard, stepsTaken, WORDS } from "./job-card.js";
import { Outbox } from "./outbox.js";

const CLOCK_MS = 4000;
// A finished job folds up and the next one's buttons take its place, so a tap this soon after is the same
// finger.
const BOUNCE_MS = 700;

export class Phone {
  askingWhy = false;
  redraw = oncePerFrame(() => this.#draw());

  #team;
  #outbox;
  /** The key of the job that the user unfolded. Null unfolds the current one. */
  #unfolded = null;
  #closedAt = -Infinity;
  /** By order: the other `teams`, and the `day` of which they were last asked. */
  #partners = new Map();
  /** The `jobs` of one `cycle` that the user knows of. */
  #seen = null;

  constructor(session, missionId, team) {
    Object.assign(this, session);
    this.#team = team;
    this.live = new Live(this.api, missionId, { team, changed: this.redraw });
    this.#outbox = new Outbox(this.api, missionId, team, this.redraw);
    document.title = `${team} · Today`;
    this.#keepTime();
  }

  async #keepTime() {
    for (;;) {
      this.redraw();
      await pause(CLOCK_MS);
      // If this fails, the stream's own state says that the server is away.
      if (this.live.connected && !this.live.onTheClock && !document.hidden)
        await this.live.readTime().catch(() => {});
    }
  }

  unfold(key) {
    this.#unfolded = key;
    this.askingWhy = false;
    this.redraw();
  }

  askWhy() {
    this.askingWhy = !this.askingWhy;
    this.redraw();
  }

  report(day, order, kind, more) {
    const isRepeat = this.#outbox.aheadOf(day).some((tap) => tap.order === order && tap.kind === kind);
    if (isRepeat || performance.now() - this.#closedAt < BOUNCE_MS) return;
    const moment = document.getElementById("moment");
    const typed = moment?.value;
    if (typed) moment.value = "";
    const disturbance = {
      at: typed ? Number(typed) : this.live.now(),
      changes: [{ [kind]: { orderId: order, teamId: this.#team, ...more } }],
    };
    this.#outbox.add({
      kind,
      order,
      cycle: day.cycle,
      request: { missionId: this.live.missionId, disturbance },
    });
    if (kind === "departed" || kind === "arrived") return;
    this.#closedAt = performance.now();
    this.unfold(null);
  }

  /**
   * The other teams on a job. A token for one team sees no other route, so this asks about the order itself.
   */
  partners(day, id) {
    const { minTeams, pinnedTeams = [], qualifications = [] } = day.terms.orders.get(id) ?? {};
    const own = day.terms.teams.get(this.#team)?.qualifications ?? [];
    const mayBeShared =
      minTeams > 1 ||
      pinnedTeams.some((team) => team !== this.#team) ||
      qualifications.some((needed) => !own.includes(needed));
    if (!mayBeShared) return [];
    if (!this.#partners.has(id)) this.#partners.set(id, { teams: [] });
    const entry = this.#partners.get(id);
    if (entry.day !== day) {
      entry.day = day;
      const request = { missionId: this.live.missionId, orderId: id, cycle: day.cycle };
      const learn = ({ teams = [] }) => {
        entry.teams = teams.filter((team) => team !== this.#team);
        this.redraw();
      };
      this.api.call("GetOrder", request).then(learn, () => (entry.day = null));
    }
    return entry.teams;
  }

  #draw() {
    const { live } = this;
    if (live.clock) live.want([live.today()]);
    const day = live.clock && live.days.get(live.today());
    const unsent = this.#outbox.unsent().length;
    render(
      document.body,
      h(
        "header",
        null,
        h("h1", null, this.#team),
        day && h("span", null, live.clock.day(day.cycle)),
        connection(live),
      ),
      outage(live, this.signOut),
      h(
        "main",
        { key: "day", "data-revision": day?.revision },
        this.#outbox.refused.map((tap) => this.#refusal(tap)),
        day && this.#news(day),
        day
          ? this.#day(day)
          : h(
              "p",
              { class: "empty" },
              (live.clock && live.refusals.get(live.today())) ?? "Reading the plan…",
            ),
        this.api.token && h("button", { class: "sign-out", onclick: this.signOut }, "Sign out"),
      ),
      // It lies over the page, so that the buttons stay where they are.
      h(
        "div",
        { id: "toast", role: "status" },
        unsent > 0 &&
          h("p", { id: "unsent" }, `${count(unsent, "report")} to send. Each keeps the time of your tap.`),
      ),
    );
  }

  #day(day) {
    const { clock, cycle } = day;
    const route = day.route(this.#team);
    if (!route) return h("p", { class: "empty" }, `There is no team ${this.#team} in today's plan.`);
    const taps = this.#outbox.aheadOf(day);
    const visits = route.visits.map((visit) => afterTaps(visit, taps));
    const open = visits.filter((visit) => !isClosed(visit));
    const current =
      open.findLast(stepsTaken) ?? open.find((visit) => visit.status !== "VISIT_STATUS_DONE") ?? open[0];
    const stopsAt = (text, stops, position) =>
      stops
        .filter(
          ({ visitsBefore = 0, finish }) => visitsBefore === position && likely(finish) > this.live.now(),
        )
        .map((stop) =>
          h("li", { class: "pause" }, h("time", null, clock.time(likely(stop.start), cycle)), text(stop)),
        );
    const pauses = (position) => [
      stopsAt(() => "Break", route.breaks, position),
      stopsAt(({ location }) => `Reload at ${location}`, route.refills, position),
    ];
    const card = (visit, position) => {
      // A job that failed can come again in the same route.
      const key = `${visits.slice(0, position).filter(({ order }) => order === visit.order).length} ${visit.order}`;
      return jobCard(
        this,
        day,
        visit,
        key,
        this.#unfolded === null ? visit === current : this.#unfolded === key,
      );
    };
    const idle = route.off
      ? "You have the day off."
      : visits.length
        ? "That was the last job."
        : "You have no jobs today.";
    const back = route.returnTime && `, back at about ${clock.time(likely(route.returnTime), cycle)}`;
    return [
      route.out && h("p", { class: "warning" }, "You are marked as out of service."),
      h("p", { id: "progress" }, open.length ? `${count(open.length, "job")} to go${back ?? ""}.` : idle),
      !clock.anchored &&
        field(
          "Time of the next report",
          h("input", { id: "moment", ...clock.input(), placeholder: this.live.now() }),
        ),
      // What is over goes below, so that the job in hand is always at the top.
      h(
        "ol",
        null,
        visits.map((visit, position) => !isClosed(visit) && [pauses(position), card(visit, position)]),
        open.length > 0 && pauses(visits.length),
      ),
      open.length < visits.length && h("h3", null, "Earlier today"),
      h(
        "ol",
        null,
        visits.map((visit, position) => isClosed(visit) && card(visit, position)),
      ),
    ];
  }

  #refusal(tap) {
    const dismiss = () => {
      this.#outbox.refused = this.#outbox.refused.filter((other) => other !== tap);
      this.redraw();
    };
    const text = `“${WORDS[tap.kind]}” for ${this.live.name(tap.order)} was not recorded. ${sentence(tap.message)} Tell your dispatcher.`;
    return h(
      "p",
      { class: "warning refusal", role: "alert" },
      h("span", null, text),
      h("button", { onclick: dismiss }, "OK"),
    );
  }

  /** Says which jobs have come or gone since the user last looked, as a list would change without a word. */
  #news(day) {
    const jobs = new Set(day.route(this.#team)?.visits.map(({ order }) => order));
    if (this.#seen?.cycle !== day.cycle) this.#seen = { cycle: day.cycle, jobs };
    const names = (these, without) =>
      [...these].filter((id) => !without.has(id)).map((id) => this.live.name(id));
    const [added, gone] = [names(jobs, this.#seen.jobs), names(this.#seen.jobs, jobs)];
    const text = [
      added.length && `New for you: ${listed(added)}.`,
      gone.length && `No longer yours today: ${listed(gone)}.`,
    ];
    const dismiss = () => {
      this.#seen = null;
      this.redraw();
    };
    const content = [
      h("span", null, text.filter(Boolean).join(" ")),
      h("button", { onclick: dismiss }, "OK"),
    ];
    return text.some(Boolean) && h("p", { id: "news", class: "warning", role: "status" }, content);
  }
}
