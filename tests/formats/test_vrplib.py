import re
from itertools import permutations, product

import numpy as np
import pytest
import vrplib

from mstserver.formats import read_instance
from tests.formats.helpers import CASES, EXAMPLES, answer, broken_rules, example, refusal, saved

ROUNDINGS = {
    "windows.vrp": lambda distances: np.floor(distances * 10) / 10,
    "depots.vrp": lambda distances: distances.round(3),
    "sites.vrp": lambda distances: distances.round(3),
}


@pytest.mark.parametrize("name", ROUNDINGS)
def test_a_file_is_read_as_the_vrplib_package_reads_it(name):
    """Distances, with each family's rounding, and every client's demand, window and service time."""
    theirs, mission = vrplib.read_instance(EXAMPLES / name), read_instance(EXAMPLES / name).mission
    assert mission.network.matrix.samples[0].times == ROUNDINGS[name](theirs["edge_weight"]).ravel().tolist()
    service = np.broadcast_to(theirs["service_time"], theirs["dimension"])
    clients = range(len(theirs.get("depot", [0])), theirs["dimension"])
    assert [
        (o.id, *o.delivery, o.windows[0].open, o.windows[0].close, *o.service.points) for o in mission.orders
    ] == [(str(n), theirs["demand"][n], *theirs["time_window"][n], service[n]) for n in clients]


def test_an_answer_is_read_by_the_vrplib_package(tmp_path):
    """Idle vehicles of a uniform fleet are left out, and cost is in truncated tenths."""
    solution = vrplib.read_solution(saved(tmp_path, "windows.sol", answer(EXAMPLES / "windows.vrp")))
    assert sorted(solution["routes"]) == [[1, 2], [4, 3]]
    assert solution["cost"] == pytest.approx((10 + 12 + 15.6) + (8 + 11 + 9.8))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("depots.vrp", f"Route #1: 2 3\nRoute #2: 4\nCost {7071 + 9487 + 14142 + 2 * 7211}\n"),
        ("sites.vrp", f"Route #1:\nRoute #2: 1\nRoute #3: 2 3\nCost {2 * 10000 + 11402 + 9220 + 15000}\n"),
    ],
    ids=["depots", "sites"],
)
def test_route_k_is_vehicle_k_where_vehicles_differ(name, expected):
    """Cost is in thousandths, and a vehicle takes off late to keep its longest duration."""
    assert answer(EXAMPLES / name) == expected


@pytest.mark.parametrize(
    ("name", "routes", "rule"),
    [
        ("windows.vrp", {"1": "21", "2": "43"}, "window"),
        ("windows.vrp", {"1": "123", "2": "4"}, "capacity"),
        ("windows.vrp", {"1": "12", "2": "4"}, "required"),
        ("depots.vrp", {"1": "2", "2": "43"}, "longest"),
        ("sites.vrp", {"2": "2", "3": "13"}, "allowed"),
        ("sites.vrp", {"1": "1", "3": "23"}, "capacity"),
    ],
)
def test_each_rule_of_a_file_binds(name, routes, rule):
    """Routes that break one are refused for it alone."""
    assert broken_rules(read_instance(EXAMPLES / name).mission, routes) == {rule}


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3\n1 0 4 5 2 4 0 6\n3 5 6 0"),
        ("LOWER_ROW", "1\n2 4\n3 5 6"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_DIAG_ROW", "0\n1 0\n2 4 0\n3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3\n0 4 5\n0 6\n0"),
    ],
)
def test_every_layout_gives_the_same_matrix(tmp_path, layout, numbers):
    """Also, a file with no VEHICLES has enough of them."""
    text = (
        f"TYPE: CVRP\nDIMENSION: 4\nCAPACITY: 10\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\nDEMAND_SECTION\n1 0\n2 6\n3 6\n4 6\n"
    )
    mission = read_instance(saved(tmp_path, "p.vrp", text)).mission
    assert mission.network.matrix.samples[0].times == [0, 1, 2, 3, 1, 0, 4, 5, 2, 4, 0, 6, 3, 5, 6, 0]
    assert len(mission.teams) == 3


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("TYPE : MDVRPTW", "TYPE : PDPTW", "line 2, TYPE: PDPTW is not supported"),
        ("EOF", "RELEASE_TIME_SECTION\n1 0", "RELEASE_TIME_SECTION: is not supported"),
        ("EUC_2D", "GEO", "EDGE_WEIGHT_TYPE: GEO is not supported"),
        ("4 14 2\n", "", "NODE_COORD_SECTION: has no line for 4, of 5"),
        ("4 14 2", "4 14,5 2", "line 12, NODE_COORD_SECTION: '14,5' is not a number"),
        ("4 14 2", "3 14 2", "gives 3 a second time"),
        ("3 100 110", "3 110 100", "the window of node 3 closes before it opens"),
        ("1 1\n2 2", "1 1\n2 3", "node 3 of vehicle 2 is no depot"),
        ("CAPACITY : 10\n", "", "CAPACITY: is required"),
    ],
)
def test_a_bad_file_is_told_where_and_why(tmp_path, old, new, words):
    """A section that we cannot honour is refused by name."""
    assert words in refusal(read_instance, saved(tmp_path, "p.vrp", example("depots.vrp").replace(old, new)))


