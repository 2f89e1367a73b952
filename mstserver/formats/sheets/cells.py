"""Cells, and how a message points at one."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mstserver.domain.errors import Fault
from mstserver.formats.text import UnclearText
from mstserver.formats.values import describe


@dataclass(frozen=True)
class Unreadable:
    """A cell with no usable value, which is a fault only if it is read."""

    why: str


Cell = str | float | dt.date | dt.datetime | dt.timedelta | Unreadable

BLANKS = ("", "-", "–", "—", "n/a", "N/A")

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\xad]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
# New error values keep coming, such as #SPILL!, and each language has its own, but nearly all have one shape.
_ERROR = re.compile(r"#[¡¿]?[^\W\d]{2}[\w/ ]*[!?]|#(N/[ABD]|NV|N/D!|GETTING_DATA)|Err:\d{3}|#{4,}")


class BadValue(Exception):
    """What is wrong with a cell. Whoever catches it knows which cell."""


@dataclass(frozen=True)
class Grid:
    """Rows and columns as the spreadsheet shows them. An empty cell is the empty text."""

    name: str
    rows: list[list[Cell]]
    delimiter: str = ""
    doubts: Sequence[str] = ()  # about the file as a whole
    unclear: UnclearText | None = None  # set if the file's code page could not be told

    def doubt_about(self, cell: Cell) -> str:
        """Why the cell's text may not be what was typed, if it may not."""
        if self.unclear and isinstance(cell, str) and self.unclear.signs.intersection(cell):
            return f"{describe(cell)} {self.unclear.why}"
        return ""

    def fault(self, row: int, column: int | None, message: str, heading: str = "") -> Fault:
        place = f"{self.name}, row {row + 1}"
        if column is not None:
            place += f", column {_letters(column)}" + (f" ({heading})" if heading else "")
        return Fault(place, message)


Fit = Callable[[Grid], tuple[int, ...]]
"""Counts the signs that a grid is the sheet that is wanted, the surest first."""


def clean(text: str) -> Cell:
    """Text without what a person cannot see, and without the wrapping that keeps an id's leading zeros."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = re.sub(r"[^\S\n]+", " ", text).strip()
    if _ERROR.fullmatch(text) and (text == text.upper() or text.startswith("Err")):
        return Unreadable(f"holds the spreadsheet error {text}")
    wrapped = re.fullmatch(r'="([^"]*)"|\'(\d+)', text)
    return (wrapped[1] or wrapped[2] or "") if wrapped else text


def as_text(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        raise BadValue(cell.why)
    if isinstance(cell, dt.datetime | dt.timedelta):
        raise BadValue(f"holds the date or time {cell}; format the column as text and type it again")
    if isinstance(cell, dt.date):
        raise BadValue(f"holds the date {cell} and no time; if text was meant, format it as text")
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def as_shown(cell: Cell) -> str:
    """Any value as text for people."""
    if isinstance(cell, dt.timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, dt.date):
        return f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, dt.datetime) else cell.isoformat()
    return as_text(cell)


def as_figures(cell: Cell) -> str:
    """A value or a heading, which unlike an id means the same when typed in full-width signs."""
    return as_text(cell).translate(_FULL_WIDTH)


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
