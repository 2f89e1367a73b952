"""Orders that are served only if their value pays for it."""

from __future__ import annotations

from collections.abc import Set

from mstserver.domain.cost import cost_of
from mstserver.domain.load import shipments_of
from mstserver.domain.plan import Day, Reason, ReasonCode


def _value_of(day: Day, keys: Set[str]) -> int | None:
    """What these orders and their shipments are worth. None if one of them is served at any cost."""
    shipments = shipments_of(day.links)
    groups = {shipments[key][:2] if key in shipments else (key,) for key in keys}
    values = [[value for key in group if (value := day.orders[key].value) is not None] for group in groups]
    return sum(map(sum, values)) if values and all(values) else None


def left_out_for_value(day: Day, key: str, proved: bool) -> Reason | None:
    """The reason for an unserved order that nothing is known to exclude, if it has a value."""
    if (value := _value_of(day, {key})) is None:
        return None
    amount = day.mission.scale.text(value)
    if proved:
        return Reason(
            ReasonCode.VALUE, f"no plan is cheaper for serving it, at its value of {amount}", orders=(key,)
        )
    return Reason(
        ReasonCode.VALUE, f"no plan was found in which its value of {amount} pays for it", False, (key,)
    )


def unprofitable(before: Day, after: Day, new: Set[str]) -> Reason | None:
    """Why not to accept a plan that serves these new orders, if it costs more than they are worth."""
    if (value := _value_of(after, new)) is None:
        return None
    old, fresh = (cost.total - cost.items.missed_value for cost in map(cost_of, (before, after)))
    if fresh - old <= value:
        return None
    text = after.mission.scale.text
    cost, worth = text(round(fresh - old)), text(value)
    message = f"the cheapest way found to serve it costs {cost}, more than its value of {worth}"
    return Reason(ReasonCode.VALUE, message, proven=False, orders=tuple(sorted(new)))
