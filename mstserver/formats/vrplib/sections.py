"""The syntax of a VRPLIB file: `KEY : value` lines, and sections of numbers.

The `vrplib` package drops the number that begins each row, so it misreads a file whose rows are out of order
or missing, and its errors name no line. The tests check that both read a sound file alike.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.errors import Fault, InvalidInput, invalid

_HEADING = re.compile(r"([A-Za-z][A-Za-z_0-9]*)\s*(?::\s*(.*))?")
_SIGNS = re.compile(r"^[ \t]*(?:DIMENSION[ \t]*:|(?:NODE_COORD|EDGE_WEIGHT)_SECTION\b)", re.MULTILINE)


def recognises(text: str) -> bool:
    return not text.lstrip().startswith(("{", "[")) and bool(_SIGNS.search(text))


@dataclass
class Entry:
    """A key with its value, or a section with its rows, each after its line number."""

    place: str
    value: str
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


class Sections:
    def __init__(self, text: str, name: str) -> None:
        self._name = name
        self._entries: dict[str, Entry] = {}
        section = None
        for row, line in enumerate(map(str.strip, text.split("\n")), 1):
            if not line or line == "EOF" or line.startswith("#"):
                continue
            heading = _HEADING.fullmatch(line)
            if heading is None and section is None:
                raise invalid(
                    f"{name}, line {row}", f"should be `KEY : value` or a section, not {line[:40]!r}"
                )
            if heading is None and section is not None:
                section.rows.append((row, line.split()))
            elif heading is not None:
                key = heading[1].upper()
                entry = Entry(f"{name}, line {row}, {key}", heading[2] or "")
                if self._entries.setdefault(key, entry) is not entry and key != "COMMENT":
                    raise invalid(entry.place, "is given twice")
                section = entry if key.endswith("_SECTION") else None

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def place(self, key: str, row: int | None = None) -> str:
        """Where the file gives a key or its section, and in that the node or vehicle `row`, from 0."""
        key = f"{key}_SECTION" if f"{key}_SECTION" in self else key
        if key not in self:
            return f"{self._name}, {key}"
        lines = [] if row is None else [n for n, words in self._entries[key].rows if words[0] == str(row + 1)]
        return f"{self._name}, line {lines[0]}, {key}" if lines else self._entries[key].place

    def error(self, key: str, message: str, row: int | None = None) -> InvalidInput:
        return invalid(self.place(key, row), message)

    def only(self, known: Collection[str]) -> None:
        message = "is not supported, and a plan that passed over it could be wrong"
        if faults := [
            Fault(entry.place, message) for key, entry in self._entries.items() if key not in known
        ]:
            raise InvalidInput(faults)

    def text(self, key: str, default: str | None = None) -> str:
        return default if key not in self and default is not None else self._entry(key).value

    def number(self, key: str) -> float:
        return number(self.text(key), self._entry(key).place, signed=False)

    def count(self, key: str, most: int) -> int:
        count = self.number(key)
        if not (count.is_integer() and 1 <= count <= most):
            raise self.error(key, f"should be a whole number from 1 to {most}, not {self.text(key)}")
        return int(count)

    def flat(self, key: str, signed: bool = False) -> list[float]:
        """All the numbers of a section, whatever its line breaks."""
        return [
            value for line, words in self._entry(key).rows for value in self._row(key, line, words, signed)
        ]

    def rows(self, key: str, count: int, width: int | None = None, signed: bool = False) -> list[list[float]]:
        """One row for each of `count` nodes or vehicles, in the order of the numbers that begin them."""
        rows: dict[int, list[float]] = {}
        for line, words in self._entry(key).rows:
            label, *values = self._row(key, line, words, signed)
            place = f"{self._name}, line {line}, {key}"
            if not (label.is_integer() and 1 <= label <= count):
                raise invalid(place, f"should begin with a number from 1 to {count}, not {words[0]}")
            if width is not None and len(values) != width:
                raise invalid(place, f"should have {width + 1} numbers, not {len(words)}")
            if rows.setdefault(int(label), values) is not values:
                raise invalid(place, f"gives {words[0]} a second time")
        if len(rows) < count:
            missing = next(label for label in range(1, count + 1) if label not in rows)
            raise self.error(key, f"has no line for {missing}, of {count}")
        return [rows[label] for label in range(1, count + 1)]

    def table(self, key: str, count: int, width: int, signed: bool = False) -> NDArray[np.float64]:
        return np.array(self.rows(key, count, width, signed))

    def each(self, key: str, count: int, default: float) -> NDArray[np.float64]:
        """A value for each node or vehicle, from `KEY_SECTION`, or from `KEY` for all of them."""
        section = f"{key}_SECTION"
        if section in self and key in self:
            raise invalid(self._entries[key].place, f"cannot be given together with {section}")
        if section in self:
            return self.table(section, count, 1)[:, 0]
        return np.full(count, self.number(key) if key in self else default)

    def _entry(self, key: str) -> Entry:
        if key not in self:
            raise self.error(key, "is required")
        return self._entries[key]

    def _row(self, key: str, line: int, words: list[str], signed: bool) -> list[float]:
        place = f"{self._name}, line {line}, {key}"
        return [number(word, place, signed) for word in words]


def number(word: str, place: str, signed: bool) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise invalid(place, f"{word[:40]!r} is not a number of a usable size")
    if value < 0 and not signed:
        raise invalid(place, f"{word} should not be negative")
    return value
