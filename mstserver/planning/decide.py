"""Answers a disturbance: time passes, the facts are applied, and then the requests are decided."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from mstserver.checker.week import check_week
from mstserver.domain.disturbance import (
    AddOrder,
    AtPosition,
    Change,
    Disturbance,
    NoShow,
    Report,
    Request,
    Tick,
    Verdict,
)
from mstserver.domain.plan import Reason, Unserved
from mstserver.domain.state import PlanKey, State
from mstserver.planning.disturbances.wait_list import fill_from_wait_list
from mstserver.planning.options import Options
from mstserver.planning.week import carrying, places, promises, reported, standing
from mstserver.planning.week import cycles as week
from mstserver.planning.week.one_cycle import decide_base, decide_cycle
from mstserver.planning.week.placing import Placement, Placer
from mstserver.planning.week.promises import Spot, changed_cycles, lost_promises
from mstserver.planning.week.requests import decide_requests
from mstserver.planning.week.rolling import roll
from mstserver.planning.week.routing import Work, route
from mstserver.planning.week.series import decide_series
from mstserver.planning.week.span import Span


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    state: State | None = None  # None if nothing changes
    reason: Reason | None = None
    released: Mapping[str, Unserved] = field(default_factory=dict)
    admitted: tuple[str, ...] = ()
    expired: tuple[str, ...] = ()
    waiting: bool = False
    refused: Mapping[str, Unserved] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def decide(state: State, disturbance: Disturbance, options: Options, explain: bool = False) -> Decision:
    """With `explain`, part of the time is kept back to narrow a conflict down."""
    rolled = roll(state, disturbance.at, disturbance.clocked, options.time_share(0.5))
    revision = _Revision(rolled.state, disturbance, explain, dict(rolled.lost))
    done = revision.decide(options)
    refusal = done.refusal
    if done.state is None:
        assert refusal
        return Decision(refusal.verdict, reason=refusal.reason, refused=done.refused)
    following = done.state
    if revision.spans_cycles and (violations := check_week(following, changed_cycles(state, following))):
        raise AssertionError(f"a plan breaks a rule of the week: {violations}")
    released = promises.released(state, following, revision.lost)
    verdict = Verdict.REDUCED if released.keys() - done.displaced else Verdict.ACCEPTED
    first = disturbance.changes[0]
    return Decision(
        refusal.verdict if refusal else verdict,
        following,
        refusal.reason if refusal else None,
        released,
        admitted=tuple(dict.fromkeys(promises.admitted(state, following))),
        expired=rolled.expired,
        waiting=refusal is not None and isinstance(first, AddOrder) and first.wait_until is not None,
        refused=done.refused,
        warnings=done.warnings,
    )


class _Revision:
    """One disturbance under way. `lost` collects the promises that lose their place, even for a while."""

    def __init__(
        self, state: State, disturbance: Disturbance, explain: bool, lost: dict[Spot, Unserved]
    ) -> None:
        self.explain, self.lost, self.alone = explain, lost, len(disturbance.changes) == 1
        if any(map(standing.needs_calendar, disturbance.changes)):
            state = standing.with_base_as_terms(state)
        self.start, self.disturbance = reported.with_reported_orders(state, disturbance)
        self.spans_cycles = week.is_in_use(state)

    def decide(self, options: Options) -> Placement:
        state = self.start
        work = route(state, self.disturbance)
        later = bool(work.series or work.single)
        self.spans_cycles |= later
        if later and state.mission.by_reports and _reaches_today(state, work):
            # Overdue teams slide first, by themselves, so that a merged day has nothing to repair.
            work.by_plan.setdefault(PlanKey(state.cycle), [Tick("disturbance")])
        facts_options = options.time_share(0.5 if later else 1)
        done = self._by_plan(state, work, facts_options.time_share(0.7 if self.spans_cycles else 1))
        if done.state and work.by_plan:
            done = replace(done, state=self._followed_up(state, done.state, facts_options))
        if not later or done.state is None:
            return done
        step = self._requests(done.state, work, Placer(self.disturbance, self.explain), options)
        if step.state:
            state = self._followed_up(done.state, step.state, options, after_requests=True)
            return done.then(replace(step, state=state))
        has_facts = not all(isinstance(change, Request) for change in self.disturbance.changes)
        facts_stand = has_facts and self.disturbance.take_what_fits
        return done.then(replace(step, refusal=None)) if facts_stand else step

    def _by_plan(self, state: State, work: Work, options: Options) -> Placement:
        # Each cycle is given a plan of its own before the base plan under it changes.
        own = {key: standing.plan_of(state, key) for key in work.by_plan} if len(work.by_plan) > 1 else {}
        done = Placement(replace(state, days={**state.days, **own}) if own else state)
        for number, (key, changes) in enumerate(work.by_plan.items()):
            assert done.state
            share = options.time_share(1 / (len(work.by_plan) - number))
            if standing.is_unplanned(done.state, key, changes):
                step = Placement(standing.edited(done.state, key, changes))
            elif key.base:
                step = decide_base(done.state, key, changes, self.disturbance, share, explain=self.explain)
            else:
                alone = self.alone and (len(work.by_plan) == 1 or key.cycle == self.disturbance.cycle)
                step = decide_cycle(
                    done.state, key.cycle, changes, self.disturbance, share, explain=self.explain, alone=alone
                )
            if step.refusal:
                # Only the one plan changes, in which the order now waits or is dropped.
                return replace(
                    step, state=step.state and state.with_days({key.cycle: step.state.day(key.cycle)})
                )
            done = done.then(step)
        return done

    def _requests(self, state: State, work: Work, placer: Placer, options: Options) -> Placement:
        done = Placement(state)
        if work.series:
            share = options.time_share(len(work.series) / (len(work.series) + len(work.single)))
            step = decide_series(state, work.series, placer, share)
            if step.state is None and not (work.single and self.disturbance.take_what_fits):
                return step
            done = done.then(step)
        if work.single:
            assert done.state
            step = decide_requests(done.state, work.single, placer.after(done), options, self.alone)
            if step.refusal and not (work.series and self.disturbance.take_what_fits):
                return step
            done = done.then(step)
        return done.settled(state)

    def _followed_up(
        self, before: State, state: State, options: Options, after_requests: bool = False
    ) -> State:
        """Other cycles answer for what the changes have done to these."""
        changed = changed_cycles(before, state)
        state = state.with_days(
            {c: day for c in changed if (day := places.tidied(state.day(c))) is not state.day(c)}
        )
        if not state.mission.period:
            self.lost |= lost_promises(before, state)
            return state
        if not after_requests:
            state = reported.without_later_visits(before, state, self.disturbance, options)
        state = carrying.with_links_kept(state, changed, options)
        lost = lost_promises(before, state)
        terms = dict(reported.failed_terms(before, state, self.disturbance, lost))
        following = carrying.carry(state, lost, options.time_share(0.7), terms)
        following = carrying.with_links_kept(following, changed_cycles(state, following), options)
        self.lost |= lost | lost_promises(state, following)
        self.spans_cycles |= bool(changed_cycles(state, following))
        if self.spans_cycles and any(map(_may_free_room, self.disturbance.changes)):
            following = self._refilled(before, following, options) if after_requests else following
            following = carrying.admit_waiting(following, changed, options)
        return following

    def _refilled(self, before: State, state: State, options: Options) -> State:
        """The room that a moved order has left goes to those that wait in that cycle."""
        for cycle in changed_cycles(before, state):
            day = state.day(cycle)
            if any(week.is_waiting(day, key) for key in day.unserved) and not week.in_backlog(day):
                span = Span(state, [cycle])
                state = span.split(
                    fill_from_wait_list(span.day, span.now, frozenset(), options.time_share(0.5))
                )
        return state


def _reaches_today(state: State, work: Work) -> bool:
    return bool(work.series or state.links) or any(
        max(cycle, request.order.cycle if isinstance(request, AddOrder) else 0) == state.cycle
        for request, cycle, _ in work.single
    )


def _may_free_room(change: Change) -> bool:
    return isinstance(change, NoShow) or not isinstance(change, AddOrder | Report | AtPosition | Tick)
