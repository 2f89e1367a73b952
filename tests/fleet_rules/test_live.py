"""The rules on a live day: what a team has on board is its own."""

import pytest
from google.protobuf.json_format import MessageToDict

from mst.v1 import service_pb2 as pb
from mstserver.domain.errors import InvalidInput
from tests.fleet_rules.helpers import AT_BASE, mission, reasons, shipment, slowest, stops
from tests.support.desk import Desk, ofn, order, sequences, solve, team, visit


def out_with_one_part(**fields):
    """At 15 the team is at work at a, with nothing but that order's part on board."""
    return Desk(mission(order("a", service=20, delivery=[1]), teams=[team("u", capacity=[5], **fields)]))


def test_a_live_order_needs_a_trip_to_the_depot():
    desk = out_with_one_part(refills=[{"location": "base", "duration": ofn(5)}])
    refusal = desk.add(15, order("b", window=(0, 64), delivery=[1])).reason
    assert refusal.proven and "first fetch its goods" in refusal.message and "65" in refusal.message
    assert desk.add(15, order("b", window=(0, 65), delivery=[1])).verdict == pb.VERDICT_ACCEPTED
    assert stops(desk.plan().routes[0]) == ["a", "refill", "b"]


def test_spare_stock_serves_live_orders_until_it_runs_out():
    desk = out_with_one_part(stock=[3])
    assert desk.plan().routes[0].load == [3]
    assert desk.add(15, order("b", delivery=[2])).verdict == pb.VERDICT_ACCEPTED
    assert desk.add(16, order("c", delivery=[1])).verdict == pb.VERDICT_INFEASIBLE
    assert "left without its goods" in desk.add(45, order("c", delivery=[1])).reason.message


def test_a_team_without_refills_or_stock_has_whatever_fitted():
    desk = out_with_one_part()
    assert desk.add(15, order("b", delivery=[4])).verdict == pb.VERDICT_ACCEPTED
    assert desk.add(15, order("c", delivery=[1])).verdict == pb.VERDICT_INFEASIBLE


def test_the_goods_of_a_cancelled_order_serve_another_but_not_one_with_goods_of_its_own():
    orders = order("a", service=20, window=(0, 30)), order("b", delivery=[2])
    desk = Desk(mission(*orders, teams=[team("u", capacity=[2], refills=AT_BASE)]))
    desk.disturb(15, {"cancel_order": {"order_id": "b"}})
    assert desk.add(16, order("d", window=(0, 60), pickup=[1])).verdict == pb.VERDICT_INFEASIBLE
    assert desk.add(16, order("c", window=(0, 50), delivery=[1], release=0)).verdict == pb.VERDICT_INFEASIBLE
    assert desk.add(16, order("c", window=(0, 50), delivery=[1])).verdict == pb.VERDICT_ACCEPTED
    assert desk.add(16, order("d", window=(0, 60), pickup=[1])).verdict == pb.VERDICT_ACCEPTED
    assert [list(v.load) for v in desk.plan().routes[0].visits] == [[2], [1], [2]]


def two_trips():
    van = team("u", capacity=[2], refills=[{"location": "base", "duration": ofn(10)}])
    return Desk(mission(order("b", window=(0, 20), delivery=[2]), order("a", delivery=[1]), teams=[van]))


@pytest.mark.parametrize(("now", "refills"), [(30, 1), (45, 2)])
def test_a_trip_can_take_more_until_its_refill_begins(now, refills):
    desk = two_trips()
    assert desk.add(now, order("c", delivery=[1])).verdict == pb.VERDICT_ACCEPTED
    (route,) = desk.plan().routes
    assert len(route.refills) == refills and slowest(route.refills[0].start) == 40
    assert [leg.location for leg in route.empty_legs] == ["base"]


def test_a_refill_goes_with_the_last_order_that_needs_it():
    desk = two_trips()
    desk.disturb(5, {"cancel_order": {"order_id": "a"}})
    assert stops(desk.plan().routes[0]) == ["b"]


def test_a_refill_that_is_no_longer_needed_is_dropped():
    van = team("u", capacity=[2], refills=AT_BASE, shift={"open": 100})
    orders = [
        order(name, delivery=[1], window=(0, close)) for name, close in (("a", 110), ("b", 120), ("c", 500))
    ]
    desk = Desk(mission(*orders, teams=[van]))
    assert stops(desk.plan().routes[0]) == ["a", "b", "refill", "c"]
    desk.disturb(5, {"cancel_order": {"order_id": "a"}})
    assert stops(desk.plan().routes[0]) == ["b", "c"]


def carrying(delivery=None, **link):
    """From 10 to 15, team u picks up at a what it is to deliver at c."""
    orders = order("a", service=5), delivery or order("c")
    teams = [team("u", capacity=[1]), team("v", capacity=[1], fixed_cost=1)]
    return Desk(mission(*orders, teams=teams, links=[shipment("a", "c", 1, **link)]), {"u": ["a", "c"]})


def test_the_reason_says_where_the_cargo_of_a_team_that_is_out_is():
    desk = carrying()
    answer = desk.disturb(12, {"team_out": {"team_id": "u"}})
    assert reasons(desk.plan()) == {"c": "CARGO"}
    assert answer.released[0].reason.message == "its cargo is on board team u, which is out of service at a"
    desk.disturb(50, {"team_back": {"team_id": "u"}})
    assert sequences(desk.plan()) == {"u": ["a", "c"]}


def test_before_the_pickup_another_team_takes_the_whole_shipment():
    desk = carrying()
    desk.disturb(5, {"team_out": {"team_id": "u"}})
    assert sequences(desk.plan()) == {"v": ["a", "c"]}


