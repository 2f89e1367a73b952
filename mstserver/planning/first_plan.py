"""First plans: made by the engines, or adopted from a caller's routes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from mstserver import model
from mstserver.domain.errors import CannotPlan, Fault, InvalidInput
from mstserver.domain.mission import Mission
from mstserver.domain.plan import Day, Engine, Reason, ReasonCode, Violation
from mstserver.domain.sequence import VisitSequence, only
from mstserver.domain.state import PlanKey, State
from mstserver.planning.explain.conflicts import conflict_reason, with_reasons
from mstserver.planning.explain.quick_refusals import quick_refusal
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan, Subproblem
from mstserver.planning.solving import engines
from mstserver.planning.solving.best_plan import best_plan

LEFT_OUT = Reason(ReasonCode.NOT_FOUND, "the routes given leave it out", proven=False)


def plan_day(terms: Day, options: Options, on_plan: Callable[[Day], None] | None = None) -> Day:
    """Plans a cycle from nothing, or around the routes that `terms` has, whose orders stay served."""
    with options.deadline.paused():
        terms.network.matrices()
        replan = Replan.of(terms, 0) if terms.routes else Replan(terms)
        required = replan.promises | {key for key, order in terms.orders.items() if order.mandatory}
        subproblem = replan.ask(required, terms.orders.keys())
    if (
        replan.has_rules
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
    if attempt.day is None:
        raise CannotPlan(_failure(subproblem, bool(attempt.disproved), options))
    day = attempt.day
    # No order has a team to keep until the first plan stands.
    free = day if terms.routes else replace(day, mission=replace(day.mission, keep_teams=False))
    explained = with_reasons(free, 0, day.unserved.keys(), day.optimal, options.time_share(1, 2.0))
    return replace(day, unserved=explained.unserved)


def check_routes(terms: Day, sequences: Mapping[str, VisitSequence]) -> tuple[Day | None, list[Violation]]:
    mandatory = {key for key, order in terms.orders.items() if order.mandatory}
    day, violations = Replan(terms).finish(sequences, mandatory)
    if day:
        day = replace(
            day, unserved={key: entry._replace(reason=LEFT_OUT) for key, entry in day.unserved.items()}
        )
    return day, violations


def create(mission: Mission, sequences: Mapping[str, VisitSequence] | None, options: Options) -> State:
    """The base plan, and a plan of its own for each cycle that has orders of its own."""
    cycles = sorted({order.cycle for order in mission.orders.values()} - {0})
    if not mission.period:
        terms = Day.unplanned(mission, 1)
        return State(
            mission,
            {PlanKey(1, base=True): _adopt(terms, sequences) if sequences else plan_day(terms, options)},
        )
    terms = Day.unplanned(mission, None)
    if sequences:
        base = _adopt(terms, {team: only(sequence, terms.orders) for team, sequence in sequences.items()})
    else:
        base = plan_day(terms, options.time_share(0.5 if cycles else 1))
    days = {PlanKey(1, base=True): base}
    for done, cycle in enumerate(cycles):
        terms = Day.unplanned(mission, cycle)
        if sequences and cycle == 1:
            days[PlanKey(1)] = _adopt(terms, sequences)
        else:
            terms = replace(terms, routes=base.routes) if sequences else terms
            days[PlanKey(cycle)] = plan_day(terms, options.time_share(1 / (len(cycles) - done)))
    return State(mission, days)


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
