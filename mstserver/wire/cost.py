"""A plan's cost to its message."""

from __future__ import annotations

from mst.v1 import plan_pb2
from mstserver.domain.cost import cost_of
from mstserver.domain.plan import Day


def cost_message(day: Day) -> plan_pb2.Cost:
    value, totals = day.mission.scale.value, cost_of(day)._asdict()
    items = plan_pb2.CostItems(
        **{name: value(ticks) for name, ticks in totals.pop("items")._asdict().items()}
    )
    return plan_pb2.Cost(items=items, **{name: value(ticks) for name, ticks in totals.items()})
