import random
from itertools import islice

from mst.v1 import disturbance_pb2
from mst.v1 import service_pb2 as pb
from mstserver.planning.disturbances.apply import apply_requests
from mstserver.planning.options import Options
from mstserver.planning.solving.any_plan import solve_relaxations
from mstserver.problem.arrays import Status
from mstserver.wire.disturbance import read_disturbance
from tests.support.desk import Desk, line, message, ofn, order, team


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
    assert proved_by_rivals(large(*BOOKED)) and not proved_by_rivals(live)
    by_tunnel = {"addOrder": {"order": WANTED}}, {"pinOrder": {"orderId": "p50", "teamIds": ["gas"]}}
    assert live.disturb(0, *by_tunnel, validate_only=True).verdict == pb.VERDICT_ACCEPTED


def proved_by_rivals(live):
    """Whether some relaxation is infeasible. Each must be decided, so running out of time is no answer."""
    state = live.live.state
    request = message(disturbance_pb2.Disturbance, at=0, changes=[{"addOrder": {"order": WANTED}}])
    replan = apply_requests(state.day(1), read_disturbance(state, request).changes, 0)
    parts = solve_relaxations(replan.ask(replan.promises | {"boiler"}), {"boiler"}, Options.lasting(200))
    statuses = {outcome.status for _, outcome in islice(parts, 1)}
    assert Status.UNKNOWN not in statuses
    return Status.INFEASIBLE in statuses
