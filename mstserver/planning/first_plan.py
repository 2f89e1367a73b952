"""First plans: made by the engines, or adopted from a caller's routes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from mstserver import model
from mstserver.domain.errors import CannotPlan, Fault, InvalidInput
from mstserver.domain.mission import Mission
from mstserver.domain.plan import Day, Engine, ReasonCode, Violation
from mstserver.domain.sequence import VisitSequence, only
from mstserver.domain.state import PlanKey, State
from mstserver.planning.explain.conflicts import conflict_reason, with_reasons
from mstserver.planning.explain.quick_refusals import quick_refusal
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan, Subproblem
from mstserver.planning.solving import engines
from mstserver.planning.solving.best_plan import best_plan
from mstserver.planning.week import creation
from mstserver.planning.week.creation import LEFT_OUT, GivenRoutes
from mstserver.planning.week.opening import LINKED_AWAY, Opening, gathered, score
from mstserver.planning.week.span import Span

Plans = dict[int, Day]
"""By cycle, in order."""


def plan_day(
    terms: Day, options: Options, on_plan: Callable[[Day], None] | None = None, start: Day | None = None
) -> Day:
    """Plans a cycle from nothing, or around the routes that `terms` has, whose orders stay served.

    The plan is no worse than `start`, a checked plan for the same terms. Orders that are dropped stay so.
    """
    with options.deadline.paused():
        replan = Replan.of(terms, 0) if terms.routes else Replan(terms)
        wanted = terms.orders.keys() - {key for key, entry in terms.unserved.items() if entry.dropped}
        required = replan.promises | {key for key in wanted if terms.orders[key].mandatory}
        subproblem = replan.ask(required, wanted, start=start)
    if (
        replan.needs_model
        and subproblem.size > engines.SMALL
        and not model.fits(subproblem.problem, options.time_left / 2)
    ):
        size = f"{subproblem.size} orders and {len(terms.teams)} teams"
        raise CannotPlan(
            f"house rules need the model, and a mission of {size} is too large for it in this time"
        )
    attempt = best_plan(
        subproblem, options.time_share(1 if len(required) == subproblem.size else 0.97), on_plan
    )
    day = attempt.day
    if start and required <= start.crews.keys() and (day is None or score(start) < score(day)):
        day = start
    if day is None:
        raise CannotPlan(_failure(subproblem, bool(attempt.disproved), options))
    # No order has a team to keep until the first plan stands.
    free = day if terms.routes else replace(day, mission=replace(day.mission, keep_teams=False))
    explained = with_reasons(free, 0, wanted & day.unserved.keys(), day.optimal, options.time_share(1, 2.0))
    return replace(day, unserved=explained.unserved)


def check_routes(terms: Day, sequences: Mapping[str, VisitSequence]) -> tuple[Day | None, list[Violation]]:
    mandatory = {key for key, order in terms.orders.items() if order.mandatory}
    day, violations = Replan(terms).finish(sequences, mandatory)
    if day:
        day = replace(
            day, unserved={key: entry._replace(reason=LEFT_OUT) for key, entry in day.unserved.items()}
        )
    return day, violations


def check(mission: Mission, given: GivenRoutes) -> tuple[Plans, list[Violation]]:
    """The plans of cycle 1 and of those that have routes. There are none if some routes have no schedule."""
    given = dict(sorted({1: {}, **given}.items()))
    if not mission.horizon and len(given) == 1:
        day, violations = check_routes(Day.unplanned(mission, 1), given[1])
        return {1: day} if day else {}, violations
    state, violations = creation.with_routes(creation.unplanned(mission), given, Options.lasting(0))
    return {cycle: state.day(cycle) for cycle in given} if state else {}, violations


def solve(
    mission: Mission, start: GivenRoutes, options: Options, on_plans: Callable[[Plans], None] | None = None
) -> Plans:
    """The plan of cycle 1, and of the later cycles where the mission is planned as a week."""
    if not mission.horizon:
        terms = Day.unplanned(mission, 1)
        on_plan = (lambda day: on_plans({1: day})) if on_plans else None
        return {1: plan_day(terms, options, on_plan, _adopt(terms, start[1]) if 1 in start else None)}
    state = _week_with_routes(mission, start, options)
    watcher = (lambda better: on_plans(shown_plans(better))) if on_plans else None
    return shown_plans(Opening(_plan_span, 0, watcher).plan(state, creation.first_cycles(state), options))


def first_state(mission: Mission, given: GivenRoutes, options: Options) -> State:
    """The routes given are adopted, and the server plans whatever they leave open."""
    if mission.horizon:
        state = _week_with_routes(mission, given, options)
        cycles = [cycle for cycle in creation.first_cycles(state) if cycle not in given]
        state = gathered(state, cycles, given, options, anew=True)
        return Opening(_plan_span, 0).plan(state, cycles, options) if cycles else state
    sequences = given.get(1)
    if not mission.period:
        terms = Day.unplanned(mission, 1)
        day = _adopt(terms, sequences) if sequences else plan_day(terms, options)
        return State(mission, {PlanKey(1, base=True): day})
    cycles = sorted({order.cycle for order in mission.orders.values()} - {0} | given.keys() - {1})
    terms = Day.unplanned(mission, None)
    if sequences:
        base = _adopt(terms, {team: only(sequence, terms.orders) for team, sequence in sequences.items()})
    else:
        base = plan_day(terms, options.time_share(0.5 if cycles else 1))
    days = {PlanKey(1, base=True): base}
    for done, cycle in enumerate(cycles):
        terms = Day.unplanned(mission, cycle)
        if cycle in given:
            days[PlanKey(cycle)] = _adopt(terms, given[cycle])
        else:
            terms = replace(terms, routes=base.routes) if sequences else terms
            days[PlanKey(cycle)] = plan_day(terms, options.time_share(1 / (len(cycles) - done)))
    return State(mission, days)


def shown_plans(state: State) -> Plans:
    cycles = creation.shown_cycles(state) if state.mission.horizon else [state.cycle]
    return {cycle: state.day(cycle) for cycle in cycles}


def _week_with_routes(mission: Mission, given: GivenRoutes, options: Options) -> State:
    state = creation.with_usual_teams(mission, given, _plan_span, options.time_share(0.25))
    adopted, violations = creation.with_routes(state, given, options) if given else (state, [])
    if adopted is None or violations:
        raise InvalidInput(Fault("routes", violation.message) for violation in violations)
    return adopted


def _plan_span(span: Span, options: Options, on_plan: Callable[[Day], None] | None) -> Day:
    """Any routes that the span has are only a start."""
    day = span.day
    dropped = {key: entry for key, entry in day.unserved.items() if entry.dropped}
    for name, member in span.named.items():
        if member.order.mandatory and not member.cycles and name not in dropped:
            raise CannotPlan(f"mandatory order {name} cannot be served: {LINKED_AWAY.message}")
    return plan_day(replace(day, routes={}, unserved=dropped), options, on_plan, day if day.crews else None)


def _adopt(terms: Day, sequences: Mapping[str, VisitSequence]) -> Day:
    day, violations = check_routes(terms, sequences)
    if day is None or violations:
        raise InvalidInput(Fault("routes", violation.message) for violation in violations)
    return day


def _failure(subproblem: Subproblem, proved: bool, options: Options) -> str:
    for row, order in enumerate(subproblem.problem.order_ids):
        if order in subproblem.required and (reason := quick_refusal(subproblem, row)):
            return f"mandatory order {order} cannot be served: {reason.message}"
    if not proved:
        advice = "allow more time" + (", or another engine" if options.engine != Engine.NONE else "")
        what = "plan that serves every mandatory order" if subproblem.required else "plan"
        return f"no {what} was found in time; {advice}"
    conflict = conflict_reason(subproblem, frozenset(), options)
    if conflict and conflict.code == ReasonCode.CONFLICT:
        return f"no plan serves the mandatory orders {', '.join(conflict.orders)} together"
    return "no plan serves every mandatory order" + " and keeps the house rules" * subproblem.replan.has_rules
