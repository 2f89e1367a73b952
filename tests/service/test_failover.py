"""Two replicas on a PostgreSQL primary with a real streaming standby."""

import grpc
import pytest

from mst.v1 import service_pb2 as pb
from mstserver.store import Store, Unavailable
from tests.service.requests import ONLY_SLOT, add, create, plan, refusal, served, watch
from tests.store.postgres import Cluster
from tests.support.servers import Server, wait_until

# Far longer than the servers take to give up, so that a call that hangs shows as DEADLINE_EXCEEDED.
DEADLINE = 25


@pytest.fixture(scope="module")
def site(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("failover")
    with Cluster() as own:
        settings = {"db": own.new_database(), "poll_seconds": 0.05, "db_timeout": 1}
        with Server(folder / "one", **settings) as one, Server(folder / "two", **settings) as two:
            yield own, one, two


def await_service(*servers):
    for server in servers:
        wait_until(
            lambda server=server: (
                server.stub.ListMissions.future(pb.ListMissionsRequest()).code() is grpc.StatusCode.OK
            )
        )
        assert wait_until(server.is_serving)


def test_a_standby_that_is_one_commit_behind_sells_no_slot_twice(site):
    """A worker's copy, an expected id, an open stream and a resumed one all notice the lost revision."""
    database, one, two = site
    name, quiet = create(one.stub), create(one.stub)
    database.add_standby()
    database.cut_off_standby()
    streams = {key: watch(one.stub, key, 1) for key in (name, quiet)}
    lost = {key: one.stub.ReportDisturbance(add(key, "lost", request_id="r")) for key in streams}
    assert all(next(streams[key]).revision_id == lost[key].revision_id for key in streams)

    database.fail_over(promote=False)
    wait_until(lambda: not one.is_serving())
    refusal("UNAVAILABLE", one.stub.ReportDisturbance, add(name, "early"), timeout=DEADLINE)
    refusal("UNAVAILABLE", plan, one.stub, name)
    waiting = Store(one.settings["db"], 5)
    with pytest.raises(Unavailable, match=r"read-only|standby"):
        waiting.check()
    database.promote()
    waiting.check()
    waiting.close()
    await_service(one, two)

    first = two.stub.ReportDisturbance(add(name, "first", ONLY_SLOT))
    assert (first.verdict, first.revision) == (pb.VERDICT_ACCEPTED, lost[name].revision)
    assert one.stub.ReportDisturbance(add(name, "second", ONLY_SLOT)).verdict == pb.VERDICT_INFEASIBLE
    assert served(one.stub, name) == served(two.stub, name) == ["first", "o1"]
    stale = add(name, "third", expected_revision=2, expected_revision_id=lost[name].revision_id)
    refusal("ABORTED", one.stub.ReportDisturbance, stale)

    # One mission has another revision 2 by now, and the other is still at 1.
    for key, still_open in streams.items():
        resumed = next(watch(two.stub, key, 2, lost[key].revision_id))
        assert resumed.snapshot and resumed.updates[0] == plan(one.stub, key)
        assert next(still_open).snapshot
    again = one.stub.ReportDisturbance(add(quiet, "lost", request_id="r"))
    assert next(streams[quiet]).revision_id == again.revision_id != lost[quiet].revision_id


def test_a_synchronous_standby_loses_nothing_and_its_absence_is_an_outage(site):
    """No commit is answered without the standby, and all that was answered survives the failover."""
    database, one, two = site
    database.add_standby()
    database.wait_for_standbys(True)
    either = Store(database.with_standby_first(one.settings["db"]), 5)
    either.check()
    either.close()
    name = create(one.stub)
    answer = one.stub.ReportDisturbance(add(name, "kept", request_id="r"))
    database.cut_off_standby()
    refusal("UNAVAILABLE", one.stub.ReportDisturbance, add(name, "unanswered"), timeout=DEADLINE)
    wait_until(lambda: not one.is_serving() and not two.is_serving())
    database.fail_over()
    await_service(one, two)
    assert two.stub.ReportDisturbance(add(name, "kept", request_id="r")) == answer
    assert served(one.stub, name) == ["kept", "o1"]


def test_a_frozen_database_fails_calls_soon_and_holds_up_no_shutdown(site):
    """More calls than the server has threads all fail, health says so, and a thaw brings all back."""
    database, one, two = site
    name = create(one.stub)
    stream = watch(one.stub, name, 1)
    stream.initial_metadata()
    with database.frozen():
        calls = [one.stub.ReportDisturbance.future(add(name, f"a{n}"), timeout=DEADLINE) for n in range(10)]
        calls += [
            one.stub.GetPlan.future(pb.GetPlanRequest(mission_id=name), timeout=DEADLINE) for _ in range(10)
        ]
        assert {call.code().name for call in calls} == {"UNAVAILABLE"}
        wait_until(lambda: not one.is_serving())
        assert two.stop() == 0
    await_service(one)
    assert one.stub.ReportDisturbance(add(name, "b")).revision == next(stream).revision == 2
