"""Makes the fixture of this version's stored format: `python -m tests.store.fixture`.

It writes a database as a server leaves it, with the calls that made it and what they were answered. Once a
format is released its fixture must stay as it is; a later format gets another beside it.
"""

import json
import sqlite3
import tempfile
from contextlib import closing
from itertools import islice
from pathlib import Path

import grpc
from google.protobuf.json_format import MessageToDict

from mst.v1 import service_pb2 as pb
from mst.v1.service_pb2_grpc import PlanningServiceStub
from mstserver.service import running_server
from tests.service.requests import add, creation, mission, report, watch

FOLDER = Path(__file__).with_name("fixtures")
CYCLES = range(1, 6)


def ofn(*points):
    return {"points": points}


def at(moment, request, **scope):
    request.disturbance.MergeFrom(type(request.disturbance)(at=moment, **scope))
    return request


def repeating():
    """Coordinates and edges, with every kind of change, in several cycles."""
    name = "repeating"
    described = mission(name, orders=4, teams=2, period=1000)
    described.network.edges.add(origin="p2", destination="p3", time=ofn(20, 22, 25, 30), both_ways=True)
    described.network.edges.add(origin="p4", destination="p1", closed=True)
    described.teams[0].breaks.add(duration=15, windows=[{"open": 5, "close": 200}])
    described.links.add(first="o2", second="o4", min_lag=1, teams="TEAM_RELATION_SAME")
    road = {"origin": "p0", "destination": "p1", "time": ofn(8, 10, 15)}
    shut = {"origin": "p3", "destination": "p4", "closed": True}
    spare = {"id": "spare", "qualifications": ["rare"], "start": "p0", "capacity": [9], "fixed_cost": 5}
    spare["breaks"] = [{"duration": 30, "windows": [{"open": 100, "close": 300}]}]
    quick = {"id": "quick", "speed_factor": 1.5, "max_visits": 2, "max_duration": 400, "shift": {"open": 60}}
    far = {
        "order": {
            "id": "far",
            "location": "annex",
            "qualifications": ["rare"],
            "delivery": [2],
            "min_teams": 2,
        },
        "new_location": {"id": "annex", "x": 60, "y": 60},
        "edges": [{"origin": "annex", "destination": "p0", "time": ofn(70)}],
        "links": [{"first": "far", "second": "accepted", "min_lag": 10}],
    }

    def waiting(order_id, until):
        order = {"id": order_id, "location": "p2", "qualifications": ["rarer"]}
        return report(name, {"add_order": {"order": order, "wait_until": until}})

    return creation(described), [
        at(0, add(name, "accepted", {"windows": [{"open": 400, "close": 500}]})),
        at(0, add(name, "refused", {"qualifications": ["rare"]})),
        at(0, report(name, {"cancel_order": {"order_id": "o4"}}, {"change_travel": {"edges": [road, shut]}})),
        at(20, add(name, "daily", {"windows": [{"open": 600, "close": 700}]}), from_now_on=True),
        at(30, report(name, {"add_team": {"team": spare}}, {"add_team": {"team": quick}})),
        at(30, report(name, {"add_order": far})),
        at(35, waiting("expires", 50)),
        at(35, waiting("waits", 2000)),
        at(40, report(name, {"arrived": {"order_id": "o1"}})),
        at(45, report(name, {"overrun": {"order_id": "o1", "remaining": ofn(5, 10, 20)}})),
        at(60, report(name, {"finished": {"order_id": "o1"}}, {"change_travel": {"factor": 1.1}})),
        at(70, report(name, {"team_out": {"team_id": "t1"}})),
        at(80, add(name, "third"), cycle=3),
        at(90, report(name, {"change_window": {"order_id": "o3", "windows": [{"close": 1}]}}), cycle=3),
        at(1010, report(name, {"cancel_order": {"order_id": "daily"}}), from_now_on=True),
    ]


def tabled():
    """A single day on a fuzzy matrix, with every term that a mission can have, few of them whole ticks."""
    name, size = "tabled", 5
    times = [7.003 + (3 * cell) % 11 for cell in range(size**2)]
    network = {
        "locations": [
            {"id": f"p{n}", "latitude": 52 + n / 50, "longitude": 21 - n / 70} for n in range(size)
        ],
        "matrix": {"samples": [{"times": [time * slow for time in times]} for slow in (0.9, 1, 1.3)]},
        "speed": 0.5,
    }
    described = mission(
        name,
        orders=size - 1,
        teams=2,
        network=network,
        risk=0.3,
        resolution=0.01,
        keep_teams=True,
        anchor={"start": "2030-03-04T07:00:00.5Z", "unit": "TIME_UNIT_MINUTE", "zone": "Europe/Warsaw"},
        prices={"worst_lateness": 0.12345, "move": 3.001, "shift": 0},
        links=[
            {"first": "o1", "second": "o3", "min_lag": -5.004, "max_lag": 300.006, "both_or_neither": True}
        ],
    )
    team = {"qualifications": ["gas", "gas", "oil"], "capacity": [10.0006], "speed_factor": 1.25}
    team |= {"shift": {"open": 0.004, "close": 600.006}, "max_duration": 500.006, "fixed_cost": 2.001}
    described.teams[0].MergeFrom(type(described.teams[0])(**team, max_visits=9))
    terms = [
        {"qualifications": ["gas", "gas"], "delivery": [1.0004], "pickup": [2], "mandatory": True},
        {"windows": [{"open": 30.004, "close": 90.006}], "start_only": True, "lateness_cost": 0.5004},
        {"pinned_teams": ["t0"], "allowed_teams": ["t0"], "priority": 7, "separate": True, "min_teams": 1},
        {"service": ofn(6, 7, 8.001, 9, 12), "cycle": 1},
    ]
    for order, own in zip(described.orders, terms, strict=True):
        order.MergeFrom(type(order)(**own))
    beyond = {"order": {"id": "beyond", "location": "q"}}
    beyond["new_location"] = {"id": "q", "latitude": 52.1, "longitude": 21.1}
    return creation(described), [
        at(1, report(name, {"add_order": beyond})),
        at(3, report(name, {"no_show": {"order_id": "o4"}})),
    ]


