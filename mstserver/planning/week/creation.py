"""A new mission that is planned as a week: its cycles' terms, a caller's routes, and each series' team."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from mstserver.checker.week import check_week
from mstserver.domain import roster
from mstserver.domain.errors import CannotPlan
from mstserver.domain.mission import Mission, Order
from mstserver.domain.plan import Day, Reason, ReasonCode, Unserved, Violation
from mstserver.domain.sequence import VisitSequence, orders_in
from mstserver.domain.state import IN_BACKLOG, PlanKey, State
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan
from mstserver.planning.week import cycles as week
from mstserver.planning.week import standing
from mstserver.planning.week.opening import Opening, Planner, rehomed, with_held_visits
from mstserver.planning.week.span import Span

GivenRoutes = Mapping[int, Mapping[str, VisitSequence]]
"""By cycle, and then by team."""

LEFT_OUT = Reason(ReasonCode.NOT_FOUND, "the routes given leave it out", proven=False)


def unplanned(mission: Mission, orders: Mapping[str, Order] | None = None) -> State:
    """Every order is in the backlog of its first cycle. `orders` replace the mission's."""
    orders = mission.orders if orders is None else orders
    repeating = {key: order for key, order in orders.items() if roster.repeats(order)}
    base = Day(mission, mission.network, mission.teams, {}, ())
    state = State(mission, {PlanKey(1, base=True): _with_backlog(base, repeating)})
    own: dict[int, dict[str, Order]] = {}
    for key, order in orders.items():
        if key not in repeating:
            own.setdefault(order.cycle, {})[key] = order
    across = (
        k
        for k in mission.links
        if not {*k[:2]} & repeating.keys() and len({orders[o].cycle for o in k[:2]}) > 1
    )
    days = {cycle: _with_backlog(state.day(cycle), own[cycle]) for cycle in sorted(own)}
    return replace(state.with_days(days), links=tuple(across))


def first_cycles(state: State) -> list[int]:
    """The horizon, and beyond it the cycles of mandatory orders and of those linked to its orders."""
    cycles, period = set(state.horizon), state.mission.period
    for cycle in state.cycles:
        for order in state.day(cycle).orders.values():
            if order.mandatory and not roster.repeats(order):
                cycles.update(roster.cycles_of(order, period)[: len(state.horizon)])
    pairs = [{state.homes[link.first], state.homes[link.second]} for link in state.links]
    while more := [pair for pair in pairs if len(pair & cycles) == 1]:
        cycles.update(*more)
    return sorted(cycles)


def shown_cycles(state: State) -> list[int]:
    """Those that an answer about the whole week has: up to the last with work, and any later with its own."""
    days = {cycle: state.day(cycle) for cycle in state.horizon}
    ranges = (o.last_cycle for day in days.values() for o in day.orders.values() if roster.is_flexible(o))
    last = max([state.cycle, *ranges, *(cycle for cycle, day in days.items() if day.orders)])
    later = (cycle for cycle in state.cycles if cycle > state.horizon[-1] and state.day(cycle).orders)
    return [*(cycle for cycle in state.horizon if cycle <= last), *later]


def with_routes(state: State, given: GivenRoutes, options: Options) -> tuple[State | None, list[Violation]]:
    """Schedules and checks a caller's routes. The state is None if some have no schedule at all."""
    served = [(key, cycle) for cycle in sorted(given) for s in given[cycle].values() for key in orders_in(s)]
    homes = {key: cycle for key, cycle in served if not roster.repeats(state.mission.orders[key])}
    twice = sorted({key for key, cycle in served if homes.get(key, cycle) != cycle})
    if twice:
        return None, [
            Violation("days", f"order {key} is served in more than one cycle", (key,)) for key in twice
        ]
    state = rehomed(state, state.cycles, homes, options)
    links, violations = state.links, []
    state = replace(state, links=())
    for cycle, sequences in sorted(given.items()):
        span = Span(state, [cycle])
        required = {key for key, order in span.day.orders.items() if _is_owed(state, order, cycle, given)}
        day, found = Replan(span.day).finish(sequences, required)
        where = f"on {state.mission.calendar.name(cycle)}, " * (len(given) > 1 or cycle > 1)
        violations += [
            v._replace(message=where + v.message) for v in found if not _is_about_a_day_off(v, span.day)
        ]
        if day is None:
            return None, violations
        state = span.split(replace(day, unserved=dict.fromkeys(day.unserved, Unserved(LEFT_OUT))))
    state = replace(state, links=links)
    state = with_held_visits(state, given) or state
    return state, [*violations, *check_week(state, given), *_changes_of_team(state, given)]


def with_usual_teams(mission: Mission, given: GivenRoutes, planner: Planner, options: Options) -> State:
    """The unplanned state, once each series that asks for one team has it.

    The cycle with the most such visits is planned first, and its teams keep them.
    """
    orders, state = dict(mission.orders), unplanned(mission)
    for key in [key for key, order in orders.items() if standing.lacks_usual_team(order)]:
        visits = Counter(
            team for routes in given.values() for team, sequence in routes.items() if key in sequence
        )
        if visits:
            orders[key] = standing.with_usual_team(orders[key], visits.most_common(1)[0][0])
    due = {
        key: standing.checked_cycles(state, o, 1) for key, o in orders.items() if standing.lacks_usual_team(o)
    }
    teams = {key: standing.usual_teams(state, orders[key], cycles) for key, cycles in due.items() if cycles}
    teams = {key: able for key, able in teams.items() if able}
    while teams:
        ((cycle, count),) = Counter(cycle for key in teams for cycle in due[key]).most_common(1)
        narrowed = {key: replace(orders[key], allowed_teams=tuple(able)) for key, able in teams.items()}
        trial = unplanned(
            mission, {k: o for k, o in (orders | narrowed).items() if not roster.is_flexible(o)}
        )
        try:
            crews = (
                Opening(planner, 0)
                .plan(trial, [cycle], options.time_share(count / len(teams)))
                .day(cycle)
                .crews
            )
        except CannotPlan:
            crews = {}
        for key in [key for key in teams if cycle in due[key]]:
            orders[key] = standing.with_usual_team(orders[key], (*crews.get(key, ()), *teams.pop(key))[0])
    return state if orders == mission.orders else unplanned(mission, orders)


def _with_backlog(day: Day, more: Mapping[str, Order]) -> Day:
    orders = {**day.orders, **more}
    links = tuple(link for link in day.mission.links if link.first in orders and link.second in orders)
    return replace(day, orders=orders, links=links, unserved=dict.fromkeys(orders, IN_BACKLOG))


def _is_owed(state: State, order: Order, cycle: int, given: GivenRoutes) -> bool:
    """Whether the routes given must serve the order, as it is mandatory and no other cycle is left for it."""
    if not order.mandatory:
        return False
    if roster.repeats(order):
        return not week.is_day_off(state.day(cycle), order)
    return given.keys() >= set(roster.cycles_of(order, state.mission.period))


def _is_about_a_day_off(violation: Violation, day: Day) -> bool:
    """To the checker of one day, a team that is off is out. That of the week has the right word."""
    return violation.rule == "duty" and all(day.teams[team].off for team in violation.teams)


def _changes_of_team(state: State, given: GivenRoutes) -> Iterator[Violation]:
    for key, order in state.mission.orders.items():
        crews = [set(crew) for cycle in given if (crew := state.day(cycle).crews.get(key))]
        if order.recurrence and order.recurrence.same_team and crews and not set.intersection(*crews):
            yield Violation("same_team", f"no one team makes every visit of order {key}", (key,))
