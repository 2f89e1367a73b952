from itertools import pairwise

import numpy as np
import pytest

from mstserver import OFN, Orientation
from mstserver.schedule.simulation import draw
from tests.support.desk import Desk, check, line, ofn, order, sequences, solve, team, visit


def worked_example(close=100, risk=0):
    road = {"origin": "base", "destination": "a", "time": ofn(8, 10, 15), "bothWays": True}
    return {
        "period": 200,
        "risk": risk,
        "network": {"locations": [{"id": "base"}, {"id": "a"}], "edges": [road]},
        "teams": [team("u1")],
        "orders": [order("boiler", "a", (50, close), (20, 20, 30))],
    }


def fuzzy(message):
    return OFN(message.points)


def test_the_worked_example():
    """The table in the concepts page, figure for figure."""
    (route,) = solve(worked_example()).routes
    (stop,) = route.visits
    moments = (
        route.take_off,
        stop.arrival,
        stop.wait,
        stop.start,
        stop.finish,
        route.return_time,
        route.laytime,
    )
    expected = 35, (43, 45, 50), (7, 5, 0), 50, (70, 70, 80), (78, 80, 95), (157, 155, 140)
    assert [*map(fuzzy, moments)] == [*map(OFN, expected)]
    assert fuzzy(route.laytime).orientation is Orientation.NEGATIVE
    assert stop.slack == 20


def test_risk_moves_the_governing_sample():
    """With the window [50, 79] the order cannot be served at risk 0, and can at risk 1."""
    (unserved,) = solve(worked_example(79)).unserved
    assert (unserved.order, unserved.reason.proven) == ("boiler", True)
    assert sequences(solve(worked_example(79, risk=1))) == {"u1": ["boiler"]}


def test_the_papers_equations_hold_in_ofn_algebra():
    """A start is the last plus service, travel and waiting, and the laytime closes the cycle."""
    places, spread = {"base": 0, "a": 10, "b": 30, "c": -20}, OFN([0.9, 0.95, 1, 1, 1.2, 1.5])
    orders = [
        order("a", None, (5, 200), (5, 8, 12), "A"),
        order("b", None, (90, 300), (10, 10, 20, 25), "AB"),
    ]
    orders.append(order("c", None, (0, 300), 7, "B"))
    mission = {"period": 500, "network": line(places, spread.points.tolist()), "orders": orders}
    plan = check({**mission, "teams": [team("u", "A"), team("v", "B")]}, {"u": "ab", "v": "cb"}).plan
    services = {item["id"]: OFN(item["service"]["points"]) for item in orders}

    def same(left, right):
        return np.allclose((left - right).points, 0)

    for route in plan.routes:
        first, last = route.visits[0], route.visits[-1]
        assert same(fuzzy(first.arrival), fuzzy(route.take_off) + abs(places[first.order]) * spread)
        for before, after in pairwise(route.visits):
            staying = fuzzy(after.departure) - fuzzy(before.finish)
            travel = abs(places[after.order] - places[before.order]) * spread
            assert staying >= 0 and fuzzy(after.wait) >= 0
            assert same(
                fuzzy(after.start),
                fuzzy(before.start) + services[before.order] + staying + travel + fuzzy(after.wait),
            )
        assert same(fuzzy(route.return_time), fuzzy(last.start) + services["b"] + 30 * spread)
        assert same(fuzzy(route.take_off) + 500, fuzzy(route.return_time) + fuzzy(route.laytime))
    assert visit(plan, "b", "u").start == visit(plan, "b", "v").start


def test_a_greatest_lag_holds_the_first_order_until_a_crisp_moment():
    """The first team cannot see how slow the second will be, so it waits for the slowest case."""
    mission = {
        "network": line({"base": 0, "a": 1, "b": 40}, (1, 1, 1.5)),
        "teams": [team("u"), team("v")],
        "orders": [order("a"), order("b")],
        "links": [{"first": "a", "second": "b", "minLag": 5, "maxLag": 10}],
    }
    plan = check(mission, {"u": "a", "v": "b"}).plan
    assert (fuzzy(visit(plan, "a").start), fuzzy(visit(plan, "b").start)) == (50, OFN([55, 55, 60]))


def test_a_break_interrupts_a_long_drive():
    """A break whose window falls inside a leg is taken on the way."""
    pause = {"duration": 15, "windows": [{"open": 40, "close": 60}]}
    mission = {"network": line({"base": 0, "a": 100}), "teams": [team("u", breaks=[pause])]}
    (route,) = solve({**mission, "orders": [order("a", None, (0, 115))]}).routes
    assert (fuzzy(route.breaks[0].start), fuzzy(route.visits[0].arrival)) == (40, 115)


def test_a_longest_duration_makes_the_team_take_off_late():
    """Waiting at base does not count, so the team leaves as late as the limit needs."""
    orders = [order("a", None, (0, 200)), order("b", "a", (100, 110))]
    mission = {"network": line({"base": 0, "a": 10}), "teams": [team("u", maxDuration=30)], "orders": orders}
    result = check(mission, {"u": "ab"})
    assert result.valid and fuzzy(result.plan.routes[0].take_off) == 80


def test_draws_follow_the_membership_function():
    """Draws from a triangle have the mean and the median of the triangular distribution."""
    values = draw((0, 2000, 2000, 10_000, 10_000), 200_000, np.random.default_rng(1))
    assert values.min() >= 0 and values.max() <= 10_000
    assert values.mean() == pytest.approx(4000, rel=0.01)
    assert np.median(values) == pytest.approx(10_000 - (10_000 * 8000 / 2) ** 0.5, rel=0.01)


def test_simulation_gives_the_chance_of_being_late():
    """Service (20, 20, 30) overruns a close at 25 a quarter of the time, and never a close at 30."""
    result = Desk({**worked_example(75, risk=1), "network": line({"base": 0, "a": 10})}).simulate(seed=3)
    assert result.visits[0].late_probability == pytest.approx(0.25, abs=0.02)
    assert result.mean_late_visits == result.any_late_probability == result.visits[0].late_probability
    assert Desk(worked_example(80)).simulate().mean_late_visits == 0
