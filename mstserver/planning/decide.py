"""Answers a disturbance: time passes, the facts are applied, and then the requests are decided."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from mstserver.checker.week import check_week
from mstserver.domain import roster
from mstserver.domain.disturbance import (
    AddOrder,
    AtPosition,
    CancelOrder,
    Change,
    ChangeOrder,
    Disturbance,
    Failed,
    NoShow,
    Report,
    Request,
    Tick,
    Verdict,
)
from mstserver.domain.mission import Order
from mstserver.domain.plan import Reason, ReasonCode, Unserved
from mstserver.domain.state import PlanKey, State
from mstserver.planning.disturbances.wait_list import fill_from_wait_list
from mstserver.planning.options import Options
from mstserver.planning.week import carrying, places, standing
from mstserver.planning.week import cycles as week
from mstserver.planning.week.carrying import Spot, changed_cycles, lost_promises
from mstserver.planning.week.editing import detach, relinked, with_unserved
from mstserver.planning.week.one_cycle import decide_base, decide_cycle
from mstserver.planning.week.placing import Placement, Placer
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
    released = _released(state, following, revision.lost)
    verdict = Verdict.REDUCED if released.keys() - done.displaced else Verdict.ACCEPTED
    first = disturbance.changes[0]
    return Decision(
        refusal.verdict if refusal else verdict,
        following,
        refusal.reason if refusal else None,
        released,
        admitted=tuple(dict.fromkeys(admitted(state, following))),
        expired=rolled.expired,
        waiting=refusal is not None and isinstance(first, AddOrder) and first.wait_until is not None,
        refused=done.refused,
        warnings=done.warnings,
    )


def admitted(before: State, after: State) -> Iterator[str]:
    """The orders that waited and now have a place. A series in the backlog was not waiting."""
    for plan_key, day in after.days.items():
        old = standing.plan_of(before, plan_key)
        for key in old.unserved if day is not before.days.get(plan_key) else ():
            recurs = plan_key.base or week.recurs(before, key, plan_key.cycle)
            if not week.holds(old, key) or (recurs and week.has_code(old, key, ReasonCode.BACKLOG)):
                continue
            home = day if week.holds(day, key) else None
            if not (home or recurs or key in day.cancelled) and (
                cycle := week.locate(after, key, after.cycle)
            ):
                home = after.day(cycle)
            if home and key not in home.unserved:
                yield key


class _Revision:
    """One disturbance under way. `lost` collects the promises that lose their place, even for a while."""

    def __init__(
        self, state: State, disturbance: Disturbance, explain: bool, lost: dict[Spot, Unserved]
    ) -> None:
        self.disturbance, self.explain, self.lost = disturbance, explain, lost
        self.alone = len(disturbance.changes) == 1
        if any(map(standing.needs_calendar, disturbance.changes)):
            state = standing.with_base_as_terms(state)
        self.start = state
        self.spans_cycles = week.is_in_use(state)

    def decide(self, options: Options) -> Placement:
        state = self._with_reported_orders(self.start)
        self.disturbance = _failing_for_later(state, self.disturbance)
        work = route(state, self.disturbance)
        later = bool(work.series or work.single)
        self.spans_cycles |= later
        if (
            later
            and state.mission.by_reports
            and PlanKey(state.cycle) not in work.by_plan
            and _reaches_today(state, work)
        ):
            work.by_plan[PlanKey(state.cycle)] = [Tick("disturbance")]
        facts_options = options.time_share(0.5 if later else 1)
        done = self._by_plan(state, work, facts_options.time_share(0.7 if self.spans_cycles else 1))
        if done.state and work.by_plan:
            done = replace(done, state=self._followed_up(state, done.state, facts_options))
        if not later or done.state is None:
            return done
        step = self._requests(done.state, work, Placer(self.disturbance, self.explain), options)
        if step.state:
            state = self._followed_up(done.state, step.state, options, vacating=True)
            return done.then(replace(step, state=state))
        has_facts = not all(isinstance(change, Request) for change in self.disturbance.changes)
        return (
            done.then(replace(step, refusal=None)) if has_facts and self.disturbance.take_what_fits else step
        )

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

    def _followed_up(self, before: State, state: State, options: Options, vacating: bool = False) -> State:
        """Other cycles answer for what the changes have done to these."""
        changed = changed_cycles(before, state)
        state = state.with_days(
            {c: day for c in changed if (day := places.tidied(state.day(c))) is not state.day(c)}
        )
        if not state.mission.period:
            self.lost |= lost_promises(before, state)
            return state
        state = self._without_copies(before, state, options) if not vacating else state
        state = carrying.with_links_kept(state, changed, options)
        lost = lost_promises(before, state)
        following = carrying.carry(
            state, lost, options.time_share(0.7), dict(self._failed_terms(before, state, lost))
        )
        following = carrying.with_links_kept(following, changed_cycles(state, following), options)
        self.lost |= lost | lost_promises(state, following)
        self.spans_cycles |= bool(changed_cycles(state, following))
        if self.spans_cycles and any(map(_may_free_room, self.disturbance.changes)):
            following = self._refilled(before, following, options) if vacating else following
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

    def _reports(self) -> list[Report]:
        return [change for change in self.disturbance.changes if isinstance(change, Report)]

    def _with_reported_orders(self, state: State) -> State:
        """A team may serve an order that is planned for a later cycle. It then belongs to this one too."""
        cycle = self.disturbance.cycle
        for key in (report.order_id for report in self._reports() if report.team_id and state.mission.period):
            day = state.day(cycle)
            home = None if key in day.orders or key in day.cancelled else week.locate(state, key, cycle)
            if home and not week.recurs(state, key, home):
                order = state.day(home).orders[key]
                day = places.knowing(day, [order.location], places.networks(state))
                here = replace(order, cycle=cycle, last_cycle=0, dated=(), delay=0)
                carried = Reason(ReasonCode.CARRIED, f"it is planned for {state.mission.calendar.name(home)}")
                state = state.with_days({cycle: with_unserved(day, here, Unserved(carried, dropped=True))})
        return state

    def _without_copies(self, before: State, state: State, options: Options) -> State:
        """If a report brings an order back to a cycle that it had left, the later visit is called off."""
        cycle = self.disturbance.cycle
        for report in self._reports():
            key, day = report.order_id, state.day(cycle)
            home = week.locate(state, key, cycle + 1)
            if not (home and week.has_code(before.day(cycle), key, ReasonCode.CARRIED)):
                continue
            if key in day.unserved and key not in day.crews:
                state = state.with_days(
                    {cycle: with_unserved(day, day.orders[key], before.day(cycle).unserved[key])}
                )
            elif not (key in state.day(home).crews and week.has_begun(state, key, home)):  # or both are true
                state, loose = detach(state, key, home, options.time_share(0.3))
                state = relinked(state, loose.links)
        return state

    def _failed_terms(
        self, before: State, state: State, lost: Mapping[Spot, Unserved]
    ) -> Iterator[tuple[Spot, Order]]:
        """In another cycle, a failed visit has the order's own windows, unless the report gave some."""
        cycle = self.disturbance.cycle
        for report in self._reports():
            if isinstance(report, Failed) and (cycle, report.order_id) in lost:
                old, order = (each.day(cycle).orders[report.order_id] for each in (before, state))
                order = replace(
                    order, windows=report.windows or old.windows, dated=() if report.windows else old.dated
                )
                has_days = order.carry_over or (roster.is_flexible(order) and order.last_cycle > cycle)
                if report.later and not has_days:
                    order = replace(order, carry_over=len(state.horizon))
                yield (cycle, order.id), order


