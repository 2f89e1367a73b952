"""Day sheets as a workbook, with a sheet for each team."""

from __future__ import annotations

import datetime as dt
import io
import re
from collections.abc import Sequence
from itertools import count, groupby
from typing import Any

from mst.v1.ofn_pb2 import Ofn
from mstserver.formats.moments import on_calendar, spread
from mstserver.report.day_sheets.sheet import DaySheet, Line
from mstserver.report.markup import fit_for_xml

Row = dict[str, str | float | dt.date | None]

_LONGEST_TITLE, _WIDEST = 31, 40
_HEADINGS_ROW = 2


def sheets_xlsx(sheets: Sequence[DaySheet]) -> bytes:
    import openpyxl  # slow to import, and most commands never need it

    book = openpyxl.Workbook()
    if sheets:
        book.remove(book.worksheets[0])
    for team, group in groupby(sheets, key=lambda sheet: sheet.team):
        days = list(group)
        heading = ", ".join([team, *(f"{name}: {text}" for name, text in days[0].labels)])
        rows = [row for day in days for row in [_row(day, line) for line in day.lines] or [_idle_row(day)]]
        _fill(book.create_sheet(_title(team, book.sheetnames)), heading, rows)
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def _row(sheet: DaySheet, line: Line) -> Row:
    entry, place = line.entry, line.place

    def time(moment: Ofn | None, figure: str) -> dt.datetime | float | None:
        if moment is None:
            return None
        value = getattr(spread(moment), figure)
        local = on_calendar(sheet.scene.anchor, value)
        return local.replace(tzinfo=None) if local else round(value, 6)

    is_uncertain = len(set(entry.moment.points)) > 1
    row: Row = {
        "Day": sheet.day,
        "Stop": entry.stop or None,
        "Start": time(entry.moment, "likely"),
        "At the latest": time(entry.moment, "latest") if is_uncertain else None,
        "Finish": time(entry.finish, "likely"),
        "Job": line.title,
        "Window": line.window,
        "Where": line.address,
        "Remarks": ", ".join(line.notes),
        "Latitude": place.latitude if place else None,
        "Longitude": place.longitude if place else None,
    }
    return row | {f"{name} (label)" if name in row else name: text for name, text in line.labels}


def _idle_row(sheet: DaySheet) -> Row:
    return {"Day": sheet.day, "Job": sheet.idle}


def _fill(sheet: Any, heading: str, rows: list[Row]) -> None:
    from openpyxl.styles import Alignment, Font

    every = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    names = [name for name in every if any(row.get(name) not in (None, "") for row in rows)]
    bold, wrapped = Font(bold=True), Alignment(vertical="top", horizontal="left", wrap_text=True)
    _put(sheet.cell(1, 1), heading).font = Font(bold=True, size=14)
    for column, name in enumerate(names, 1):
        title, values = _put(sheet.cell(_HEADINGS_ROW, column), name), [row.get(name) for row in rows]
        title.font = bold
        for number, value in enumerate(values, _HEADINGS_ROW + 1):
            _put(sheet.cell(number, column), value).alignment = wrapped
        lengths = (5 if isinstance(value, dt.date) else len(str(value or "")) for value in (name, *values))
        sheet.column_dimensions[title.column_letter].width = min(_WIDEST, max(lengths) + 2)
    sheet.freeze_panes, sheet.print_title_rows = f"A{_HEADINGS_ROW + 1}", f"1:{_HEADINGS_ROW}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _put(cell: Any, value: str | float | dt.date | None) -> Any:
    if isinstance(value, str) and value:
        cell.value = fit_for_xml(value)
        # Text that begins with = would otherwise be stored as a formula, or become one when it is edited.
        cell.data_type, cell.quotePrefix = "s", value[0] in "=+-@"
    elif value not in (None, ""):
        cell.value = value
        cell.number_format = "hh:mm" if isinstance(value, dt.date) else "General"
    return cell


def _title(team: str, taken: Sequence[str]) -> str:
    """A sheet's name is short, has none of some signs, and differs from the others in more than case."""
    name = re.sub(r"[\\/?*:\[\]'\x00-\x1f\ufffe\uffff]", " ", team).strip() or "Team"
    endings = ("" if number == 1 else f" {number}" for number in count(1))
    titles = (name[: _LONGEST_TITLE - len(ending)] + ending for ending in endings)
    return next(title for title in titles if title.lower() not in ("history", *map(str.lower, taken)))
