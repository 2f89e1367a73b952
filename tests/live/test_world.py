"""A short day in the simulated world, over gRPC."""

import pytest

from benchmarks.real_day import PRACTICAL, scored, server
from benchmarks.world.firm import Firm
from benchmarks.world.habits import FULL

UNRULY = FULL._replace(
    swap=0.3, fail=0.15, report_late=0.3, report_never=0.05, calls=2, cancellations=1, emergencies=1
)


@pytest.fixture(scope="module")
def stub(tmp_path_factory):
    with server(tmp_path_factory.mktemp("world")) as stub:
        yield stub


@pytest.mark.parametrize("settings", [PRACTICAL, {}], ids=["by reports", "by the clock"])
def test_the_record_is_what_the_teams_really_did(stub, settings):
    score = scored(stub, Firm(teams=3, orders=18, pairs=0.15), UNRULY, 1, settings)
    assert (score.wrong, score.invented, score.lost) == ([], [], [])
    assert score.reported > 12
