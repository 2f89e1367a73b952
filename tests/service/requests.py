"""Small missions and requests for the tests of the service."""

import random
import uuid
from datetime import UTC, datetime, timedelta

import grpc
import pytest
from google.protobuf.json_format import ParseDict
from google.rpc import error_details_pb2
from grpc_status import rpc_status

from mst.v1 import mission_pb2
from mst.v1 import service_pb2 as pb

# One team has room for exactly one such order.
ONLY_SLOT = {"windows": [{"open": 1000, "close": 1005}]}


def mission(mission_id="", orders=1, teams=1, seed=0, **fields):
    """A single day with room to spare. Order `o3` is at location `p3`."""
    draw = random.Random(seed)
    places = [{"id": f"p{n}", "x": draw.uniform(0, 50), "y": draw.uniform(0, 50)} for n in range(orders + 1)]
    description = {
        "id": mission_id or uuid.uuid4().hex,
        "network": {"locations": places, "speed": 1, "spread": {"points": [0.9, 1, 1.2]}},
        "teams": [{"id": f"t{n}", "start": "p0", "end": "p0"} for n in range(teams)],
        "orders": [
            {"id": f"o{n}", "location": f"p{n}", "service": {"points": [5]}} for n in range(1, orders + 1)
        ],
    }
    return ParseDict(description | fields, mission_pb2.Mission())


def creation(described, **fields):
    """Adopts routes that deal out the orders in turn, so that no solver runs."""
    teams, orders = described.teams, described.orders
    routes = [
        {"team": team.id, "visits": [{"order": order.id} for order in orders[n :: len(teams)]]}
        for n, team in enumerate(teams)
    ]
    return pb.CreateMissionRequest(mission=described, routes=routes, **fields)


def create(stub, *arguments, **fields):
    """Stores a new mission and returns its id."""
    described = mission(*arguments, **fields)
    stub.CreateMission(creation(described))
    return described.id


def on_the_clock(seconds_ago):
    """The fields of a mission in seconds, on the server's clock, that began so long ago."""
    start = (datetime.now(UTC) - timedelta(seconds=seconds_ago)).replace(microsecond=0).isoformat()
    anchor = {"start": start, "unit": "TIME_UNIT_SECOND"}
    return {"anchor": anchor, "tracking": "TRACKING_REPORTS", "server_clock": True}


def report(mission_id, *changes, **fields):
    return pb.ReportDisturbanceRequest(mission_id=mission_id, disturbance={"changes": changes}, **fields)


def add(mission_id, order_id, order=None, **fields):
    order = {"id": order_id, "location": "p1", "service": {"points": [5]}} | (order or {})
    return report(mission_id, {"add_order": {"order": order}}, **fields)


def long_solve(seconds=100, kind=pb.SolveRequest):
    """Runs to its time limit: the exact engine cannot prove a plan of this size optimal."""
    described = mission(orders=40, teams=4)
    for n, order in enumerate(described.orders):
        order.windows.add(open=n * 37 % 200, close=n * 37 % 200 + 120)
    request = kind(mission=described, options={"engine": "ENGINE_EXACT"})
    request.options.time_limit.FromMilliseconds(int(1000 * seconds))
    return request


def plan(stub, mission_id):
    return stub.GetPlan(pb.GetPlanRequest(mission_id=mission_id)).plan


def served(stub, mission_id):
    return sorted(visit.order for route in plan(stub, mission_id).routes for visit in route.visits)


def watch(stub, mission_id, after=0, after_id="", only=None, **keywords):
    request = pb.WatchPlanRequest(
        mission_id=mission_id, after_revision=after, after_revision_id=after_id, **only or {}
    )
    return stub.WatchPlan(request, timeout=200, **keywords)


def refusal(code, method, *arguments, **keywords):
    """Makes a call that must fail with the named status, and returns its error."""
    with pytest.raises(grpc.RpcError) as raised:
        method(*arguments, **keywords)
    assert raised.value.code().name == code, raised.value.details()
    return raised.value


def faulty_fields(method, request):
    details = error_details_pb2.BadRequest()
    assert rpc_status.from_call(refusal("INVALID_ARGUMENT", method, request)).details[0].Unpack(details)
    return [violation.field for violation in details.field_violations]
