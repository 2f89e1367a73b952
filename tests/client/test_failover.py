"""A database that goes back in time, as after a failover, uses revision numbers again."""

import sqlite3
from contextlib import closing

import grpc
import pytest

import mst
from mst._subscription import Subscription
from mst.v1 import service_pb2 as pb
from tests.client.blocking import Blocking
from tests.service.requests import create
from tests.support.servers import PATIENCE, Server


def add(order_id):
    return mst.AddOrder(order=mst.Order(id=order_id, location="p1"))


def copy_database(source, target):
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)


def test_a_snapshot_is_taken_though_its_revision_is_no_higher(tmp_path):
    """One subscriber is past the new head, and one at its number. Both drop the lost orders, and go on."""
    with (
        Server(tmp_path) as server,
        mst.Client(server.address, patience=PATIENCE) as client,
        Blocking(server.address) as other,
    ):
        names = [create(server.stub), create(server.stub)]
        copy_database(tmp_path / "plans.db", tmp_path / "standby.db")
        lost = [client.report_disturbance(name, add("lost")) for name in names]
        client.report_disturbance(names[0], add("also lost"))
        following = [each.watch_plan(name) for each, name in zip((client, other), names, strict=True)]
        assert [next(updates).event.revision for updates in following] == [3, 2]
        server.kill()
        copy_database(tmp_path / "standby.db", tmp_path / "plans.db")
        server.start()
        for name, updates, old in zip(names, following, lost, strict=True):
            client.report_disturbance(name, add("kept"))
            update = next(updates)
            assert (update.event.snapshot, update.event.revision, update.plan) == (
                True,
                2,
                client.get_plan(name),
            )
            with pytest.raises(mst.StaleRevision):
                client.report_disturbance(name, add("x"), expected_revision_id=old.revision_id)
            client.report_disturbance(name, add("next"), expected_revision_id=update.event.revision_id)
            assert next(updates).plan == client.get_plan(name)


@pytest.mark.parametrize(
    ("revision_id", "cut", "fetches"), [("b", False, None), ("c", False, 1), ("b", True, 1)]
)
def test_a_fetched_plan_that_was_ahead_of_the_events_is_not_trusted_blindly(revision_id, cut, fetches):
    """It is fetched again if its revision turns out to be another, or if the stream was cut before it."""
    watch = Subscription(pb.WatchPlanRequest(), pb.GetMissionResponse(revision=3), after=1, cycle=0)
    ahead = pb.GetPlanResponse(plan={"revision": 3, "cycle": 1}, revision_id="b")
    watch.advance(pb.WatchPlanResponse(revision=2, revision_id="a"), ahead)
    if cut:
        failure = mst.Unavailable()
        failure.code = grpc.StatusCode.UNAVAILABLE
        watch.pause_after(failure)
    assert watch.cycle_to_fetch(pb.WatchPlanResponse(revision=3, revision_id=revision_id)) == fetches
