"""Days worked out by hand, in which several rules meet. Each plan also passes the independent verifier."""

from collections import Counter

import pytest

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from tests.oracle.game import Game
from tests.oracle.loads import Refill
from tests.oracle.missions import Maker
from tests.oracle.past import course_of, stops
from tests.support.desk import line, ofn, order, solve, team, visit

ROAD = line({"base": 0, "a": 10, "b": 20, "c": 30})
DEPOT = [{"location": "base", "duration": ofn(5)}]
IN_MINUTES = {"start": "2027-03-01T00:00:00Z", "unit": "TIME_UNIT_MINUTE"}


def mission(teams, orders, **fields):
    return {"id": "m", "period": 0, "network": ROAD, "teams": teams, "orders": orders, **fields}


def day(teams, orders, **fields):
    return Game(Maker(0), mission(teams, orders, **fields), {"time_limit": "200s"}, Counter())


def course(game, name="t"):
    return course_of(stops(next(route for route in game.desk.plan().routes if route.team == name)))


def test_a_partner_waits_for_the_team_that_refills_before_a_joint_visit():
    teams = [team("t", "A", capacity=[2], refills=DEPOT), team("u", "B", capacity=[2])]
    orders = [order("a", window=(0, 10), needs="A", delivery=[2]), order("b", needs="AB", delivery=[2])]
    game = day(teams, orders)
    assert (course(game), course(game, "u")) == (("a", Refill("base"), "b"), ("b",))
    assert {
        *visit(game.desk.plan(), "b", "t").start.points,
        *visit(game.desk.plan(), "b", "u").start.points,
    } == {45}


def test_a_break_that_needs_an_empty_van_comes_before_the_refill():
    rest = {"duration": 10, "windows": [{"open": 15, "close": 40}], "max_load": [0]}
    orders = [order("a", window=(0, 10), delivery=[2]), order("b", window=(0, 55), delivery=[2])]
    plan = day([team("t", capacity=[2], refills=DEPOT, breaks=[rest])], orders).desk.plan()
    (taken,) = plan.routes[0].breaks
    assert (taken.visits_before, taken.refills_before, taken.start.points[0]) == (1, 0, 15)
    assert visit(plan, "b").start.points[0] == 55


def test_a_live_order_sends_the_team_to_the_depot_for_its_part():
    game = day([team("t", capacity=[5], refills=DEPOT)], [order("a", service=10, delivery=[1])])
    refusal = game.play_move(12, {"add_order": {"order": order("b", window=(0, 54), delivery=[1])}})
    assert (refusal.verdict, refusal.reason.code) == (pb.VERDICT_INFEASIBLE, plan_pb2.REASON_CODE_GOODS)
    game.play_move(12, {"add_order": {"order": order("b", window=(0, 55), delivery=[1])}})
    assert course(game) == ("a", Refill("base"), "b")


def test_cargo_stays_with_a_team_that_falls_ill_and_is_delivered_once_it_is_back():
    shipment = {"first": "a", "second": "c", "shipment": True, "cargo": [1]}
    orders = [order("a", service=10, pinned_teams=["t"]), order("c")]
    game = day([team("t"), team("u")], orders, links=[shipment])
    (released,) = game.play_move(15, {"team_out": {"team_id": "t"}}).released
    assert (released.order, released.reason.code) == ("c", plan_pb2.REASON_CODE_CARGO)
    assert released.reason.message == "its cargo is on board team t, which is out of service at a"
    assert course(game, "u") == ()
    assert game.play_move(50, {"team_back": {"team_id": "t"}}).admitted == ["c"]
    assert course(game) == ("a", "c")


def test_a_live_shipment_goes_to_one_team_with_room_for_its_cargo():
    game = day([team("t", capacity=[1]), team("u", capacity=[2])], [order("a", pinned_teams=["t"])])
    shipment = {"first": "c", "second": "b", "shipment": True, "cargo": [2]}
    game.play_move(
        5, {"add_order": {"order": order("c")}}, {"add_order": {"order": order("b"), "links": [shipment]}}
    )
    assert course(game, "u") == ("c", "b")


def test_a_team_that_waits_at_the_door_keeps_its_job_at_any_overtime():
    game = day([team("t", max_duration=30)], [order("a", window=(80, 100), service=5)])
    assert not game.play_move(20, {"arrived": {"order_id": "a"}}).released
    assert game.desk.plan().routes[0].overtime > 0


def test_the_goods_of_a_cancelled_order_still_show_on_board():
    game = day([team("t", capacity=[5], refills=DEPOT)], [order("b", delivery=[3])])
    game.play_move(5, {"cancel_order": {"order_id": "b"}})
    assert game.desk.plan().routes[0].load == [3]


def test_prices_and_fair_shares_count_the_time_that_a_visit_really_lasted():
    teams = [team("t", costs={"service": 2}), team("u")]
    game = day(teams, [order("a", service=10, pinned_teams=["t"])], fair_shares=[{"price": 1}])
    game.play_move(50, {"finished": {"order_id": "a"}})
    items = game.desk.plan().cost.items
    assert (items.service, items.uneven_work) == (80, 40)


def test_a_team_that_has_come_home_sets_up_for_a_job_there():
    game = day([team("t")], [order("a")])
    game.play_move(30, {"add_order": {"order": order("n", "base", setup=ofn(7))}})
    assert visit(game.desk.plan(), "n").finish.points[0] == 37


@pytest.mark.parametrize(
    ("terms", "period", "limit"),
    [
        ({"shift": {"close": 50}}, 1440, "shift"),
        ({}, 50, "cycle"),
        ({"max_duration": 50}, 0, "longest duration"),
    ],
)
def test_a_refusal_names_only_the_limit_that_the_team_would_overrun(terms, period, limit):
    (entry,) = solve(mission([team("t", **terms)], [order("c")], period=period)).unserved
    assert entry.reason.message == f"the teams that could serve it would overrun their {limit}"


def test_reasons_give_durations_their_unit_and_moments_to_the_minute():
    orders = [order("a", window=(0, 60), service=300), order("c", window=(0, 20), service=0.25)]
    plan = solve(mission([team("t")], orders, anchor=IN_MINUTES))
    assert [entry.reason.message for entry in plan.unserved] == [
        "its service can take 300 min, longer than any of its windows",
        "the earliest possible finish is 00:31, and it must finish by 00:20",
    ]
