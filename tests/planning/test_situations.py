"""What dispatchers meet, one situation to a test."""

import pytest

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import InvalidInput
from tests.support.desk import Desk, line, ofn, order, sequences, team, visit

pytestmark = pytest.mark.usefixtures("either_engine")

STREET = line({"base": 0, "a": 10, "b": 20, "c": -10, "far": 50})


def desk(teams, orders, routes=None, network=STREET, **fields):
    return Desk({"network": network, "teams": teams, "orders": orders, **fields}, routes, timeLimit="20s")


def about(kind, name, **fields):
    return {kind: {"orderId": name, **fields}}


def window(name, opening, close, **fields):
    return about("changeWindow", name, windows=[{"open": opening, "close": close}], **fields)


def unserved(plan):
    return [entry.order for entry in plan.unserved]


def test_a_plumber_and_an_electrician_meet_for_one_job():
    """They start it together and otherwise work apart."""
    jobs = [order("a", needs="P"), order("c", needs="E"), order("b", None, (60, 90), 10, "PE")]
    plan = desk([team("plumber", "P"), team("electrician", "E")], jobs).plan()
    assert {name: set(own) for name, own in sequences(plan).items()} == {
        "plumber": {*"ab"},
        "electrician": {*"bc"},
    }
    assert visit(plan, "b", "plumber").start == visit(plan, "b", "electrician").start


def test_if_only_one_of_the_two_can_come_neither_goes():
    """The electrician is bound elsewhere, so the plumber stays at base."""
    jobs = [order("c", None, (60, 90), 30, "E", priority=5), order("b", None, (60, 90), 10, "PE")]
    plan = desk([team("plumber", "P"), team("electrician", "E")], jobs).plan()
    assert sequences(plan) == {"electrician": ["c"]}
    reason = plan.unserved[0].reason
    assert (reason.code, reason.orders, reason.minimal) == (plan_pb2.REASON_CODE_CONFLICT, ["c"], True)


def test_a_job_needs_any_two_people():
    """Exactly two of three teams come, and a job for four is refused with the count."""
    live = desk([team("u"), team("v"), team("w")], [order("a", minTeams=2)])
    assert list(sequences(live.plan()).values()) == [["a"], ["a"]]
    refusal = live.add(0, order("b", minTeams=4))
    assert (refusal.verdict, refusal.reason.code) == (pb.VERDICT_INFEASIBLE, plan_pb2.REASON_CODE_TEAMS)


def test_an_idle_team_takes_an_order_whatever_it_costs():
    """A large fixed cost never outweighs an order, and a team that is home again goes out once more."""
    live = desk([team("u", fixedCost=1e6)], [order("a")])
    assert sequences(live.plan()) == {"u": ["a"]}
    assert live.add(100, order("b", None, (0, 120))).verdict == pb.VERDICT_ACCEPTED
    assert visit(live.plan(), "b").departure.points == [100] * 4
    assert [leg.location for leg in live.plan().routes[0].empty_legs] == ["base", "base"]


@pytest.mark.parametrize(("keep", "verdict"), [(False, pb.VERDICT_ACCEPTED), (True, pb.VERDICT_INFEASIBLE)])
def test_jobs_keep_their_team_once_assigned(keep, verdict):
    """Room that could only be made by handing a job over is not made."""
    live = desk([team("u", "A"), team("v")], [order("a", None, (50, 70), 20)], {"u": "a"}, keepTeams=keep)
    assert live.add(5, order("c", None, (50, 70), 20, "A")).verdict == verdict
    assert sequences(live.plan()) == ({"u": ["a"]} if keep else {"u": ["c"], "v": ["a"]})


@pytest.mark.parametrize("spare", [False, True])
def test_a_team_falls_ill_while_its_partner_drives_to_their_visit(spare):
    """A spare team steps in. Without one the promise is released, and the partner's leg still stands."""
    teams = [team("plumber", "P"), team("electrician", "E", start="b"), *[team("spare", "E")] * spare]
    live = desk(
        teams, [order("far", None, (50, 100), 10, "PE")], {"plumber": ["far"], "electrician": ["far"]}
    )
    answer = live.disturb(10, {"teamOut": {"teamId": "electrician"}})
    plumber, electrician, *_ = live.plan().routes
    assert electrician.out and not electrician.visits and plumber.take_off.points == [0] * 4
    if spare:
        assert answer.verdict == pb.VERDICT_ACCEPTED
        assert plumber.visits[0].start.points == visit(live.plan(), "far", "spare").start.points == [60] * 4
    else:
        assert (answer.verdict, [entry.order for entry in answer.released]) == (pb.VERDICT_REDUCED, ["far"])
        assert answer.released[0].reason.qualifications == ["E"]
        assert [(leg.location, leg.arrival.points[0]) for leg in plumber.empty_legs] == [
            ("far", 50),
            ("base", 100),
        ]
        assert live.disturb(20, {"teamBack": {"teamId": "electrician"}}).admitted == ["far"]


