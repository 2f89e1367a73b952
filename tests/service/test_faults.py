from copy import deepcopy

import pytest

from benchmarks import faults


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def history(request):
    if request.param == "postgres":
        request.getfixturevalue("cluster")
    return faults.run(request.param, kills=4 if request.param == "postgres" else 3, seed=1)


def test_kills_break_no_guarantee_and_the_check_would_tell(history):
    """After each kind of kill the history is sound; with an event dropped or forged, the check objects."""
    assert faults.violations(history) == []
    assert history.retried
    assert bool(faults.lost(history)) == bool(history.kills["failover"])

    gap = deepcopy(history)
    del gap.streams["m0"][1][2]
    assert faults.violations(gap) == ["a stream of m0 has a gap or a repeat"]

    twice = deepcopy(history)
    for events in twice.streams["m0"]:
        events[2].request_id = events[1].request_id
    assert [line.split(" ", 1)[1] for line in faults.violations(twice)] == [
        "was acknowledged and lost",
        "was applied twice, or with no answer",
    ]