@pytest.mark.parametrize("terms", [{"delivery": order("c", window=(0, 40))}, {"max_lag": 30}])
def test_cargo_on_board_is_delivered_late_rather_than_released(terms):
    desk = carrying(**terms)
    answer = desk.disturb(12, {"overrun": {"order_id": "a", "remaining": ofn(60)}})
    assert not answer.released and slowest(visit(desk.plan(), "c").start) == 92
    assert (
        desk.add(13, order("b", service=1, window=(0, 90), allowed_teams=["u"])).verdict
        == pb.VERDICT_INFEASIBLE
    )
    assert desk.add(13, order("d", allowed_teams=["u"])).verdict == pb.VERDICT_ACCEPTED


def test_cargo_on_board_is_not_given_away_displaced_or_dropped():
    desk = carrying(order("c", window=(0, 40)))
    urgent = order("base", window=(0, 40), service=15, priority=9, allowed_teams=["u"])
    for change in (
        {"pin_order": {"order_id": "c", "team_ids": ["v"]}},
        {"add_order": {"order": urgent, "displace": True}},
        {"change_window": {"order_id": "c", "windows": [{"close": 20}]}},
    ):
        assert desk.disturb(12, change).verdict == pb.VERDICT_INFEASIBLE
        assert sequences(desk.plan()) == {"u": ["a", "c"]}


def test_cancelling_one_end_cancels_the_shipment_and_its_cargo_stays_on_board():
    desk = carrying()
    desk.disturb(0, {"cancel_order": {"order_id": "a"}})
    assert not desk.mission().orders
    desk = carrying()
    desk.disturb(12, {"cancel_order": {"order_id": "c"}})
    assert desk.add(13, order("b", pickup=[1], allowed_teams=["u"])).verdict == pb.VERDICT_INFEASIBLE


def test_a_shipment_is_added_as_two_orders_and_a_link():
    desk = Desk(mission(order("d")))
    pickup, delivery = {"order": order("c")}, {"order": order("b"), "links": [shipment("c", "b", 1)]}
    assert desk.disturb(1, {"add_order": pickup}, {"add_order": delivery}).verdict == pb.VERDICT_ACCEPTED
    assert sequences(desk.plan()) == {"u": ["d", "c", "b"]}
    assert solve(MessageToDict(desk.mission())).cost.total == 80


def test_a_team_on_its_way_has_yet_to_set_up():
    desk = Desk(mission(order("b", setup=ofn(10), service=5)))
    assert desk.add(5, order("b2", "b", setup=ofn(10), service=5)).verdict == pb.VERDICT_ACCEPTED
    assert [slowest(v.finish) for v in desk.plan().routes[0].visits] == [35, 40]


def test_a_live_order_is_taken_only_if_its_value_pays():
    desk = Desk(mission(order("a", service=10)))
    refusal = desk.add(1, order("c", value=39))
    assert (
        refusal.verdict == pb.VERDICT_UNDECIDED
        and "costs 40, more than its value of 39" in refusal.reason.message
    )
    assert desk.add(1, order("c", value=40)).verdict == pb.VERDICT_ACCEPTED


def test_a_fact_releases_nobody_for_the_sake_of_a_fair_share():
    share = {"measure": "WORKLOAD_VISITS", "max_difference": 0}
    described = mission(*map(order, "abcd"), teams=[team("u"), team("v")], fair_shares=[share])
    desk = Desk(described, {"u": ["a", "b"], "v": ["c", "d"]})
    assert desk.add(0, order("e", "a")).verdict == pb.VERDICT_INFEASIBLE
    desk.disturb(0, {"cancel_order": {"order_id": "a"}})
    assert sequences(desk.plan()) == {"u": ["b"], "v": ["c", "d"]}
    assert desk.add(0, order("e", "d")).verdict == pb.VERDICT_ACCEPTED
    assert [len(route.visits) for route in desk.plan().routes] == [2, 2]


def test_an_overrun_can_make_a_break_owed():
    van = team("u", breaks=[{"duration": 15, "if_longer_than": 60}])
    desk = Desk(mission(order("a", service=10), order("b"), teams=[van]), {"u": ["a", "b"]})
    assert not desk.plan().routes[0].breaks
    desk.disturb(15, {"overrun": {"order_id": "a", "remaining": ofn(16)}})
    assert len(desk.plan().routes[0].breaks) == 1 and slowest(desk.plan().routes[0].return_time) == 76


def test_the_distance_driven_counts_against_the_limit():
    desk = Desk(mission(order("b", service=10), teams=[team("u", max_distance=60)]))
    assert "max_distance" in desk.add(25, order("d")).reason.message
    assert desk.add(25, order("c")).verdict == pb.VERDICT_ACCEPTED


def test_a_team_that_is_out_cannot_begin_to_count_its_stock():
    with pytest.raises(InvalidInput, match="refills"):
        out_with_one_part().disturb(15, {"change_team": {"team": {"id": "u", "refills": AT_BASE}}})


def test_a_team_whose_only_job_another_did_never_took_off():
    desk = Desk(mission(order("a", window=(100, 200)), teams=[team("u"), team("v")]), {"u": ["a"]})
    desk.disturb(20, {"finished": {"order_id": "a", "team_id": "v"}})
    assert not desk.plan().routes[0].HasField("take_off")


def test_a_team_that_reports_more_on_board_than_fits_still_delivers():
    orders = order("a", pickup=[2], allowed_teams=["v"]), order("c", delivery=[1])
    desk = Desk(mission(*orders, teams=[team("u", capacity=[2], stock=[1]), team("v", max_visits=0)]))
    desk.disturb(11, {"finished": {"order_id": "a", "team_id": "u"}})
    assert desk.add(12, order("b")).verdict == pb.VERDICT_ACCEPTED
    assert sorted(sequences(desk.plan())["u"]) == ["a", "b", "c"]
