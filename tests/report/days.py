"""Real plans to draw."""

import random
from functools import cache

import mst
from mst.v1 import service_pb2 as pb
from mstserver import operations
from mstserver.formats.messages import to_message
from mstserver.report import Step
from tests.formats.helpers import checked

EXACT = mst.options(engine="exact", time_limit=60)


def step_of(content, routes):
    mission = to_message(content, mst.Mission, "mission")
    response = checked(mission, routes)
    assert response.valid, response.violations
    return Step(mission, response.plan)


@cache
def live_day(mark=""):
    """A first plan; a new order at 10; and at 20 the loss of the team that was to serve `late`.

    `mark` ends every id, qualification and title.
    """

    def order(name, skills, opening, close):
        return {
            "id": name + mark,
            "location": "site" + mark,
            "qualifications": [skill + mark for skill in skills],
            "service": [20, 20, 30],
            "windows": [{"open": opening, "close": close}],
        }

    base = "base" + mark
    teams = [
        {"id": name + mark, "qualifications": [s + mark for s in skills], "start": base, "end": base}
        for name, skills in (("u1", "A"), ("u2", "B"), ("u3", "C"), ("spare", "C"))
    ]
    teams[-1]["fixed_cost"] = 100
    places = [{"id": base, "x": 0, "y": 0}, {"id": "site" + mark, "x": 6, "y": 8}]
    content = {
        "id": "north" + mark,
        "network": {"locations": places, "speed": 1, "spread": [0.8, 1, 1.5]},
        "teams": teams,
        "orders": [
            *(order("early", "A", 0, 50), order("joint", "AB", 100, 170)),
            *(order("late", "C", 200, 300), order("never", "Z", 50, 90)),
        ],
    }
    mission, budget = to_message(content, mst.Mission, "mission"), operations.Host(threads=1)
    created, commit = operations.create(pb.CreateMissionRequest(mission=mission, options=EXACT), budget)
    steps = [Step(mission, created.plan, title="First" + mark)]
    for at, change in (
        (10, {"add_order": {"order": order("new", "B", 90, 125)}}),
        (20, {"team_out": {"team_id": "u3" + mark}}),
    ):
        disturbance = to_message({"at": at, "changes": [change]}, mst.Disturbance, "disturbance")
        request = pb.ReportDisturbanceRequest(disturbance=disturbance, options=EXACT)
        _, commit = operations.disturb(commit.live, request, budget)
        mission = operations.get_mission(commit.live, pb.GetMissionRequest()).mission
        plan = operations.get_plan(commit.live, pb.GetPlanRequest()).plan
        steps.append(Step(mission, plan, at, f"At {at}{mark}"))
    return steps


@cache
def large_day():
    """300 orders on 25 routes, and 12 more that are left out."""
    chance = random.Random(1)
    names = [f"WO-{1000 + number}" for number in range(312)]
    places = [{"id": name, "x": chance.uniform(0, 100), "y": chance.uniform(0, 80)} for name in names]
    orders = [
        {
            "id": name,
            "location": name,
            "service": [15, 20, 25],
            "windows": [{"open": 480 + 45 * (number % 12), "close": 720 + 45 * (number % 12)}],
        }
        for number, name in enumerate(names)
    ]
    content = {
        "anchor": {"start": "2027-03-01T00:00:00Z", "unit": "minute"},
        "network": {"locations": [{"id": "depot", "x": 50, "y": 40}, *places], "speed": 4},
        "teams": [{"id": f"Van {number}", "start": "depot", "end": "depot"} for number in range(25)],
        "orders": orders,
    }
    return step_of(content, {f"Van {number}": names[12 * number : 12 * number + 12] for number in range(25)})
