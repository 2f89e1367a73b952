"""max_moves, displace, take_what_fits, undo and the server's clock."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import CannotPlan, InvalidInput, operations
from tests.live.helpers import REPORTS, at, case, job, names, town


def add(order, **fields):
    return {"add_order": {"order": order, **fields}}


def one_move_away(**settings):
    """Only T1 may take the new order, and it must give A to T2 for that."""
    day = town([job("A", "09:00", "09:10")], {"T1": "A"}, **settings)
    return day, add(job("B", "09:00", "09:10", allowed_teams=["T1"]))


def test_max_moves_is_a_rule_that_a_request_may_lift():
    day, request = one_move_away(max_moves=0)
    refusal = day.ask("08:00", request)
    assert (refusal.verdict, refusal.reason.code) == (pb.VERDICT_INFEASIBLE, plan_pb2.REASON_CODE_MOVES)
    (move,) = day.ask("08:00", request, max_moves=1).moved
    assert (move.order, move.from_teams, move.to_teams, move.why) == (
        "A",
        ["T1"],
        ["T2"],
        "to make room for B",
    )


def test_a_dispatchers_pin_is_no_move():
    day, _ = one_move_away(max_moves=0)
    assert (
        day.ask("08:00", {"pin_order": {"order_id": "A", "team_ids": ["T2"]}}).verdict == pb.VERDICT_ACCEPTED
    )


def test_a_pin_to_a_team_without_the_skill_warns_that_both_go():
    day = town(
        [job("A", "10:00", qualifications=["gas"])],
        {"T1": "A"},
        [{"id": "T1", "qualifications": ["gas"]}, "T2"],
    )
    answer = day.ask("08:00", {"pin_order": {"order_id": "A", "team_ids": ["T2"]}})
    assert answer.warnings == ["Team T2 lacks a qualification for A, so team T1 goes too."]


def test_a_change_that_only_max_moves_refuses_drops_no_customer():
    orders = [job("A", "09:00", "09:10"), job("B", "13:00", "14:00")]
    day = town(orders, {"T1": "AB"}, max_moves=0)
    answer = day.ask("08:00", {"change_window": {"order_id": "B", "windows": orders[0]["windows"]}})
    assert answer.verdict == pb.VERDICT_INFEASIBLE and not answer.released


def test_an_emergency_pushes_out_one_routine_job():
    day, friday = case("full-friday.yaml"), 4 * 1440
    urgent = job("URGENT", location="a", priority=1000, mandatory=True)
    assert day.disturb(friday + at("09:00"), add(urgent)).verdict == pb.VERDICT_INFEASIBLE
    answer = day.disturb(friday + at("09:00"), add(urgent, displace=True))
    (gone,) = answer.released
    assert (answer.verdict, gone.reason.code) == (pb.VERDICT_ACCEPTED, plan_pb2.REASON_CODE_DISPLACED)
    assert gone.order.startswith("SERVICE") and gone.reason.orders == ["URGENT"]


def test_displacing_takes_the_lowest_and_never_an_equal_or_a_mandatory_order():
    def day(**own):
        orders = [job("A", "09:00", "10:20", priority=5), job("B", "09:00", "10:20", **own)]
        return town(orders, {"T1": "AB"}, teams=["T1"])

    def urgent(priority):
        return add(job("C", "09:00", "10:20", priority=priority), displace=True)

    assert names(day(priority=3).ask("08:00", urgent(9)).released) == ["B"]
    assert names(day(mandatory=True).ask("08:00", urgent(9)).released) == ["A"]
    assert day(priority=5).ask("08:00", urgent(5)).verdict == pb.VERDICT_INFEASIBLE


def test_a_refused_batch_names_the_order_at_fault_and_what_fits_can_be_taken():
    day = case("three-jobs.yaml", {"T1": "ABC"})
    batch = [
        add(job(name, closes="17:00", service=service, location="a"))
        for name, service in (("X", 30), ("LONG", 600), ("Y", 30))
    ]
    refusal = day.ask("08:00", *batch, cycle=2)
    assert (refusal.verdict, names(refusal.refused)) == (pb.VERDICT_INFEASIBLE, ["LONG"])
    assert "order LONG" in refusal.reason.message and not day.mission(2).orders
    answer = day.ask("08:00", *batch, cycle=2, take_what_fits=True)
    assert (answer.verdict, names(answer.refused)) == (pb.VERDICT_ACCEPTED, ["LONG"])
    assert answer.refused[0].reason.proven and [order.id for order in day.mission(2).orders] == ["X", "Y"]


def test_the_best_subset_goes_by_priority_and_a_batch_names_those_that_do_not_fit_together():
    day = town([], None, teams=["T1"])
    batch = [add(job("A", "09:00", "09:10")), add(job("B", "09:00", "09:10", priority=1))]
    assert names(day.ask("08:00", *batch).refused) == ["A"]
    assert names(day.ask("08:00", *batch, take_what_fits=True).refused) == ["A"]
    assert [order.id for order in day.mission().orders] == ["B"]


def test_facts_are_applied_even_if_nothing_fits():
    day = town([job("A", "10:00")], {"T1": "A"})
    changes = [{"cancel_order": {"order_id": "A"}}, add(job("B", "08:00", "08:01"))]
    assert names(day.ask("08:00", *changes, take_what_fits=True).refused) == ["B"]
    assert day.order("A").cancelled


def test_freed_room_goes_to_the_highest_priority_also_beside_a_release():
    slot, teams = (
        ("09:00", "09:10"),
        [{"id": "T1", "qualifications": ["gas"]}, {"id": "T2", "qualifications": ["oil"]}],
    )
    orders = [job("A", *slot, qualifications=["gas"]), job("D", *slot, qualifications=["oil"])]
    day = town(orders, {"T1": "A", "T2": "D"}, teams)
    for name, priority in (("B", 0), ("C", 900)):
        assert day.ask(
            "07:00", add(job(name, *slot, qualifications=["gas"], priority=priority), wait_until=900)
        ).waiting
    answer = day.ask("07:30", {"cancel_order": {"order_id": "A"}}, {"team_out": {"team_id": "T2"}})
    assert (answer.admitted, names(answer.released)) == (["C"], ["D"])


def test_a_reason_names_the_rules_that_bind():
    (entry,) = case("reason-hides-break.json").plan().unserved
    assert "max_duration" in entry.reason.message and "break" in entry.reason.message
    assert "link" not in entry.reason.message


def test_a_jump_of_the_clock_warns_and_can_be_undone():
    day = case("three-jobs.yaml", {"T1": "ABC"})
    day.tell("08:10", "arrived", "A", "T1")
    monday = day.record()
    (warning,) = day.disturb(2 * 1440 + at("08:00"), {"team_out": {"team_id": "T1"}}).warnings
    assert "`cycle`" in warning
    with pytest.raises(CannotPlan, match="only the newest revision can be undone, which is 3"):
        day.disturb(None, {"undo": {"revision": 2}})
    assert day.disturb(at("08:11"), {"undo": {"revision": 3}}).revision == 4
    assert day.record() == monday and not day.plan(3).routes[0].out and day.events[-1].now == at("08:10")
    assert day.add(at("08:30"), job("N", "13:00", "15:00", location="a")).verdict == pb.VERDICT_ACCEPTED


def test_an_undo_gives_back_what_was_moved_and_names_what_is_gone():
    day, request = one_move_away()
    with pytest.raises(CannotPlan, match="no earlier state"):
        day.ask("08:00", {"undo": {}})
    day.ask("08:00", request)
    with pytest.raises(InvalidInput, match="must be the only change"):
        day.ask("08:00", {"undo": {}}, {"tick": {}})
    answer = day.ask("08:00", {"undo": {}})
    assert [(m.order, m.to_teams) for m in answer.moved] == [("A", ["T1"])] and "B" in answer.warnings[0]


def test_on_the_servers_clock_the_future_is_refused_and_silence_is_ticked():
    start = (datetime.now(UTC) - timedelta(hours=9)).strftime("%Y-%m-%dT%H:%M:%SZ")
    anchor = {"start": start, "unit": "TIME_UNIT_MINUTE"}
    day = town([job("A"), job("B")], {"T1": "AB"}, anchor=anchor, server_clock=True, **REPORTS)
    with pytest.raises(InvalidInput, match=r"disturbance\.at: is in the future"):
        day.tell("10:00", "team_out", team="T1")
    assert day.live.next_tick < time.time()
    day.store(operations.tick(day.live, operations.Host()))
    assert day.plan().routes[0].visits[0].start.points[0] >= at("09:00")
    assert day.live.next_tick > time.time() and operations.tick(day.live, operations.Host()) is None
