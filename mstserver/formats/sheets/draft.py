"""A draft of a mapping file, from what an import did and did not understand."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence

from mstserver.domain.errors import Fault, InvalidInput
from mstserver.formats.sheets.columns import DISTANCES, DURATIONS, LABEL, LOADS
from mstserver.formats.sheets.mapping import DATE_ORDERS, REAL_DAY_SETTINGS, UNDECIDED
from mstserver.formats.sheets.table import Table

_TIMES_OF_DAY = {
    "am|morning|morn|breakfast": "8:00-12:00",
    "pm|afternoon": "12:00-17:00",
    "lunch|lunchtime|midday": "11:30-14:00",
    "tea|teatime": "15:30-18:30",
    "evening|eve": "17:00-21:00",
    "bed|bedtime": "19:00-22:30",
}
_PROPOSALS = {
    "windows": _TIMES_OF_DAY,
    "time": _TIMES_OF_DAY,
    "priority": {
        "low|p4": "1",
        "normal|standard|routine|medium|p3": "10",
        "high|p2": "100",
        "urgent|p1": "500",
        "emergency|critical": "1000",
    },
}


class NeedsMapping(InvalidInput):
    """Some of the faults are headings or words that a mapping could explain. `draft` is one to correct."""

    def __init__(self, faults: Iterable[Fault], draft: str) -> None:
        super().__init__(faults)
        self.draft = draft


def would_help(table: Table) -> bool:
    has_words = any(table.unknown_words.values())
    return (
        bool(table.header.faults)
        or has_words
        or table.has_unclear_dates
        or "service" in table.sheet.columns.keys() - table.columns
    )


def draft(tables: Sequence[Table]) -> str:
    return "\n".join(_lines(tables)) + "\n"


def _lines(tables: Sequence[Table]) -> Iterator[str]:
    yield "# What our sheets mean. Check the lines that say so, and put something in place of each '?'."
    yield "# Then give this file to `mst import` with --mapping."
    day_first = tables[0].reading.calendar.day_first
    if day_first is not None or any(table.has_unclear_dates for table in tables):
        order = next((name for name, first in DATE_ORDERS.items() if first is day_first), UNDECIDED)
        yield f"dates: {_quoted(order)}  # {' or '.join(DATE_ORDERS)}"
    for table in tables:
        yield from (
            "",
            f"{table.sheet.kind}:",
            "  columns:  # a column that the manual lists, or label, or ignore",
        )
        yield from (f"    {line}" for line in _columns(table))
        for part, lines in (("values", list(_values(table))), ("defaults", list(_defaults(table)))):
            yield from [f"  {part}:"] * bool(lines) + [f"    {line}" for line in lines]
    yield from ("", "mission:")
    yield f"  tracking: {REAL_DAY_SETTINGS['tracking']}  # nothing counts as done until it is reported"
    grace = ", ".join(f"{kind}: {minutes}" for kind, minutes in REAL_DAY_SETTINGS["grace"].items())
    yield f"  grace: {{{grace}}}  # the minutes that a bad day may cost before a customer is dropped"
    moves = REAL_DAY_SETTINGS["max_moves"]
    yield f"  max_moves: {moves}  # the visits that one booking may give to another team"


def _columns(table: Table) -> Iterator[str]:
    header = table.header
    meanings = {title: (position, LABEL) for title, position in header.labels.items()}
    for key, column in table.columns.items():
        name, _, variant = key.partition(":")
        unit = f" ({column.unit})" if column.unit and name in (*DURATIONS, *DISTANCES, *LOADS) else ""
        if column.position is not None and not (key == table.sheet.key and header.ids_are_names):
            meanings[column.title] = (
                column.position,
                name + f" for {variant}" * (key != name == "service") + unit,
            )
    for title, (_, meaning) in sorted(meanings.items(), key=lambda item: item[1]):
        yield f"{_quoted(title)}: {_quoted(meaning)}" + "  # check this" * (title in header.unclear)
    for title in header.unclear:
        if title not in meanings:
            yield f"{_quoted(title)}: {_quoted(UNDECIDED)}"


def _values(table: Table) -> Iterator[str]:
    for name, words in table.unknown_words.items():
        yield f"{_quoted(table.columns[name].title)}:"
        for key, word in words.items():
            likely = (value for known, value in _PROPOSALS.get(name, {}).items() if re.fullmatch(known, key))
            value = next(likely, UNDECIDED)
            yield f"  {_quoted(word)}: {_quoted(value)}" + "  # check this" * (value != UNDECIDED)


def _defaults(table: Table) -> Iterator[str]:
    """For empty cells, and for columns that the sheet lacks."""
    columns = table.columns
    if "service" in table.sheet.columns and "service" not in columns:
        yield f"service: {_quoted(UNDECIDED)}  # minutes, or 'whole window'; delete this if a column holds it"
    if {"windows", "from"} & columns.keys() and "start only" in table.sheet.columns.keys() - columns:
        yield "start only: no  # yes, if a visit need only begin in its window"
    if "break" in columns and not {"break from", "break to", "break window"} & columns.keys():
        yield from ("break from: 12:00  # check this", "break to: 14:00  # check this")
    if {"overtime rate", "hourly rate", "distance rate"} & columns.keys() and "driving rate" not in columns:
        yield "driving rate: 60  # check this: what an hour of driving costs, in the money of the other rates"


def _quoted(text: str) -> str:
    """Bare where YAML reads it back as it is."""
    is_plain = re.fullmatch(r"\w(?:[\w .()'/?-]|:(?=\d))*(?<! )", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=not text.isprintable())