def working_week():
    """Rosters, ranges and series, refills and cargo, and a day of reports under a grace."""
    name = "working_week"
    described = mission(
        name,
        orders=5,
        teams=2,
        period=1440,
        horizon=5,
        anchor={"start": "2030-03-04T00:00:00Z", "unit": "TIME_UNIT_MINUTE", "zone": "Europe/London"},
        tracking="TRACKING_REPORTS",
        grace={"late": 120, "overtime": 30},
        max_moves=3,
        links=[{"first": "o4", "second": "o5", "shipment": True, "cargo": [1]}],
    )
    described.network.rush_hours.add(open=480, close=540, speed_factor=0.5)
    for team in described.teams:
        terms = {"shift": {"open": 480, "close": 1020}, "capacity": [3], "labels": {"phone": "555"}}
        terms |= {"refills": [{"location": "p0", "duration": ofn(5)}], "costs": {"working": 0.1}}
        team.MergeFrom(type(team)(**terms, roster=[{}, {}, {"off": True}]))
    terms = [
        {"cycle": 1, "windows": [{"open": 480, "close": 600}], "setup": ofn(3), "delivery": [2]},
        {"cycle": 1, "last_cycle": 4, "delay_cost": 2, "labels": {"notes": "ring twice"}},
        {"recurrence": {"every": 7, "days": [1, 2], "same_team": True}},
        {"cycle": 1},
        {"cycle": 1},
    ]
    for order, own in zip(described.orders, terms, strict=True):
        order.MergeFrom(type(order)(**own))

    def told(moment, kind, order_id, **fields):
        return at(moment, report(name, {kind: {"order_id": order_id, "team_id": "t0", **fields}}))

    return pb.CreateMissionRequest(mission=described), [
        told(485, "departed", "o1"),
        at(500, report(name, {"position": {"team_id": "t0", "location": {"x": 5, "y": 5}}})),
        told(610, "arrived", "o1"),
        told(615, "failed", "o1", windows=[{"open": 800}]),
        told(660, "finished", "o4"),
        at(700, add(name, "later", {"cycle": 2, "last_cycle": 5, "delivery": [3]})),
        at(700, report(name, {"cancel_order": {"order_id": "o2"}})),
        at(
            710,
            report(name, {"change_team": {"team": {"id": "t1", "exceptions": [{"cycle": 4, "off": True}]}}}),
        ),
        at(760, report(name, {"tick": {}})),
    ]


def read_back(get_plan, get_mission, mission_id):
    """The plan and the terms of each cycle."""
    cycles = CYCLES if get_mission(pb.GetMissionRequest(mission_id=mission_id)).mission.period else [1]
    plans = [get_plan(pb.GetPlanRequest(mission_id=mission_id, cycle=cycle)) for cycle in cycles]
    return plans + [get_mission(pb.GetMissionRequest(mission_id=mission_id, cycle=cycle)) for cycle in cycles]


def fields_in(message):
    """Each field that is set in a public message, at any depth, with the message that has it."""
    if message.DESCRIPTOR.file.package == "mst.v1":
        for field, value in message.ListFields():
            yield message, field
            if field.message_type and not field.message_type.GetOptions().map_entry:
                for inner in value if field.is_repeated else [value]:
                    yield from fields_in(inner)


def played(stub, fields, created, requests):
    """Adds to `fields` those that the answers use, so that tests can overlook any used only later."""

    def recorded(message):
        for owner, field in fields_in(message):
            fields.setdefault(owner.DESCRIPTOR.full_name, set()).add(field.number)
        return MessageToDict(message)

    name = created.mission.id
    stub.CreateMission(created)
    for number, request in enumerate(requests):
        request.request_id = f"r{number}"
    calls = [[MessageToDict(request), recorded(stub.ReportDisturbance(request))] for request in requests]
    read = read_back(stub.GetPlan, stub.GetMission, name)
    events = islice(watch(stub, name), read[0].plan.revision)
    return {"calls": calls, "events": list(map(recorded, events)), "read": list(map(recorded, read))}


def main():
    with tempfile.TemporaryDirectory() as folder:
        with (
            running_server(db=f"sqlite:///{folder}/plans.db", precompile=False) as address,
            grpc.insecure_channel(address) as channel,
        ):
            stub, fields = PlanningServiceStub(channel), {}
            missions = {
                story.__name__: played(stub, fields, *story()) for story in (repeating, tabled, working_week)
            }
        with closing(sqlite3.connect(f"{folder}/plans.db")) as database:
            [header] = database.execute("SELECT data FROM mst_parts WHERE name = 'state'").fetchone()
            stem = FOLDER / f"format-{json.loads(header)['format']}"
            stem.with_suffix(".sql").write_text("\n".join(database.iterdump()) + "\n")
    expected = {"fields": {kind: sorted(numbers) for kind, numbers in fields.items()}, "missions": missions}
    stem.with_suffix(".json").write_text(json.dumps(expected, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
