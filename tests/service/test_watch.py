from itertools import islice

import grpc

from mst.v1 import service_pb2 as pb
from mst.v1.service_pb2_grpc import PlanningServiceStub
from tests.service.requests import add, create, plan, refusal, report, watch
from tests.store.databases import sql
from tests.support.servers import CHANNEL_OPTIONS, wait_until


def test_a_stream_resumes_from_any_kept_revision(replicas):
    """Stored and live revisions, written on either replica, arrive in order with no gap and no repeat."""
    stubs = [server.stub for server in replicas]
    mission_id = create(stubs[0])
    for n in range(3):
        stubs[n % 2].ReportDisturbance(add(mission_id, f"a{n}"))
    streams = [watch(stubs[after % 2], mission_id, after) for after in range(5)]
    for stream in streams:
        stream.initial_metadata()
    for n in range(3, 7):
        stubs[n % 2].ReportDisturbance(add(mission_id, f"a{n}"))
    whole = list(islice(streams[0], 8))
    assert [event.revision for event in whole] == list(range(1, 9))
    for after in range(1, 5):
        assert list(islice(streams[after], 8 - after)) == whole[after:]


def test_lost_history_is_replaced_by_a_snapshot(replicas):
    """A stream from before the kept history starts with the marked whole plan, and goes on from there."""
    one, two = (server.stub for server in replicas)
    mission_id = create(one)
    for n in range(10):
        one.ReportDisturbance(add(mission_id, f"a{n}"))
    kept = next(watch(two, mission_id, 3))
    assert (kept.revision, kept.snapshot) == (4, False)
    stream = watch(two, mission_id, 2)
    first = next(stream)
    assert first.snapshot and first.revision == 11 and first.updates[0] == plan(one, mission_id)
    one.ReportDisturbance(add(mission_id, "last"))
    assert next(stream).revision == 12


def test_deleting_a_mission_ends_its_streams(replicas):
    """Streams on every replica end with NOT_FOUND, and cannot be resumed on a namesake."""
    one, two = (server.stub for server in replicas)
    mission_id = create(one)
    streams = [watch(stub, mission_id, 1) for stub in (one, two)]
    headers = [stream.initial_metadata() for stream in streams]
    assert next(watch(two, mission_id, 0, metadata=headers[0])).revision == 1
    one.DeleteMission(pb.DeleteMissionRequest(mission_id=mission_id))
    create(one, mission_id)
    one.ReportDisturbance(add(mission_id, "a"))
    for stream in (*streams, watch(two, mission_id, 1, metadata=headers[0])):
        refusal("NOT_FOUND", next, stream)


def test_a_stream_for_one_team_or_order_has_what_concerns_it_and_resumes(server):
    """Other revisions are skipped, other routes and visits are left out, and it resumes from any event."""
    stub, name = server.stub, create(server.stub, orders=4, teams=2, keep_teams=True)
    for change in (
        {"add_order": {"order": {"id": "a", "location": "p1", "allowed_teams": ["t1"]}}},
        {"cancel_order": {"order_id": "o1"}},
        {"cancel_order": {"order_id": "a"}},
        {
            "add_order": {
                "order": {"id": "waits", "location": "p1", "qualifications": ["rare"]},
                "wait_until": 99,
            }
        },
        {"cancel_order": {"order_id": "o3"}},
        {"cancel_order": {"order_id": "waits"}},
    ):
        stub.ReportDisturbance(report(name, change))

    def visits(event):
        return {route.team: [visit.order for visit in route.visits] for route in event.updates[0].routes}

    team = list(islice(watch(stub, name, only={"team_id": "t0"}), 3))
    assert [(event.revision, visits(event)) for event in team] == [
        (1, {"t0": ["o1", "o3"]}),
        (3, {"t0": ["o3"]}),
        (6, {"t0": []}),
    ]
    assert next(watch(stub, name, 3, team[1].revision_id, {"team_id": "t0"})) == team[2]
    afresh = next(watch(stub, name, 3, "unknown", {"team_id": "t0"}))
    assert (afresh.snapshot, afresh.revision, visits(afresh)) == (True, 7, {"t0": []})
    order = list(islice(watch(stub, name, 1, only={"order_id": "a"}), 2))
    assert [(event.revision, visits(event)) for event in order] == [(2, {"t1": ["a"]}), (4, {"t1": []})]
    waiting = list(islice(watch(stub, name, 1, only={"order_id": "waits"}), 2))
    assert [(event.revision, len(event.updates[0].unserved)) for event in waiting] == [(5, 1), (7, 0)]