def test_the_customer_that_a_team_is_driving_to_cancels():
    """The team is free from that place on arrival, and not before."""
    live = desk([team("u")], [order("far", service=30)])
    assert live.disturb(10, about("cancelOrder", "far")).verdict == pb.VERDICT_ACCEPTED
    refusal = live.add(11, order("b", None, (0, 79)))
    assert (refusal.verdict, refusal.reason.code) == (pb.VERDICT_INFEASIBLE, plan_pb2.REASON_CODE_WINDOW)
    assert "earliest possible finish is 80" in refusal.reason.message
    assert live.add(11, order("b", None, (0, 80))).verdict == pb.VERDICT_ACCEPTED
    assert visit(live.plan(), "b").departure.points == [50] * 4


def test_a_team_is_not_turned_away_from_the_visit_it_is_driving_to():
    """Another customer's request cannot come between a frozen leg and its visit."""
    live = desk([team("u")], [order("a", None, (0, 500), 30)])
    assert live.add(5, order("b", None, (0, 25))).verdict == pb.VERDICT_INFEASIBLE


def test_a_visit_put_off_frees_the_team_that_was_driving_to_it():
    """It does not have to wait at the door until the new window."""
    live = desk([team("u")], [order("a", None, (0, 50), 5)])
    assert live.disturb(5, window("a", 300, 350)).verdict == pb.VERDICT_ACCEPTED
    assert live.add(40, order("b", None, (0, 60))).verdict == pb.VERDICT_ACCEPTED
    assert sequences(live.plan()) == {"u": ["b", "a"]}


def test_a_report_arrives_late():
    """A fact keeps its own moment, the replan starts at the latest one, and a late request fails."""
    live = desk([team("u")], [order("a", service=(30, 40, 60))])
    live.add(30, order("b"))
    assert live.disturb(25, about("finished", "a")).verdict == pb.VERDICT_ACCEPTED
    assert visit(live.plan(), "a").finish.points == [25] * 4
    assert visit(live.plan(), "b").departure.points == [30] * 4
    with pytest.raises(InvalidInput, match=r"disturbance\.at: time never runs backwards"):
        live.add(29, order("c"))


def test_a_report_arrives_twice():
    """The first one stands."""
    live = desk([team("u")], [order("a", service=(30, 40, 60))])
    live.disturb(35, about("finished", "a"))
    routes = live.plan().routes
    assert live.disturb(38, about("finished", "a")).verdict == pb.VERDICT_ACCEPTED
    assert live.plan().routes == routes


def test_a_report_on_a_cycles_boundary_belongs_to_the_later_cycle():
    """Nothing of that cycle has started, and the cycles around it keep the base plan."""
    live = desk([team("u")], [order("a")], period=100)
    answer = live.disturb(100, about("cancelOrder", "a"))
    assert [update.cycle for update in answer.updates] == [2]
    assert not live.plan(2).routes[0].HasField("take_off")
    assert [visit(live.plan(cycle), "a").start.points[0] for cycle in (1, 3)] == [10, 210]


def test_an_early_finish_admits_a_waiting_order():
    """The event names it, and it is then a promise."""
    live = desk([team("u")], [order("a", service=(10, 20, 60))])
    answer = live.disturb(12, {"addOrder": {"order": order("b", None, (0, 50)), "waitUntil": 45}})
    assert (answer.verdict, answer.waiting) == (pb.VERDICT_INFEASIBLE, True)
    assert live.plan().unserved[0].wait_until == 45
    assert live.disturb(19, about("finished", "a")).admitted == live.events[-1].admitted == ["b"]
    assert visit(live.plan(), "b").start.points == [29] * 4


def test_a_waiting_order_expires():
    """Room that comes after its wait is over is not given to it."""
    live = desk([team("u")], [order("c", None, (50, 70), 20)])
    live.disturb(0, {"addOrder": {"order": order("b", None, (50, 70), 20), "waitUntil": 10}})
    assert not live.disturb(11, about("cancelOrder", "c")).admitted
    assert (live.events[-1].expired, unserved(live.plan()), sequences(live.plan())) == (["b"], [], {})


