"""Which cycles and orders a model covers, and the live state that a solution leads to.

What one model cannot state is refused here, so that `INFEASIBLE` never rests on a choice made for the user.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from mstserver.checker.week import check_week
from mstserver.domain.disturbance import AddOrder, Change, ChangeOrder, Disturbance, Request, Undo
from mstserver.domain.errors import CannotPlan, invalid
from mstserver.domain.mission import Mission
from mstserver.domain.plan import Day, Unserved
from mstserver.domain.state import PlanKey, State
from mstserver.planning.decide import decide
from mstserver.planning.disturbances.apply import apply_facts, apply_requests
from mstserver.planning.disturbances.day import caught_up
from mstserver.planning.disturbances.grace import settled, stretched
from mstserver.planning.first_plan import first_state
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan, Subproblem
from mstserver.planning.week import creation, places, standing
from mstserver.planning.week import cycles as week
from mstserver.planning.week.opening import gathered, open_backlog, with_held_visits
from mstserver.planning.week.requests import DAY_FIELDS, additions_for
from mstserver.planning.week.rolling import roll
from mstserver.planning.week.routing import Work, route
from mstserver.planning.week.span import Span

_PLANNER_SECONDS = 10.0


def planner_options() -> Options:
    """For the planning that comes before or after the model's own."""
    return Options.lasting(_PLANNER_SECONDS)


@dataclass(frozen=True)
class Extent:
    """The subproblem is about the span's merged day."""

    span: Span
    subproblem: Subproblem
    is_first_plan: bool = False
    without_grace: Replan | None = None  # after facts, whose subproblem has the whole grace

    def planned(self, merged: Day) -> State:
        """The state in which the span's cycles have this plan."""
        span = self.span
        state = span.split(settled(self.without_grace, merged) if self.without_grace else merged)
        if not week.is_in_use(state):
            return state
        state = with_held_visits(state, span.cycles) or state
        if violations := check_week(state, span.cycles):
            raise CannotPlan(f"the solution is not a plan: {'; '.join(v.message for v in violations)}")
        return gathered(state, span.cycles, span.cycles, planner_options()) if self.is_first_plan else state

    def live(self, merged: Day) -> State:
        """`planned`, and for a first plan of one cycle also the base plan that later cycles repeat."""
        mission = self.span.state.mission
        if self.is_first_plan and not mission.horizon:
            return first_state(mission, {1: self.subproblem.replan.sequences_of(merged)}, planner_options())
        return self.planned(merged)


def first_plan_extent(mission: Mission) -> Extent:
    if mission.horizon:
        span = _first_cycles(creation.unplanned(mission))
    else:
        span = Span(State(mission, {PlanKey(1, base=True): Day.unplanned(mission, 1)}), [1])
    days_off = _on_days_off(span)
    terms = replace(span.day, unserved=days_off)
    wanted = terms.orders.keys() - days_off.keys()
    mandatory = {name for name in wanted if terms.orders[name].mandatory}
    return Extent(span, Replan(terms).ask(mandatory, wanted), is_first_plan=True)


def _first_cycles(state: State) -> Span:
    for key, order in state.mission.orders.items():
        if standing.lacks_usual_team(order):
            raise CannotPlan(
                f"order {key} asks for the same team each time, which a model cannot choose; "
                "name it in `pinned_teams` or `preferred_teams`"
            )
    last = max(
        [*creation.shown_cycles(state), *(order.last_cycle for order in state.mission.orders.values())]
    )
    cycles = [c for c in creation.first_cycles(state) if c <= last and week.is_used(state.day(c))] or [1]
    if week.has_cycle_rules(state) and len(week.clusters(state, cycles[:1], begun=0)[0]) == 1:
        cycles = cycles[:1]
    span = Span(state, _cycles_of_one_model(state, cycles), begun=0)
    _refuse_open_choices(span, state.mission.orders)
    return span


def _on_days_off(span: Span) -> dict[str, Unserved]:
    """The visits of a series that fall on a day off. They are not owed, even if the order is mandatory."""
    state, entries = span.state, {}
    for cycle in span.cycles if state.mission.horizon else ():
        day = state.day(cycle)
        for key, order in day.orders.items():
            if week.recurs(state, key, cycle) and week.is_day_off(day, order):
                member = span.members.old.get((cycle, key))
                entries[member.name if member else key] = Unserved(week.day_off_reason(state, order, [cycle]))
    return entries


