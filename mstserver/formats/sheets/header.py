"""Finds a sheet's row of headings, and says what each column holds: a rule, a label, or nothing."""

from __future__ import annotations

import re
from itertools import count
from typing import NamedTuple

from mstserver.domain.errors import Fault, invalid
from mstserver.formats.names import hint
from mstserver.formats.sheets import wording
from mstserver.formats.sheets.cells import BadValue, Cell, Grid, Unreadable, as_shown
from mstserver.formats.sheets.columns import (
    DISTANCES,
    DURATIONS,
    IGNORE,
    KILOMETRES_IN,
    LABEL,
    LOADS,
    Heading,
    heading,
    squeezed,
)
from mstserver.formats.sheets.reading import Reading
from mstserver.formats.sheets.times import MINUTES_IN
from mstserver.formats.sheets.vocabulary import Sheet

_ROWS_TO_SEARCH = 50
_OF_ARRIVAL = re.compile(r"arriv|latest start", re.IGNORECASE)
_MOST_LABELS, _LONGEST_NAME = 50, 100


class Column(NamedTuple):
    position: int | None  # None for one that the sheet lacks, and the mapping gives a default for
    title: str
    unit: str = ""
    default: Cell = ""


def fit(grid: Grid, sheet: Sheet, reading: Reading) -> tuple[int, int, int]:
    """Of the likeliest row of headings: whether it has ids, how many rules, and how many words."""
    meanings, words, _ = _find(grid, sheet, reading)
    return sheet.key in meanings, len(meanings), words


class Header:
    """Reading goes on after a faulty heading, so that one draft of a mapping covers the values too."""

    def __init__(self, grid: Grid, sheet: Sheet, reading: Reading) -> None:
        self._grid, self._sheet, self._reading = grid, sheet, reading
        meanings, words, self.row = _find(grid, sheet, reading)
        if not meanings and not words:
            raise invalid(grid.name, f"has no row of headings, such as {', '.join(list(sheet.columns)[:4])}")
        self.cells = grid.rows[self.row]
        self.columns: dict[str, Column] = {}
        self.labels: dict[str, int] = {}
        self.unclear: dict[str, str | None] = {}  # headings that resemble a rule, with the likely one
        self.faults: list[Fault] = []
        self.ids_are_names = False
        self._by_words: dict[str, str] = {}
        titles = dict(enumerate(map(_title, self.cells)))
        # A heading that is only recognised by its words gives way to one that names the same column.
        for position in sorted(titles, key=lambda position: not _stated(titles[position], sheet, reading)):
            try:
                self._add(position, titles[position])
            except BadValue as error:
                self.faults.append(grid.fault(self.row, position, str(error), titles[position]))
        self._complete()
        self._give_notice()

    def fault(self, name: str, message: str) -> Fault:
        column = self.columns[name]
        if column.position is None:
            return Fault(f"{self._reading.mapping.name}, {self._sheet.kind}.defaults.{column.title}", message)
        return self._grid.fault(self.row, column.position, message, column.title)

    def _add(self, position: int, title: str) -> None:
        sheet = self._sheet
        stated = _stated(title, sheet, self._reading)
        meaning = stated or wording.by_words(title, sheet)
        if meaning is None and wording.resembles_rule(title, sheet):
            likely = self.unclear[title] = wording.misspelt(title, sheet)
            if likely and likely not in self.columns:
                self._add_rule(position, title, Heading(likely, heading(title).bracket))
            why = hint(likely, [likely]) if likely else "it may be a rule, so it is not kept as a label"
            advice = "say what it holds (--mapping), or pass it over with a # before it (or --ignore-column)"
            raise BadValue(f"is not a known column ({why}); {advice}")
        if (
            meaning is None
            or meaning.name == LABEL
            or (not stated and meaning.name == sheet.key in self.columns)
        ):
            self._add_label(position, title)
        elif meaning.name != IGNORE:
            self._add_rule(position, title, meaning)
            if not stated:
                self._by_words[title] = meaning.name

    def _add_rule(self, position: int, title: str, meaning: Heading) -> None:
        key = _key(meaning)
        if key in self.columns:
            self.unclear[title] = None
            raise BadValue(f"means the same as the column {self.columns[key].title!r}")
        self.columns[key] = Column(position, title, _unit(meaning))

    def _add_label(self, position: int, title: str) -> None:
        if len(self.labels) == _MOST_LABELS:
            raise BadValue(f"is one more than the {_MOST_LABELS} labels that a row can keep; put # before it")
        if doubt := self._grid.doubt_about(title):
            self._reading.warn("code page", self._grid.fault(self.row, position, doubt))
        names = (f"{title[: _LONGEST_NAME - 3]} {n}" if n > 1 else title[:_LONGEST_NAME] for n in count(1))
        self.labels[next(name for name in names if name not in self.labels)] = position

    def _complete(self) -> None:
        """Settles what depends on the other headings, and adds the mapping's defaults."""
        sheet, columns = self._sheet, self.columns
        name = next((title for title in self.labels if wording.is_name(title, sheet)), None)
        if sheet.key not in columns and name:
            columns[sheet.key], self.ids_are_names = Column(self.labels[name], name), True
        elif sheet.key not in columns and not self.faults:
            self.faults.append(self._grid.fault(self.row, None, f"has no column {sheet.key!r}, for the ids"))
        # With no end beside it, `Start time` is an appointment and not the opening of a window.
        start = columns.get("from", Column(None, "")).title
        is_alone = "time" in sheet.columns and not {"to", "time"} & columns.keys()
        if is_alone and squeezed(start) == "starttime" and start in self._by_words:
            columns["time"], self._by_words[start] = columns.pop("from"), "time"
        times = (columns[name].title for name in ("windows", "to") if name in columns)
        if "start only" in sheet.columns.keys() - columns and (
            title := next(filter(_OF_ARRIVAL.search, times), "")
        ):
            columns["start only"] = Column(None, "start only", default="yes")
            self._reading.notices.append(
                f"{title!r} bounds only the start of a visit; 'start only' changes that."
            )
        for meaning, default in self._reading.mapping.of(sheet).defaults.items():
            column = columns.get(_key(meaning), Column(None, meaning.name, meaning.bracket))
            columns[_key(meaning)] = column._replace(default=default)

    def _give_notice(self) -> None:
        name, reading = self._grid.name, self._reading
        if self._by_words:
            readings = ", ".join(f"{title!r} as {column}" for title, column in self._by_words.items())
            reading.notices.append(f"{name}: read {readings}.")
        if self.labels:
            titles = ", ".join(map(repr, sorted(self.labels, key=self.labels.__getitem__)))
            reading.notices.append(f"{name}: kept as labels, which do not affect the plan: {titles}.")
        present = {squeezed(_title(cell)) for cell in self.cells}
        for title, meaning in reading.mapping.of(self._sheet).columns.items():
            if squeezed(title) not in present and meaning.name not in (LABEL, IGNORE):
                reading.warn("absent", Fault(name, f"has no column {title!r}, which the mapping names"))