def test_a_team_hears_of_new_notes_that_change_no_time(server):
    name = create(server.stub, orders=2, teams=2)
    server.stub.ReportDisturbance(
        report(name, {"change_order": {"order": {"id": "o1", "labels": {"notes": "dog"}}}})
    )
    assert next(watch(server.stub, name, 1, only={"team_id": "t0"})).revision == 2
    assert "dog" not in str(next(watch(server.stub, name, 1, only={"team_id": "t1"})))


def test_a_position_that_never_was_is_refused(server):
    """A negative revision is invalid, and one from the future is out of range."""
    mission_id = create(server.stub)
    refusal("INVALID_ARGUMENT", next, watch(server.stub, mission_id, -1))
    refusal("OUT_OF_RANGE", next, watch(server.stub, mission_id, 2))


def test_a_stalled_subscriber_holds_up_nobody_and_is_queued_nothing(replicas):
    """Others go on while one subscriber reads nothing; it later finds a snapshot, so no backlog was held."""
    server = replicas[0]
    mission_id = create(server.stub, orders=4)
    narrow = (*CHANNEL_OPTIONS, ("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024))
    with grpc.insecure_channel(server.address, narrow) as channel:
        stalled, prompt = watch(PlanningServiceStub(channel), mission_id), watch(server.stub, mission_id, 1)
        stalled.initial_metadata()
        for n in range(40):
            request = report(mission_id, *[{"change_travel": {"factor": 1 + n % 2}}] * 300)
            revision = server.stub.ReportDisturbance(request).revision
            assert next(prompt).revision == revision
        events = [next(stalled)]
        while events[-1].revision < revision:
            events.append(next(stalled))
    assert [event.revision for event in events[:-1]] == list(range(1, len(events)))
    assert events[-1].snapshot and len(events) < 30
    prompt.cancel()


def test_a_cancelled_stream_gives_up_its_place(server):
    """The count of subscribers falls back when they leave."""
    streams = [watch(server.stub, create(server.stub)) for _ in range(3)]
    for stream in streams:
        next(stream)
    assert server.metric("mst_subscribers") >= 3
    for stream in streams:
        stream.cancel()
    wait_until(lambda: server.metric("mst_subscribers") == 0)


def test_a_disturbance_does_not_store_the_network_again(server):
    """What a revision writes, parts and event together, is a small share of the network's size."""
    places = [{"id": f"p{n}"} for n in range(200)]
    times = [1 + (n * 7919 % 10007) / 1000 for n in range(200 * 200)]
    mission_id = create(
        server.stub, "big", network={"locations": places, "matrix": {"samples": [{"times": times}]}}
    )
    server.stub.ReportDisturbance(add(mission_id, "a"))
    road = {"origin": "p0", "destination": "p1", "time": {"points": [9]}}
    server.stub.ReportDisturbance(report(mission_id, {"change_travel": {"edges": [road]}}))
    columns = "SELECT mission, revision, data"
    rows = f"({columns} FROM mst_parts UNION ALL {columns} FROM mst_events)"
    ours = "mission = (SELECT mission FROM mst_missions WHERE id = 'big')"
    query = f"SELECT sum(length(data)) FROM {rows} WHERE {ours} GROUP BY revision > 1 ORDER BY revision > 1"
    (first,), (later,) = sql(server.settings["db"], query)
    assert later < first / 10
