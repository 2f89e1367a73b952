import copy

import pytest

from mstserver import InvalidInput
from tests.support.desk import Desk, check, line, ofn, order, solve, team

GOOD = {
    "period": 500,
    "network": {
        **line({"base": 0, "a": 10}),
        "edges": [{"origin": "base", "destination": "a", "time": ofn(5)}],
    },
    "teams": [team("u"), team("v")],
    "orders": [order("x", "a"), order("y", "a"), order("z", "a")],
    "links": [{"first": "x", "second": "y", "minLag": 1, "teams": "TEAM_RELATION_SAME"}],
}
SQUARE = {"times": [0, 1, 1, 0]}


def spoilt(path, value):
    mission = target = copy.deepcopy(GOOD)
    *steps, last = [int(step) if step.isdigit() else step for step in path.split(".")]
    for step in steps:
        target = target[step]
    target[slice(last, last + 1) if isinstance(last, int) else last] = (
        [value] if isinstance(last, int) else value
    )
    return mission


def faults(call):
    with pytest.raises(InvalidInput) as caught:
        call()
    return {fault.field: fault.message for fault in caught.value.faults}


@pytest.mark.parametrize(
    ("path", "value", "field", "cause"),
    [
        ("risk", 1.5, "risk", "from 0 to 1"),
        ("resolution", -1, "resolution", "from 1e-06"),
        ("period", "NaN", "period", "finite"),
        ("period", 0.0005, "period", "whole number of ticks"),
        ("anchor", {"start": "2026-01-01T00:00:00Z"}, "anchor.unit", "required"),
        ("anchor", {"start": "2026-01-01T00:00:00Z", "unit": 1, "zone": "../x"}, "anchor.zone", "IANA"),
        ("rules", [{"name": "nonesuch"}], "rules[0].name", "nonesuch"),
        ("network.locations.2", {"id": "a"}, "network.locations[2].id", "twice"),
        ("network.locations.2", {"id": "b", "x": 1}, "network.locations[2]", "give x and y"),
        (
            "network.locations.2",
            {"id": "b", "latitude": 1, "longitude": 2},
            "network.locations[2]",
            "both kinds",
        ),
        ("network.locations.1.x", 1e9, "network", "coarser resolution"),
        ("network.edges.0.destination", "b", "network.edges[0].destination", "no location 'b'"),
        ("network.edges.0.time", {}, "network.edges[0].time", "required"),
        ("network.edges.0.time", ofn(3e6), "network.edges[0].time", "too large"),
        ("network.edges.1", GOOD["network"]["edges"][0], "network.edges[1]", "twice"),
        ("network.matrix", {"samples": [{"times": [0, 1, 1]}]}, "network.matrix.samples[0].times", "need 4"),
        ("network.matrix", {"samples": [SQUARE] * 5}, "network.matrix.samples", "not 5"),
        (
            "network.matrix",
            {"samples": [{"times": [0, -1, 1, 0]}]},
            "network.matrix.samples[0].times[1]",
            "negative",
        ),
        (
            "network.matrix",
            {"samples": [SQUARE, {"times": [0] * 2 + [1, 0]}]},
            "network.matrix.samples[1].times[1]",
            "oriented",
        ),
        ("teams.1.id", "u", "teams[1].id", "twice"),
        ("teams.0.start", "b", "teams[0].start", "no location"),
        ("teams.0.speedFactor", -1, "teams[0].speed_factor", "from 0.01"),
        ("teams.0.capacity", ["Infinity"], "teams[0].capacity[0]", "finite"),
        (
            "teams.0.breaks",
            [{"duration": 9, "windows": [{"close": 5}]}],
            "teams[0].breaks[0].windows",
            "no window",
        ),
        ("orders.2.id", "", "orders[2].id", "required"),
        ("orders.0.service", ofn(3, 2, 1), "orders[0].service", "positively oriented"),
        ("orders.0.service", ofn(-1), "orders[0].service", "negative"),
        ("orders.0.service", ofn(1, 2, 3, 4, 5), "orders[0].service", "not 5"),
        ("orders.0.windows", [{"open": 9, "close": 5}], "orders[0].windows[0]", "before it opens"),
        ("orders.0.windows", [{"close": 1e300}], "orders[0].windows[0].close", "more ticks"),
        ("orders.0.allowedTeams", ["w"], "orders[0].allowed_teams[0]", "no team 'w'"),
        ("orders.0.priority", -1, "orders[0].priority", "negative"),
        ("links.0.second", "q", "links[0].second", "no order 'q'"),
        ("links.0.maxLag", 0, "links[0]", "min_lag 1 and max_lag 0"),
        ("links.1", {"first": "y", "second": "x", "minLag": 0}, "links[1]", "contradict"),
        ("links.1", {"first": "y", "second": "x", "teams": 2}, "links[1].teams", "opposite"),
    ],
)
def test_a_faulty_field_is_named_with_its_cause(path, value, field, cause):
    """One fault makes one message."""
    found = faults(lambda: solve(spoilt(path, value)))
    assert list(found) == [f"mission.{field}"]
    assert cause in found[f"mission.{field}"]


