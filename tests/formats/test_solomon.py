import pytest
import vrplib

from mstserver.formats import read_instance
from tests.formats.helpers import CASES, answer, example, refusal, saved

SOLOMON = (CASES / "solomon.txt").read_text()


def test_solomons_text_is_read_as_the_vrplib_package_reads_it():
    theirs = vrplib.read_instance(CASES / "solomon.txt", instance_format="solomon")
    mission = read_instance(CASES / "solomon.txt").mission
    assert (mission.id, len(mission.teams)) == (theirs["name"], theirs["vehicles"])
    assert mission.network.matrix.samples[0].times == theirs["edge_weight"].ravel().tolist()
    assert [
        (*o.delivery, o.windows[0].open, o.windows[0].close, *o.service.points) for o in mission.orders
    ] == [(theirs["demand"][n], *theirs["time_window"][n], theirs["service_time"][n]) for n in (1, 2)]
    assert answer(CASES / "solomon.txt") in ("Route #1: 1 2\nCost 12.0\n", "Route #1: 2 1\nCost 12.0\n")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("    2       3", "    1       3", "line 12: gives 1 a second time"),
        ("    1       3", "    3       3", "line 12: is number 2, but there is no line for 1"),
        ("100         10\n", "100\n", "line 11: should have 7 numbers"),
        ("0        100", "200        100", "line 11, ready time and due date: the window closes before"),
        ("4         10", "4         -10", "line 12, demand: -10 should not be negative"),
        ("  2          50", "  0          50", "line 5, vehicles: should be a whole number"),
    ],
)
def test_a_bad_line_is_named(tmp_path, old, new, words):
    assert words in refusal(read_instance, saved(tmp_path, "p.txt", SOLOMON.replace(old, new, 1)))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("100\t5\t0\t2", "100\t5\t0\t3", "line 3, delivery: is 3, whose line does not name 1 in return"),
        ("100\t5\t0\t2", "100\t5\t0\t0", "line 3: should name either its pickup or its delivery"),
        ("10\t-10\t0\t200", "10\t-9\t0\t200", "line 3, demand: should be positive at a pickup"),
        ("4\t11\t0\t10\t0\t300\t5\t0\t3\n", "", "line 5, pickup: there is no line for 4"),
        ("2\t10\t1\n", "2\t10\t2\n", "line 1, speed: should be 1"),
    ],
)
def test_a_shipment_whose_ends_disagree_is_named(tmp_path, old, new, words):
    text = example("shipments.txt").replace(old, new, 1)
    assert words in refusal(read_instance, saved(tmp_path, "p.txt", text))
