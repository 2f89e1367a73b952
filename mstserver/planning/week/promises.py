"""Which promises a step from one state to the next has broken, and which it has made."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from mstserver.domain.plan import ReasonCode, Unserved
from mstserver.domain.roster import is_flexible
from mstserver.domain.state import State
from mstserver.planning.week import cycles as week
from mstserver.planning.week.standing import plan_of

Spot = tuple[int, str]
"""A cycle, and the id of an order in it."""


def changed_cycles(before: State, after: State) -> list[int]:
    return [key.cycle for key, day in after.days.items() if not key.base and day is not before.days.get(key)]


def lost_promises(before: State, after: State) -> dict[Spot, Unserved]:
    """The orders that had a place, and now wait in the same cycle."""
    lost = {}
    for cycle in sorted(changed_cycles(before, after)):
        old = before.day(cycle)
        for key, entry in after.day(cycle).unserved.items():
            if key in old.orders and key not in old.unserved and entry.reason.code != ReasonCode.CARRIED:
                lost[cycle, key] = entry
    return lost


def released(before: State, after: State, lost: Mapping[Spot, Unserved]) -> dict[str, Unserved]:
    """Of the orders that lost their place on the way, those that have found none within their promise.

    Each has the reason from the first cycle that lost it.
    """
    found: dict[str, Unserved] = {}
    for (cycle, key), entry in sorted(lost.items()):
        if not _is_kept(before, after, cycle, key):
            found.setdefault(key, entry)
    for plan_key, day in after.days.items():
        if plan_key.base and day is not before.days.get(plan_key) and not week.has_only_terms(day):
            old = before.base(plan_key.cycle)
            for key in (day.unserved.keys() & old.orders.keys()) - old.unserved.keys():
                found.setdefault(key, day.unserved[key])
    return found


def admitted(before: State, after: State) -> Iterator[str]:
    """The orders that waited and now have a place. A series in the backlog was not waiting."""
    for plan_key, day in after.days.items():
        if day is before.days.get(plan_key):
            continue
        old = plan_of(before, plan_key)
        for key in old.unserved:
            if week.holds(day, key) and key in day.unserved:
                continue
            recurs = plan_key.base or week.recurs(before, key, plan_key.cycle)
            if not week.holds(old, key) or (recurs and week.has_code(old, key, ReasonCode.BACKLOG)):
                continue
            if week.holds(day, key) or (
                not recurs and key not in day.cancelled and _serving_cycle(after, key)
            ):
                yield key


def _is_kept(before: State, after: State, cycle: int, key: str) -> bool:
    if cycle >= after.first_kept and week.holds(after.day(cycle), key):
        return key not in after.day(cycle).unserved
    order, home = before.day(cycle).orders.get(key), _serving_cycle(after, key)
    order = order or (after.day(home).orders[key] if home else None)
    return bool(order and home and is_flexible(order) and home <= order.last_cycle)


def _serving_cycle(state: State, key: str) -> int | None:
    """The cycle, from the current one on, that holds the order, if it serves it."""
    home = week.locate(state, key, state.cycle)
    return home if home and key not in state.day(home).unserved else None
