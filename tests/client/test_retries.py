import math

import grpc
import pytest

import mst
from tests.client.relay import Relay, dead_address
from tests.service.requests import create, mission, served

PUMP = mst.AddOrder(order=mst.Order(id="pump", location="p1"))


def test_a_write_whose_answer_is_lost_is_applied_once(connect, server):
    """Creating, disturbing and deleting each succeed though the first answer vanished."""
    described = mission()
    with Relay(server, losses=1) as relay:
        client = connect(relay.address)
        assert client.create_mission(described).revision == 1
        assert len(relay.time_allowed) == 2
        relay.time_allowed.clear()
        answer = client.report_disturbance(described.id, PUMP)
        assert (answer.verdict, answer.revision) == (mst.Verdict.VERDICT_ACCEPTED, 2)
        assert served(server.stub, described.id) == ["o1", "pump"]
        relay.time_allowed.clear()
        client.delete_mission(described.id)
        assert len(relay.time_allowed) == 2
        with pytest.raises(mst.NotFound):
            client.delete_mission(described.id)


def test_only_unavailability_is_retried(connect, server):
    """Any other failure reaches the caller after one try, with its status."""
    with Relay(server, losses=1, code=grpc.StatusCode.INTERNAL) as relay, pytest.raises(mst.Error) as raised:
        connect(relay.address).list_missions()
    assert (raised.value.code, len(relay.time_allowed)) == (grpc.StatusCode.INTERNAL, 1)


def test_a_write_that_timed_out_can_be_sent_again(connect, server):
    """With the error's request id it is applied once, whether or not the first try got through."""
    name = create(server.stub)
    with Relay(server, losses=1, code=None) as relay, pytest.raises(mst.DeadlineExceeded) as raised:
        connect(relay.address).report_disturbance(name, PUMP, timeout=0.3)
    answer = connect(server.address).report_disturbance(name, PUMP, request_id=raised.value.request_id)
    assert (answer.verdict, answer.revision) == (mst.Verdict.VERDICT_ACCEPTED, 2)


def test_every_call_has_a_deadline_that_covers_its_time_limit(connect, server):
    """The client's timeout is on top of the time limit, and a call's own replaces both."""
    with Relay(server) as relay:
        client = connect(relay.address, timeout=1000)
        client.get_plan(create(server.stub))
        client.solve(mission(), options=mst.options(time_limit=280))
        client.solve(mission(), options=mst.options(time_limit=280), timeout=500)
    assert relay.time_allowed == pytest.approx([1000, 1350, 500], rel=0.1)


def test_an_endless_timeout_waits(client):
    """gRPC itself would take infinity for a deadline in the past."""
    assert client.solve(mission(), timeout=math.inf).optimal


def test_patience_runs_out(connect):
    """A server that stays away ends calls and new streams with Unavailable."""
    with dead_address() as address:
        client = connect(address, patience=0.1)
        with pytest.raises(mst.Unavailable):
            client.get_plan("any")
        with pytest.raises(mst.Unavailable):
            next(client.stream_solve(mission()))
        with pytest.raises(mst.Unavailable):
            next(client.watch_plan("any"))
