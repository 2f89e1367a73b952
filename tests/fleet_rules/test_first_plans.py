"""Each rule changes a first plan as it should, and the plan says what it costs and carries."""

import pytest
from google.protobuf.json_format import MessageToDict

from tests.fleet_rules.helpers import (
    AT_BASE,
    PLACES,
    checked,
    given,
    mission,
    reasons,
    shipment,
    slowest,
    stops,
)
from tests.support.desk import line, ofn, order, sequences, solve, team, visit

SQUARE = {
    "locations": [
        {"id": f"p{i}", "x": x, "y": y} for i, (x, y) in enumerate([(0, 0), (10, 0), (10, 10), (0, 10)])
    ],
    "speed": 1,
}


def test_a_team_refills_to_serve_more_than_it_can_carry():
    van = {"id": "t0", "start": "p0", "end": "p0", "capacity": [2]}
    orders = [order(f"d{i}", f"p{i}", delivery=[1]) for i in (1, 2, 3)]
    assert len(solve(mission(*orders, teams=[van], network=SQUARE)).unserved) == 1
    plan = solve(mission(*orders, teams=[{**van, "refills": [{"location": "p0"}]}], network=SQUARE))
    (route,) = plan.routes
    assert plan.optimal and not plan.unserved and plan.cost.total == pytest.approx(54.143)
    assert route.load[0] + route.refills[0].load[0] == 3 and route.visits[-1].load == [0]


def test_a_refill_waits_for_its_opening_hours_and_for_the_release_of_its_goods():
    depot = {
        "location": "base",
        "duration": ofn(4, 5, 8),
        "windows": [{"open": 30, "close": 40}, {"open": 70}],
    }
    van = team("u", capacity=[1], refills=[depot])
    for release, start in ((0, 30), (32, 32), (33, 70)):
        orders = order("a", window=(0, 10), delivery=[1]), order("b", delivery=[1], release=release)
        (route,) = solve(mission(*orders, teams=[van])).routes
        assert stops(route) == ["a", "refill", "b"]
        assert set(route.refills[0].start.points) == {start} and slowest(route.visits[1].start) == start + 28


def test_max_refills_bounds_the_trips():
    van = team("u", capacity=[1], refills=AT_BASE, max_refills=1)
    plan = solve(mission(*(order(name, delivery=[1]) for name in "abc"), teams=[van]))
    assert [entry.order for entry in plan.unserved] == ["c"]
    assert "max_refills" in plan.unserved[0].reason.message


def test_a_shipment_is_picked_up_first_and_takes_room_until_it_is_delivered():
    links = [shipment("c", "a", 2), shipment("d", "b", 2)]
    orders = [order(name) for name in "abcd"]
    assert solve(mission(*orders, teams=[team("u", capacity=[4])], links=links)).cost.total == 80
    plan = solve(mission(*orders, teams=[team("u", capacity=[3])], links=links))
    assert plan.cost.total == 100 and sequences(plan) == {"u": list("dbca")}
    assert [(list(v.load), list(v.cargo)) for v in plan.routes[0].visits] == [
        ([2], ["b"]),
        ([0], []),
        ([2], ["a"]),
        ([0], []),
    ]


def test_a_longest_ride_holds_the_pickup_back():
    orders = order("a"), order("b", window=(100, 200))
    plan = solve(mission(*orders, links=[shipment("a", "b", max_lag=15)]))
    assert set(visit(plan, "a").start.points) == {85}


def test_set_up_is_paid_once_for_a_place_and_not_at_the_start():
    orders = [order(f"j{i}", "a", service=2, setup=ofn(10)) for i in range(4)] + [
        order("base", setup=ofn(99))
    ]
    plan = solve(mission(*orders, teams=[team("u", shift={"close": 38})]))
    assert not plan.unserved and [slowest(v.setup) for v in plan.routes[0].visits if v.setup.points] == [10]


def test_only_the_quick_team_fits_the_window():
    job = order("a", window=(10, 50), service=90, service_by_team={"senior": ofn(30), "w": ofn(41)})
    teams = [team("u"), team("v", type="senior", fixed_cost=100), team("w", type="senior")]
    plan = solve(mission(job, teams=teams))
    assert sequences(plan) == {"v": ["a"]} and slowest(visit(plan, "a").finish) == 40


def test_an_order_is_served_only_if_its_condition_is():
    orders = order("survey", "a", needs="S"), order("dig", "a", needs="D")
    link = {"first": "survey", "second": "dig", "min_lag": 10, "only_if": True}
    plan = solve(mission(*orders, teams=[team("u", "D")], links=[link]))
    assert sequences(plan) == {} and "only with survey" in plan.unserved[0].reason.message
    assert sequences(solve(mission(*orders, teams=[team("u", "S")], links=[link]))) == {"u": ["survey"]}


