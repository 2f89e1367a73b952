"""Makes the stored fixture: `python -m tests.store.fixture`.

It writes a database as this version leaves it, with the calls that made it and what they were answered. Once
a version is released its fixture must stay as it is; a later schema gets another beside it.
"""

import json
import sqlite3
import tempfile
from contextlib import closing
from itertools import islice
from pathlib import Path

import grpc
from google.protobuf.json_format import MessageToDict

from mst.v1.service_pb2_grpc import PlanningServiceStub
from mstserver.service import running_server
from mstserver.store.migrations import MIGRATIONS
from tests.service.requests import add, creation, mission, plan, report, watch

FOLDER = Path(__file__).with_name("fixtures")
MISSION = "north"


def main():
    described = mission(MISSION, orders=4, teams=2, period=1000)
    road = {"origin": "p0", "destination": "p1", "time": {"points": [8, 10, 15]}}
    requests = [
        add(MISSION, "accepted", {"windows": [{"open": 400, "close": 500}]}),
        add(MISSION, "refused", {"qualifications": ["rare"]}),
        report(MISSION, {"cancel_order": {"order_id": "o4"}}, {"change_travel": {"edges": [road]}}),
        add(MISSION, "every cycle", {"windows": [{"open": 600, "close": 700}]}),
    ]
    requests[-1].disturbance.from_now_on = True
    newcomer = {"id": "spare", "qualifications": ["rare"], "start": "p0", "capacity": [9], "fixed_cost": 5}
    newcomer["breaks"] = [{"duration": 30, "windows": [{"open": 100, "close": 300}]}]
    elsewhere = {
        "id": "far",
        "location": "annex",
        "qualifications": ["rare"],
        "delivery": [2],
        "min_teams": 2,
    }
    linked = {"first": "far", "second": "accepted", "min_lag": 10}
    annex = {"id": "annex", "x": 60, "y": 60}
    waiting = {"order": {"id": "waits", "location": "p2", "qualifications": ["rarer"]}, "wait_until": 900}
    requests += [
        report(MISSION, {"add_team": {"team": newcomer}}),
        report(MISSION, {"add_order": {"order": elsewhere, "new_location": annex, "links": [linked]}}),
        report(MISSION, {"add_order": waiting}),
        report(MISSION, {"overrun": {"order_id": "o1", "remaining": {"points": [5, 10, 20]}}}),
        report(MISSION, {"finished": {"order_id": "o1"}}, {"change_travel": {"factor": 1.1}}),
        report(MISSION, {"team_out": {"team_id": "t1"}}),
    ]
    for number, request in enumerate(requests):
        request.request_id, request.disturbance.at = f"r{number}", 10 * number
    stem = FOLDER / f"schema-{len(MIGRATIONS)}"
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        with (
            running_server(db=f"sqlite:///{folder}/plans.db", precompile=False) as address,
            grpc.insecure_channel(address) as channel,
        ):
            stub = PlanningServiceStub(channel)
            stub.CreateMission(creation(described))
            calls = [[MessageToDict(r), MessageToDict(stub.ReportDisturbance(r))] for r in requests]
            final = plan(stub, MISSION)
            events = [MessageToDict(event) for event in islice(watch(stub, MISSION), final.revision)]
        with closing(sqlite3.connect(f"{folder}/plans.db")) as database:
            stem.with_suffix(".sql").write_text("\n".join(database.iterdump()) + "\n")
    expected = {"calls": calls, "events": events, "plan": MessageToDict(final)}
    stem.with_suffix(".json").write_text(json.dumps(expected, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
