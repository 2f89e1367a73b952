"""Databases that earlier versions really wrote. `schema-1` and `format-1` are both from release 0.1.0."""

import json
import re
import sqlite3
from collections import defaultdict
from dataclasses import replace
from itertools import islice

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from mst.v1 import service_pb2 as pb
from mstserver.domain.record import VisitStatus
from mstserver.stored import StoredMission
from mstserver.stored.mission import FORMAT
from mstserver.wire.mission import read_mission
from tests.service.requests import add, plan, refusal, watch
from tests.store.databases import connect, refuse_events, sql
from tests.store.fixture import FOLDER, fields_in, read_back
from tests.stored.plain import plain
from tests.support.servers import Server


def restore(url, name):
    """Loads a dump of SQLite into either database."""
    dump = (FOLDER / f"{name}.sql").read_text()
    with connect(url) as connection:
        if isinstance(connection, sqlite3.Connection):
            connection.executescript(dump)
        else:
            dump = re.sub(r"X'([0-9A-F]*)'", r"'\\x\1'", dump)
            connection.execute(dump.replace(" BLOB", " BYTEA").replace(" TEXT", ' TEXT COLLATE "C"'))


def expectations(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def known_fields(version):
    """The numbers of each public message's fields that the fixtures up to a format know."""
    fields = defaultdict(set)
    for earlier in range(1, version + 1):
        for kind, numbers in expectations(f"format-{earlier}")["fields"].items():
            fields[kind].update(numbers)
    return fields


def as_then(fields, messages):
    """Messages as JSON, without the fields that came later."""
    messages = list(messages)
    for owner, field in [found for message in messages for found in fields_in(message)]:
        if field.number not in fields[owner.DESCRIPTOR.full_name]:
            owner.ClearField(field.name)
    return list(map(MessageToDict, messages))


def stored_parts(url, mission_id):
    rows = sql(
        url, f"SELECT name, data FROM mst_parts JOIN mst_missions USING (mission) WHERE id = '{mission_id}'"
    )
    return {name: data for name, data in rows if data is not None}


def serving(url, folder):
    # The answers in a fixture grow older every day, and must not expire during the test.
    return Server(folder, db=url, answer_hours=10**6)


def check_history(stub, fields, mission_id, expected):
    events = islice(watch(stub, mission_id), len(expected["events"]))
    assert as_then(fields, events) == expected["events"]
    for request, response in expected["calls"]:
        assert as_then(
            fields, [stub.ReportDisturbance(ParseDict(request, pb.ReportDisturbanceRequest()))]
        ) == [response]


def test_the_first_database_still_serves(url, tmp_path):
    """It gives its plan, its history and its first answers, and takes a new order."""
    restore(url, "schema-1")
    expected, fields = expectations("schema-1"), known_fields(1)
    with serving(url, tmp_path) as server:
        assert as_then(fields, [plan(server.stub, "north")]) == [expected["plan"]]
        check_history(server.stub, fields, "north", expected)
        answer = server.stub.ReportDisturbance(add("north", "today"))
        assert (answer.verdict, answer.revision) == (pb.VERDICT_ACCEPTED, len(expected["events"]) + 1)


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_database_of_each_format_opens_whole_and_outlives_a_failed_commit(url, tmp_path, version):
    restore(url, f"format-{version}")
    fixture, fields = expectations(f"format-{version}"), known_fields(version)
    with serving(url, tmp_path) as server:
        stub = server.stub
        for name, expected in fixture["missions"].items():
            before = stored_parts(url, name)
            mend = refuse_events(url)
            refusal("UNAVAILABLE", stub.ReportDisturbance, add(name, "lost"))
            mend()
            assert stored_parts(url, name) == before
            assert as_then(fields, read_back(stub.GetPlan, stub.GetMission, name)) == expected["read"]

            revision = len(expected["events"])
            request = add(name, "today")
            request.disturbance.at = float(expected["events"][-1]["now"])
            answer = stub.ReportDisturbance(request)
            assert (answer.verdict, answer.revision) == (pb.VERDICT_ACCEPTED, revision + 1)
            check_history(stub, fields, name, expected)

            after = stored_parts(url, name)
            assert json.loads(after["state"]) == {"format": FORMAT}
            reloaded = StoredMission.load(after)
            assert "today" in reloaded.state.day(reloaded.state.cycle).crews
            assert plain(reloaded.previous_state()) == plain(StoredMission.load(before).state)
            assert reloaded.given() == StoredMission.load(before).given()


@pytest.fixture(params=["repeating", "tabled"])
def released_parts(request, tmp_path):
    url = f"sqlite:///{tmp_path / 'plans.db'}"
    restore(url, "format-1")
    return stored_parts(url, request.param)


def test_an_upgraded_mission_is_the_one_that_its_message_gives_today(released_parts):
    stored = StoredMission.load(released_parts)
    assert plain(stored.state.mission) == plain(read_mission(stored.given()))
    assert stored.previous_state() is None


@pytest.mark.parametrize("released_parts", ["repeating"], indirect=True)
def test_upgraded_visits_have_their_reports_and_a_status(released_parts):
    state = StoredMission.load(released_parts).state
    [reports] = [stop.reports for _, stop in state.day(1).visits() if stop.order == "o1"]
    assert (reports.arrived, reports.ends_as_of, reports.is_over) == (40_000, 60_000, True)
    statuses = [{stop.status for _, stop in state.day(cycle).visits()} for cycle in (1, 3)]
    assert statuses == [{VisitStatus.DONE}, {VisitStatus.PLANNED}]


def test_a_copy_in_format_1_follows_either_version(released_parts):
    """Replicas are upgraded one by one, so the next revision may come from an old one or a new one."""
    copy = StoredMission.load(released_parts)
    later = copy.advanced({"state": released_parts["state"].replace(b'"clocked":false', b'"clocked":true')})
    assert plain(later.state) == plain(replace(copy.state, clocked=True))
    revised, changes = later.revised(later.state)
    assert {name for name, data in changes.items() if data is None} == released_parts.keys() - {"state"}
    assert copy.advanced(changes).parts == revised.parts
    assert plain(copy.advanced(changes).state) == plain(later.state)
