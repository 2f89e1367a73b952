"""Typed access to another program's JSON, in which each value knows its path."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.formats.names import hint
from mstserver.formats.values import ParsedMapping, describe

_LARGEST = 2**64


@dataclass(frozen=True)
class Node:
    """A value that is absent or null is false, and is an error to read unless there is a default."""

    value: Any
    path: str = ""
    joint: str = "."  # between the path and a key

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> Node:
        value = self._expect(ParsedMapping, "a mapping").get(key) if self else None
        return Node(value, f"{self.path}{self.joint}{key}" if self.path else key)

    def error(self, message: str) -> InvalidInput:
        return invalid(self.path, message)

    def names(self) -> list[str]:
        mapping = self._expect(ParsedMapping, "a mapping")
        if mapping.repeated:
            raise self[mapping.repeated[0]].error("is given twice")
        return list(mapping)

    def only(self, known: Collection[str]) -> Node:
        """Refuses other keys: one that we passed over might be a rule that the plan would break."""
        if unknown := [key for key in self.names() if key not in known]:
            raise InvalidInput(
                Fault(self[key].path, f"is not a known field; {hint(key, known)}") for key in unknown
            )
        return self

    def items(self, count: int | None = None) -> list[Node]:
        values = self._expect(list, "a list")
        if count is not None and len(values) != count:
            raise self.error(f"should have {count} items, not {len(values)}")
        return [Node(value, f"{self.path}[{number}]") for number, value in enumerate(values)]

    def optional_items(self) -> list[Node]:
        return self.items() if self else []

    def text(self) -> str:
        text = str(self.value if type(self.value) is int else self._expect(str, "text"))
        if re.search("[\ud800-\udfff]", text):
            raise self.error("holds half of a surrogate pair, which is no character")
        return text

    def number(self, default: float | None = None, least: float = 0, most: float = _LARGEST) -> float:
        if not self and default is not None:
            return default
        if type(self.value) is not int:
            self._expect(float, "a number")
            if not math.isfinite(self.value):
                raise self.error(f"should be a number, not {describe(self.value)}")
        if not least <= self.value <= most:
            bound = f"at least {least:g}" if self.value < least else f"at most {most:g}"
            raise self.error(f"should be {bound}, not {describe(self.value)}")
        return self.value

    def signed(self) -> float:
        return self.number(least=-_LARGEST)

    def whole(self, default: int | None = None, most: float = _LARGEST) -> int:
        number = self.number(default, most=most)
        if number != int(number):
            raise self.error(f"should be a whole number, not {number}")
        return int(number)

    def span(self) -> tuple[float, float]:
        first, last = (item.number() for item in self.items(2))
        if last < first:
            raise self.error(f"ends at {last}, before it begins at {first}")
        return first, last

    def square(self, size: int | None = None) -> NDArray[np.float64]:
        """A table of non-negative numbers."""
        rows = self.items(size)
        table = np.empty((len(rows), len(rows)))
        for number, row in enumerate(rows):
            values = row._expect(list, "a list")
            plain = len(values) == len(rows) and set(map(type, values)) <= {int, float}
            if not (plain and min(values) >= 0 and max(values) <= _LARGEST and sum(values) >= 0):
                values = [cell.number() for cell in row.items(len(rows))]
            table[number] = values
        return table

    def _expect(self, kind: type, name: str) -> Any:
        if not isinstance(self.value, kind):
            raise self.error(f"should be {name}, not {describe(self.value)}" if self else "is required")
        return self.value


def distinct(ids: Iterable[Node], read: Callable[[Node], str | int] = Node.text) -> None:
    first: dict[str | int, str] = {}
    for node in ids:
        if (path := first.setdefault(read(node), node.path)) != node.path:
            raise node.error(f"{describe(node.value)} is already used by {path}")