def test_every_fault_is_named_at_once():
    """Faults of the network do not hide those of the orders or the options."""
    mission = spoilt("network.speed", -1) | {"orders": [order("x", "b", (5, 1)), order("y", "a")]}
    assert set(faults(lambda: solve(mission, backend="nonesuch", threads=-1))) == {
        *("mission.network.speed", "mission.orders[0].location", "mission.orders[0].windows[0]"),
        *("options.backend", "options.threads"),
    }


def test_routes_may_only_name_what_the_mission_has():
    """Unknown teams and orders are bad input, not violations."""
    assert set(faults(lambda: check(GOOD, {"w": "x", "u": "q"}))) == {
        "routes[0].team",
        "routes[1].visits[0].order",
    }


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({}, ""),
        ({"addOrder": {"order": order("x", "a")}}, ".add_order.order.id"),
        ({"addOrder": {"order": order("n", "b")}}, ".add_order.order.location"),
        ({"addOrder": {"order": order("n", "a", cycle=3)}}, ".add_order.order.cycle"),
        ({"addOrder": {"order": order("n", "a"), "newLocation": {"id": "a"}}}, ".add_order.new_location.id"),
        (
            {"addOrder": {"order": order("n", "a"), "links": [{"first": "n", "second": "q"}]}},
            ".add_order.links[0].second",
        ),
        ({"addOrder": {"order": order("n", "a"), "waitUntil": 1}}, ".add_order.wait_until"),
        ({"cancelOrder": {"orderId": "q"}}, ".cancel_order.order_id"),
        ({"changeOrder": {"order": {"id": "z"}, "updateMask": "id"}}, ".change_order.update_mask"),
        ({"changeOrder": {"order": {"id": "z", "location": "b"}}}, ".change_order.order.location"),
        ({"pinOrder": {"orderId": "z", "teamIds": ["w"]}}, ".pin_order.team_ids[0]"),
        ({"teamOut": {"teamId": "w"}}, ".team_out.team_id"),
        ({"addTeam": {"team": team("u")}}, ".add_team.team.id"),
        ({"changeTravel": {"factor": 0}}, ".change_travel.factor"),
        ({"overrun": {"orderId": "z"}}, ".overrun.remaining"),
        ({"arrived": {"orderId": "z", "teamId": "w"}}, ".arrived.team_id"),
    ],
)
def test_a_faulty_change_is_named_and_changes_nothing(change, field):
    """The path leads into the disturbance."""
    live = Desk(GOOD, {"u": "xyz"})
    assert list(faults(lambda: live.disturb(2, change))) == [f"disturbance.changes[0]{field}"]
    assert live.plan().revision == 1