def test_an_overrun_releases_the_lowest_priority():
    """One of two later visits has to go, and it is the less important one."""
    later = [order("b", None, (40, 80), 15, priority=1), order("x", "b", (40, 80), 15, priority=9)]
    live = desk([team("u")], [order("a", None, (0, 30), 10), *later])
    answer = live.disturb(35, about("overrun", "a", remaining=ofn(10, 15, 20)))
    assert (answer.verdict, [entry.order for entry in answer.released]) == (pb.VERDICT_REDUCED, ["b"])
    assert visit(live.plan(), "a").finish.points == [45, 50, 50, 55]
    assert visit(live.plan(), "a").lateness == 25


def test_a_fact_releases_one_important_promise_rather_than_two_minor_ones():
    """The count of broken promises comes before their priority."""
    orders = [
        order("a", None, (50, 70), 20, priority=9),
        order("c", None, (50, 60), 10),
        order("x", "c", (60, 70), 10),
    ]
    live = desk([team("u"), team("v")], orders)
    assert [entry.order for entry in live.disturb(0, {"teamOut": {"teamId": "v"}}).released] == ["a"]


def test_a_no_show_frees_the_team_at_once():
    """The visit leaves the plan, and the next leg starts at the moment of the report."""
    live = desk([team("u")], [order("a", None, (0, 70), 60), order("b")], {"u": "ab"})
    live.disturb(15, about("noShow", "a"))
    assert sequences(live.plan()) == {"u": ["b"]} and not live.plan().unserved
    assert visit(live.plan(), "b").departure.points == [15] * 4


def test_a_visit_reported_out_of_sequence_loses_no_order():
    """The visit that was skipped is still to be done."""
    live = desk([team("u")], [order("a", None, (100, 200)), order("b")], {"u": "ab"})
    assert live.disturb(30, about("finished", "b")).verdict == pb.VERDICT_ACCEPTED
    assert sequences(live.plan()) == {"u": ["b", "a"]}


def test_slower_traffic_spares_the_leg_under_way():
    """Later legs take the new times, and a closed road is driven round."""
    live = desk([team("u")], [order("a"), order("b")], {"u": "ab"})
    live.disturb(5, {"changeTravel": {"factor": 2}})
    assert [visit(live.plan(), name).arrival.points[0] for name in "ab"] == [10, 30]
    answer = live.disturb(
        6, {"changeTravel": {"edges": [{"origin": "b", "destination": "base", "closed": True}]}}
    )
    assert answer.verdict == pb.VERDICT_ACCEPTED and sequences(live.plan()) == {"u": ["b", "a"]}


def test_a_team_with_no_road_home_gets_a_warning():
    """The fact stands, and later requests are still decided."""
    live = desk([team("u"), team("v", "B")], [order("a", service=50, allowedTeams=["u"])])
    live.disturb(20, {"changeTravel": {"edges": [{"origin": "a", "destination": "base", "closed": True}]}})
    assert live.plan().warnings == ["Team u has no road from a to base."]
    assert live.add(21, order("c", needs="B")).verdict == pb.VERDICT_ACCEPTED


def test_a_changed_order_that_cannot_be_met_is_dropped_from_this_cycle_only():
    """The paper's reduce. With `keep_old_terms` nothing changes instead."""
    live = desk([team("u")], [order("a", None, (10, 30), 20), order("c", None, (60, 90), 20)], period=200)
    kept = live.disturb(200, window("c", 10, 30, keepOldTerms=True))
    assert (kept.verdict, kept.revision, unserved(live.plan(2))) == (pb.VERDICT_INFEASIBLE, 1, [])
    dropped = live.disturb(200, window("c", 10, 30))
    assert (dropped.verdict, dropped.revision, dropped.released[0].order) == (pb.VERDICT_INFEASIBLE, 2, "c")
    assert [unserved(live.plan(cycle)) for cycle in (1, 2, 3)] == [[], ["c"], []]


def test_a_visit_that_may_have_started_cannot_change():
    """It is neither moved nor dropped."""
    live = desk([team("u")], [order("a", service=20)])
    answer = live.disturb(11, window("a", 100, 200))
    assert (answer.reason.code, answer.revision) == (plan_pb2.REASON_CODE_STARTED, 1)


def test_several_changes_stand_or_fall_together():
    """A swap is accepted as a whole, and a refusal undoes the cancellation beside it."""
    live = desk([team("u")], [order("a", None, (50, 70), 20)])
    cancel = about("cancelOrder", "a")
    assert (
        live.disturb(0, {"addOrder": {"order": order("c", needs="Z")}}, cancel).verdict
        == pb.VERDICT_INFEASIBLE
    )
    assert (live.plan().revision, sequences(live.plan())) == (1, {"u": ["a"]})
    assert (
        live.disturb(0, {"addOrder": {"order": order("c", None, (50, 70), 20)}}, cancel).verdict
        == pb.VERDICT_ACCEPTED
    )
    assert sequences(live.plan()) == {"u": ["c"]}