def test_a_file_cut_short_is_no_easier_problem(tmp_path):
    """It is refused wherever it ends before its last window."""
    text = example("windows.vrp")
    lines = text[: text.index("DEPOT_SECTION")].splitlines()
    for count in range(3, len(lines)):
        assert "p.vrp" in refusal(read_instance, saved(tmp_path, "p.vrp", "\n".join(lines[:count])))


def test_an_unlimited_fleet_is_large_enough_where_the_depot_is_a_short_cut():
    """Each client is best served alone, though one vehicle could carry everything."""
    assert answer(CASES / "unlimited-fleet.vrp").endswith("\nCost 8\n")


@pytest.mark.parametrize("seed", range(20))
def test_an_unlimited_fleet_has_the_vehicles_of_a_best_plan(tmp_path, seed):
    """By brute force over every way to order the clients and cut them into routes."""
    matrix = np.random.default_rng(seed).choice([1, 3, 20], (6, 6))
    text = (CASES / "unlimited-fleet.vrp").read_text().replace(": 5", ": 6").replace("5 1\n", "5 1\n6 1\n")
    text = re.sub(r"(?s)0 1 1 1 1.*?(?=\nDEMAND)", " ".join(map(str, matrix.ravel())), text)
    _, fewest = min(
        (
            matrix[0, way[0]]
            + matrix[way[-1], 0]
            + sum(
                matrix[a, 0] + matrix[0, b] if cut else matrix[a, b]
                for a, b, cut in zip(way, way[1:], cuts, strict=False)
            ),
            1 + sum(cuts),
        )
        for way in permutations(range(1, 6))
        for cuts in product((0, 1), repeat=4)
    )
    assert len(read_instance(saved(tmp_path, "p.vrp", text)).mission.teams) >= fewest


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("fleet.vrp", f"Route #1:\nRoute #2: 1\nRoute #3: 2\nCost {6 + 0.6 * 2 * 200**0.5 + 0.7 * 20:.2f}\n"),
        ("prizes.vrp", f"Route #1: 1\nCost {2 * 141 + 250}\n"),
        ("reloads.vrp", f"Route #1: 1 0 2\nCost {2 * 100 + 2 * 141}\n"),
        ("shipments.txt", f"Route #1: 1 2 4 3\nCost {10_000 + 20 + 101**0.5 + 221**0.5 + 10:.2f}\n"),
    ],
    ids=lambda value: value if "." in value[-4] else "",
)
def test_each_dialect_is_answered_in_its_own_unit(name, expected):
    """The vehicle of the shipments can carry one at a time."""
    assert answer(EXAMPLES / name) == expected
