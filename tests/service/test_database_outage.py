from contextlib import closing

import pytest

from mstserver.store import Revision, Store, Unavailable, sqlite
from tests.service.requests import add, create, refusal, watch
from tests.store.databases import connect
from tests.store.postgres import Cluster
from tests.support.servers import Server, wait_until


def test_the_server_rides_out_a_database_crash(cluster, tmp_path):
    """Calls are UNAVAILABLE and health says so; then all goes on, streams too, with no password logged."""
    with Cluster() as own, Server(tmp_path, db=own.new_database(), poll_seconds=0.05) as server:
        mission_id = create(server.stub)
        stream = watch(server.stub, mission_id)
        next(stream)
        own.crash()
        refusal("UNAVAILABLE", server.stub.ReportDisturbance, add(mission_id, "a", request_id="r"))
        wait_until(lambda: not server.is_serving())
        own.start()
        wait_until(server.is_serving)
        assert server.stub.ReportDisturbance(add(mission_id, "a", request_id="r")).revision == 2
        assert next(stream).request_id == "r"
    assert server.log("database down") and own.password not in server.log_path.read_text()


def test_a_locked_sqlite_file_fails_the_check_until_it_is_free(tmp_path, monkeypatch):
    """A process that froze while writing keeps the lock. That reads still work must not pass for health."""
    monkeypatch.setattr(sqlite, "_LOCK_SECONDS", 0.05)
    url = f"sqlite:///{tmp_path / 'plans.db'}"
    with closing(Store(url, 5)) as store:
        with connect(url) as other:
            other.execute("BEGIN IMMEDIATE")
            for attempt in (lambda: store.create("m", Revision({}, b"")), store.check):
                with pytest.raises(Unavailable, match="locked"):
                    attempt()
        store.check()
