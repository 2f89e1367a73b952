"""Says why orders cannot be served."""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import replace

from mstserver import model
from mstserver.domain.deadline import Deadline
from mstserver.domain.plan import Day, Reason, ReasonCode
from mstserver.planning.explain.binding import some, with_binding_rules
from mstserver.planning.explain.quick_refusals import quick_refusal, with_cargo_aboard
from mstserver.planning.explain.values import left_out_for_value
from mstserver.planning.options import Options
from mstserver.planning.replan import NOT_FOUND, Replan, Subproblem
from mstserver.planning.solving.any_plan import solve_relaxations
from mstserver.planning.solving.engines import provable, settings
from mstserver.problem.arrays import Status

_EXTRA_SECONDS = 0.1
_MOST_TO_EXPLAIN = 6

TOO_LARGE_FOR_RULES = NOT_FOUND._replace(
    message="no plan found keeps the house rules, and the mission is too large for the model to find one"
)


def conflict_reason(subproblem: Subproblem, wanted: Set[str], options: Options) -> Reason | None:
    """The required orders that stand in the way of the wanted ones, if that can be proved in time."""
    if not options.time_left or subproblem.replan.forks:
        return None
    conflict = model.conflict(subproblem.problem, subproblem.rows(wanted), settings(subproblem, options))
    if conflict is None:
        return None
    orders = tuple(subproblem.problem.order_ids[row] for row in conflict.orders)
    if not orders:
        message = "no plan serves it even with nothing else to do, given its own rules and the teams'"
        reason = Reason(ReasonCode.RULES, message, orders=tuple(sorted(wanted)))
    else:
        message = f"it cannot be served together with {some(orders, _MOST_TO_EXPLAIN)}"
        reason = Reason(ReasonCode.CONFLICT, message, orders=orders, minimal=conflict.minimal)
    return (
        with_binding_rules(reason, subproblem, wanted, options)
        if wanted and len(orders) <= _MOST_TO_EXPLAIN
        else reason
    )


def any_conflict(others: Iterable[str]) -> Reason:
    """For a proof of infeasibility that there was no time to narrow down."""
    message = "it cannot be served together with the promises named"
    return Reason(ReasonCode.CONFLICT, message, orders=tuple(sorted(others)))


def with_reasons(
    day: Day, now: int, orders: Set[str], proved: bool, options: Options, max_moves: int | None = None
) -> Day:
    """Gives these unserved orders their reasons. `proved` says that none of them can be added to the plan."""
    if not orders:
        return day
    replan = replace(Replan.of(day, now), max_moves=max_moves)
    subproblem = replan.ask(frozenset(), orders)
    extended = Deadline.after(options.time_left + _EXTRA_SECONDS + len(orders) * 0.001)
    reasons = {}
    for row, order in enumerate(subproblem.problem.order_ids):
        if order in orders and extended.left:
            reasons[order] = quick_refusal(subproblem, row)
    unexplained = [order for order, reason in reasons.items() if reason is None]
    for done, order in enumerate(unexplained):
        if options.time_left:
            share = options.time_share(max(0.34, 1 / (len(unexplained) - done)))
            reasons[order] = _in_the_way(replan, order, share)
    fallback = any_conflict(replan.promises) if proved else NOT_FOUND
    fresh = {}
    for order in orders:
        reason = reasons.get(order) or left_out_for_value(day, order, proved) or fallback
        fresh[order] = day.unserved[order]._replace(reason=with_cargo_aboard(replan, order, reason))
    return replace(day, unserved={**day.unserved, **fresh})


def _in_the_way(replan: Replan, order: str, options: Options) -> Reason | None:
    subproblem = replan.ask(replan.promises | {order})
    for part, outcome in solve_relaxations(subproblem, {order}, options.time_share(0.5)):
        if outcome.status == Status.INFEASIBLE:
            return conflict_reason(part, {order}, options) or any_conflict(part.required - {order})
    whole = provable(subproblem, options)
    return conflict_reason(whole, {order}, options) if whole else None
