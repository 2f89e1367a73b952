// Takes a proposal to the server. It is always tried first, and applied only at the revision and moment of
// that trial, so no other customer is moved or dropped unseen.

import { newRequestId, pause } from "../shared/api.js";
import { effects, placement } from "./outcome.js";

const MOST_ATTEMPTS = 6;
const CATCH_UP_MS = 200;
// After this long, the moment of a trial is too far in the past to act on.
const TRIAL_HOLDS_MS = 60_000;

export class Decision {
  /**
   * Null, or what to show: `{phase, proposal}` and that phase's own fields. The phases are "trying",
   * "preview", "refused", "offers", "saving", "unanswered", "failed" and "differed".
   */
  state = null;
  #board;

  constructor(board) {
    this.#board = board;
  }

  /** Nothing else is proposed while a change is being applied. */
  get busy() {
    return this.state?.phase === "saving";
  }

  /** The ids of the orders that the previewed change would touch. */
  get touched() {
    return this.state?.phase === "preview" ? this.state.effects.map(({ order }) => order) : [];
  }

  dismiss() {
    if (!this.busy) this.#set(null);
  }

  propose(proposal) {
    if (!this.busy) this.#decide(proposal, null, null);
  }

  /** Applies the change that is being previewed. */
  confirm() {
    const { proposal, request, triedAt, effects: seen } = this.state;
    const holds = performance.now() - triedAt < TRIAL_HOLDS_MS;
    this.#decide(proposal, new Set(seen.map(({ key }) => key)), holds ? request : null);
  }

  /** Sends a change again that got no answer. Its request id makes it count once. */
  repeat() {
    this.#decide(this.state.proposal, this.state.approved, this.state.request);
  }

  /** Asks for the slots in which a new order would be accepted. */
  async suggest(proposal, question) {
    if (this.busy) return;
    const { api, live } = this.#board;
    const asking = this.#set({ phase: "trying", proposal });
    const outcome = await api.call("SuggestWindows", { missionId: live.missionId, ...question }).then(
      (answer) => ({ phase: "offers", answer }),
      (error) => ({ phase: "failed", message: error.message }),
    );
    if (this.state === asking) this.#set({ proposal, ...outcome });
  }

  /**
   * `approved` has the keys of the effects that the dispatcher has agreed to, and `request` is a trial that
   * they saw.
   */
  async #decide(proposal, approved, request) {
    for (let attempt = 1; ; attempt++) {
      let mine;
      try {
        if (!request) {
          mine = this.#set({ phase: "trying", proposal });
          request = this.#request(proposal);
          const answer = await this.#board.api.call("ReportDisturbance", { ...request, validateOnly: true });
          if (this.state !== mine || this.#needsALook(proposal, approved, request, answer)) return;
        }
        request.requestId ??= newRequestId();
        mine = this.#set({ phase: "saving", proposal });
        return await this.#save(proposal, approved, request);
      } catch (error) {
        if (this.state !== mine) return;
        if (error.transient && request.requestId)
          return this.#set({ phase: "unanswered", proposal, approved, request });
        if (error.code !== "aborted") return this.#set({ phase: "failed", proposal, message: error.message });
        if (attempt === MOST_ATTEMPTS) {
          return this.#set({
            phase: "failed",
            proposal,
            message: "The plan kept changing meanwhile. Try again.",
          });
        }
        // Another revision came first. The stream needs a moment to bring it.
        await pause(CATCH_UP_MS * attempt);
        if (this.state !== mine) return;
        request = null;
      }
    }
  }

  #request({ changes, cycle, fromNowOn, at }) {
    const { live } = this.#board;
    const disturbance = {
      changes,
      fromNowOn,
      at: at ?? live.now(),
      cycle: live.clock.period ? cycle : undefined,
    };
    return {
      missionId: live.missionId,
      expectedRevision: live.revision,
      expectedRevisionId: live.revisionId,
      disturbance,
    };
  }

  /** Shows a trial's answer, unless it can be applied with no more ado. */
  #needsALook(proposal, approved, request, answer) {
    if (isRefusal(answer)) return this.#set({ phase: "refused", proposal, answer });
    const found = effects(this.#board.live, answer, proposal);
    const isNew = found.some(({ key }) => key && !approved?.has(key));
    const isWary = proposal.confirm || answer.warnings || !this.#board.settings.writes;
    if (!isNew && (approved || !isWary)) return false;
    return this.#set({
      phase: "preview",
      proposal,
      request,
      answer,
      effects: found,
      triedAt: performance.now(),
      again: Boolean(approved),
    });
  }

  async #save(proposal, approved, request) {
    const { api, live } = this.#board;
    const answer = await api.call("ReportDisturbance", request);
    if (isRefusal(answer)) return this.#set({ phase: "refused", proposal, answer });
    // The planner works against the clock, so it need not find the same plan twice.
    const found = effects(live, answer, proposal);
    const differs = found.some(({ key }) => key && !approved?.has(key));
    this.#set(differs ? { phase: "differed", proposal, answer, effects: found } : null);
    this.#board.applied(proposal, Number(answer.revision), placement(live, answer, proposal.order).text);
  }

  #set(state) {
    this.state = state;
    if (state && !["trying", "saving"].includes(state.phase)) this.#board.focus("#decision");
    this.#board.redraw();
    return state;
  }
}

function isRefusal({ verdict, waiting }) {
  return !waiting && ["VERDICT_INFEASIBLE", "VERDICT_UNDECIDED"].includes(verdict);
}
