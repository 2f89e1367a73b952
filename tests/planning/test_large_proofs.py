import random

from mst.v1 import service_pb2 as pb
from tests.support.desk import Desk, line, ofn, order, team


def large(*special, edges=()):
    """300 plain orders for 20 teams, and one gas fitter with work of his own."""
    rng = random.Random(2)
    places = {"base": 0, "west": -40, "east": 40, **{f"p{i}": rng.uniform(-30, 30) for i in range(300)}}
    orders = [order(f"p{i}", None, (2 * i, 2 * i + 300), 1) for i in range(300)]
    teams = [team("gas", "G"), *(team(f"u{k}") for k in range(20))]
    mission = {
        "network": {**line(places), "edges": list(edges)},
        "teams": teams,
        "orders": [*orders, *special],
    }
    return Desk(mission, iterations=200, timeLimit="60s")


BOOKED = order("leak", "west", (100, 130), 30, "G"), order("meter", "west", (500, 600), 30, "G")
WANTED = order("boiler", "east", (200, 230), 30, "G")


def test_a_refusal_is_proved_on_a_mission_too_large_for_the_model():
    """The request and its few rivals are enough for a proof and a minimal conflict."""
    answer = large(*BOOKED).add(0, WANTED)
    assert (answer.verdict, answer.reason.orders, answer.reason.minimal) == (
        pb.VERDICT_INFEASIBLE,
        ["leak"],
        True,
    )
    assert answer.offers[0].window.close == 240


def test_no_proof_leaves_out_a_promise_that_is_a_shortcut():
    """By way of one plain order the fitter can cross town in time, so the rivals alone prove nothing."""
    tunnel = [{"origin": a, "destination": b, "time": ofn(1)} for a, b in (("west", "p50"), ("p50", "east"))]
    live = large(*BOOKED, edges=tunnel)
    answer = live.add(0, WANTED, options={"timeLimit": "1s"}, verdict_only=True)
    assert answer.verdict in (pb.VERDICT_ACCEPTED, pb.VERDICT_UNDECIDED)
