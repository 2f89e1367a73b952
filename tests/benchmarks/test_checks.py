import json

import pytest

from benchmarks import checks, dispatch
from benchmarks.day import best_insertion
from benchmarks.dispatch import Position, Stop
from benchmarks.workday import Workday
from tests.benchmarks import tiny

ANN, BOB, NURSE = ("ann", "wash", 12), ("bob", "wash", 27), ("bob", "nurse", 32)


@pytest.fixture
def data(tmp_path):
    return tiny.write_data(tmp_path)


def care(*routes):
    written = [
        {
            "caregiver_id": caregiver,
            "locations": [
                {"patient": who, "service": what, "arrival_time": when} for who, what, when in stops
            ],
        }
        for caregiver, *stops in routes
    ]
    return json.dumps({"routes": written})


def test_costs(data):
    """Valid solutions cost what was worked out beforehand, in each family's unit."""
    assert (
        checks.cost(data / "hhcrsp/line.json", care(("c1", ANN, BOB), ("c2", NURSE))) == tiny.HOME_CARE_BEST
    )
    assert checks.cost(data / "vrplib/VRPTW-line.vrp", tiny.BEST_ROUTES) == 80
    # The first vehicle keeps its longest duration only by taking off late.
    assert checks.cost(data / "vrplib/SDVRPTW-line.vrp", tiny.BEST_ROUTES) == 80_000


@pytest.mark.parametrize(
    ("routes", "complaint"),
    [
        ([("c1", ANN, BOB)], "exactly once"),
        ([("c1", ANN, BOB), ("c2", NURSE, ("bob", "nurse", 39))], "exactly once"),
        ([("c1", ANN, BOB), ("c3", NURSE)], "unknown"),
        ([("c1", ANN, BOB), ("c1", NURSE)], "two routes"),
        ([("c2", ANN, BOB), ("c1", NURSE)], "ability"),
        ([("c1", ("ann", "wash", 11), BOB), ("c2", NURSE)], "before its window"),
        ([("c1", ANN, ("bob", "wash", 26.99)), ("c2", NURSE)], "before the arrival"),
        ([("c1", ANN, BOB, NURSE)], "both services"),
        ([("c1", ANN, BOB), ("c2", ("bob", "nurse", 31.99))], "lag"),
        ([("c1", ANN, BOB), ("c2", ("bob", "nurse", 35.01))], "lag"),
    ],
)
def test_broken_home_care(data, routes, complaint):
    """Each rule of home care is enforced."""
    with pytest.raises(checks.Invalid, match=complaint):
        checks.cost(data / "hhcrsp/line.json", care(*routes))


@pytest.mark.parametrize(
    ("family", "routes", "complaint"),
    [
        ("VRPTW", "1: 1 2|2: 3", "exactly once"),
        ("VRPTW", "1: 1 2|2: 3 4|3: 4", "exactly once"),
        ("VRPTW", "1: 1 2|4: 3 4", "unknown"),
        ("VRPTW", "1: 1 2|1: 3 4", "two routes"),
        ("VRPTW", "1: 4 3 1 2", "capacity"),
        ("VRPTW", "1: 2 1|2: 3 4", "window"),
        ("SDVRPTW", "1: 1 2|3: 3 4", "capacity"),
        ("SDVRPTW", "2: 1 2|1: 3|3: 4", "may not"),
        ("SDVRPTW", "1: 1 2 3|2: 4", "too long"),
        ("VRPTW", "1: 1 2 0 3 4", "exactly once"),
        ("MTVRPTWR", "1: 3 4 1 0 2", "capacity"),
        ("MTVRPTWR", "1: 3 2 0 1 4", "window"),
        ("PCVRPTW", "1: 1 2|2: 2", "exactly once"),
        ("HFVRP", "1: 1 2 3 4", "capacity"),
    ],
)
def test_broken_vehicle_routes(data, family, routes, complaint):
    """Each rule of the VRPLIB families is enforced."""
    solution = "".join(f"Route #{route}\n" for route in routes.split("|"))
    with pytest.raises(checks.Invalid, match=complaint):
        checks.cost(data / f"vrplib/{family}-line.vrp", solution)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("vrplib/MTVRPTWR-line.vrp", 800),
        ("vrplib/PCVRPTW-line.vrp", 400 + 100),
        ("vrplib/HFVRP-line.vrp", 40 + 88),
        ("pdptw/line.txt", 10_000 + 80),
    ],
)
def test_costs_under_fleet_rules(data, name, cost):
    assert checks.cost(data / name, (data / name).with_suffix(".sol").read_text()) == cost


