"""A sheet of travel times: origins down the side, destinations along the top."""

from __future__ import annotations

from dataclasses import dataclass

from mst.v1.network_pb2 import Edge
from mstserver.domain.errors import InvalidInput, invalid
from mstserver.formats.names import hint
from mstserver.formats.sheets import numbers, times
from mstserver.formats.sheets.cells import BadValue, Cell, Grid, as_text
from mstserver.formats.sheets.columns import heading
from mstserver.formats.sheets.grid import read_grid
from mstserver.formats.sheets.reading import Reading
from mstserver.formats.text import FilePath
from mstserver.wire.size import need_room_for

Labels = dict[str, tuple[int, int]]  # the row and the column of each name

_NO_ROAD = ("-", "–", "—", "x", "X")


@dataclass(frozen=True)
class TravelTimes:
    rows: dict[str, list[float]]  # minutes, with rows and columns in the same order
    closed: list[Edge]


def read_matrix(path: FilePath, reading: Reading) -> TravelTimes:
    grid = read_grid(
        path, ("matrix", "travel", "travel times"), reading.encoding, lambda g: _find_corner(g)[:1]
    )
    reading.note_doubts(grid)
    size, top, side = _find_corner(grid)
    if not size:
        raise invalid(grid.name, "needs the places' names along the top and down the side, spelt the same")
    unit = _unit(grid, top, side)
    need_room_for(grid.name, size, given_tables=1)
    body = {number: row for number, row in enumerate(grid.rows) if number > top and any(c != "" for c in row)}
    columns = _labels(grid, [(top, c) for c, cell in enumerate(grid.rows[top]) if c > side and cell != ""])
    origins = _labels(grid, [(number, side) for number in body])
    columns = _spelt_as(origins, columns)
    faults = [
        grid.fault(*position, f"{name!r} has no {lacking}; {hint(name, others)}")
        for names, others, lacking in ((origins, columns, "column"), (columns, origins, "row"))
        for name, position in names.items()
        if name not in others
    ]
    if faults:
        raise InvalidInput(faults)
    marks = numbers.evident_marks(cell for row in body.values() for cell in row[side + 1 :])
    decimal = reading.decimal or numbers.decimal_mark(marks, marks, grid.delimiter)
    named = {column for _, column in columns.values()}
    result = TravelTimes({origin: [] for origin in columns}, [])
    for origin, (number, _) in origins.items():
        if strays := [c for c, cell in enumerate(body[number]) if c > side and c not in named and cell != ""]:
            reading.faults.append(grid.fault(number, strays[0], "holds a value under no heading"))
        for destination, (_, column) in columns.items():
            cell, minutes = _at(grid, number, column), 0.0
            try:
                if cell in _NO_ROAD and origin != destination:
                    result.closed.append(Edge(origin=origin, destination=destination, closed=True))
                else:
                    minutes = _minutes(cell, unit, decimal, diagonal=origin == destination)
            except BadValue as error:
                reading.faults.append(grid.fault(number, column, str(error), destination))
            result.rows[origin].append(minutes)
    return result


def _minutes(cell: Cell, unit: float, decimal: str | None, diagonal: bool) -> float:
    if diagonal and cell in ("", *_NO_ROAD):
        return 0.0
    if cell == "":
        raise BadValue("is empty; give the travel time, or - where there is no road")
    minutes = times.duration(cell, unit, decimal)
    if diagonal and minutes:
        raise BadValue("should be 0, from a place to itself; are the cells of this row shifted?")
    return minutes


def _find_corner(grid: Grid) -> tuple[int, int, int]:
    """How many places are named both ways, and the row and the column in which they are."""
    filled = [(number, row) for number, row in enumerate(grid.rows) if any(cell != "" for cell in row)]
    best = (0, 0, 0)
    for position, (top, row) in enumerate(filled[:-1][:20]):
        side = next(column for column, cell in enumerate(filled[position + 1][1]) if cell != "")
        origins = {_folded(_at(grid, number, side)) for number, _ in filled[position + 1 :]}
        shared = len(origins.intersection(map(_folded, row[side + 1 :])) - {""})
        if shared > best[0]:
            best = shared, top, side
    return best


def _folded(cell: Cell) -> Cell:
    return cell.casefold() if isinstance(cell, str) else cell


def _spelt_as(origins: Labels, columns: Labels) -> Labels:
    """Headings may be in another case than the rows, unless case is all that tells two places apart."""
    spelling = {name.casefold(): name for name in origins}
    respelt = {spelling.get(name.casefold(), name): position for name, position in columns.items()}
    return respelt if len(spelling) == len(origins) and len(respelt) == len(columns) else columns


def _unit(grid: Grid, top: int, side: int) -> float:
    """Minutes, unless the corner cell names another unit."""
    for word in reversed(heading(str(_at(grid, top, side)))):
        if word in times.MINUTES_IN and word != "m":
            return times.MINUTES_IN[word]
        if word in ("m", "km", "mi", "miles", "metres", "meters", "distance"):
            raise InvalidInput([grid.fault(top, side, "the matrix should hold travel times, not distances")])
    return 1.0


def _labels(grid: Grid, positions: list[tuple[int, int]]) -> Labels:
    labels: Labels = {}
    for position in positions:
        try:
            name = as_text(_at(grid, *position))
            if doubt := grid.doubt_about(name):
                raise BadValue(doubt)
            if not name or labels.setdefault(name, position) != position:
                raise BadValue(f"{name!r} is given twice" if name else "needs the name of a place")
        except BadValue as error:
            raise InvalidInput([grid.fault(*position, str(error))]) from None
    return labels


def _at(grid: Grid, row: int, column: int) -> Cell:
    return grid.rows[row][column] if column < len(grid.rows[row]) else ""
