"""Rare turns of a live day, each of which random days have run into."""

import pytest

from mst.v1 import service_pb2 as pb
from mstserver import CannotPlan, operations, search
from tests.planning.test_situations import about, desk, unserved, window
from tests.support.desk import Desk, line, message, ofn, order, sequences, solve, team, visit

pytestmark = pytest.mark.usefixtures("either_engine")


def test_a_start_between_overlapping_windows_keeps_to_one_of_them():
    """The slow sample needs the second window, so the fast one waits for it too."""
    windows = [{"open": 0, "close": 25}, {"open": 15, "close": 60}]
    network = line({"base": 0, "a": 20}, spread=(0.5, 1, 1.5))
    live = desk([team("u")], [order("a", service=5, windows=windows)], network=network)
    assert visit(live.plan(), "a").start.points == [15, 20, 20, 30]


def test_a_break_between_overlapping_windows_keeps_to_one_of_them():
    """As for a visit."""
    rest = {"duration": 5, "windows": [{"open": 10, "close": 35}, {"open": 25, "close": 60}]}
    live = desk([team("u", breaks=[rest])], [order("a", None, (10, 40), (10, 20, 30))])
    assert live.plan().routes[0].breaks[0].start.points == [25, 30, 30, 40]


def test_a_cancelled_order_stays_cancelled_when_its_visit_is_taken_back():
    """The visit was only presumed to have started, and an overrun shows that it had not."""
    live = desk([team("u")], [order("a", service=10), order("b", service=10)], {"u": "ab"})
    live.disturb(35, about("cancelOrder", "b"))
    assert sequences(live.plan()) == {"u": ["a", "b"]}
    assert live.disturb(36, about("overrun", "a", remaining=ofn(5))).verdict == pb.VERDICT_ACCEPTED
    assert (sequences(live.plan()), unserved(live.plan())) == ({"u": ["a"]}, [])


def test_a_team_is_free_of_a_visit_that_was_put_off_while_it_is_still_driving():
    """Neither a request nor a replan in the meantime ties it to that visit again."""
    live = desk([team("u")], [order("a", None, (0, 50), 5)])
    live.disturb(5, window("a", 300, 350))
    live.disturb(6, {"changeTravel": {"factor": 2}})
    assert live.add(7, order("b", None, (0, 60))).verdict == pb.VERDICT_ACCEPTED
    assert sequences(live.plan()) == {"u": ["b", "a"]}


@pytest.mark.parametrize("report", [about("finished", "a"), about("overrun", "a", remaining=ofn(1))])
def test_a_visit_made_ahead_of_a_break_leaves_the_break_to_be_taken(report):
    """The break was planned before the visit, and the team did not wait for it."""
    rest = {"duration": 10, "windows": [{"open": 30, "close": 45}]}
    live = desk([team("u", breaks=[rest])], [order("a", None, (50, 90), 5)])
    assert live.plan().routes[0].breaks[0].visits_before == 0
    live.disturb(20, report)
    (taken,) = live.plan().routes[0].breaks
    assert (taken.visits_before, taken.start.points) == (1, [30] * 4)


def test_a_base_plan_that_no_cycle_uses_refuses_nothing():
    """The order in the way is cancelled in every cycle that is still to come."""
    live = desk([team("u")], [order("a", None, (50, 70), 20)], period=100)
    live.disturb(0, about("cancelOrder", "a"), cycle=2, fromNowOn=True)
    live.disturb(0, about("cancelOrder", "a"))
    assert live.add(0, order("c", None, (50, 70), 20), fromNowOn=True).verdict == pb.VERDICT_ACCEPTED


def test_a_fact_makes_no_promise_that_the_request_beside_it_must_respect():
    """The unserved order is a shortcut, which mending takes along, and it competes with the request."""
    slow = {"origin": "base", "destination": "b", "time": ofn(90)}
    network = {**line({"base": 0, "a": 10, "b": 20, "c": -10}), "edges": [slow]}
    orders = [order("a", None, (10, 20), 10), order("b"), order("x", "c", (10, 20), 10, priority=1)]
    live = Desk({"network": network, "teams": [team("u")], "orders": orders}, engine="ENGINE_EXACT")
    assert unserved(live.plan()) == ["a"]
    swap = about("cancelOrder", "x"), {"addOrder": {"order": order("c", None, (10, 20), 10)}}
    assert live.disturb(0, *swap).verdict == pb.VERDICT_ACCEPTED


def test_a_waiting_order_of_which_a_share_is_done_does_not_expire():
    """Its visit is in the past, so the order stays known and keeps waiting."""
    live = desk([team("u", "A")], [])
    live.disturb(0, {"addOrder": {"order": order("a", needs="AB", separate=True), "waitUntil": 20}})
    live.disturb(15, about("finished", "a", teamId="u"))
    assert live.disturb(30, {"addTeam": {"team": team("v", "B")}}).admitted == ["a"]


@pytest.mark.parametrize("at", [0, 15])
def test_a_standing_change_that_only_a_later_cycle_refuses_is_answered(at):
    """In the first cycle the order is cancelled, or has started, so there is nothing to offer."""
    live = desk([team("u")], [order("a", service=20), order("c", None, (50, 70), 20, cycle=3)], period=100)
    if not at:
        live.disturb(0, about("cancelOrder", "a"))
    answer = live.disturb(at, window("a", 50, 70), fromNowOn=True)
    assert (answer.verdict, answer.reason.orders, answer.offers) == (pb.VERDICT_INFEASIBLE, ["c"], [])