def replan_extent(state: State, disturbance: Disturbance) -> Extent:
    if disturbance.from_now_on:
        raise invalid("disturbance.from_now_on", "a model covers one cycle; make one for each")
    for change in disturbance.changes:
        _refuse_unsupported(change, disturbance.cycle)
    state = roll(state, disturbance.at, disturbance.clocked, planner_options()).state
    requests = tuple(change for change in disturbance.changes if isinstance(change, Request))
    facts = tuple(change for change in disturbance.changes if not isinstance(change, Request))
    if not requests:
        return _after_facts(state, disturbance)
    if facts:
        state = decide(state, replace(disturbance, changes=facts), planner_options()).state or state
    return _for_requests(state, replace(disturbance, changes=requests))


def _refuse_unsupported(change: Change, cycle: int) -> None:
    if isinstance(change, Undo):
        raise invalid(change.path, "a state has no history to undo; keep the earlier one")
    if standing.needs_calendar(change):
        raise invalid(change.path, "a model does not cover a change to every later cycle")
    if isinstance(change, AddOrder) and change.displace:
        raise invalid(
            f"{change.path}.displace", "a model keeps every promise; cancel those that may give way"
        )
    fields = change.fields if isinstance(change, ChangeOrder) else {}
    if fields.get("dated") or any(fields.get(name, 0) not in (0, cycle) for name in DAY_FIELDS):
        raise invalid(change.path, "a model does not move an order to other days; cancel it, and add it anew")


def _after_facts(state: State, disturbance: Disturbance) -> Extent:
    span, facts = _one_cycle(state, route(state, disturbance), after_fact=True)
    at = min(span.now, max(0, disturbance.at - state.mission.offset(span.cycles[0])))
    replan = apply_facts(span.day, facts, at, span.now)
    subproblem = stretched(replan, replan.promises).ask(
        frozenset(), replan.waiting, promised=replan.promises, allow_no_return=True
    )
    return Extent(span, subproblem, without_grace=replan)


def _for_requests(state: State, disturbance: Disturbance) -> Extent:
    work = route(state, disturbance)
    requests: Sequence[Request]
    if work.single and all(isinstance(item.request, AddOrder) for item in work.single):
        additions = list(additions_for(state, work.single).values())
        cycles = sorted({cycle for addition in additions for cycle in addition.cycles})
        state = open_backlog(state, cycles, planner_options())
        span = Span(state, _cycles_of_one_model(state, cycles), additions)
        _refuse_open_choices(span, [addition.request.order_id for addition in additions])
        requests = span.requests()
    else:
        span, changes = _one_cycle(state, work, after_fact=False)
        requests = [change for change in changes if isinstance(change, Request)]
    day = caught_up(span.day, span.now, planner_options())
    replan = replace(apply_requests(day, requests, span.now), max_moves=state.mission.max_moves)
    wanted = {request.order_id for request in requests}
    if begun := sorted(wanted & replan.past.visits.keys()):
        raise CannotPlan(f"order {begun[0]} may already have started, so it can no longer change")
    return Extent(span, replan.ask(replan.promises | wanted, replan.waiting))


def _one_cycle(state: State, work: Work, after_fact: bool) -> tuple[Span, list[Change]]:
    changes = [
        *(change for own in work.by_plan.values() for change in own),
        *(i.request for i in work.single),
    ]
    keys = {*work.by_plan, *(PlanKey(item.cycle) for item in work.single)}
    ranged = any(isinstance(change, AddOrder) and change.order.last_cycle for change in changes)
    if len(keys) != 1 or work.series or ranged or min(keys).base:
        raise invalid(
            "disturbance.changes", "only new orders may reach several cycles; make a model for each"
        )
    cycle = min(keys).cycle
    state = open_backlog(state, [cycle], planner_options())
    day = places.knowing(state.day(cycle), places.named_by(changes), places.networks(state))
    return Span(state.with_days({cycle: day}), [cycle], after_fact=after_fact), changes


def _cycles_of_one_model(state: State, cycles: list[int]) -> list[int]:
    if len(week.mergeable(state, cycles, cycles)) > 1:
        cause = "house rules and fair shares bind each cycle alone"
        cause = cause if week.has_cycle_rules(state) else "they are too many, or their roads differ"
        raise CannotPlan(f"one model cannot hold cycles {cycles[0]} to {cycles[-1]}: {cause}")
    return cycles


def _refuse_open_choices(span: Span, orders: Collection[str]) -> None:
    for choice in span.members.open_choices.values():
        if choice.order in orders:
            what, field = ("day", "`cycle`") if choice.cycles else ("team", "`pinned_teams`")
            raise CannotPlan(
                f"a model cannot choose the {what} of order {choice.order} on its terms; give {field}"
            )