def test_a_trip_waits_for_the_release_of_its_goods(data):
    path = data / "vrplib/MTVRPTWR-line.vrp"
    path.write_text(tiny.MTVRPTWR.replace("3 90", "3 96"))
    with pytest.raises(checks.Invalid, match="window"):
        checks.cost(path, "Route #1: 3 4 0 1 2")


@pytest.mark.parametrize(
    ("route", "complaint"),
    [("1 2 3", "exactly once"), ("1 2 4 3", "does not have"), ("1 3 2 4", "capacity"), ("3 4 1 2", "window")],
)
def test_broken_shipments(data, route, complaint):
    with pytest.raises(checks.Invalid, match=complaint):
        checks.cost(data / "pdptw/line.txt", f"Route #1: {route}")


@pytest.fixture
def day():
    """Orders 1, 2 and 3 are 150, 300 and 450 s from the base, and take 900 s."""
    made = Workday(3, 1, seed=0, fuzzy=False)
    vars(made).update(
        points=[(0, 0), (100, 0), (200, 0), (300, 0)],
        windows=[(0, 9000), (1000, 1000), (0, 5000), (0, 2500)],
        _work=[0, 600, 600, 600],
    )
    return made


PLANNED = [Stop(1, 850, 1000), Stop(2, 1900, 2050), Stop(0, 2950, 3250)]


def test_the_past_freezes_on_departure(day):
    """A team leaves as late as it can, and is bound to a visit from just after it has left for it."""
    assert dispatch.first_routes(day, [[1, 2]]) == [PLANNED]
    assert [dispatch.ahead(PLANNED, now) for now in (850, 851, 1901)] == [[1, 2], [2], []]
    positions = [dispatch.position(day, PLANNED, now) for now in (850, 851, 3000, 4000)]
    assert positions == [Position(0, 850), Position(1, 1900), Position(0, 3250), Position(0, 4000)]


def test_insertion(day):
    """Insertion takes the place with no lateness, and reports the lateness once that place is gone."""
    assert best_insertion(day, [PLANNED], 900, 3) == (0, [[3, 2]])
    assert best_insertion(day, [PLANNED], 1901, 3) == (600, [[3]])


@pytest.mark.parametrize(
    ("route", "now", "complaint"),
    [
        ([PLANNED[0], Stop(0, 1900, 2050)], 900, "promise"),
        ([Stop(1, 800, 1000), *PLANNED[1:]], 900, "past"),
        ([Stop(1, 800, 1000), *PLANNED[1:]], 820, "before it is free"),
        ([PLANNED[0], Stop(2, 1899, 2050), PLANNED[2]], 900, "before it is free"),
        ([PLANNED[0], Stop(2, 1900, 2049), PLANNED[2]], 900, "before the arrival"),
        ([PLANNED[0], Stop(2, 1900, 5001), Stop(0, 5901, 6201)], 900, "window"),
        ([*PLANNED[:2], Stop(0, 2950, 9001)], 900, "window"),
        (PLANNED[:2], 900, "home"),
    ],
)
def test_broken_live_routes(day, route, now, complaint):
    """Each rule of a live day is enforced."""
    dispatch.audit(day, [PLANNED], [PLANNED], now, {1, 2})
    with pytest.raises(checks.Invalid, match=complaint):
        dispatch.audit(day, [PLANNED], [route], now, {1, 2})
