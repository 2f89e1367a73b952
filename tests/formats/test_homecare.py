import json

import pytest

from mstserver.formats import read_instance
from tests.formats.helpers import EXAMPLES, answer, broken_rules, checked, example, refusal, saved

BEST = {"c1": ["p2/wash", "p3/wash"], "c2": ["p1/nurse", "p2/nurse", "p3/nurse"]}


def test_the_examples_answer_keeps_both_kinds_of_synchronisation():
    """The joint start waits for the nurse, and the sequential one for its least lag."""
    solution = json.loads(answer(EXAMPLES / "homecare.json"))
    stops = {
        route["caregiver_id"]: [tuple(stop.values()) for stop in route["locations"]]
        for route in solution["routes"]
    }
    assert stops == {
        "c1": [("p2", "wash", 35, 55), ("p3", "wash", 65, 85)],
        "c2": [("p1", "nurse", 10, 25), ("p2", "nurse", 35, 45), ("p3", "nurse", 95, 105)],
    }
    assert solution["global_ordering"] == ["p1", "p2", "p3"]


def test_the_cost_is_travel_and_total_and_worst_lateness():
    """Both services of a joint visit count as late, as the format has it."""
    cost = checked(read_instance(EXAMPLES / "homecare.json").mission, BEST).plan.cost
    assert (cost.travel, cost.total) == (34 + 40, 34 + 40 + 2 * 6 + 6)


def test_every_service_is_required_and_a_pair_needs_two_caregivers():
    """The checker refuses what the format forbids."""
    mission = read_instance(EXAMPLES / "homecare.json").mission
    assert broken_rules(mission, BEST | {"c2": BEST["c2"][1:]}) == {"required"}
    alone = {"c1": ["p2/wash"], "c2": ["p1/nurse", "p2/nurse", "p3/wash", "p3/nurse"]}
    assert broken_rules(mission, alone) == {"link"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"incompatible_caregivers": ["c1"]}, "patients[1].incompatible_caregivers: is not a known field"),
        ({"time_window": [9, 3]}, "patients[1].time_window: ends at 3, before it begins at 9"),
        ({"time_window": [0, float("nan")]}, "patients[1].time_window[1]: should be a number, not NaN"),
        ({"synchronization": None}, "patients[1].synchronization: is required"),
        ({"synchronization": {"type": "sequential"}}, "synchronization.distance: is required"),
        ({"required_caregivers": [{"service": "nurze"}]}, "did you mean 'nurse'?"),
        ({"id": "p1"}, "patients[1].id: 'p1' is already used by patients[0].id"),
    ],
)
def test_a_bad_patient_is_named(tmp_path, change, words):
    """A rule of a later variant of the format is refused, and not passed over."""
    problem = example("homecare.json")
    problem["patients"][1] |= change
    assert words in refusal(read_instance, saved(tmp_path, "p.json", problem))
