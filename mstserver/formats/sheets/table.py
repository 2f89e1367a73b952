"""A grid as rows under known headings. Reading goes on after a fault, so that one run names them all."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from mstserver.domain.errors import Fault
from mstserver.formats.sheets import numbers, times
from mstserver.formats.sheets.cells import BLANKS, BadValue, Cell, as_shown, as_text
from mstserver.formats.sheets.columns import KILOMETRES_IN, squeezed
from mstserver.formats.sheets.dates import UnclearDate
from mstserver.formats.sheets.grid import read_grid
from mstserver.formats.sheets.header import Header, fit
from mstserver.formats.sheets.mapping import folded
from mstserver.formats.sheets.reading import Reading
from mstserver.formats.sheets.vocabulary import Sheet
from mstserver.formats.text import FilePath

T = TypeVar("T")

TRUTHS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "✓", "ja", "oui", "tak", "wahr", "vrai", "prawda"), True),
    **dict.fromkeys(("no", "n", "false", "0", "nein", "non", "nie", "falsch", "faux", "fałsz"), False),
}
_TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum")
# What looks like a decimal mark in these says nothing about the sheet's numbers.
_NOT_NUMBERS = re.compile(
    r"order|team|.*(location|base|from|to|date|day|days| teams)|skills|coordinates|time|release|after"
    r"|only if|refills"
)
_WORD = re.compile(r"[^\W\d](?:\D*|\d)")  # such as High or P1
_LONGEST_LABEL = 2000


class Table:
    def __init__(self, path: FilePath, sheet: Sheet, reading: Reading) -> None:
        self.sheet, self.reading = sheet, reading
        mapping = reading.mapping.of(sheet)
        titles = [mapping.title] if mapping.title else sheet.titles
        self.grid = read_grid(path, titles, reading.encoding, partial(fit, sheet=sheet, reading=reading))
        reading.note_doubts(self.grid)
        self.header = Header(self.grid, sheet, reading)
        self.columns = self.header.columns
        self.words = {name: mapping.values.get(squeezed(c.title), {}) for name, c in self.columns.items()}
        self.unknown_words: dict[str, dict[str, str]] = defaultdict(dict)  # by column, then folded
        self.has_unclear_dates = False
        self.rows = list(self._rows())
        self._marks = {
            name: numbers.evident_marks(row.written(name) for row in self.rows)
            for name in self.columns
            if name == "min teams" or not _NOT_NUMBERS.fullmatch(name)
        }

    def identified(self, name_of: Callable[[Row], str] | None = None) -> Iterator[tuple[str, Row]]:
        """Each row that has a sound id, with it. `name_of` gives the id, if it is more than one cell."""
        key = self.sheet.key
        first: dict[str, int] = {}
        for row in self.rows:
            name = row.text(key)
            if not row.has(key):
                row.fault(key, f"is empty; every row needs the id of its {key}")
            elif squeezed(name) in _TOTALS:
                row.fault(key, f"{name!r} looks like a row of totals; delete it, or give it another id")
            elif name:
                name = name_of(row) if name_of else name
                if first.setdefault(name, row.index) == row.index:
                    yield name, row
                else:
                    row.fault(key, f"{name!r} is already used in row {first[name] + 1}")

    def variants(self, name: str) -> list[str]:
        """The dimensions of a load, or the kinds of team that have a service time of their own."""
        return [key.partition(":")[2] for key in self.columns if key.startswith(f"{name}:")]

    def decimal(self, name: str) -> str | None:
        sheet = set().union(*self._marks.values())
        own = self._marks.get(name, set())
        return self.reading.decimal or numbers.decimal_mark(own, sheet, self.grid.delimiter)

    def _rows(self) -> Iterator[Row]:
        """Empty rows and repeats of the header are passed over."""
        for number, cells in enumerate(self.grid.rows[self.header.row + 1 :], self.header.row + 1):
            is_empty = all(cell in BLANKS for cell in cells)
            if cells != self.header.cells and not is_empty and not self._overflows(number, cells):
                yield Row(self, number, cells)

    def _overflows(self, number: int, cells: list[Cell]) -> bool:
        titles = self.header.cells
        for position, cell in enumerate(cells):
            if cell != "" and titles[position : position + 1] in ([], [""]):
                message = f"holds {str(cell)!r} under no heading"
                if self.grid.delimiter and position >= len(titles):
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

    def written(self, name: str) -> Cell:
        column = self.table.columns.get(name)
        return self._at(column.position) if column else ""

    def cell(self, name: str) -> Cell:
        """What is written, or what the mapping puts in its place."""
        if name not in self.table.columns:
            return ""
        cell = self._mapped(name, self.written(name))
        return self.table.columns[name].default if cell in BLANKS else cell

    def has(self, name: str) -> bool:
        return self.cell(name) not in BLANKS

    def place(self, name: str, message: str = "") -> Fault:
        column = self.table.columns.get(name)
        if column and column.position is None:
            return self.table.header.fault(name, message)
        return self.table.grid.fault(
            self.index, column and column.position, message, column.title if column else ""
        )

    def fault(self, name: str, message: str) -> None:
        self.table.reading.faults.append(self.place(name, message))

    def warn(self, kind: str, name: str, message: str) -> None:
        self.table.reading.warn(kind, self.place(name, message))

    def read(self, name: str, parse: Callable[[Cell], T], any_code_page: bool = False) -> T | None:
        cell = self.cell(name)
        if cell in BLANKS:
            return None
        if not any_code_page and (doubt := self.table.grid.doubt_about(cell)):
            self.fault(name, doubt)
            return None
        try:
            return parse(cell)
        except BadValue as error:
            self._refuse(name, cell, error)
            return None

    def text(self, name: str) -> str:
        return self.read(name, as_text) or ""

    def names(self, name: str) -> list[str]:
        items = map(str.strip, re.split(r"[,;|\n]", self.text(name)))
        return list(dict.fromkeys(filter(None, (str(self._mapped(name, item)) for item in items))))

    def flag(self, name: str) -> bool | None:
        def parse(cell: Cell) -> bool:
            if as_text(cell).lower() not in TRUTHS:
                raise BadValue(f"{as_text(cell)!r} is neither yes nor no")
            return TRUTHS[as_text(cell).lower()]

        return self.read(name, parse)

    def number(self, name: str, least: float = 0, most: float = math.inf) -> float | None:
        """A load or a distance may repeat the unit in its heading."""

        def parse(cell: Cell) -> float:
            unit = self.table.columns[name].unit
            if unit.isalpha() and isinstance(cell, str) and cell.lower().endswith(unit):
                cell = cell[: -len(unit)].strip()
            return _within(numbers.number(cell, self.table.decimal(name)), least, most)

        return self.read(name, parse)

    def money(self, name: str) -> float | None:
        def parse(cell: Cell) -> float:
            return _within(numbers.money(cell, self.table.decimal(name)), 0, math.inf)

        return self.read(name, parse, any_code_page=True)

    def whole(self, name: str, most: int) -> int | None:
        value = self.number(name, most=most)
        if value is not None and not value.is_integer():
            self.fault(name, f"{value:.10g} is not a whole number")
            return None
        return None if value is None else int(value)

    def duration(self, name: str) -> float | None:
        def parse(cell: Cell) -> float:
            unit = self.table.columns[name].unit
            minutes = times.DAY if unit.startswith("day") else times.MINUTES_IN.get(unit, 1.0)
            return times.duration(cell, minutes, self.table.decimal(name))

        return self.read(name, parse)

    def kilometres_in_unit(self, name: str) -> float:
        return KILOMETRES_IN[self.table.columns[name].unit] if name in self.table.columns else 1.0

    def labels(self) -> dict[str, str]:
        """No label is worth refusing a sheet for, so what is wrong with one is a warning."""
        grid, labels = self.table.grid, {}
        for title, position in self.table.header.labels.items():
            cell = self._at(position)
            try:
                text, kind, doubt = as_shown(cell), "code page", grid.doubt_about(cell)
            except BadValue as error:
                text, kind, doubt = "", "label", f"{error}; the label is left out"
            if len(text) > _LONGEST_LABEL:
                kind, doubt = (
                    "label",
                    f"has {len(text):,} characters, and the first {_LONGEST_LABEL:,} are kept",
                )
            if doubt:
                self.table.reading.warn(kind, grid.fault(self.index, position, doubt, title))
            if text not in BLANKS:
                labels[title] = text[:_LONGEST_LABEL]
        return labels

    def _at(self, position: int | None) -> Cell:
        return self.cells[position] if position is not None and position < len(self.cells) else ""

    def _mapped(self, name: str, cell: Cell) -> Cell:
        words = self.table.words.get(name)
        if not words or not isinstance(cell, str | float | dt.timedelta):
            return cell
        return words.get(folded(as_shown(cell)), cell)

    def _refuse(self, name: str, cell: Cell, error: BadValue) -> None:
        """A word of the firm's own, or a doubt about dates, is told once however many rows have it."""
        table = self.table
        if isinstance(error, UnclearDate):
            if not table.has_unclear_dates:
                self.fault(name, str(error))
            table.has_unclear_dates = True
        elif cell != self.written(name):
            self.fault(name, f"{error} (the mapping gives that for this cell)")
        elif name.endswith("itude") or not (isinstance(cell, str) and _WORD.fullmatch(cell)):
            self.fault(name, str(error))
        elif folded(cell) not in table.unknown_words[name]:
            table.unknown_words[name][folded(cell)] = cell
            where = f"{table.sheet.kind}.values.{table.columns[name].title}"
            self.fault(name, f"{error}; a mapping (--mapping) can say what it means, under {where}")


def _within(value: float, least: float, most: float) -> float:
    if not least <= value <= most:
        bound = f"less than {least:g}" if value < least else f"more than {most:g}"
        raise BadValue(f"{value:.10g} is {bound}")
    return value
