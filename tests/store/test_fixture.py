import json
import re
import sqlite3
from itertools import islice

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from mst.v1 import service_pb2 as pb
from mstserver.store.migrations import MIGRATIONS
from tests.service.requests import add, plan, watch
from tests.store.databases import connect
from tests.store.fixture import FOLDER, MISSION
from tests.support.servers import Server


def restore(url, dump):
    """Loads a dump of SQLite into either database."""
    with connect(url) as connection:
        if isinstance(connection, sqlite3.Connection):
            connection.executescript(dump)
        else:
            dump = re.sub(r"X'([0-9A-F]*)'", r"'\\x\1'", dump)
            connection.execute(dump.replace(" BLOB", " BYTEA").replace(" TEXT", ' TEXT COLLATE "C"'))


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_a_database_of_each_schema_still_serves(url, tmp_path, version):
    """A committed database gives its plan, its history and its first answers, and takes a new order."""
    restore(url, (FOLDER / f"schema-{version}.sql").read_text())
    expected = json.loads((FOLDER / f"schema-{version}.json").read_text())
    # The answers in a fixture grow older every day, and must not expire during the test.
    with Server(tmp_path, db=url, answer_hours=10**6) as server:
        stub, revision = server.stub, len(expected["events"])
        assert MessageToDict(plan(stub, MISSION)) == expected["plan"]
        assert [MessageToDict(event) for event in islice(watch(stub, MISSION), revision)] == expected[
            "events"
        ]
        for request, response in expected["calls"]:
            assert (
                MessageToDict(stub.ReportDisturbance(ParseDict(request, pb.ReportDisturbanceRequest())))
                == response
            )
        answer = stub.ReportDisturbance(add(MISSION, "today"))
        assert (answer.verdict, answer.revision) == (pb.VERDICT_ACCEPTED, revision + 1)