def test_what_if_changes_nothing():
    """It shows the routes that would change."""
    live = desk([team("u")], [])
    answer = live.add(50, order("a"), validate_only=True)
    assert (answer.verdict, answer.revision, sequences(answer.updates[0])) == (
        pb.VERDICT_ACCEPTED,
        1,
        {"u": ["a"]},
    )
    assert live.add(0, order("a")).revision == 2


def test_a_dispatcher_pins_an_order_to_a_team():
    """A pin that cannot be met leaves the order where it was."""
    teams = [team("u"), team("v"), team("w", start="far")]
    live = desk(teams, [order("c", None, (30, 40))], {"u": "c"}, keepTeams=True)
    assert live.disturb(0, about("pinOrder", "c", teamIds=["w"])).verdict == pb.VERDICT_INFEASIBLE
    assert live.disturb(0, about("pinOrder", "c", teamIds=["v"])).verdict == pb.VERDICT_ACCEPTED
    assert sequences(live.plan()) == {"v": ["c"]}


def test_a_change_touches_only_the_fields_that_it_names():
    """Set fields replace the old ones, and a mask can clear a field."""
    live = desk([team("u")], [order("a", None, (50, 90), 5, priority=3)])
    live.disturb(0, {"changeOrder": {"order": {"id": "a", "location": "b", "service": ofn(7)}}})
    assert (visit(live.plan(), "a").location, visit(live.plan(), "a").finish.points) == ("b", [57] * 4)
    live.disturb(0, {"changeOrder": {"order": {"id": "a"}, "updateMask": "windows"}})
    assert (visit(live.plan(), "a").start.points, live.mission().orders[0].priority) == ([20] * 4, 3)


def test_a_new_order_brings_its_location():
    """By coordinates or by edges; a refused order leaves no location behind."""
    live = desk([team("u")], [])
    edge = {"origin": "base", "destination": "q", "time": ofn(3, 4, 6), "bothWays": True}
    by_edge = {"order": order("q"), "newLocation": {"id": "q"}, "edges": [edge]}
    live.disturb(0, {"addOrder": {**by_edge, "order": order("q", needs="Z")}})
    assert len(live.mission().network.locations) == 5
    live.disturb(0, {"addOrder": by_edge})
    live.disturb(50, {"addOrder": {"order": order("p"), "newLocation": {"id": "p", "x": 3, "y": 4}}})
    assert [visit(live.plan(), name).arrival.points for name in "qp"] == [[3, 4, 4, 6], [55] * 4]


def test_a_new_team_serves_what_was_left_out():
    """Orders that the first plan could not serve are admitted as soon as they can be."""
    live = desk([team("u")], [order("a", needs="G")])
    assert live.plan().unserved[0].reason.message == "no team has the qualification G"
    assert live.disturb(5, {"addTeam": {"team": team("gas", "G")}}).admitted == ["a"]


def test_scope_is_this_cycle_a_later_one_or_from_now_on():
    """A standing change also reaches a later cycle that already has a plan of its own."""
    live = desk([team("u")], [order("x", "a", cycle=4)], period=100)
    live.add(0, order("a"))
    live.add(0, order("b"), cycle=3)
    live.add(110, order("c"), fromNowOn=True)
    served = [{*sequences(live.plan(cycle)).get("u", ())} for cycle in range(1, 7)]
    assert served == [{"a"}, {"c"}, {"b", "c"}, {"x", "c"}, {"c"}, {"c"}]
    assert live.events[-1].later_cycles_changed


def test_a_standing_request_must_hold_in_every_cycle():
    """A promise in one later cycle is enough to refuse it."""
    live = desk([team("u")], [order("a", None, (50, 70), 20, cycle=5)], period=100)
    answer = live.add(0, order("c", None, (50, 70), 20), fromNowOn=True)
    assert (answer.verdict, answer.reason.orders, answer.revision) == (pb.VERDICT_INFEASIBLE, ["a"], 1)


def test_an_unserved_order_can_be_the_stepping_stone_of_a_request():
    """Infeasibility is not claimed while a waiting order would open the only road."""
    roads = [("base", "a"), ("a", "b"), ("b", "base")]
    edges = [{"origin": origin, "destination": to, "time": ofn(5)} for origin, to in roads]
    live = desk([team("u")], [order("a")], network={"locations": STREET["locations"], "edges": edges})
    assert unserved(live.plan()) == ["a"]
    answer = live.add(0, order("b"))
    assert (answer.verdict, answer.admitted) == (pb.VERDICT_ACCEPTED, ["a"])