def _find(grid: Grid, sheet: Sheet, reading: Reading) -> tuple[set[str], int, int]:
    """The rules that the likeliest of the first rows names, its count of words, and its number."""
    best: tuple[set[str], int, int] = (set(), 0, 0)
    for number, row in enumerate(grid.rows[:_ROWS_TO_SEARCH]):
        titles = [_title(cell) for cell in row if isinstance(cell, str) and re.search(r"[^\W\d]", cell)]
        if best[0] and len(titles) <= len(best[0]):
            continue
        # Data has numbers in it, and headings have none.
        words = len(titles) if len(titles) == sum(cell != "" for cell in row) > 1 else 0
        found = [_stated(title, sheet, reading) or wording.by_words(title, sheet) for title in titles]
        meanings = {meaning.name for meaning in found if meaning} - {LABEL, IGNORE}
        if (len(meanings), words if not meanings else 0) > (len(best[0]), best[1] if not best[0] else 0):
            best = meanings, words, number
    return best


def _stated(title: str, sheet: Sheet, reading: Reading) -> Heading | None:
    """What the user, or the column's own name, says that it holds."""
    if squeezed(title) in reading.ignored:
        return Heading(IGNORE, "")
    for mapped, meaning in reading.mapping.of(sheet).columns.items():
        if title and (squeezed(mapped) or mapped) == (squeezed(title) or title):
            own = wording.by_words(title, sheet)
            unit = own.bracket if own and own.name == meaning.name else heading(title).bracket
            return Heading(meaning.name, meaning.bracket or unit)
    return Heading(IGNORE, "") if not title or title.startswith("#") else wording.by_name(title, sheet)


def _title(cell: Cell) -> str:
    return " ".join((cell.why if isinstance(cell, Unreadable) else as_shown(cell)).split())


def _key(meaning: Heading) -> str:
    return f"{meaning.name}:{meaning.bracket.removesuffix('s')}" if meaning.name in LOADS else meaning.name


def _unit(meaning: Heading) -> str:
    name, unit = meaning.name.partition(":")[0], meaning.bracket
    if name in DURATIONS and unit not in (
        "",
        "hmm",
        "hhmm",
        *MINUTES_IN,
        *(("day", "days") * (name == "gap")),
    ):
        raise BadValue("has a unit that is not known; use (min), (h) or (s)")
    if name in DISTANCES and unit not in KILOMETRES_IN:
        raise BadValue("has a unit that is not known; use (km) or (miles)")
    return unit
