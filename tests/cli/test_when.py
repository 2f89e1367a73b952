import argparse
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

import mst
from mst.v1.service_pb2 import GetMissionResponse
from mstserver.cli import when
from mstserver.domain.errors import InvalidInput

LONDON = ZoneInfo("Europe/London")


def mission_at(now, start=datetime(2094, 3, 1, tzinfo=LONDON), period=1440):
    """By default it starts on a Monday that the real clock will not reach."""
    return GetMissionResponse(mission=mst.Mission(anchor=mst.anchor(start), period=period), now=now)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("8:30", "2094-03-03T08:30Z"),
        ("wed 08:30:15", "2094-03-03T08:30:15Z"),
        ("Tuesday 08:30", "2094-03-09T08:30Z"),
        ("yesterday 17:00", "2094-03-02T17:00Z"),
        ("2094-07-01 08:30", "2094-07-01T07:30Z"),
        ("2094-07-01T08:30", "2094-07-01T07:30Z"),
        ("2094-07-01T08:30+02:00", "2094-07-01T06:30Z"),
    ],
)
def test_a_moment_is_read_on_the_missions_clocks(text, meant):
    """The mission's latest moment is on a Wednesday, and July is in summer time."""
    assert when.moment_in(mission_at(2 * 1440 + 600), when.moment(text)) == datetime.fromisoformat(meant)


def test_today_follows_the_real_day_only_in_a_mission_that_repeats():
    """The morning's first report is not taken for yesterday's, and an old single day can still be played."""
    start = datetime.now(UTC) - timedelta(days=9)
    assert when.date_in(mission_at(0, start), "today", "") - start.date() >= timedelta(days=9)
    assert when.date_in(mission_at(0, start, period=0), "today", "") == start.date()


def test_the_last_weekday_of_a_range_counts_from_the_first():
    """On a Wednesday, Monday to Friday is next week's."""
    assert when.days_in(mission_at(2 * 1440), "monday", "friday") == (date(2094, 3, 8), date(2094, 3, 12))


@pytest.mark.parametrize(
    ("text", "window"), [("AM=8:00-12:30", (480, 750)), ("17:00-24:00", (1020, 1440)), ("5-7.5", (5, 7.5))]
)
def test_a_slot_is_a_window_in_cycle_time(text, window):
    """It is two clock times or two numbers."""
    assert when.window_in(mission_at(0).mission, when.slot(text), "") == mst.window(*window)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        *((when.moment, text) for text in ("25:00", "nan", "2094-03-01", "noon", "t 08:00", "8:5", "")),
        *((when.day, text) for text in ("01/03/2094", "2094-02-30", "t")),
        *((when.slot, text) for text in ("08:00", "8-12:00", "AM", "1.2.3-4", "08:00-24:30")),
    ],
)
def test_unclear_text_is_refused(read, text):
    """The message quotes it."""
    with pytest.raises(argparse.ArgumentTypeError, match=f"not '{text}'"):
        read(text)


def test_a_time_that_the_clocks_skip_is_refused():
    """So is any clock time in a mission with no anchor."""
    with pytest.raises(InvalidInput, match="never show 01:30 on 2094-03-28"):
        when.moment_in(mission_at(0), when.moment("2094-03-28 01:30"))
    with pytest.raises(InvalidInput, match="no anchor"):
        when.moment_in(GetMissionResponse(), when.moment("08:00"))