def test_every_price_is_itemised():
    costs = {"driving": 2, "distance": 0.5, "service": 3, "working": 1, "overtime": 10, "finish": 0.25}
    van = team("u", costs=costs, shift={"open": 10, "close": 60}, fixed_cost=7, speed_factor=2)
    network = {**line(PLACES), "edges": [{"origin": "b", "destination": "base", "time": ofn(20), "toll": 4}]}
    orders = (
        order("b", window=(50, 52), service=5, lateness_cost=2, preferred_teams=["v"], preference_cost=6),
        order("d", value=9),
    )
    plan = solve(
        mission(*orders, teams=[van, team("v", max_visits=0)], network=network, fair_shares=[{"price": 3}])
    )
    items = {field.name: cost for field, cost in plan.cost.items.ListFields()}
    assert items == {
        "driving": 40,
        "distance": 20,
        "tolls": 4,
        "fixed": 7,
        "service": 15,
        "working": 25,
        "overtime": 50,
        "finish": 13.75,
        "lateness": 6,
        "preferences": 6,
        "uneven_work": 15,
        "missed_value": 9,
    }
    assert plan.cost.total == sum(items.values()) and reasons(plan) == {"d": "VALUE"}
    assert (plan.routes[0].distance, plan.routes[0].overtime, list(plan.warnings)) == (40, 5, [])


@pytest.mark.parametrize("fields", [{"leave_late": True}, {"costs": {"working": 1}}])
def test_a_team_takes_off_as_late_as_it_can(fields):
    orders = order("a", window=(20, 500), service=10), order("b", window=(300, 400))
    described = mission(*orders, teams=[team("u", **fields)])
    (route,) = checked(described, given("u", "a", "b")).plan.routes
    assert (slowest(route.take_off), slowest(route.return_time)) == (270, 320)
    assert slowest(checked(mission(*orders), given("u", "a", "b")).plan.routes[0].take_off) == 10


def test_a_price_on_finishing_puts_the_late_window_last():
    orders = order("a", window=(200, 300)), order("b", service=60), order("c", service=60)
    plan = solve(mission(*orders, teams=[team("u", costs={"finish": 0.001})]))
    assert sequences(plan)["u"][-1] == "a" and slowest(plan.routes[0].return_time) == 210


def test_an_order_with_a_value_is_served_only_if_that_pays():
    plan = solve(mission(order("a"), order("b", value=21), order("d", value=39)))
    assert sorted(sequences(plan)["u"]) == ["a", "b"] and reasons(plan) == {"d": "VALUE"}
    both = order("b", value=39), order("a")
    assert reasons(solve(mission(*both, links=[shipment("a", "b")]))) == {"a": "VALUE", "b": "VALUE"}


@pytest.mark.parametrize(("cost", "served_by"), [(19, "near"), (21, "far")])
def test_a_preferred_team_is_used_if_that_is_worth_its_price(cost, served_by):
    teams = [team("far"), team("near", start="a", end="a")]
    job = order("a", preferred_teams=["far"], preference_cost=cost)
    assert list(sequences(solve(mission(job, teams=teams)))) == [served_by]


@pytest.mark.parametrize(
    ("share", "visits"),
    [
        ({"measure": "WORKLOAD_VISITS", "max_difference": 0}, [2, 2]),
        ({"measure": "WORKLOAD_VISITS", "price": 9}, [0, 4]),
        ({"measure": "WORKLOAD_VISITS", "price": 11}, [2, 2]),
        ({"max_difference": 10}, [1, 3]),
    ],
)
def test_fair_shares_even_the_work_out(share, visits):
    orders = [order(name, service=5) for name in "abcd"]
    teams = [team("u"), team("v")]
    plan = solve(mission(*orders, teams=teams, fair_shares=[share]))
    assert sorted(len(route.visits) for route in plan.routes) == visits


@pytest.mark.parametrize(
    ("condition", "service", "breaks"),
    [
        ({"if_longer_than": 50}, 30, 0),
        ({"if_longer_than": 50}, 31, 1),
        ({"if_back_after": 50}, 30, 0),
        ({"if_back_after": 50}, 31, 1),
    ],
)
def test_a_break_is_taken_only_if_it_is_owed(condition, service, breaks):
    van = team("u", breaks=[{"duration": 15, "windows": [{"open": 100}], **condition}], costs={"finish": 1})
    described = mission(order("a", service=service), teams=[van])
    assert len(solve(described).routes[0].breaks) == breaks
    assert len(checked(described, given("u", "a")).plan.routes[0].breaks) == breaks


def test_a_break_waits_until_the_load_is_light():
    described = mission(
        order("a", delivery=[2]),
        order("b", pickup=[2]),
        teams=[team("u", breaks=[{"duration": 5, "max_load": [1]}])],
    )
    for plan in (solve(described), checked(described, given("u", "a", "b")).plan):
        assert sequences(plan) == {"u": ["a", "b"]} and plan.routes[0].breaks[0].visits_before == 1


