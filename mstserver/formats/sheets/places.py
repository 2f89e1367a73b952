"""The places that the sheets mention. A named place needs its coordinates in one row only."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import partial

from mst.v1.network_pb2 import Location
from mstserver.formats.names import hint, nearest
from mstserver.formats.sheets.numbers import degrees
from mstserver.formats.sheets.table import Row

_PAIRS = (("latitude", "longitude"), ("x", "y"))


class Places:
    def __init__(self) -> None:
        self.locations: dict[str, Location] = {}
        self._first_mention: dict[str, tuple[Row, str]] = {}
        self._placed_in: dict[str, Row] = {}
        self._pair: tuple[str, str] | None = None

    def is_given(self, row: Row, column: str, prefix: str = "") -> bool:
        return row.has(column) or any(row.has(prefix + axis) for pair in _PAIRS for axis in pair)

    def add(self, row: Row, column: str, default: str, prefix: str = "") -> str:
        """Notes the place in a row, and gives its id: the name in `column`, or else the default."""
        name = row.text(column) or default
        self._first_mention.setdefault(name, (row, column))
        known = self.locations.setdefault(name, Location(id=name))
        for pair in _PAIRS:
            first, second = (prefix + axis for axis in pair)
            if not row.has(first) and not row.has(second):
                continue
            earlier = self._placed_in.setdefault(name, row)
            self._pair = self._pair or pair
            if pair != self._pair:
                row.fault(first, "a mission has either latitudes and longitudes, or x and y, not both kinds")
            elif not row.has(first) or not row.has(second):
                row.fault(second if row.has(first) else first, f"a place needs both {first} and {second}")
            elif given := _located(row, name, prefix, geographic=pair == _PAIRS[0]):
                if known not in (given, Location(id=name)):
                    where = f"{earlier.table.grid.name}, row {earlier.index + 1}"
                    row.fault(first, f"the place {name!r} has other coordinates in {where}")
                known.CopyFrom(given)
        return name

    def need_coordinates(self) -> None:
        for name, (row, column) in self._first_mention.items():
            if name not in self._placed_in:
                advice = "give latitude and longitude, or x and y, or a travel matrix"
                if close := nearest(name, self._placed_in, cutoff=0.8):
                    advice = f"did you mean {close!r}? If not, {advice}"
                row.fault(column, f"the place {name!r} has no coordinates; {advice}")

    def need_listing(self, listed: Collection[str]) -> None:
        for name, (row, column) in self._first_mention.items():
            if name not in listed:
                row.fault(column, f"the place {name!r} is not in the travel matrix; {hint(name, listed)}")


def _located(row: Row, name: str, prefix: str, geographic: bool) -> Location | None:
    if geographic:
        north = row.read(f"{prefix}latitude", partial(degrees, hemispheres="NS", most=90))
        east = row.read(f"{prefix}longitude", partial(degrees, hemispheres="EW", most=180))
        return None if north is None or east is None else Location(id=name, latitude=north, longitude=east)
    x, y = (row.number(prefix + axis, least=-math.inf) for axis in "xy")
    return None if x is None or y is None else Location(id=name, x=x, y=y)
