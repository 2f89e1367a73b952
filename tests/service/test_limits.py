import gzip
import json

import numpy as np
import psutil
import pytest

from mst.v1 import service_pb2 as pb
from mstserver.domain.errors import InvalidInput
from mstserver.service import Settings
from mstserver.service.limits import SizeCheck
from tests.service.requests import (
    add,
    create,
    creation,
    faulty_fields,
    mission,
    refusal,
    report,
    served,
    watch,
)
from tests.service.web import call, events, fields, stream
from tests.support.servers import Server, wait_until

LIMITS = {
    "max_locations": 6,
    "max_orders": 4,
    "max_teams": 2,
    "max_samples": 4,
    "max_changes": 2,
    "max_items": 200,
}
SIX = {"points": [1] * 6}


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    """Takes its limits from the environment, except where a flag overrides it."""
    environment = {f"MST_{name.upper()}": str(value) for name, value in LIMITS.items()} | {
        "MST_MAX_SUBSCRIBERS": "9"
    }
    settings = {"max_subscribers": 1, "max_message_mb": 1, "max_time_limit": 30, "answer_hours": 0.0002}
    with Server(
        tmp_path_factory.mktemp("strict"), environment, listen="127.0.0.1:0", http="127.0.0.1:0", **settings
    ) as running:
        yield running


@pytest.mark.parametrize(
    ("described", "field"),
    [
        ({"orders": [{}] * 5}, "mission.orders"),
        ({"teams": [{}] * 3}, "mission.teams"),
        ({"network": {"locations": [{}] * 7}}, "mission.network.locations"),
        ({"network": {"matrix": {"samples": [{}] * 5}}}, "mission.network.matrix.samples"),
        ({"network": {"edges": [{}, {"time": SIX}]}}, "mission.network.edges[1].time.points"),
        ({"orders": [{}, {"service": SIX}]}, "mission.orders[1].service.points"),
        ({"orders": [{"windows": [{}] * 200}]}, "mission.orders[0].windows"),
    ],
)
def test_a_size_past_its_limit_is_named_and_reaches_no_worker(strict, described, field):
    """Each limit refuses in the server itself, with the path of the field."""
    before = strict.metric("mst_job_seconds_count")
    assert faulty_fields(strict.stub.Solve, pb.SolveRequest(mission=described)) == [field]
    assert strict.metric("mst_job_seconds_count") == before


def test_a_mission_cannot_grow_past_the_limits(strict):
    """A mission at the limits is taken, and disturbances may not push it over."""
    mission_id = create(strict.stub, orders=4, teams=2)
    team = {"add_team": {"team": {"id": "third"}}}
    for request in (add(mission_id, "fifth"), report(mission_id, team), report(mission_id, {}, {}, {})):
        assert faulty_fields(strict.stub.ReportDisturbance, request) == ["disturbance.changes"]
    assert served(strict.stub, mission_id) == ["o1", "o2", "o3", "o4"]


def test_messages_time_limits_and_subscribers_are_limited(strict):
    """Each is refused past its setting, and a subscriber's place is free again when it leaves."""
    refusal("RESOURCE_EXHAUSTED", strict.stub.GetPlan, pb.GetPlanRequest(mission_id="x" * (1 << 20)))
    request = pb.SolveRequest(mission=mission(), options={"time_limit": {"seconds": 31}})
    assert faulty_fields(strict.stub.Solve, request) == ["options.time_limit"]
    mission_id = create(strict.stub)
    first = watch(strict.stub, mission_id)
    next(first)
    refusal("RESOURCE_EXHAUSTED", next, watch(strict.stub, mission_id))
    first.cancel()
    wait_until(lambda: strict.metric("mst_subscribers") == 0)
    assert next(watch(strict.stub, mission_id)).revision == 1


def test_http_has_the_same_limits(strict):
    """Lists, bytes as sent, bytes once unpacked and subscribers are all bounded, with the field named."""
    assert fields(call(strict, "Solve", {"mission": {"orders": [{}] * 5}})) == ["mission.orders"]
    large = json.dumps({"missionId": "x" * (1 << 20)}).encode()
    assert call(strict, "GetPlan", large).status == 429
    assert call(strict, "GetPlan", gzip.compress(large), {"Content-Encoding": "gzip"}).status == 429
    wait_until(lambda: strict.metric("mst_subscribers") == 0)
    request = {"missionId": create(strict.stub)}
    with stream(strict, "WatchPlan", request), stream(strict, "WatchPlan", request) as second:
        assert next(events(second))["error"]["code"] == "resource_exhausted"
    wait_until(lambda: strict.metric("mst_subscribers") == 0)


def test_an_answer_is_forgotten_after_its_time(strict):
    """Once the answer has expired, its request id is a new one."""
    first = creation(mission(), request_id="r")
    strict.stub.CreateMission(first)
    wait_until(lambda: strict.stub.CreateMission.future(first).code().name == "ALREADY_EXISTS")


def test_a_message_sent_in_pieces_is_counted_as_one():
    """Protobuf merges a repeated submessage, so the lists of its pieces add up."""
    check = SizeCheck(pb.SolveRequest.DESCRIPTOR, Settings(**LIMITS))
    piece = pb.SolveRequest(mission={"orders": [{}] * 3}).SerializeToString()
    check(piece)
    with pytest.raises(InvalidInput, match="max-orders"):
        check(piece + piece)


def test_a_request_that_would_swell_is_refused_before_it_is_parsed(server):
    """Ten million empty orders are 20 MB on the wire and gigabytes once parsed, which they never are."""
    process = psutil.Process(server.process.pid)
    before = process.memory_info().rss
    orders = b"\x2a\x00" * 10**7
    data = b"\x0a\x80\xda\xc4\x09" + orders
    error = refusal("INVALID_ARGUMENT", server.channel.unary_unary("/mst.v1.PlanningService/Solve"), data)
    assert "max-orders" in error.details()
    assert process.memory_info().rss - before < 200 << 20


def test_the_defaults_take_a_large_fuzzy_matrix(server):
    """A mission of 1,000 locations with four samples of every road is stored and read back."""
    described = mission(network={"locations": [{"id": f"p{n}"} for n in range(1000)]})
    times = np.random.default_rng(0).integers(1, 100, 1000 * 1000)
    for sample in range(4):
        described.network.matrix.samples.add(times=(times + sample).tolist())
    server.stub.CreateMission(creation(described))
    stored = server.stub.GetMission(pb.GetMissionRequest(mission_id=described.id)).mission
    assert stored.network.matrix.samples[3].times[1] == times[1] + 3
    server.stub.DeleteMission(pb.DeleteMissionRequest(mission_id=described.id))
