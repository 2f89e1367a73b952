"""One sheet of an xlsx workbook as a grid."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from mstserver.domain.errors import invalid
from mstserver.formats.sheets.cells import Cell, Grid, Unreadable, clean

# Day 0 of a workbook's calendar. A time from 24:00 on arrives as a date just after it.
_EPOCH = dt.datetime(1899, 12, 31)


def read_workbook(data: bytes, name: str, sheet_names: Sequence[str], fit: Callable[[Grid], int]) -> Grid:
    """The sheet with one of these names, or else the only visible sheet that has any known heading."""
    sheets, formulas = _load(data, name, values=True).worksheets, _load(data, name, values=False)
    named = [sheet for sheet in sheets if sheet.title.strip().lower() in sheet_names]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    grids = {sheet.title: _grid(sheet, _cells(formulas[sheet.title]), name) for sheet in named or visible}
    filled = [title for title, grid in grids.items() if grid.rows]
    titles = [title for title in filled if fit(grids[title])] or filled
    if len(titles) != 1:
        message = f"has the sheets {', '.join(titles)}; name just one of them {sheet_names[0]!r}"
        raise invalid(name, message if titles else f"has no {sheet_names[0]}: the sheet is empty")
    return grids[titles[0]]


def _grid(sheet: Any, formulas: dict[tuple[int, int], Any], name: str) -> Grid:
    cells = {key: _cell(cell, formulas[key].data_type == "f") for key, cell in _cells(sheet).items()}
    filled = {key: cell for key, cell in cells.items() if cell != ""}
    height = max((row for row, _ in filled), default=0)
    # A value that is merged down several rows is meant for each of them.
    for merged in sheet.merged_cells.ranges:
        for row in range(merged.min_row + 1, min(merged.max_row, height) + 1):
            filled[row, merged.min_col] = cells.get((merged.min_row, merged.min_col), "")
    rows: list[list[Cell]] = [[] for _ in range(height)]
    for (row, column), cell in sorted(filled.items(), key=lambda item: item[0]):
        rows[row - 1] += [""] * (column - 1 - len(rows[row - 1])) + [cell]
    return Grid(f"{name}, sheet {sheet.title}", rows)


def _load(data: bytes, name: str, values: bool) -> Any:
    import openpyxl  # slow to import, and most commands never need it

    try:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(data), data_only=values, keep_links=False)
    # A damaged archive surfaces as whatever the zip and XML readers happen to raise.
    except Exception:
        raise invalid(name, "is not a readable xlsx workbook; save it as .xlsx or as CSV") from None


def _cells(sheet: Any) -> dict[tuple[int, int], Any]:
    """The stored cells. `iter_rows` would fill in the whole rectangle, which stray formatting makes huge."""
    return sheet._cells


def _cell(cell: Any, is_formula: bool) -> Cell:
    value = cell.value
    if value is None:
        # A formula whose result is the empty text is stored with the type of text.
        if is_formula and cell.data_type == "n":
            return Unreadable("holds a formula with no stored result; open the workbook and save it again")
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        if re.fullmatch("00+", cell.number_format) and value == int(value):
            return str(int(value)).zfill(len(cell.number_format))
        return float(value)
    if isinstance(value, dt.time):
        return dt.datetime.combine(_EPOCH, value) - _EPOCH
    if isinstance(value, dt.datetime) and value < _EPOCH + dt.timedelta(days=7):
        return value - _EPOCH
    if isinstance(value, dt.datetime) and value.time() == dt.time() and "h" not in cell.number_format.lower():
        return Unreadable(f"holds the date {value.date()} and no time; if text was meant, format it as text")
    return value if isinstance(value, dt.datetime | dt.timedelta) else clean(str(value))
