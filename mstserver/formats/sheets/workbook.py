"""One sheet of an xlsx workbook as a grid."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from mstserver.domain.errors import invalid
from mstserver.formats.sheets.cells import Cell, Fit, Grid, Unreadable, clean

_SAVE_AGAIN = "open the workbook in a spreadsheet program and save it again"
_RECALCULATE = re.compile(rb"""calcPr\b[^>]*\b(fullCalcOnLoad=["'](1|true)|calcCompleted=["'](0|false))""")


def read_workbook(data: bytes, name: str, sheet_names: Sequence[str], fit: Fit) -> Grid:
    """The sheet with one of these names, or else the only visible sheet that looks like it."""
    book = _Workbook(data, name)
    named = [sheet for sheet in book.sheets if sheet.title.strip().lower() in sheet_names]
    visible = [sheet for sheet in book.sheets if sheet.sheet_state == "visible"]
    grids = {sheet.title: book.grid(sheet) for sheet in named or visible}
    signs = {title: tuple(map(bool, fit(grid))) for title, grid in grids.items() if grid.rows}
    titles = [title for title in signs if signs[title] == max(signs.values())]
    if len(titles) != 1:
        message = f"has the sheets {', '.join(titles)}; name just one of them {sheet_names[0]!r}"
        raise invalid(name, message if titles else f"has no {sheet_names[0]}: the sheet is empty")
    return grids[titles[0]]


class _Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        import openpyxl  # slow to import, and most commands never need it

        try:
            with warnings.catch_warnings(action="ignore"):
                values, self._formulas = (
                    openpyxl.load_workbook(io.BytesIO(data), data_only=stored, keep_links=False)
                    for stored in (True, False)
                )
            self._uncalculated = _asks_for_recalculation(data)
        # A damaged archive surfaces as whatever the zip and XML readers happen to raise.
        except Exception:
            raise invalid(name, "is not a readable xlsx workbook; save it as .xlsx or as CSV") from None
        self._name = name
        self.sheets = values.worksheets
        # A time from 24:00 on arrives as a date just after day 0 of the workbook's calendar.
        self._day_0 = values.epoch if values.epoch.year == 1904 else dt.datetime(1899, 12, 31)

    def grid(self, sheet: Any) -> Grid:
        formulas = {key for key, cell in _cells(self._formulas[sheet.title]).items() if cell.data_type == "f"}
        cells = {key: self._cell(cell, key in formulas) for key, cell in _cells(sheet).items()}
        filled = {key: cell for key, cell in cells.items() if cell != ""}
        height = max((row for row, _ in filled), default=0)
        # A value that is merged down several rows is meant for each of them.
        for merged in sheet.merged_cells.ranges:
            for row in range(merged.min_row + 1, min(merged.max_row, height) + 1):
                filled[row, merged.min_col] = cells.get((merged.min_row, merged.min_col), "")
        rows: list[list[Cell]] = [[] for _ in range(height)]
        for (row, column), cell in sorted(filled.items(), key=lambda item: item[0]):
            rows[row - 1] += [""] * (column - 1 - len(rows[row - 1])) + [cell]
        stale = self._uncalculated and any(not isinstance(cells.get(key), Unreadable) for key in formulas)
        doubts = [f"asks to be recalculated, so its formulas' results may be old; {_SAVE_AGAIN}"] * stale
        return Grid(f"{self._name}, sheet {sheet.title}", rows, doubts=doubts)

    def _cell(self, cell: Any, is_formula: bool) -> Cell:
        value = cell.value
        # A formula whose result is the empty text is stored with the type of text.
        if is_formula and value is None and cell.data_type == "n":
            return Unreadable(f"holds a formula with no stored result; {_SAVE_AGAIN}")
        # Programs that cannot calculate store 0, which shows as midnight or as no time in some formats.
        if is_formula and self._uncalculated and value in (0, "0", "", None, dt.time(), dt.timedelta()):
            return Unreadable(f"holds a formula that was never calculated; {_SAVE_AGAIN}")
        if value is None:
            return ""
        if cell.data_type == "e":
            return Unreadable(f"holds the spreadsheet error {value}")
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int | float):
            if re.fullmatch("00+", cell.number_format) and value == int(value):
                return str(int(value)).zfill(len(cell.number_format))
            return float(value)
        if isinstance(value, dt.time):
            return dt.datetime.combine(self._day_0, value) - self._day_0
        if isinstance(value, dt.datetime) and value < self._day_0 + dt.timedelta(days=7):
            return value - self._day_0
        if (
            isinstance(value, dt.datetime)
            and value.time() == dt.time()
            and "h" not in cell.number_format.lower()
        ):
            return value.date()
        return value if isinstance(value, dt.date | dt.timedelta) else clean(str(value))


def _asks_for_recalculation(data: bytes) -> bool:
    """Read from the archive, since openpyxl says yes for a workbook that does not say."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (part for part in archive.namelist() if part.lower().endswith("workbook.xml"))
        return any(_RECALCULATE.search(archive.read(part)) for part in parts)


def _cells(sheet: Any) -> dict[tuple[int, int], Any]:
    """The stored cells. `iter_rows` would fill in the whole rectangle, which stray formatting makes huge."""
    return sheet._cells
