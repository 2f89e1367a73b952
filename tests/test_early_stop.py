"""Only a first plan for which no limit was named may end before its time is up."""

import pytest

import mst
import mstserver
from mst.v1 import service_pb2
from mstserver import model, operations
from mstserver.formats.messages import to_message
from mstserver.operations.host import REPLAN_SECONDS, Call
from mstserver.planning import first_plan
from mstserver.problem.arrays import Outcome, Status
from tests.test_api import MISSION

LIMITS = [({}, True), ({"time_limit": 10.0}, False), ({"iterations": 50}, False)]


@pytest.fixture
def options_used(monkeypatch):
    used = []

    def spying(plan):
        def spy(mission, routes, options, *rest):
            used.append(options)
            return plan(mission, routes, options, *rest)

        return spy

    for name in ("solve", "first_state"):
        monkeypatch.setattr(first_plan, name, spying(getattr(first_plan, name)))
    return used


@pytest.mark.parametrize(("limits", "stops_early"), LIMITS)
def test_solving(options_used, limits, stops_early):
    """Naming the ten seconds that are the most by default has them used in full."""
    mstserver.solve(MISSION, **limits)
    assert [options.stops_early for options in options_used] == [stops_early]
    assert options_used[0].time_left <= 10


@pytest.mark.parametrize(("limits", "stops_early"), LIMITS)
def test_creating(options_used, limits, stops_early):
    mission = to_message(MISSION | {"id": "m"}, mst.Mission, "mission")
    request = service_pb2.CreateMissionRequest(mission=mission, options=mst.options(**limits))
    operations.create(request, operations.Host())
    assert [options.stops_early for options in options_used] == [stops_early]


def test_a_replan_keeps_its_time():
    with Call(operations.Host()).planning(mst.options(), REPLAN_SECONDS) as options:
        assert not options.stops_early


@pytest.mark.parametrize(("limits", "asks_the_model"), [({}, False), ({"time_limit": 2.0}, True)])
def test_a_plan_of_some_size_waits_for_no_proof_unless_a_limit_is_named(monkeypatch, limits, asks_the_model):
    asked = []
    monkeypatch.setattr(model, "fits", lambda *_: True)
    monkeypatch.setattr(model, "solve", lambda *_, **__: asked.append(1) or Outcome(Status.UNKNOWN))
    places = [mst.Location(id=f"p{number}", x=number % 5, y=number // 5) for number in range(25)]
    mission = mst.Mission(
        network=mst.Network(locations=places, speed=1),
        teams=[mst.Team(id="van", start="p0", end="p0")],
        orders=[mst.Order(id=place.id, location=place.id) for place in places],
    )
    assert len(mstserver.solve(mission, threads=1, **limits).routes[0].visits) == 25
    assert bool(asked) == asks_the_model
