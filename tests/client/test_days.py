import runpy
from datetime import UTC, date, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

import mst
from mst.v1.service_pb2 import Offer

LONDON = ZoneInfo("Europe/London")
WEDNESDAY = mst.anchor(datetime(2027, 3, 3, tzinfo=LONDON))
SHIFT, SHORT = mst.window(480, 1020), mst.window(540, 720)


def test_a_time_of_day_counts_from_the_start_of_the_cycle():
    """With cycles that start at noon, a night shift lies inside one. A close at midnight is the day's end."""
    noon = mst.anchor(datetime(2027, 3, 1, 12, tzinfo=LONDON), "hour")
    assert mst.window(time(22), time(6, 30), anchor=noon) == mst.window(10, 18.5)
    assert mst.window(time(17), time(0), anchor=WEDNESDAY) == mst.window(1020, 1440)


def test_dates_are_whole_days_in_the_missions_zone():
    """The day on which the clocks go forward has 23 hours."""
    window = mst.window(date(2027, 3, 28), anchor=WEDNESDAY)
    ends = [end.ToDatetime(UTC) for end in (window.open_at, window.close_at)]
    assert ends == [datetime(2027, 3, 28, tzinfo=UTC), datetime(2027, 3, 28, 23, tzinfo=UTC)]


def test_a_roster_starts_on_the_anchors_weekday():
    """Days that are left out are off, and a range may run over the weekend."""
    week = mst.roster({"Sat-mon, Wednesday": SHIFT, "thu": mst.RosterDay(shift=SHORT)}, anchor=WEDNESDAY)
    assert [None if day.off else day.shift for day in week] == [SHIFT, SHORT, None, SHIFT, SHIFT, SHIFT, None]


def test_days_are_dates_or_cycles():
    """The other builders take them in the same forms."""
    assert mst.days(date(2027, 3, 1), "2027-03-05") == {"date": "2027-03-01", "last_date": "2027-03-05"}
    assert mst.roster_exception(2, 4) == mst.RosterException(cycle=2, last_cycle=4, off=True)
    assert mst.roster_exception(2, shift=SHORT) == mst.RosterException(cycle=2, shift=SHORT)
    assert mst.move("tap", 3).order == mst.Order(id="tap", cycle=3, last_cycle=3)
    assert mst.recurrence("Fri", "mon-tue", every_weeks=2) == mst.Recurrence(
        every=14, weekdays=["mon", "tue", "fri"]
    )


def test_a_booking_is_for_the_offered_day_only():
    """The order's own range and windows give way, in a copy."""
    order = mst.Order(id="tap", windows=[SHIFT], **mst.days("2027-03-01", "2027-03-05"))
    assert mst.book(order, Offer(cycle=2, window=SHORT)).order == mst.Order(
        id="tap", cycle=2, windows=[SHORT]
    )
    assert order.windows == [SHIFT]


@pytest.mark.parametrize(
    ("build", "says"),
    [
        (lambda: mst.window(time(8), time(12)), "needs the mission's anchor"),
        (lambda: mst.window(time(8, tzinfo=UTC), anchor=WEDNESDAY), "a zone of its own"),
        (lambda: mst.window(date(2027, 3, 3), time(8), anchor=WEDNESDAY), "one date, or two"),
        (lambda: mst.roster({"mon-fri": SHIFT, "wed": SHORT}, anchor=WEDNESDAY), "two shifts for Wednesday"),
        (lambda: mst.recurrence("t"), "'t' is not a weekday"),
        (lambda: mst.recurrence("mon", every_weeks=0), "1 or more"),
        (lambda: mst.days(datetime(2027, 3, 1, tzinfo=UTC)), "depends on the zone"),
    ],
)
def test_what_is_unclear_is_refused(build, says):
    """Nothing is guessed."""
    with pytest.raises((TypeError, ValueError), match=says):
        build()


def test_the_example_of_a_week_runs(capsys):
    """The flexible job and the new one join the recurring visit next door."""
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "python" / "week.py"))
    lines = capsys.readouterr().out.splitlines()
    assert lines[1:3] == ["2027-03-02 ['boiler', 'filters']", "2027-03-03 off"]
    assert lines[-2:] == ["Booked for 2027-03-02 VERDICT_ACCEPTED", "Mrs Okafor: Thursday at 12:00"]