def test_the_reasons_of_a_first_plan_do_not_assume_that_teams_are_kept():
    """Either of the two served orders could go to the other team, so only both are in the way."""
    clash = [order(name, "a", (50, 70), 20, priority=1) for name in "xy"]
    orders = [*clash, order("a", None, (50, 70), 20, "A")]
    teams = [team("u", "A"), team("v")]
    plan = solve({"network": line({"base": 0, "a": 10}), "teams": teams, "orders": orders, "keepTeams": True})
    assert plan.unserved[0].reason.orders == ["x", "y"]


def test_a_release_under_keep_teams_says_that_other_teams_were_not_asked():
    """The idle team has room, so the promises alone are not the reason."""
    orders = [order("a", None, (0, 30), 10), order("b", None, (40, 60), 15)]
    live = desk([team("u"), team("v")], orders, {"u": "ab"}, keepTeams=True)
    (entry,) = live.disturb(15, about("overrun", "a", remaining=ofn(40))).released
    assert "must keep" in entry.reason.message


def test_the_past_goes_on_after_a_joint_visit_that_only_the_partner_vouches_for():
    """The team came too late, yet its partner has moved on, so the visit counts and so does the next."""
    orders = [order("a", None, (10, 20), 5, minTeams=2), order("b", service=5), order("c", service=5)]
    live = desk([team("u"), team("v")], orders, {"u": "ab", "v": "ac"})
    live.disturb(30, about("arrived", "b"))
    live.disturb(30, about("arrived", "a", teamId="v"))
    start = visit(live.plan(), "c").start
    live.disturb(100, {"changeTravel": {"factor": 2}})
    assert visit(live.plan(), "c").start == start


@pytest.mark.parametrize(
    ("needs", "verdict"),
    [("A", pb.VERDICT_ACCEPTED), ("B", pb.VERDICT_ACCEPTED), ("C", pb.VERDICT_INFEASIBLE)],
)
def test_a_same_team_link_to_a_half_served_order_is_kept_by_either_share(needs, verdict):
    """The team that has been there will do, as will the one that is yet to come, and no other."""
    teams = [team("u", "A"), team("v", "B", shift={"open": 50}), team("w", "C")]
    live = desk(teams, [order("a", needs="AB", separate=True)])
    link = {"first": "a", "second": "b", "teams": "TEAM_RELATION_SAME"}
    answer = live.disturb(20, {"addOrder": {"order": order("b", needs=needs), "links": [link]}})
    assert answer.verdict == verdict


def test_a_half_served_order_that_is_released_asks_for_no_common_team():
    """The team that was to keep the link is out, and another one takes the linked order."""
    teams = [team("u", "A"), team("v", "BC", shift={"open": 50}), team("w", "C", shift={"open": 50})]
    link = {"first": "a", "second": "b", "teams": "TEAM_RELATION_SAME"}
    live = desk(teams, [order("a", needs="AB", separate=True), order("b", needs="C")], links=[link])
    assert [entry.order for entry in live.disturb(20, {"teamOut": {"teamId": "v"}}).released] == ["a"]
    assert sequences(live.plan()) == {"u": ["a"], "w": ["b"]}


def test_a_link_that_the_other_share_can_keep_costs_no_promise():
    """One of two clashing orders must go. The linked one need not: the team yet to come takes it."""
    teams = [team("u", "ACD"), team("v", "BC", shift={"open": 50}), team("w", "D")]
    clashing = [order(name, "a", (150, 160), 10, "D") for name in "xy"]
    orders = [order("a", needs="AB", separate=True), order("b", None, (100, 140), needs="C"), *clashing]
    link = {"first": "a", "second": "b", "teams": "TEAM_RELATION_SAME"}
    live = desk(teams, orders, {"u": "abx", "v": "a", "w": "y"}, links=[link])
    (released,) = live.disturb(20, {"teamOut": {"teamId": "u"}}).released
    assert released.order in "xy" and sequences(live.plan())["v"] == ["a", "b"]


def test_an_instant_visit_just_ahead_of_the_one_that_it_follows_waits_for_it():
    """Both start at one moment, which keeps a least lag of zero in either sequence."""
    orders = [order("a", None, (70, 90)), order("x", "a")]
    live = desk([team("u")], orders, {"u": "xa"}, links=[{"first": "a", "second": "x", "minLag": 0}])
    assert visit(live.plan(), "x").start.points == visit(live.plan(), "a").start.points == [70] * 4


def test_no_empty_first_plan_is_made_when_compiling_has_used_up_the_call(monkeypatch):
    monkeypatch.setattr(search, "is_ready", lambda: False)
    monkeypatch.setattr(search, "prepare", lambda: None)
    mission = {"network": line({"base": 0, "a": 5}), "teams": [team("u")], "orders": [order("a")]}
    request = message(pb.CreateMissionRequest, mission=mission, options={"engine": "ENGINE_SEARCH"})
    with pytest.raises(CannotPlan, match="still being compiled"):
        operations.create(request, operations.Host(seconds=0))
