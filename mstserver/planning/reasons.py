"""Says why orders cannot be served."""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import replace

from mstserver import model
from mstserver.domain.plan import Day, Reason, ReasonCode
from mstserver.planning.effort import Effort
from mstserver.planning.engines import provable, settings
from mstserver.planning.refusals import quick_refusal
from mstserver.planning.replan import NOT_FOUND, Question, Replan
from mstserver.planning.satisfy import solve_relaxations
from mstserver.problem.arrays import Status

_GRACE_SECONDS = 0.1

TOO_LARGE_FOR_RULES = NOT_FOUND._replace(
    message="no plan found keeps the house rules, and the mission is too large for the model to find one"
)


def conflict_reason(question: Question, wanted: Set[str], effort: Effort) -> Reason | None:
    """The required orders that stand in the way of the wanted ones, if that can be proved in time."""
    if not effort.left or question.replan.forks:
        return None
    conflict = model.conflict(question.problem, question.rows(wanted), settings(question, effort))
    if conflict is None:
        return None
    orders = tuple(question.problem.order_ids[row] for row in conflict.orders)
    if not orders:
        message = "no plan serves it even with nothing else to do, given its links and the teams' own rules"
        return Reason(ReasonCode.RULES, message, orders=tuple(sorted(wanted)))
    message = f"it cannot be served together with {', '.join(orders)}"
    return Reason(ReasonCode.CONFLICT, message, orders=orders, minimal=conflict.minimal)


def any_conflict(others: Iterable[str]) -> Reason:
    """For a proof of infeasibility that there was no time to narrow down."""
    message = "it cannot be served together with the promises named"
    return Reason(ReasonCode.CONFLICT, message, orders=tuple(sorted(others)))


def with_reasons(day: Day, now: int, orders: Set[str], proved: bool, effort: Effort) -> Day:
    """Gives these unserved orders their reasons. `proved` says that none of them can be added to the plan."""
    if not orders:
        return day
    replan = Replan.of(day, now)
    question = replan.ask(frozenset(), orders)
    grace = Effort.lasting(effort.left + _GRACE_SECONDS + len(orders) * 0.001)
    reasons = {}
    for row, order in enumerate(question.problem.order_ids):
        if order in orders and grace.left:
            reasons[order] = quick_refusal(question, row)
    unexplained = [order for order, reason in reasons.items() if reason is None]
    for done, order in enumerate(unexplained):
        if effort.left:
            share = effort.share(max(0.34, 1 / (len(unexplained) - done)))
            reasons[order] = _in_the_way(replan, order, share)
    fallback = any_conflict(replan.promises) if proved else NOT_FOUND
    fresh = {order: day.unserved[order]._replace(reason=reasons.get(order) or fallback) for order in orders}
    return replace(day, unserved={**day.unserved, **fresh})


def _in_the_way(replan: Replan, order: str, effort: Effort) -> Reason | None:
    question = replan.ask(replan.promises | {order})
    for part, outcome in solve_relaxations(question, {order}, effort.share(0.5)):
        if outcome.status == Status.INFEASIBLE:
            return conflict_reason(part, {order}, effort) or any_conflict(part.required - {order})
    whole = provable(question, effort)
    return conflict_reason(whole, {order}, effort) if whole else None
