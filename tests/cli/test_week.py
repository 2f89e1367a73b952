"""A week from the command: at a glance, the booking desk, and moving a job."""

import uuid
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

import mst
from tests.cli.files import write

# It starts on a Monday that the real clock will not reach, so that weekdays mean the same in every run.
WEEK = """
period: 1440
horizon: 7
anchor: {start: "2094-03-01T00:00:00Z", unit: minute, zone: Europe/London}
network: {speed: 1, locations: [{id: home, x: 0, y: 0}, {id: a, x: 10, y: 0}]}
teams:
  - id: Ana
    start: home
    end: home
    roster: {mon-fri: 08:00-17:00}
    exceptions: [{date: "2094-03-03", off: true}, {date: "2094-03-04", shift: 13:00-17:00}]
orders:
  - {id: weekly, location: a, service: 60, recurrence: {weekdays: [tue]}}
  - {id: late, location: a, service: 30, date: "2094-03-04"}
  - {id: sunday, location: a, date: "2094-03-07"}
"""
TAP = "{id: tap, location: a, service: 45}"


@pytest.fixture
def week(remote):
    """Runs a command on a new live week."""
    name = uuid.uuid4().hex
    created = remote("create", write("week.yaml", WEEK), "--id", name, "--engine", "exact")
    assert "Served 2 of 3 orders in 7 days. Cost 40." in created.rows

    def command(verb, *words, stdin=""):
        return remote(verb, *["--live"] * (verb == "report"), name, *words, stdin=stdin)

    command.name = name
    return command


def test_a_week_at_a_glance_and_any_day_of_it(week):
    """Days off, free days and work beyond the horizon each read differently."""
    assert week("plan", "--week").rows[2:6] == [
        "Team Mon 1 Mar Tue 2 Mar Wed 3 Mar Thu 4 Mar Fri 5 Mar Sat 6 Mar Sun 7 Mar",
        "Ana free 1: 08:00-09:20 off 1: 13:00-13:50 free off off",
        "(served) 0 1 0 1 0 0 0",
        "(unserved) 0 0 0 0 0 0 1",
    ]
    assert "(not yet planned) 0 1" in week("plan", "--date", "2094-03-08", "--days", 2).rows
    assert [plan["date"] for plan in week("plan", "--days", 2, "--json").json["plans"]] == [
        "2094-03-01",
        "2094-03-02",
    ]
    assert "late a 13:10 13:40" in week("plan", "--date", "thu").rows
    assert "Ana (day off)" in week("plan", "--cycle", 3).rows
    assert week("report", "--week").out == "Wrote report.html, with 7 days.\n"
    assert "Mon 1 Mar to Sun 7 Mar" in Path("report.html").read_text("utf-8")
    assert [week("report", *words).status for words in (["--week", "-o", "w.svg"], ["--days", 99])] == [2, 2]


def test_the_desk_offers_the_firms_slots_books_one_and_moves_it(week):
    """Nothing is offered outside the roster, and a move to a day off leaves the job where it was."""
    slots = "--slot", "AM=08:00-12:00", "--slot", "PM=12:00-17:00"
    offers = week("suggest", write("tap.yaml", TAP), *slots, "--date", "wed", "--last-date", "sun").rows[1:-1]
    assert offers[0] == "Thu 4 Mar PM 12:00 to 17:00 Ana 0"
    assert sorted(row[:12] for row in offers[1:]) == ["Fri 5 Mar AM", "Fri 5 Mar PM"]
    assert week("suggest", "tap.yaml", *slots, "--date", "wed", "--book").status == 3
    booked = week("suggest", "tap.yaml", "--slot", "12:00-17:00", "--date", "fri", "--book")
    assert booked.rows[-1] == "Booked tap on Fri 5 Mar, 12:00 to 17:00."
    assert week("move", "tap", "--date", "sat").status == 3
    assert week("order", "tap").rows[0] == "tap on Fri 5 Mar: planned, with Ana."
    moved = week("move", "tap", "--date", "tue")
    assert moved.rows[1].startswith("Moved tap from Ana on Fri 5 Mar to Ana on Tue 2 Mar, starting at 12:00")
    followed = week("watch", "--order", "tap", "--after", 1, "--count", 2).rows
    assert [row for row in followed if row[0] not in "RM"] == [
        "Ana on Fri 5 Mar: tap 12:00",
        "Ana on Tue 2 Mar: tap 12:00",
    ]


def test_local_times_in_a_file_and_in_flags_hold_with_json_too(week):
    """`--date` changes a later day without moving the clock there."""
    request = (
        "{at: '07:30', changes: [add_order: {order: {id: tap, location: a, windows: [Fri 09:00-10:00]}}]}"
    )
    assert week("disturb", "-", "--json", stdin=request).json["updates"][0]["date"] == "2094-03-05"
    out = week("disturb", "-", "--date", "thu", "--at", "07:45", stdin="changes: [team_out: {team_id: Ana}]")
    assert "Ana on Thu 4 Mar: (out of service)" in out.rows
    assert week("plan").rows[0].endswith("Mon 1 Mar, as of 07:45")


def test_a_window_of_a_later_days_datetimes_is_accepted_for_that_day(week, server):
    """Its numbers are past the first cycle's end, which once was refused as proven infeasible."""
    friday = datetime(2094, 3, 5, 8, tzinfo=ZoneInfo("Europe/London"))
    with mst.Client(server.address) as client:
        window = mst.window(
            friday, friday + timedelta(hours=4), anchor=client.get_mission(week.name).mission.anchor
        )
        client.report_disturbance(
            week.name, mst.AddOrder(order=mst.Order(id="tap", location="a", windows=[window]))
        )
    assert week("order", "tap").rows == [
        "tap on Fri 5 Mar: planned, with Ana.",
        "Expected to start at 08:10.",
        "Window 08:00 to 12:00.",
    ]
