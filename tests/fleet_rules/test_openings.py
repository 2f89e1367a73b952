"""The quick way to take a new order knows the rules, so that a large mission need not ask an engine."""

import pytest

from mst.v1 import disturbance_pb2
from mstserver.domain.route import StopKind
from mstserver.planning.disturbances.apply import apply_requests
from mstserver.planning.solving.openings import Openings
from mstserver.planning.solving.quick_insert import quick_insert
from mstserver.wire.disturbance import read_disturbance
from tests.fleet_rules.helpers import PLACES, mission
from tests.support.desk import Desk, line, message, ofn, order, team


def asking(described, routes, now, new):
    state = Desk(described, routes).live.state
    request = message(disturbance_pb2.Disturbance, at=now, changes=[{"add_order": {"order": new}}])
    return apply_requests(state.day(1), read_disturbance(state, request).changes, now * 1000)


def inserted(described, routes, now, new):
    plan = quick_insert(asking(described, routes, now, new), new["id"])
    stops = {key: [s for s in route.stops if s.kind != StopKind.HOME] for key, route in plan.routes.items()}
    return {key: [stop.order or "refill" for stop in own] for key, own in stops.items() if own}


@pytest.mark.parametrize(("stock", "route"), [([], ["a", "refill", "b"]), ([2], ["a", "b"])])
def test_a_team_fetches_the_goods_that_it_lacks(stock, route):
    van = team("u", capacity=[2], stock=stock, refills=[{"location": "base"}])
    described = mission(order("a", service=20, delivery=[1]), teams=[van])
    assert inserted(described, {"u": ["a"]}, 15, order("b", delivery=[1])) == {"u": route}


@pytest.mark.parametrize(
    ("first", "new", "fields"),
    [
        ({"costs": {"driving": 3}}, {}, {}),
        ({"costs": {"distance": 1}}, {}, {}),
        ({"profile": "slow"}, {}, {}),
        ({}, {"preferred_teams": ["v"], "preference_cost": 1}, {}),
        ({}, {"service_by_team": {"u": ofn(90)}}, {}),
        ({}, {}, {"fair_shares": [{"price": 1}]}),
        ({}, {}, {"fair_shares": [{"max_difference": 5}]}),
    ],
)
def test_the_cheaper_of_two_teams_takes_the_order(first, new, fields):
    network = {**line(PLACES), "profiles": [{"id": "slow", "speed": 0.5}]}
    orders = order("a", service=5), order("a2", "a")
    described = mission(
        *orders, teams=[team("u", **first), team("v")], network=network, prices={"shift": 0}, **fields
    )
    job = order("b", window=(0, 100), service=5, **new)
    assert "b" in inserted(described, {"u": ["a"], "v": ["a2"]}, 0, job)["v"]


def test_an_opening_is_exact_under_rush_hours_with_a_break():
    network = {**line(PLACES), "rush_hours": [{"open": 10, "close": 100, "speed_factor": 0.5}]}
    van = team("u", shift={"close": 110}, breaks=[{"duration": 10, "windows": [{"open": 5, "close": 15}]}])
    (opening,) = Openings(
        asking(mission(teams=[van], network=network), {}, 0, order("b", service=5)), "b"
    ).all
    assert (opening.earliest, opening.latest) == (45_000, 75_000)


def test_a_refill_is_not_put_where_the_rest_of_the_trip_would_not_fit():
    van = team("u", capacity=[2], refills=[{"location": "base"}])
    described = mission(order("a", delivery=[1]), order("b", delivery=[1]), teams=[van])
    openings = Openings(asking(described, {"u": ["a", "b"]}, 0, order("c", delivery=[1])), "c").all
    assert sorted((opening.stop, opening.refill) for opening in openings) == [(1, 0), (2, 0)]
