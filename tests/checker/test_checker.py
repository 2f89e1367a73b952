from dataclasses import replace

import pytest

from mst.v1 import mission_pb2
from mstserver.checker import check as check_day
from mstserver.domain.plan import Day
from mstserver.domain.route import Route
from mstserver.domain.sequence import BREAK
from mstserver.planning.first_plan import check_routes
from mstserver.schedule.freeze import freeze
from mstserver.wire.mission import read_mission
from tests.support.desk import check, line, message, order, team

PLACES = {"base": 0, "a": 10, "b": 20}
CLOSED = {**line(PLACES), "edges": [{"origin": "a", "destination": "b", "closed": True}]}
PAUSE = {"duration": 5, "windows": [{"open": 12, "close": 20}]}


def mission(a=None, b=None, u=None, **fields):
    teams = [team("u", "A", **(u or {})), team("v", "B")]
    orders = [order("a", **(a or {})), order("b", **(b or {}))]
    return {"network": line(PLACES), "teams": teams, "orders": orders, **fields}


def link(**fields):
    return [{"first": "a", "second": "b", **fields}]


TOGETHER = {"minTeams": 2}
BROKEN = [
    ("window", mission(b={"window": (0, 19)}), {"u": "ab"}),
    ("window", mission(b={"window": (0, 24), "service": (1, 2, 5)}), {"u": "ab"}),
    ("road", mission(network=CLOSED), {"u": "ab"}),
    ("crew", mission(a={"needs": "AB"}), {"u": "a"}),
    ("crew", mission(a={"needs": "A"}), {"u": "a", "v": "a"}),
    ("crew", mission(a=TOGETHER), {"u": "a"}),
    ("crew", mission(a={"separate": True}), {"u": "aba"}),
    ("allowed", mission(a={"allowedTeams": ["v"]}), {"u": "a"}),
    ("pinned", mission(a={"pinnedTeams": ["v"]}), {"u": "a"}),
    ("deadlock", mission(a=TOGETHER, b=TOGETHER), {"u": "ab", "v": "ba"}),
    ("deadlock", mission(a=TOGETHER, b={**TOGETHER, "location": "a"}), {"u": "ab", "v": "ba"}),
    ("required", mission(b={"mandatory": True}), {"u": "a"}),
    ("shift", mission(u={"shift": {"close": 39}}), {"u": "ab"}),
    ("shift", mission(period=39), {"u": "ab"}),
    ("longest", mission(u={"maxDuration": 39}), {"u": "ab"}),
    ("most_visits", mission(u={"maxVisits": 1}), {"u": "ab"}),
    (
        "capacity",
        mission(a={"delivery": [1, 3]}, b={"delivery": [1, 3]}, u={"capacity": [9, 5]}),
        {"u": "ab"},
    ),
    ("capacity", mission(a={"pickup": [3]}, b={"delivery": [3]}, u={"capacity": [5]}), {"u": "ab"}),
    ("breaks", mission(a={"service": 9, "window": (10, 19)}, u={"breaks": [PAUSE]}), {"u": "a"}),
    ("link", mission(links=link(maxLag=5)), {"u": "ab"}),
    ("link", mission(links=link(minLag=0)), {"u": "ba"}),
    ("link", mission(links=link(teams="TEAM_RELATION_SAME")), {"u": "a", "v": "b"}),
    ("link", mission(links=link(teams="TEAM_RELATION_DIFFERENT")), {"u": "ab"}),
    ("link", mission(links=link(bothOrNeither=True)), {"u": "a"}),
]


@pytest.mark.parametrize(("rule", "terms", "routes"), BROKEN)
def test_each_broken_rule_is_named(rule, terms, routes):
    """A caller's routes that break one rule get that rule's name and no other."""
    result = check(terms, routes)
    named = {violation.rule for violation in result.violations}
    assert not result.valid
    assert named == {rule}


def test_routes_at_their_limits_pass():
    """Every bound is inclusive, and a pickup may use the room that a delivery has left."""
    limits = {"shift": {"close": 40}, "maxDuration": 40, "maxVisits": 2, "capacity": [3]}
    terms = mission(
        {"delivery": [3]}, {"pickup": [3], "window": (20, 20)}, limits, links=link(minLag=10, maxLag=10)
    )
    assert check(terms, {"u": "ab"}).valid


@pytest.fixture
def day():
    terms = mission({"service": 4}, {**TOGETHER, "window": (40, 90)}, {"breaks": [PAUSE]})
    planned, violations = check_routes(
        Day.unplanned(read_mission(message(mission_pb2.Mission, **terms)), 1),
        {"u": ("a", BREAK, "b"), "v": ("b",)},
    )
    assert not violations
    return planned


def shifted(times, by):
    return tuple(time + by for time in times)


def with_stop(day, position, edit):
    stops = list(day.routes["u"].stops)
    stops[position : position + 1] = filter(None, [edit(stops[position])])
    return replace(day, routes={**day.routes, "u": Route(tuple(stops))})


@pytest.mark.parametrize(
    ("rule", "position", "edit"),
    [
        ("timing", 0, lambda s: s._replace(arrival=shifted(s.arrival, -1))),
        ("timing", 0, lambda s: s._replace(finish=shifted(s.finish, -1))),
        ("timing", 0, lambda s: s._replace(start=shifted(s.start, -1), finish=shifted(s.finish, -1))),
        ("timing", 2, lambda s: s._replace(departure=shifted(s.departure, -1))),
        ("location", 0, lambda s: s._replace(location="b")),
        ("together", 1, lambda s: s._replace(start=shifted(s.start, 1), finish=shifted(s.finish, 1))),
        ("breaks", 1, lambda s: s._replace(breaks=())),
        (
            "breaks",
            1,
            lambda s: s._replace(breaks=(s.breaks[0]._replace(start=shifted(s.breaks[0].start, 2000)),)),
        ),
        (
            "breaks",
            1,
            lambda s: s._replace(breaks=(s.breaks[0]._replace(start=shifted(s.breaks[0].start, -1)),)),
        ),
        ("road", 2, lambda s: None),
        ("lost", 0, lambda s: None),
        ("unknown", 0, lambda s: s._replace(order="ghost")),
    ],
)
def test_a_tampered_schedule_is_caught(day, rule, position, edit):
    """The checker trusts none of the scheduler's times, also when it only reads what has changed."""
    tampered = with_stop(day, position, edit)
    assert rule in {violation.rule for violation in check_day(tampered)}
    assert rule in {violation.rule for violation in check_day(tampered, checked=day)}


def test_the_past_and_duty_are_checked(day):
    """Frozen stops stay, nothing new lies before the moment, and a team that is out does nothing."""
    past = freeze(day, 11_000)
    assert not check_day(day, past)
    moved = with_stop(day, 0, lambda s: s._replace(start=shifted(s.start, 1)))
    assert [violation.rule for violation in check_day(moved, past)] == ["past"]
    assert {violation.rule for violation in check_day(day, replace(past, now=25_000))} >= {"past"}
    assert {violation.rule for violation in check_day(replace(day, out=frozenset("v")), past)} == {"duty"}
