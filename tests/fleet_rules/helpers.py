"""Small missions on a straight road, whose right answers can be worked out by hand."""

import pytest

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import operations
from mstserver.domain.errors import InvalidInput
from tests.support.desk import line, message, solve, team

PLACES = {"base": 0, "a": 10, "b": 20, "c": 30, "d": 40}
AT_BASE = [{"location": "base"}]


def mission(*orders, teams=None, links=(), network=None, **fields):
    teams = teams or [team("u")]
    return {
        "network": network or line(PLACES),
        "teams": teams,
        "orders": list(orders),
        "links": list(links),
        **fields,
    }


def shipment(pickup, delivery, *cargo, **fields):
    return {"first": pickup, "second": delivery, "shipment": True, "cargo": list(cargo), **fields}


def stops(route):
    """The visits by their order, with "refill" wherever the team refills."""
    names = [visit.order for visit in route.visits]
    for refill in reversed(route.refills):
        names.insert(refill.visits_before, "refill")
    return names


def slowest(moment):
    return moment.points[-1]


def reasons(plan):
    return {
        entry.order: plan_pb2.ReasonCode.Name(entry.reason.code).removeprefix("REASON_CODE_")
        for entry in plan.unserved
    }


def given(name, *items):
    """A route for a caller to give. An item is an order, "break", or "@" and the location of a refill."""
    route = {"team": name, "visits": [], "refills": [], "breaks": []}
    for item in items:
        place = {"visits_before": len(route["visits"])}
        if item == "break":
            route["breaks"].append({**place, "refills_before": len(route["refills"])})
        elif item.startswith("@"):
            route["refills"].append({**place, "location": item[1:]})
        else:
            route["visits"].append({"order": item})
    return route


def checked(described, *routes):
    return operations.check_plan(message(pb.CheckPlanRequest, mission=described, routes=list(routes)))


def faults(described):
    with pytest.raises(InvalidInput) as caught:
        solve(described)
    return {fault.field: fault.message for fault in caught.value.faults}
