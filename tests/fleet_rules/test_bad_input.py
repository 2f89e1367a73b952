"""A mistake in one of the rules is named by its field, and never ignored."""

import pytest

from mstserver.domain.errors import InvalidInput
from tests.fleet_rules.helpers import AT_BASE, PLACES, checked, faults, given, mission, shipment
from tests.support.desk import Desk, line, ofn, order, team

A, B = order("a"), order("b")
BARE = {"locations": [{"id": "base"}, {"id": "a"}]}
TIMES = {"samples": [{"times": [0, 1, 1, 0]}]}


def with_team(**fields):
    return mission(A, teams=[team("u", **fields)])


def with_network(**fields):
    return mission(A, network={**line(PLACES), **fields})


CASES = [
    ("teams[0].profile", "no profile 'bike'", with_team(profile="bike")),
    ("teams[0].costs.working", "negative", with_team(costs={"working": -1})),
    ("teams[0].refills[0].location", "no location", with_team(refills=[{"location": "z"}])),
    ("teams[0].refills[1].location", "twice", with_team(refills=AT_BASE * 2)),
    (
        "teams[0].refills[0].windows",
        "long enough",
        with_team(refills=[{"location": "a", "duration": ofn(9), "windows": [{"close": 8}]}]),
    ),
    ("teams[0].refills", "max_refills", with_team(max_refills=1)),
    ("teams[0].stock[0]", "capacity", with_team(capacity=[1], stock=[2])),
    ("teams[0].breaks[1]", "always owed", with_team(breaks=[{"if_longer_than": 1}, {}])),
    (
        "teams[0].max_distance",
        "has none",
        mission(A, teams=[team("u", max_distance=1)], network={**BARE, "matrix": TIMES}),
    ),
    ('orders[0].service_by_team["x"]', "id or the type", mission(order("a", service_by_team={"x": ofn(1)}))),
    ("orders[0].preference_cost", "required", mission(order("a", preferred_teams=["u"]))),
    (
        "orders[0].preferred_teams[0]",
        "no team",
        mission(order("a", preferred_teams=["x"], preference_cost=1)),
    ),
    ("orders[0].value", "priority", mission(order("a", value=1, priority=1))),
    ("links[0].cargo", "shipment", mission(A, B, links=[{"first": "a", "second": "b", "cargo": [1]}])),
    ("links[0].max_lag", "longest ride", mission(A, B, links=[shipment("a", "b", max_lag=-1)])),
    ("links[0].first", "several", mission(order("a", min_teams=2), B, links=[shipment("a", "b")])),
    (
        "links[1].first",
        "another shipment",
        mission(A, B, order("c"), links=[shipment("a", "b"), shipment("b", "c")]),
    ),
    ("fair_shares[0]", "max_difference or a price", mission(A, fair_shares=[{}])),
    ("network.profiles[1].id", "twice", with_network(profiles=[{"id": "bike"}] * 2)),
    (
        "network.edges[0].profile",
        "no profile",
        with_network(edges=[{"origin": "a", "destination": "b", "closed": True, "profile": "x"}]),
    ),
    ("network.profiles", "the most is 100", with_network(profiles=[{"id": str(i)} for i in range(101)])),
    ("network.matrix.distances", "need 25", with_network(matrix={"distances": [0]})),
    ("network.matrix.size", "from 0 to 2", mission(A, network={**BARE, "matrix": {**TIMES, "size": 3}})),
    ("network.router", "needs the router", mission(A, network={**BARE, "router": "car"})),
    ("network.rush_hours[0].speed_factor", "from 0.01", with_network(rush_hours=[{"open": 1}])),
    (
        "network.rush_hours[0]",
        "overlaps",
        with_network(rush_hours=[{"open": 5, "speed_factor": 2}, {"close": 6, "speed_factor": 2}]),
    ),
]


@pytest.mark.parametrize(("field", "words", "described"), CASES)
def test_a_mistake_in_a_mission_is_named(field, words, described):
    found = faults(described)
    assert list(found) == [f"mission.{field}"] and words in found[f"mission.{field}"]


@pytest.mark.parametrize("items", [("@b", "a"), ("a", "@base"), ("@base", "@base", "a")])
def test_a_refill_that_a_route_cannot_have_is_named(items):
    with pytest.raises(InvalidInput, match=r"routes\[0\]\.refills"):
        checked(with_team(refills=AT_BASE), given("u", *items))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rush_hours": {"profile": "bike"}}, "no profile"),
        ({"edges": [{"origin": "a", "destination": "b", "closed": True, "profile": "bike"}]}, "no profile"),
        ({"area": {"radius": 1, "factor": 2}}, "centre"),
        ({"area": {"centre": {"latitude": 1, "longitude": 1}, "radius": 1, "factor": 2}}, "x and y"),
        ({"area": {"centre": {"x": 1, "y": 1}, "radius": 1}}, "factor"),
    ],
)
def test_a_mistake_in_a_change_of_travel_is_named(change, words):
    with pytest.raises(InvalidInput, match=words):
        Desk(mission(A), {"u": ["a"]}).disturb(0, {"change_travel": change})
