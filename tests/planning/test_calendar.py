from datetime import UTC, datetime, timedelta

import pytest

from mst.v1 import service_pb2 as pb
from mstserver import InvalidInput
from tests.support.desk import Desk, line, order, team, visit

NINE = order("a", None, (540, 600), 30)


def anchored(start="2026-03-27T23:00:00Z", orders=(NINE,)):
    anchor = {"start": start, "unit": "TIME_UNIT_MINUTE", "zone": "Europe/Warsaw"}
    network = line({"base": 0, "a": 20}, (0.5, 1, 2))
    return Desk(
        {"anchor": anchor, "period": 1440, "network": network, "teams": [team("u")], "orders": list(orders)}
    )


def test_a_window_stays_at_its_local_time_across_daylight_saving():
    """09:00 in Warsaw is 08:00 UTC on 28 March 2026, and 07:00 UTC from the next day."""
    live = anchored()
    starts = [visit(live.plan(cycle), "a").start_at.likely.ToJsonString() for cycle in (1, 2)]
    assert starts == ["2026-03-28T08:00:00Z", "2026-03-29T07:00:00Z"]
    arrival = visit(live.plan(1), "a").arrival_at
    assert [stamp.ToJsonString()[11:16] for stamp in (arrival.earliest, arrival.likely, arrival.latest)] == [
        "07:30",
        "07:40",
        "08:00",
    ]


def test_a_disturbance_takes_a_timestamp_and_answers_in_clock_times():
    """The moment is 13:40 local time on the second day."""
    refusal = anchored().add(None, order("x", "a", (0, 840)), atTime="2026-03-29T11:40:00Z")
    assert refusal.reason.message == "the earliest possible finish is 14:20, and it must finish by 14:00"
    assert refusal.offers[0].close_at.ToJsonString() == "2026-03-29T12:20:00Z"


def test_the_servers_clock_is_the_default_moment():
    """A mission that began a day and a half ago is in its second cycle."""
    live = anchored((datetime.now(UTC) - timedelta(hours=36)).isoformat(), orders=())
    answer = live.add(None, order("x", "a"))
    assert (answer.verdict, answer.updates[0].cycle) == (pb.VERDICT_ACCEPTED, 2)
    assert abs(visit(live.plan(), "x").arrival_at.likely.ToDatetime(UTC) - datetime.now(UTC)) < timedelta(
        minutes=90
    )


def test_time_goes_on_through_the_hour_that_the_clocks_repeat():
    """02:10 for the second time comes after 02:50 for the first."""
    live = anchored("2026-10-24T22:00:00Z")
    live.add(None, order("x", "a"), atTime="2026-10-25T00:50:00Z")
    assert live.add(None, order("y", "a"), atTime="2026-10-25T01:10:00Z").verdict == pb.VERDICT_ACCEPTED


def test_a_route_across_the_change_of_clocks_gets_a_warning():
    """Only in the cycle in which they change."""
    live = anchored(orders=[order("a", None, (100, 400), 120)])
    assert [len(live.plan(cycle).warnings) for cycle in (1, 2, 3)] == [0, 1, 0]


def test_a_timestamp_needs_an_anchor():
    """It is not read as a number."""
    with pytest.raises(InvalidInput, match=r"disturbance\.at_time: the mission has no anchor"):
        Desk({"network": line({"base": 0})}).add(None, order("x", "base"), atTime="2026-01-01T00:00:00Z")
