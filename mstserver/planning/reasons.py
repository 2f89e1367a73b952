"""Says why orders cannot be served."""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import replace

from mstserver import model
from mstserver.domain.plan import Day, Reason, ReasonCode
from mstserver.planning.effort import Effort
from mstserver.planning.engines import may_prove, settings
from mstserver.planning.refusals import quick_refusal
from mstserver.planning.replan import NOT_FOUND, Replan

_GRACE_SECONDS = 0.1

TOO_LARGE_FOR_RULES = NOT_FOUND._replace(
    message="no plan found keeps the house rules, and the mission is too large for the model to find one"
)


def conflict_reason(replan: Replan, wanted: Set[str], others: Set[str], effort: Effort) -> Reason | None:
    """The orders among `others` that stand in the way of the wanted ones, if that can be proved in time."""
    question = replan.ask(wanted | others, replan.detours())
    if not effort.left or not may_prove(question, effort):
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
    message = "it cannot be served together with all the orders already promised"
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
            reasons[order] = conflict_reason(replan, {order}, replan.promises, share)
    fallback = any_conflict(replan.promises) if proved else NOT_FOUND
    fresh = {order: day.unserved[order]._replace(reason=reasons.get(order) or fallback) for order in orders}
    return replace(day, unserved={**day.unserved, **fresh})
