from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction
from typing import get_args
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import mst
from mst import _calls
from mst.v1.disturbance_pb2 import Change

WARSAW = ZoneInfo("Europe/Warsaw")


@pytest.mark.parametrize(
    "arguments",
    [
        (8, 10, 15),
        [(8, 10, 15)],
        [np.array([8, 10, 15])],
        [iter([8, 10, 15])],
        (np.int8(8), Fraction(10), 15),
    ],
)
def test_ofn_takes_numbers_or_one_sequence(arguments):
    """Every spelling of a triangle gives the same points."""
    assert mst.ofn(*arguments).points == [8, 10, 15]


@pytest.mark.parametrize(
    "arguments", [(), ["15"], [b"15"], [[]], [[8], [9]], [None], [{8, 15}], [["8", "9"]]]
)
def test_ofn_refuses_what_is_not_a_sequence_of_numbers(arguments):
    """Text is not read digit by digit, and a set has no order to give an orientation."""
    with pytest.raises(TypeError):
        mst.ofn(*arguments)


def test_matrix_is_row_major_from_lists_and_arrays():
    """A transposed array is read by its rows and not by its memory, and each table is a sample."""
    message = mst.matrix([[0, 1], [2, 0]], np.array([[0, 4], [3, 0]]).T)
    assert [sample.times for sample in message.samples] == [[0, 1, 2, 0], [0, 3, 4, 0]]


def test_matrix_refuses_ragged_rows():
    """Rows of three and one have the right total, so the server could not tell."""
    with pytest.raises(ValueError, match="row 0 has 3 times"):
        mst.matrix([[0, 1, 2], [0]])


def test_window_keeps_a_zero_close_apart_from_none():
    """A window that closes at 0 is not one that never closes."""
    assert mst.window(0, 0).HasField("close")
    assert not mst.window(5).HasField("close")


def test_datetimes_count_by_the_wall_clock_across_daylight_saving():
    """09:00 is minute 540 on the day that has no 02:00, in whichever zone it is given."""
    anchor = mst.anchor(datetime(2027, 3, 28, tzinfo=WARSAW))
    window = mst.window(
        datetime(2027, 3, 28, 9, tzinfo=WARSAW), datetime(2027, 3, 28, 8, tzinfo=UTC), anchor=anchor
    )
    assert (anchor.zone, window.open, window.close) == ("Europe/Warsaw", 540, 600)


def test_a_fixed_offset_and_another_unit():
    """An anchor with no named zone counts plain elapsed time."""
    anchor = mst.anchor(datetime(2027, 3, 1, tzinfo=timezone(timedelta(hours=2))), "hour")
    assert mst.window(datetime(2027, 3, 1, 4, 30, tzinfo=UTC), anchor=anchor).open == 6.5


def test_an_unclear_moment_is_refused():
    """A datetime with no zone, or with no anchor to count from, is never guessed."""
    with pytest.raises(ValueError, match="no time zone"):
        mst.anchor(datetime(2027, 3, 1))
    with pytest.raises(ValueError, match="anchor"):
        mst.window(datetime(2027, 3, 1, tzinfo=UTC))
    with pytest.raises(ValueError, match="second, minute, hour"):
        mst.anchor(datetime(2027, 3, 1, tzinfo=UTC), "minutes")


def test_options():
    """Seconds and timedeltas agree, what is left out stays unset, and a misspelt engine is refused."""
    assert mst.options(time_limit=1.5) == mst.options(time_limit=timedelta(milliseconds=1500))
    assert mst.options(time_limit=1.5).time_limit.ToMilliseconds() == 1500
    assert mst.options().ByteSize() == 0
    assert mst.options(engine="exact").engine == mst.Engine.ENGINE_EXACT
    with pytest.raises(ValueError, match="auto, exact, search"):
        mst.options(engine="fast")


def test_a_type_checker_accepts_every_kind_of_change():
    kinds = {field.message_type for field in Change.DESCRIPTOR.oneofs_by_name["kind"].fields}
    assert {kind.DESCRIPTOR for kind in get_args(_calls.AnyChange)} == kinds | {Change.DESCRIPTOR}
