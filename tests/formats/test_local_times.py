"""Clock times, dates and weekdays in files about an anchored mission. 1 March 2027 is a Monday."""

import datetime as dt

import pytest

from mst.v1.disturbance_pb2 import Disturbance
from mst.v1.mission_pb2 import Mission
from mstserver.cli import inputs
from mstserver.formats import read_message
from tests.formats.helpers import refusal, saved

WEEK = "anchor: {start: 2027-03-01, unit: minute, zone: Europe/Warsaw}\nperiod: 1440\n"
ONE_DAY = "anchor: {start: 2027-03-01 06:00, unit: hour, zone: Europe/Warsaw}\n"
NIGHTS = "anchor: {start: 2027-03-03 18:00, unit: hour, zone: UTC}\nperiod: 24\n"
TUESDAY = "{open_at: 2027-03-02T07:00:00Z, close_at: 2027-03-02T11:00:00Z}"


@pytest.fixture
def read(tmp_path):
    return lambda text: read_message(saved(tmp_path, "m.yaml", text), Mission)


@pytest.mark.parametrize(
    ("head", "short", "full"),
    [
        (
            WEEK,
            "teams: [{shift: {open: 8:00, close: 5:30 pm}}]",
            "teams: [{shift: {open: 480, close: 1050}}]",
        ),
        (WEEK, "teams: [{shift: 08:00-17:00}]", "teams: [{shift: {open: 480, close: 1020}}]"),
        (WEEK, "orders: [{windows: [Tue 08:00-12:00]}]", f"orders: [{{windows: [{TUESDAY}]}}]"),
        (
            WEEK,
            "orders: [{windows: [{open: 2027-03-02T08:00, close: 12:00}]}]",
            f"orders: [{{windows: [{TUESDAY}]}}]",
        ),
        (
            WEEK,
            "orders: [{date: wed, last_date: Friday}]",
            "orders: [{date: 2027-03-03, last_date: 2027-03-05}]",
        ),
        (WEEK, "orders: [{release: 10:00, id: 10:00}]", "orders: [{release: 600, id: '10:00'}]"),
        (
            WEEK,
            "orders: [{recurrence: {weekdays: mon-tue}}]",
            "orders: [{recurrence: {weekdays: [monday, tuesday]}}]",
        ),
        (ONE_DAY, "orders: [{windows: [9:00 to 25:30]}]", "orders: [{windows: [{open: 3, close: 19.5}]}]"),
        (ONE_DAY, "orders: [{windows: [{close: tue 06:00}]}]", "orders: [{windows: [{close: 24}]}]"),
        (NIGHTS, "teams: [{shift: 22:00-06:00}]", "teams: [{shift: {open: 4, close: 12}}]"),
        (
            NIGHTS,
            "teams: [{roster: {mon-wed: , fri: 19:00-23:00}}]",
            "teams: [{roster: [{}, &off {off: yes}, {shift: {open: 1, close: 5}}, *off, *off, {}, {}]}]",
        ),
    ],
)
def test_a_local_time_means_what_its_number_would(read, head, short, full):
    """Wherever in the file the anchor stands."""
    assert read(f"{short}\n{head}") == read(head + full)


def test_the_anchor_starts_on_its_own_zones_clock(read):
    assert read(WEEK).anchor.start.ToJsonString() == "2027-02-28T23:00:00Z"


def test_a_clock_time_keeps_its_hour_when_the_clocks_change(read):
    [window] = read(WEEK + "orders: [{windows: [2027-03-29 08:00-12:00]}]").orders[0].windows
    assert window.open_at.ToJsonString() == "2027-03-29T06:00:00Z"


@pytest.mark.parametrize(
    ("head", "text", "words"),
    [
        (WEEK, "orders: [{windows: [13:00-5:00]}]", "orders[0].windows[0]: closes at 5:00, before it opens"),
        (WEEK, "orders: [{windows: [2027-02-30 8:00-9:00]}]", "there is no such day as 2027-02-30"),
        (WEEK, "orders: [{release: tue 8:00}]", "orders[0].release: is the same in every cycle"),
        (WEEK, "teams: [{roster: {mon-fri: , fri: off}}]", "teams[0].roster: names Friday twice"),
        (WEEK, "teams: [{roster: workdays}]", "is not a list of days"),
        (ONE_DAY, "teams: [{roster: mon-fri}]", "only where the period is one day"),
        (ONE_DAY, "teams: [{shift: 5:00-9:00}]", "is before the mission starts, at 2027-03-01 06:00"),
        ("", "teams: [{shift: 5:00-9:00}]", "a moment on the clock if there is an anchor"),
    ],
)
def test_what_cannot_be_meant_is_named(read, head, text, words):
    assert words in refusal(read, head + text)


def test_a_disturbance_asks_for_its_mission_only_if_it_has_local_times(tmp_path, read):
    asked = []

    def calendar():
        asked.append(True)
        return read(WEEK), dt.date(2027, 3, 3)

    def disturbance(text):
        return inputs.read(str(saved(tmp_path, "d.yaml", text)), Disturbance, calendar=calendar)

    plain = disturbance("{at_time: '2027-03-03T08:17:00+01:00', date: 2027-03-09}")
    assert not asked
    assert disturbance("{at: 08:17, date: tue}") == plain