REFUSED = [
    ("DISTANCE", "max_distance", mission(order("b"), teams=[team("u", max_distance=39)])),
    ("DISTANCE", "max_driving", mission(order("b"), teams=[team("u", max_driving=19, speed_factor=2)])),
    ("GOODS", "wait for its goods", mission(order("b", window=(0, 50), release=31))),
    (
        "CAPACITY",
        "load (3)",
        mission(order("a"), order("b"), teams=[team("u", capacity=[2])], links=[shipment("a", "b", 3)]),
    ),
    (
        "WINDOW",
        "earliest possible finish is 35",
        mission(order("b", window=(0, 34), service=5, setup=ofn(10))),
    ),
    (
        "TEAMS",
        "both ends",
        mission(
            order("a", needs="A"),
            order("b", needs="B"),
            teams=[team("u", "A"), team("v", "B")],
            links=[shipment("a", "b")],
        ),
    ),
    (
        "WINDOW",
        "one shipment with a",
        mission(order("a", window=(0, 5)), order("b"), links=[shipment("a", "b")]),
    ),
]


@pytest.mark.parametrize(("code", "words", "described"), REFUSED)
def test_a_reason_names_the_rule_that_binds(code, words, described):
    plan = solve(described)
    assert reasons(plan)["b"] == code and words in plan.unserved[-1].reason.message
    assert plan.unserved[-1].reason.proven


VAN = team("u", capacity=[1], refills=[{"location": "base", "windows": [{"close": 30}]}], max_refills=1)
LOADS = [order(name, delivery=[1]) for name in "abc"]
HEAVY = team("u", breaks=[{"duration": 1, "max_load": [0]}])
BROKEN = [
    ({"capacity"}, mission(*LOADS, teams=[VAN]), [given("u", "a", "b")]),
    ({"refill"}, mission(*LOADS, teams=[VAN]), [given("u", "b", "@base", "a")]),
    (
        {"refill"},
        mission(*LOADS, teams=[{**VAN, "refills": AT_BASE}]),
        [given("u", "a", "@base", "b", "@base", "c")],
    ),
    ({"shipment"}, mission(order("a"), order("b"), links=[shipment("a", "b")]), [given("u", "b", "a")]),
    ({"link"}, mission(order("a"), order("b"), links=[shipment("a", "b")]), [given("u", "a")]),
    (
        {"link"},
        mission(order("a"), order("b"), links=[shipment("a", "b", max_lag=9)]),
        [given("u", "a", "b")],
    ),
    (
        {"shipment"},
        mission(order("a"), order("b"), teams=[team("u"), team("v")], links=[shipment("a", "b")]),
        [given("u", "a"), given("v", "b")],
    ),
    (
        {"capacity"},
        mission(order("a"), order("b", delivery=[1]), order("c"), teams=[VAN], links=[shipment("a", "c", 1)]),
        [given("u", "a", "@base", "b", "c")],
    ),
    (
        {"only_if"},
        mission(order("a"), order("b"), links=[{"first": "a", "second": "b", "only_if": True}]),
        [given("u", "b")],
    ),
    ({"breaks"}, mission(LOADS[0], teams=[HEAVY]), [given("u", "break", "a")]),
    (
        {"max_distance", "max_driving"},
        mission(order("b"), teams=[team("u", max_distance=39, max_driving=39)]),
        [given("u", "b")],
    ),
    (
        {"shift"},
        mission(order("b"), teams=[team("u", shift={"close": 30}, max_overtime=9)]),
        [given("u", "b")],
    ),
    ({"window"}, mission(order("a", window=(0, 14), setup=ofn(5))), [given("u", "a")]),
    (
        {"fair_share"},
        mission(order("a", service=2), teams=[team("u"), team("v")], fair_shares=[{"max_difference": 1}]),
        [given("u", "a")],
    ),
]


@pytest.mark.parametrize(("rules", "described", "routes"), BROKEN)
def test_the_checker_names_the_rule_that_routes_break(rules, described, routes):
    assert {violation.rule for violation in checked(described, *routes).violations} == rules


@pytest.mark.parametrize("items", [("a", "break", "@base", "b"), ("a", "@base", "break", "b")])
def test_a_plans_routes_can_be_given_back(items):
    van = team(
        "u", capacity=[1], refills=[{"location": "base", "duration": ofn(3)}], breaks=[{"duration": 5}]
    )
    described = mission(*LOADS[:2], teams=[van])
    plan = checked(described, given("u", *items)).plan
    assert slowest(plan.routes[0].refills[0].start) == (25 if items[1] == "break" else 20)
    again = checked(described, *map(MessageToDict, plan.routes))
    assert not again.violations and again.plan == plan
