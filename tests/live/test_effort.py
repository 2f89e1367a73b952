"""A fleet with more than a few promises spares the engines what they cannot gain from."""

import pytest

from mst.v1 import service_pb2 as pb
from mstserver import search
from mstserver.planning.disturbances import facts, wait_list
from mstserver.planning.solving import any_plan
from mstserver.planning.solving.engines import Attempt
from tests.live.helpers import GRACE, REPORTS, at, job, names, town


@pytest.fixture(autouse=True)
def compiled():
    search.prepare()


def calls_of(module, name, monkeypatch):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: calls.append(name) or function(*arguments))
    return calls


@pytest.fixture
def late_day():
    """T1 will be late for B, and W waits, because T2 is at C until 10:00. Both have a full afternoon."""
    afternoon = [job(f"P{n}", "13:00", "16:00", service=5, location="a") for n in range(22)]
    morning = [job("A"), job("B", closes="09:30", service=20), job("C", closes="08:30", service=90)]
    waiting = job("W", "09:40", "09:50", service=10, location="c", allowed_teams=["T2"])
    routes = {"T1": ["A", "B", *(f"P{n}" for n in range(11))], "T2": ["C", *(f"P{n}" for n in range(11, 22))]}
    day = town([*morning, *afternoon], routes, **REPORTS, **GRACE)
    day.tell("08:10", "started", "A")
    day.tell("08:30", "started", "C")
    day.disturb(at("08:30"), {"add_order": {"order": waiting, "wait_until": at("12:00")}})
    answer = day.tell("08:35", "overrun", "A", remaining={"points": [65]})
    assert (names(answer.late), names(day.plan().unserved)) == (["B"], ["W"])
    return day


def test_a_report_that_changes_nothing_starts_no_search(late_day, monkeypatch):
    repairs = calls_of(facts, "_keeping_all", monkeypatch)
    fillings = calls_of(wait_list, "_best_filling", monkeypatch)
    assert names(late_day.tell("08:40", "tick").late) == ["B"]
    assert repairs == fillings == []


def test_another_teams_early_finish_takes_lateness_back_and_makes_room(late_day):
    answer = late_day.tell("08:45", "finished", "C")
    assert (names(answer.late), names(answer.moved), answer.admitted) == ([], ["B"], ["W"])


def test_lateness_that_grows_is_repaired(late_day):
    answer = late_day.tell("08:45", "overrun", "A", remaining={"points": [150]})
    assert [(move.order, *move.to_teams) for move in answer.moved] == [("B", "T2")]


@pytest.mark.parametrize(
    ("teams", "limit", "tried"), [(11, "2s", False), (11, "60s", True), (10, "2s", True)]
)
def test_the_model_gets_a_booking_among_many_teams_only_with_more_time(teams, limit, tried, monkeypatch):
    routes = {f"T{n}": [f"{part}{n}" for part in "XYZ"] for n in range(teams)}
    orders = [job(name, "08:10", "10:10", location="a") for route in routes.values() for name in route]
    day, calls = town(orders, routes, teams=list(routes), max_moves=3), []
    monkeypatch.setattr(any_plan, "_thoroughly", lambda *_: calls.append(True) or Attempt())
    answer = day.add(
        0, job("N", "08:10", "10:10", location="a"), options={"time_limit": limit}, verdict_only=True
    )
    assert (answer.verdict, bool(calls)) == (pb.VERDICT_UNDECIDED, tried)
