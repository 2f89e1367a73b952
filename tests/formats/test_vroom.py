import json

import pytest

import mstserver
from mstserver.formats import read_instance, write_solution
from tests.formats.helpers import CASES, EXAMPLES, answer, broken_rules, checked, example, refusal, saved

DURATIONS = [[0, 100, 200], [100, 0, 50], [200, 50, 0]]
JOBS = [{"id": 1, "location_index": 1}, {"id": 2, "location_index": 2}]


def problem(folder, vehicle=None, job=None, vehicles=(), **rest):
    """A round trip to two jobs, with changes to the vehicle and to the first job."""
    content = {
        "vehicles": [{"id": 1, "start_index": 0, "end_index": 0} | (vehicle or {}), *vehicles],
        "jobs": [JOBS[0] | (job or {}), JOBS[1]],
        "matrices": {"car": {"durations": DURATIONS}},
    }
    return saved(folder, "problem.json", content | rest)


def route(path):
    """The written route of the first vehicle through jobs 1 and 2."""
    instance = read_instance(path)
    response = checked(instance.mission, {"1": "12"})
    assert response.valid
    return json.loads(write_solution(instance, response.plan, "vroom"))["routes"][0]


def test_the_examples_answer_is_vrooms_own():
    """These are the figures that VROOM 1.15 gives for the same file."""
    solution = json.loads(answer(EXAMPLES / "vroom.json"))
    assert solution["summary"] == {
        "cost": 3300,
        "routes": 2,
        "unassigned": 1,
        "setup": 120,
        "service": 2100,
        "duration": 2800,
        "waiting_time": 2680,
        "priority": 10,
        "violations": [],
        "delivery": [4],
        "amount": [4],
        "pickup": [4],
    }
    assert solution["unassigned"] == [
        {"id": 14, "type": "job", "description": "needs a crane", "location_index": 3}
    ]
    keys = ("type", "id", "arrival", "duration", "waiting_time", "load")
    assert [[tuple(map(step.get, keys)) for step in way["steps"]] for way in solution["routes"]] == [
        [
            ("start", None, 28800, 0, 0, [3]),
            ("job", 11, 29400, 600, 0, [0]),
            ("break", 7, 30620, 1100, 1780, [0]),
            ("job", 12, 33300, 1100, 900, [4]),
            ("end", None, 35400, 2000, 0, [4]),
        ],
        [
            ("start", None, 28800, 0, 0, [1]),
            ("job", 13, 29600, 800, 0, [0]),
            ("end", None, 29900, 800, 0, [0]),
        ],
    ]


def test_two_vehicles_cannot_pool_their_skills(tmp_path):
    """In a mission they could, but VROOM wants one vehicle with them all."""
    other = {"id": 2, "start_index": 0, "skills": [2]}
    solution = json.loads(answer(problem(tmp_path, {"skills": [1]}, {"skills": [1, 2]}, [other])))
    assert [job["id"] for job in solution["unassigned"]] == [1]


def test_priority_outranks_cost(tmp_path):
    """With room for one job, the dearer one is served."""
    jobs = [JOBS[0], JOBS[1] | {"priority": 1}]
    summary = json.loads(answer(problem(tmp_path, {"max_tasks": 1}, jobs=jobs)))["summary"]
    assert (summary["priority"], summary["cost"]) == (1, 400)


@pytest.mark.parametrize(
    ("vehicle", "job", "rules"),
    [
        ({}, {"time_windows": [[0, 100]], "setup": 30, "service": 500}, set()),
        ({}, {"time_windows": [[0, 99]]}, {"window"}),
        ({"time_window": [0, 380]}, {"setup": 30}, set()),
        ({"time_window": [0, 379]}, {"setup": 30}, {"shift"}),
        ({"time_window": [0, 379], "type": "old"}, {"service_per_type": {"old": 30}}, {"shift"}),
        ({"time_window": [0, 379], "type": "new"}, {"service_per_type": {"old": 30}}, set()),
        ({"capacity": [5, 1]}, {"delivery": [5, 1], "pickup": [5, 1]}, set()),
        ({"capacity": [5, 1]}, {"amount": [0, 2]}, {"capacity"}),
        ({"max_tasks": 0}, {}, {"most_visits"}),
    ],
)
def test_each_field_has_vrooms_meaning(tmp_path, vehicle, job, rules):
    """On both sides of each bound."""
    assert broken_rules(read_instance(problem(tmp_path, vehicle, job)).mission, {"1": "12"}) == rules


def test_costs_follow_the_speed_and_the_hourly_price(tmp_path):
    """VROOM keeps two decimals of 1 / speed_factor, here 1.43, and rounds to the nearest second."""
    written = route(problem(tmp_path, {"speed_factor": 0.7, "costs": {"fixed": 7, "per_hour": 7200}}))
    assert (written["duration"], written["cost"]) == (501, 7 + 1001)


def test_a_break_interrupts_a_drive_at_real_timestamps(tmp_path):
    """Its window bounds its start, and distances come from their own matrix."""
    dawn = 1_800_000_000
    vehicle = {
        "time_window": [dawn, dawn + 410],
        "breaks": [{"id": 5.0, "service": 60, "time_windows": [[dawn + 40, dawn + 40]]}],
    }
    distances = [[10 * time for time in row] for row in DURATIONS]
    path = problem(tmp_path, vehicle, matrices={"car": {"durations": DURATIONS, "distances": distances}})
    steps = [(step.get("id"), step["arrival"] - dawn, step["distance"]) for step in route(path)["steps"]]
    assert steps == [(None, 0, 0), (5, 40, 400), (1, 160, 1000), (2, 210, 1500), (None, 410, 3500)]