def _failing_for_later(state: State, disturbance: Disturbance) -> Disturbance:
    """A failed attempt at an order that is planned for a later cycle leaves it there."""
    day = state.day(disturbance.cycle)
    changes = tuple(
        replace(change, later=True)
        if isinstance(change, Failed) and week.has_code(day, change.order_id, ReasonCode.CARRIED)
        else change
        for change in disturbance.changes
    )
    return replace(disturbance, changes=changes)


def _reaches_today(state: State, work: Work) -> bool:
    return bool(work.series or state.links) or any(
        max(cycle, request.order.cycle if isinstance(request, AddOrder) else 0) == state.cycle
        for request, cycle, _ in work.single
    )


def _may_free_room(change: Change) -> bool:
    return isinstance(change, ChangeOrder | CancelOrder | NoShow) or not isinstance(
        change, Request | Report | AtPosition | Tick
    )


def _released(before: State, after: State, lost: Mapping[Spot, Unserved]) -> dict[str, Unserved]:
    """The promises that no longer hold, each with the reason from the first cycle that lost it."""
    found: dict[str, Unserved] = {}
    for (cycle, key), entry in sorted(lost.items()):
        home = (
            week.locate(after, key, min(cycle, after.cycle))
            if not week.holds(after.day(cycle), key)
            else cycle
        )
        order = after.day(home).orders[key] if home else None
        promised = before.day(cycle).orders.get(key) or order
        in_range = home == cycle or (
            promised and roster.is_flexible(promised) and home and home <= promised.last_cycle
        )
        if not (home and in_range and key not in after.day(home).unserved):
            found.setdefault(key, entry)
    for plan_key, day in after.days.items():
        if plan_key.base and day is not before.days.get(plan_key) and not week.has_only_terms(day):
            old = before.base(plan_key.cycle)
            for key in (day.unserved.keys() & old.orders.keys()) - old.unserved.keys():
                found.setdefault(key, day.unserved[key])
    return found
