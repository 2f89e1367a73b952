import random

import pytest

from mst.v1 import service_pb2 as pb
from mstserver import search
from mstserver.planning.disturbances import requests
from mstserver.planning.solving.best_plan import insert
from mstserver.planning.solving.engines import Attempt
from tests.support.desk import Desk, line, order, team


def busy_day(rng, shift_price):
    places = {"base": 0, **{f"p{i}": rng.uniform(-60, 60) for i in range(50)}}
    teams = [
        team(f"u{k}", rng.choice(["A", "B", "AB"]), shift={"close": 700}, fixedCost=30) for k in range(7)
    ]
    mission = {"network": line(places, (0.9, 1, 1.2)), "teams": teams, "prices": {"shift": shift_price}}
    mission["orders"] = [job(rng, f"p{i}", 0) for i in range(40)]
    return Desk(mission, iterations=300, timeLimit="60s")


def job(rng, name, now):
    opening = rng.randrange(now, 500)
    return order(name, None, (opening, opening + 120), (8, 10, 15), rng.choice("AB"))


@pytest.mark.parametrize(("seed", "shift_price"), [(0, 0), (1, 3), (2, 50)])
def test_a_gap_read_off_the_plan_is_as_cheap_as_the_searchs_insertion(seed, shift_price, monkeypatch):
    """Both find room for the same orders, and price travel, fixed costs and delayed visits alike."""
    search.prepare()
    rng = random.Random(seed)
    live = busy_day(rng, shift_price)

    def price(answer):
        before = {
            visit.order: visit.start.points[-1] for route in live.plan().routes for visit in route.visits
        }
        (update,) = answer.updates
        visits = [visit for route in update.routes for visit in route.visits if visit.order in before]
        return update.cost.total + shift_price * sum(v.start.points[-1] > before[v.order] for v in visits)

    compared = 0
    for number in range(40, 50):
        now = 20 * (number - 40)
        wanted = job(rng, f"p{number}", now + 100)
        with monkeypatch.context() as patch:
            patch.setattr(requests, "any_plan", lambda question, effort, _: Attempt(insert(question, effort)))
            searched = live.add(now, wanted, validate_only=True, verdict_only=True)
            patch.setattr(requests, "_QUICK_INSERT_FROM", 0)
            patch.setattr(requests, "any_plan", lambda *_: Attempt())
            slotted = live.add(now, wanted, validate_only=True, verdict_only=True)
        assert slotted.verdict == searched.verdict
        if slotted.verdict == pb.VERDICT_ACCEPTED:
            assert price(slotted) == pytest.approx(price(searched), abs=0.01)
            live.add(now, wanted)
            compared += 1
    assert compared >= 5