def test_a_route_without_a_start_begins_at_its_first_job(tmp_path):
    """Also, the old `matrix` is read and coordinates are echoed."""
    path = problem(
        tmp_path, {"start_index": None}, {"location": [2.35, 48.85]}, matrices=None, matrix=DURATIONS
    )
    written = route(path)
    assert (written["cost"], written["steps"][0]["location"]) == (250, [2.35, 48.85])


SLOW = [[2 * time for time in row] for row in DURATIONS]
BIKE = {"id": 2, "start_index": 0, "profile": "bike"}
REFUSED = {
    "shipments[0].pickup: is required": {"shipments": [{"amount": [1]}]},
    "options.c: is not supported": {"options": {"c": True}},
    "vehicles[0].max_distance: needs a matrix of distances": {"vehicle": {"max_distance": 9}},
    "costs.per_km: needs a matrix of distances": {"vehicle": {"costs": {"per_km": 1}}},
    "costs.per_hour: cannot be given together with matrices.car.costs": {
        "vehicle": {"costs": {"per_hour": 1}},
        "matrices": {"car": {"durations": DURATIONS, "costs": SLOW}},
    },
    "breaks[0].max_load: has 1 dimensions": {"vehicle": {"breaks": [{"id": 1, "max_load": [0]}]}},
    "steps[0].id: there is no pickup 1": {"vehicle": {"steps": [{"type": "pickup", "id": 1}]}},
    "steps[1].id: job 1 is already in vehicles[0].steps[0]": {
        "vehicle": {"steps": [{"type": "job", "id": 1}] * 2}
    },
    "matrix[2][2]: should be 0, since several stops are at that place": {
        "job": {"location_index": 2},
        "matrices": None,
        "matrix": [*DURATIONS[:2], [200, 50, 9]],
    },
    "matrices.car.durations[0][1]: 4294967295 is too large for one road": {
        "matrices": {"car": {"durations": [[0, 2**32 - 1, 200], *DURATIONS[1:]]}}
    },
    "matrices: is required: there is no routing engine": {"matrices": None},
    "there is no matrix for the profile 'bike'": {"vehicles": [BIKE]},
    "jobs[0].time_window: is not a known field; did you mean 'time_windows'?": {
        "job": {"time_window": [0, 9]}
    },
    "jobs[0].location_index: 3 is outside the matrix": {"job": {"location_index": 3}},
    "jobs[0].delivery: has 1 dimensions": {"job": {"delivery": [1]}},
    "jobs[1].id: 2 is already used by jobs[0].id": {"job": {"id": 2}},
    "durations[0][1]: is required": {"matrices": {"car": {"durations": [[0, None], [1, 0]]}}},
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name(tmp_path, words):
    """So is what VROOM itself would refuse."""
    assert words in refusal(read_instance, problem(tmp_path, **REFUSED[words]))


def test_empty_lists_ask_for_nothing(tmp_path):
    """Programs write them, and they must not be refused."""
    content = example("vroom.json") | {"shipments": [], "options": {"g": False}}
    content["vehicles"][0]["steps"] = []
    plain = read_instance(EXAMPLES / "vroom.json")
    assert read_instance(saved(tmp_path, "p.json", content)).mission == plain.mission


def test_breaks_are_taken_in_the_order_of_their_windows():
    [way] = json.loads(answer(CASES / "vroom-breaks-unsorted.json"))["routes"]
    assert [step["id"] for step in way["steps"] if step["type"] == "break"] == [1, 2]


@pytest.mark.parametrize(
    ("name", "cost"), [("setup", 1200), ("shipment", 1627), ("profiles", 2427), ("hourly-price", 1736)]
)
def test_the_cost_is_vrooms_own(name, cost):
    summary = json.loads(answer(CASES / f"vroom-{name}.json"))["summary"]
    assert (summary["cost"], summary["unassigned"]) == (cost, 0)


def test_a_vehicle_leaves_late_and_never_waits():
    """In VROOM's form and in the plan alike."""
    [way] = json.loads(answer(CASES / "vroom-waiting.json"))["routes"]
    assert (way["steps"][0]["arrival"], way["waiting_time"]) == (38100, 0)
    plan = mstserver.solve(CASES / "vroom-waiting.json", engine="exact", threads=1)
    assert plan.routes[0].take_off.points[-1] == 38100


def test_steps_are_a_plan_to_start_from_and_must_hold(tmp_path):
    """Job 2 first would miss the window of job 1."""
    steps = [{"type": "start"}, {"type": "job", "id": 2}, {"type": "job", "id": 1}, {"type": "end"}]
    instance = read_instance(problem(tmp_path, {"steps": steps}))
    assert [visit.order for visit in instance.routes[0].visits] == ["2", "1"]
    message = refusal(mstserver.solve, problem(tmp_path, {"steps": steps}, {"time_windows": [[0, 100]]}))
    assert message.startswith("the vehicles' steps: ")
    assert "job 1" in message
