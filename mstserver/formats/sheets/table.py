"""A grid as rows under known headings. Reading goes on after a fault, so that one run names them all."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeVar

from mst.v1.mission_pb2 import Window
from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.formats.names import hint
from mstserver.formats.sheets import numbers, times
from mstserver.formats.sheets.cells import BadValue, Cell, Grid, as_text
from mstserver.formats.sheets.columns import DURATIONS, LOADS, REMARKS, Columns, heading, spellings, squeezed
from mstserver.formats.sheets.grid import read_grid
from mstserver.formats.text import FilePath

T = TypeVar("T")

_BLANKS = ("", "-", "–", "—", "n/a", "N/A")
_TRUTHS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "✓", "ja", "oui", "tak", "wahr", "vrai", "prawda"), True),
    **dict.fromkeys(("no", "n", "false", "0", "nein", "non", "nie", "falsch", "faux", "fałsz"), False),
}
_TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum")
_CLOCKS = ("from", "to", "break from", "break to")
_LISTS = ("skills", "allowed teams", "pinned teams")


@dataclass(frozen=True)
class Reading:
    """What the user said about the files, and the faults found in them so far."""

    date: dt.date | None
    encoding: str | None
    decimal: str | None
    ignored: frozenset[str]
    faults: list[Fault] = field(default_factory=list)


class Column(NamedTuple):
    position: int
    title: str
    minutes: float  # in one unit of a bare duration


class Table:
    def __init__(
        self, path: FilePath, sheet_names: tuple[str, ...], known: Columns, reading: Reading
    ) -> None:
        self.reading = reading
        self._known, self._spellings = known, spellings(known)
        self.grid = read_grid(path, sheet_names, reading.encoding, lambda grid: self._find_header(grid)[0])
        recognised, self._header = self._find_header(self.grid)
        self._key = next(iter(known))
        if not recognised:
            names = ", ".join(list(known)[:4])
            raise invalid(self.grid.name, f"has no row of headings, such as {names}")
        self.columns: dict[str, Column] = {}
        self._titles = self.grid.rows[self._header]
        self._read_header()
        self._marks = {
            name: numbers.evident_marks(
                row[column.position] for row in self.grid.rows if column.position < len(row)
            )
            for name, column in self.columns.items()
            if name not in (self._key, "location", "base", "end base", *_CLOCKS, *_LISTS)
        }

    def rows(self) -> Iterator[tuple[str, Row]]:
        """Each row with its id. Empty rows and repeats of the header are passed over."""
        first: dict[str, int] = {}
        for number, cells in enumerate(self.grid.rows[self._header + 1 :], self._header + 1):
            row = Row(self, number, cells)
            if (
                cells == self._titles
                or all(cell in _BLANKS for cell in cells)
                or self._overflows(number, cells)
            ):
                continue
            name = row.text(self._key)
            if not row.has(self._key):
                row.fault(self._key, f"is empty; every row needs the id of its {self._key}")
            elif squeezed(name) in _TOTALS:
                row.fault(self._key, f"{name!r} looks like a row of totals; delete it, or give it another id")
            elif name and first.setdefault(name, number) != number:
                row.fault(self._key, f"{name!r} is already used in row {first[name] + 1}")
            elif name:
                yield name, row

    def dimensions(self, load: str) -> list[str]:
        return [name.partition(":")[2] for name in self.columns if name.startswith(f"{load}:")]

    def header_fault(self, name: str, message: str) -> None:
        column = self.columns[name]
        self.reading.faults.append(self.grid.fault(self._header, column.position, message, column.title))

    def decimal(self, name: str) -> str | None:
        sheet = set().union(*self._marks.values())
        return self.reading.decimal or numbers.decimal_mark(self._marks[name], sheet, self.grid.delimiter)

    def _find_header(self, grid: Grid) -> tuple[int, int]:
        """How many headings the best of the first rows has, and which row that is."""
        counts = [
            len({self._spellings.get(heading(cell).name) for cell in row if isinstance(cell, str)} - {None})
            for row in grid.rows[:50]
        ]
        return (max(counts), counts.index(max(counts))) if counts else (0, 0)

    def _read_header(self) -> None:
        faults = []
        for position, cell in enumerate(self._titles):
            title = " ".join(str(cell).split())
            try:
                self._add_column(position, title)
            except BadValue as error:
                faults.append(self.grid.fault(self._header, position, str(error), title))
        if self._key not in self.columns and not faults:
            faults.append(self.grid.fault(self._header, None, f"has no column {self._key!r}, for the ids"))
        if faults:
            raise InvalidInput([*self.reading.faults, *faults])

    def _add_column(self, position: int, title: str) -> None:
        spelling, bracket = heading(title)
        if (
            not title
            or title.startswith("#")
            or spelling in REMARKS
            or squeezed(title) in self.reading.ignored
        ):
            return
        if spelling not in self._spellings:
            advice = "to pass over a column, put # before its heading or name it (--ignore-column)"
            raise BadValue(f"is not a known column ({hint(title, self._known)}); {advice}")
        name = self._spellings[spelling]
        if name in DURATIONS and bracket not in ("", "hmm", "hhmm", *times.MINUTES_IN):
            raise BadValue("has a unit that is not known; use (min), (h) or (s)")
        key = f"{name}:{bracket}" if name in LOADS else name
        if key in self.columns:
            raise BadValue(f"means the same as the column {self.columns[key].title!r}")
        self.columns[key] = Column(position, title, times.MINUTES_IN.get(bracket, 1.0))

    def _overflows(self, number: int, cells: list[Cell]) -> bool:
        for position, cell in enumerate(cells):
            if cell != "" and self._titles[position : position + 1] in ([], [""]):
                message = f"holds {str(cell)!r} under no heading"
                if self.grid.delimiter and position >= len(self._titles):
                    message += f"; a value with {self.grid.delimiter!r} in it needs quotes around it"
                self.reading.faults.append(self.grid.fault(number, position, message))
                return True
        return False


@dataclass(frozen=True)
class Row:
    """Each reader gives None, or nothing, for a cell that is blank or faulty, and notes the fault."""

    table: Table
    index: int
    cells: list[Cell]

    def has(self, name: str) -> bool:
        return self._cell(name) not in _BLANKS

    def fault(self, name: str, message: str) -> None:
        column, grid = self.table.columns.get(name), self.table.grid
        position, title = column[:2] if column else (None, "")
        self.table.reading.faults.append(grid.fault(self.index, position, message, title))

    def read(self, name: str, parse: Callable[[Cell], T]) -> T | None:
        try:
            return parse(self._cell(name)) if self.has(name) else None
        except BadValue as error:
            self.fault(name, str(error))
            return None

    def text(self, name: str) -> str:
        return self.read(name, as_text) or ""

    def names(self, name: str) -> list[str]:
        return list(dict.fromkeys(filter(None, map(str.strip, re.split(r"[,;|\n]", self.text(name))))))

    def flag(self, name: str) -> bool | None:
        def parse(cell: Cell) -> bool:
            if as_text(cell).lower() not in _TRUTHS:
                raise BadValue(f"{as_text(cell)!r} is neither yes nor no")
            return _TRUTHS[as_text(cell).lower()]

        return self.read(name, parse)

    def number(self, name: str, least: float = 0, most: float = math.inf) -> float | None:
        """A load may repeat the unit in its heading."""
        unit = name.partition(":")[2]

        def parse(cell: Cell) -> float:
            if unit.isalpha() and isinstance(cell, str) and cell.lower().endswith(unit):
                cell = cell[: -len(unit)].strip()
            value = numbers.number(cell, self.table.decimal(name))
            if not least <= value <= most:
                bound = f"less than {least:g}" if value < least else f"more than {most:g}"
                raise BadValue(f"{value:.10g} is {bound}")
            return value

        return self.read(name, parse)

    def whole(self, name: str, most: int) -> int | None:
        value = self.number(name, most=most)
        if value is not None and not value.is_integer():
            self.fault(name, f"{value:.10g} is not a whole number")
            return None
        return None if value is None else int(value)

    def duration(self, name: str) -> float | None:
        table = self.table
        return self.read(
            name, lambda cell: times.duration(cell, table.columns[name].minutes, table.decimal(name))
        )

    def windows(self, first: str, last: str, both: str = "") -> list[Window]:
        """From a pair of columns, of which either may be blank, or from one column of spans."""
        if self.has(both):
            if self.has(first) or self.has(last):
                self.fault(both, f"cannot be given together with {first!r} or {last!r}")
            return [
                Window(open=opening, close=close) for opening, close in self.read(both, times.spans) or ()
            ]
        opening, close = (
            self.read(name, partial(times.clock, date=self.table.reading.date)) for name in (first, last)
        )
        if opening is not None and close is not None:
            self.read(last, lambda _: times.check_span(opening, close))
        return [] if opening is None and close is None else [Window(open=opening or 0, close=close)]

    def _cell(self, name: str) -> Cell:
        column = self.table.columns.get(name)
        return self.cells[column.position] if column and column.position < len(self.cells) else ""
