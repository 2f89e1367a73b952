"""The places that the sheets mention. A named place needs its coordinates in one row only."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable
from functools import partial

from mst.v1.network_pb2 import Location
from mstserver.formats.names import hint, nearest
from mstserver.formats.sheets.cells import BadValue, Cell, as_figures
from mstserver.formats.sheets.numbers import degrees
from mstserver.formats.sheets.table import Row

_PAIRS = (("latitude", "longitude"), ("x", "y"))
_LATITUDE, _LONGITUDE = (
    partial(degrees, hemispheres="NS", most=90),
    partial(degrees, hemispheres="EW", most=180),
)


class Places:
    def __init__(self, known: Iterable[Location] = ()) -> None:
        """`known` are those of a live mission."""
        self.locations = {place.id: _bare(place) for place in known}
        self._known = set(self.locations)
        self._first_mention: dict[str, tuple[Row, str]] = {}
        self._placed_in: dict[str, tuple[Row, str]] = {}
        axes = {field.name for place in self.locations.values() for field, _ in place.ListFields()}
        self._pair = next((pair for pair in _PAIRS if pair[0] in axes), None)

    def source(self, name: str) -> tuple[Row, str] | None:
        """The row that gives a place's coordinates, or else mentions it, and the column."""
        return self._placed_in.get(name) or self._first_mention.get(name)

    def mention(self, row: Row, column: str, name: str) -> str:
        self._first_mention.setdefault(name, (row, column))
        self.locations.setdefault(name, Location(id=name))
        return name

    def is_given(self, row: Row, column: str, prefix: str = "") -> bool:
        return row.has(column) or any(row.has(prefix + axis) for pair in _PAIRS for axis in pair)

    def add(self, row: Row, column: str, default: str, prefix: str = "") -> str:
        """Notes the place in a row, and gives its id: the name in `column`, or else the default."""
        name = self.mention(row, column, row.text(column) or default)
        known = self.locations[name]
        for pair in _PAIRS:
            first, second = (prefix + axis for axis in pair)
            if pair == _PAIRS[0] and not prefix and row.has("coordinates") and not row.has(first):
                first = second = "coordinates"
            if not row.has(first) and not row.has(second):
                continue
            earlier, _ = self._placed_in.setdefault(name, (row, first))
            self._pair = self._pair or pair
            if pair != self._pair:
                row.fault(first, "a mission has either latitudes and longitudes, or x and y, not both kinds")
            elif not row.has(first) or not row.has(second):
                row.fault(second if row.has(first) else first, f"a place needs both {first} and {second}")
            elif given := _located(row, name, first, second):
                if known not in (given, Location(id=name)):
                    where = f"{earlier.table.grid.name}, row {earlier.index + 1}"
                    where = "the live mission" if name in self._known else where
                    row.fault(first, f"the place {name!r} has other coordinates in {where}")
                known.CopyFrom(given)
        return name

    def need_coordinates(self) -> None:
        for name, (row, column) in self._first_mention.items():
            if name not in self._placed_in and name not in self._known:
                advice = "give latitude and longitude, or x and y, or a travel matrix"
                if close := nearest(name, [*self._placed_in, *self._known], cutoff=0.8):
                    advice = f"did you mean {close!r}? If not, {advice}"
                row.fault(column, f"the place {name!r} has no coordinates; {advice}")

    def need_listing(self, listed: Collection[str]) -> None:
        for name, (row, column) in self._first_mention.items():
            if name not in listed:
                row.fault(column, f"the place {name!r} is not in the travel matrix; {hint(name, listed)}")


def _bare(place: Location) -> Location:
    bare = Location()
    bare.CopyFrom(place)
    bare.ClearField("labels")
    return bare


def _located(row: Row, name: str, first: str, second: str) -> Location | None:
    if first.endswith("x"):
        x, y = (row.number(axis, least=-math.inf) for axis in (first, second))
        return None if x is None or y is None else Location(id=name, x=x, y=y)
    if first == second:
        north, east = row.read(first, _both_degrees) or (None, None)
    else:
        north, east = row.read(first, _LATITUDE), row.read(second, _LONGITUDE)
    return None if north is None or east is None else Location(id=name, latitude=north, longitude=east)


def _both_degrees(cell: Cell) -> tuple[float, float]:
    """As a map copies them: the latitude first."""
    text = as_figures(cell).strip("()")
    parts = re.split(r" ?; ?|, " if re.search(r";|, ", text) else r",", text)
    if len(parts) != 2 or not all(re.search(r"[.,]", part) for part in parts):
        raise BadValue(f"{text!r} is not a latitude and a longitude, such as 53.81, -1.55")
    return _LATITUDE(parts[0]), _LONGITUDE(parts[1])
