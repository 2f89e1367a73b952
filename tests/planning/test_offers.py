import random

import pytest

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from tests.support.desk import Desk, line, order, team

STREET = line({"base": 0, "a": 10, "b": 20, "c": -10})


def spans(offers):
    return [(offer.cycle, offer.window.open, offer.window.close) for offer in offers]


def taken_up(live, at, new_order, offer):
    asked = {**new_order, "windows": [{"open": offer.window.open, "close": offer.window.close}]}
    return live.add(at, asked, cycle=offer.cycle, validate_only=True).verdict


@pytest.mark.usefixtures("either_engine")
def test_a_refusal_offers_the_nearest_windows():
    """Later, earlier and in the next cycle, nearest first, and each is then accepted."""
    live = Desk({"network": STREET, "teams": [team("u")], "orders": [], "period": 400}, timeLimit="20s")
    live.add(0, order("a", None, (100, 130), 30))
    wanted = order("c", None, (110, 140), 10)
    refusal = live.add(0, wanted)
    assert spans(refusal.offers) == [(1, 130, 160), (1, 70, 100), (2, 110, 140)]
    assert {taken_up(live, 0, wanted, offer) for offer in refusal.offers} == {pb.VERDICT_ACCEPTED}
    assert not live.add(0, wanted, verdict_only=True).offers


@pytest.mark.usefixtures("either_engine")
def test_suggestions_are_ranked_by_added_cost():
    """A slot beside a visit next door costs nothing, and comes before those that need a trip."""
    mission = {"network": STREET, "teams": [team("u")], "period": 400}
    live = Desk({**mission, "orders": [order("b", None, (100, 130), 30, cycle=2)]})
    wanted = order("a", None, (60, 200), 10)
    answer = live.suggest(0, wanted, width=30, limit=8, options={"timeLimit": "60s"})
    costs = [offer.added_cost for offer in answer.offers]
    assert costs == sorted(costs) and {*costs} == {0, 20}
    assert {offer.cycle for offer in answer.offers if not offer.added_cost} == {2}
    assert all(
        close - opening == 30 and opening >= 60 and close <= 200 for _, opening, close in spans(answer.offers)
    )
    assert {taken_up(live, 0, wanted, offer) for offer in answer.offers} == {pb.VERDICT_ACCEPTED}


def test_no_suggestion_comes_with_a_reason():
    """An order that nobody can serve gets the proof instead of an empty list."""
    answer = Desk({"network": STREET, "teams": [team("u")]}).suggest(0, order("a", needs="Z"))
    assert (len(answer.offers), answer.reason.code) == (0, plan_pb2.REASON_CODE_QUALIFICATION)


def test_a_joint_order_gets_offers_on_a_mission_too_large_for_the_model():
    """The plan's gaps lead to windows in which a whole crew is free."""
    rng = random.Random(4)
    places = {"base": 0, **{f"p{i}": rng.uniform(-30, 30) for i in range(90)}}
    orders = [order(f"p{i}", None, (20 + 4 * i, 120 + 4 * i), 12, "PE"[i % 2]) for i in range(90)]
    teams = [team(f"u{k}", "PE"[k % 2]) for k in range(6)]
    live = Desk({"network": line(places), "teams": teams, "orders": orders}, iterations=500, timeLimit="20s")
    wanted = order("joint", "p1", (0, 25), 25, "PE")
    refusal = live.add(0, wanted)
    assert refusal.verdict == pb.VERDICT_INFEASIBLE and refusal.offers
    assert all(len(offer.teams) == 2 for offer in refusal.offers)
    assert {taken_up(live, 0, wanted, offer) for offer in refusal.offers} == {pb.VERDICT_ACCEPTED}
