"""One sheet of an xlsx workbook as a grid."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
from collections.abc import Sequence
from typing import Any

from mstserver.domain.errors import invalid
from mstserver.formats.sheets.cells import Cell, Grid, Unreadable, clean

# Day 0 of a workbook's calendar. A time from 24:00 on arrives as a date just after it.
_EPOCH = dt.datetime(1899, 12, 31)


def read_workbook(data: bytes, name: str, sheet_names: Sequence[str]) -> Grid:
    """The sheet with one of these names, or else the only sheet that shows anything."""
    sheet = _choose(_load(data, name, values=True), name, sheet_names)
    formulas = _cells(_load(data, name, values=False)[sheet.title])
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


def _choose(book: Any, name: str, sheet_names: Sequence[str]) -> Any:
    named = [sheet for sheet in book.worksheets if sheet.title.strip().lower() in sheet_names]
    shown = [
        sheet
        for sheet in book.worksheets
        if sheet.sheet_state == "visible" and any(cell.value is not None for cell in _cells(sheet).values())
    ]
    if len(named or shown) != 1:
        titles = ", ".join(sheet.title for sheet in named or shown)
        message = f"has the sheets {titles}; name just one of them {sheet_names[0]!r}"
        raise invalid(name, message if titles else "is empty")
    return (named or shown)[0]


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
