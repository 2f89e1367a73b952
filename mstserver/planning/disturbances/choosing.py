"""When not all fits: which promises an urgent order pushes out, and which requests of a batch to take."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from mstserver.domain.disturbance import AddOrder, Request
from mstserver.domain.plan import Day, Reason, ReasonCode, Unserved
from mstserver.planning.disturbances.apply import apply_requests, without_orders
from mstserver.planning.disturbances.requests import Refusal, decide_request, narrowed
from mstserver.planning.disturbances.wait_list import fill_from_wait_list
from mstserver.planning.explain.conflicts import with_reasons
from mstserver.planning.options import Options
from mstserver.planning.replan import NOT_FOUND, Replan
from mstserver.planning.solving.best_plan import best_plan
from mstserver.planning.solving.engines import SMALL

_ITERATIONS = 4000


class Choice(NamedTuple):
    day: Day
    refused: Mapping[str, Unserved]


def with_displacement(replan: Replan, requests: Sequence[Request], options: Options) -> Day | Refusal:
    """`decide_request`, but requests that ask to may push out the fewest, lowest promises below them."""
    wanted = {request.order_id for request in requests}
    urgent = [request.order for request in requests if isinstance(request, AddOrder) and request.displace]
    floor = min((order.priority for order in urgent), default=0)
    routine = (key for key in replan.promises if replan.open[key].priority < floor) if floor else ()
    lower = frozenset(key for key in routine if not replan.open[key].mandatory) - wanted
    lower -= replan.unreleasable
    answer = decide_request(replan, wanted, options.time_share(0.4 if lower else 1))
    if isinstance(answer, Day) or not lower or answer.whatever_else or options.gaps_only:
        return answer
    calm = replace(replan, calm=True)
    subproblem = calm.ask((replan.promises | wanted) - lower, replan.detours, promised=lower)
    day = best_plan(subproblem, _bounded(subproblem.size, options.time_share(0.6))).day
    if day is None:
        waiting = {**replan.day.unserved, **dict.fromkeys(lower, Unserved(NOT_FOUND))}
        answer = decide_request(replace(replan, day=replace(replan.day, unserved=waiting)), wanted, options)
        if isinstance(answer, Refusal):
            return answer
        day = fill_from_wait_list(answer, replan.past.now, lower, options)
    names = tuple(order.id for order in urgent)
    message = f"it made way for {', '.join(names)}, of higher priority"
    entry = Unserved(Reason(ReasonCode.DISPLACED, message, proven=day.optimal, orders=names))
    return replace(day, unserved={**day.unserved, **dict.fromkeys(lower & day.unserved.keys(), entry)})


def what_fits(
    day: Day, requests: Sequence[Request], now: int, max_moves: int | None, options: Options
) -> Choice:
    """Changes to known orders are taken one by one, and then the best subset of the new orders."""
    new = {request.order_id for request in requests if isinstance(request, AddOrder)}
    first, refused = day, dict[str, Unserved]()

    def replan_for(chosen: Sequence[Request]) -> Replan:
        moves = sum(len(set(day.crews[o]) - set(crew)) for o, crew in first.crews.items() if o in day.crews)
        return replace(apply_requests(day, chosen, now), max_moves=max_moves and max(0, max_moves - moves))

    def attempt(chosen: Sequence[Request], share: float) -> None:
        nonlocal day
        key = chosen[0].order_id
        answer = with_displacement(replan_for(chosen), chosen, options.time_share(share))
        if isinstance(answer, Refusal):
            refused[key] = Unserved(narrowed(answer, {key}, options.time_share(share / 2)).reason)
        else:
            day = answer
            refused.pop(key, None)

    known = list(dict.fromkeys(request.order_id for request in requests if request.order_id not in new))
    for done, key in enumerate(known):
        attempt([r for r in requests if r.order_id == key], 1 / (len(known) - done + bool(new)))
    if new:
        replan = replace(replan_for([r for r in requests if r.order_id in new]), calm=True)
        day, left_out = _best_subset(replan, new, options.time_share(0.7)) or (
            day,
            dict.fromkeys(new, Unserved(NOT_FOUND)),
        )
        refused.update(left_out)
    for request in requests:
        if isinstance(request, AddOrder) and request.displace and request.order_id in refused:
            links = tuple(k for k in request.links if {k.first, k.second} <= {*day.orders, request.order_id})
            attempt([replace(request, links=links)], 0.5)
    return Choice(day, refused)


def _best_subset(replan: Replan, new: Set[str], options: Options) -> Choice | None:
    subproblem = replan.ask(replan.promises, new)
    day = best_plan(subproblem, _bounded(subproblem.size, options.time_share(0.6))).day
    if day is None:
        return None
    left_out = day.unserved.keys() & new
    day = with_reasons(day, replan.past.now, left_out, day.optimal, options, replan.max_moves)
    return Choice(without_orders(day, left_out), {key: day.unserved[key] for key in left_out})


def _bounded(size: int, options: Options) -> Options:
    return replace(options, iterations=_ITERATIONS) if size > SMALL else options
