"""Answers the changes to one plan: first the facts, then the requests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from mstserver.domain.disturbance import (
    AddOrder,
    Change,
    ChangeOrder,
    Disturbance,
    Request,
    Verdict,
)
from mstserver.domain.plan import Day, ReasonCode, Unserved
from mstserver.planning.disturbances.apply import apply_facts, apply_requests
from mstserver.planning.disturbances.facts import repair_after_facts
from mstserver.planning.disturbances.requests import (
    Refusal,
    decide_request,
    fill_from_wait_list,
    narrowed,
    set_aside,
)
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan


@dataclass(frozen=True)
class DayDecision:
    """`day` is None if nothing is to be stored. It can come with a refusal: see `decide_day`."""

    day: Day | None
    refusal: Refusal | None = None
    refused: Mapping[str, Unserved] = field(default_factory=dict)  # the requests left out, or at fault
    displaced: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()


def decide_day(
    before: Day, disturbance: Disturbance, now: int, options: Options, *, explain: bool, alone: bool
) -> DayDecision:
    """`now` and the disturbance's moment are in cycle time.

    With `explain`, part of the time is kept back to narrow a conflict down. `alone` says that the whole
    disturbance is one change to this one cycle. If it is refused, a new order may then join the wait list,
    and a changed one is dropped (the paper's reduce).
    """
    day, changes = before, disturbance.changes
    deciding = options.time_share(0.8 if explain else 1)
    requests = [change for change in changes if isinstance(change, Request)]
    facts = [change for change in changes if not isinstance(change, Request)]
    if facts:
        replan = apply_facts(day, facts, disturbance.at, now)
        day = repair_after_facts(replan, deciding.time_share(0.5 if requests else 0.85))
    if facts and requests:
        # An unserved order that mending took along as a stepping stone is no promise yet.
        unserved = {key: entry for key, entry in before.unserved.items() if key in day.orders}
        day = replace(day, unserved={**unserved, **day.unserved})
    if requests:
        replan = apply_requests(day, requests, now)
        wanted = {request.order_id for request in requests}
        granted = decide_request(replan, wanted, deciding)
        if isinstance(granted, Refusal):
            refusal = narrowed(granted, wanted, options.time_share(0.5)) if explain else granted
            return DayDecision(
                _after_refusal(changes[0], replan, refusal, options) if alone else None, refusal
            )
        day = granted
    if all(isinstance(change, AddOrder) for change in changes):
        return DayDecision(day)
    return DayDecision(fill_from_wait_list(day, now, day.unserved.keys() - before.unserved.keys(), deciding))


def _after_refusal(change: Change, replan: Replan, refusal: Refusal, options: Options) -> Day | None:
    if isinstance(change, AddOrder) and change.wait_until is not None:
        return set_aside(replan, change.order_id, Unserved(refusal.reason, change.wait_until), options)
    proved = refusal.verdict == Verdict.INFEASIBLE and refusal.reason.code != ReasonCode.STARTED
    if (
        isinstance(change, ChangeOrder)
        and proved
        and not change.keep_old_terms
        and change.order_id in replan.promises
    ):
        dropped = Unserved(refusal.reason, dropped=True)
        day = set_aside(replan, change.order_id, dropped, options.time_share(0.5))
        return day and fill_from_wait_list(day, replan.past.now, frozenset(), options.time_share(0.5))
    return None
