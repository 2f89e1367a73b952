"""What each technician takes along: their day as a page to print, a workbook, or events for a calendar."""

from mstserver.report.day_sheets.calendar import sheets_ics
from mstserver.report.day_sheets.page import sheets_html
from mstserver.report.day_sheets.sheet import DaySheet, day_sheets
from mstserver.report.day_sheets.workbook import sheets_xlsx

__all__ = ["DaySheet", "day_sheets", "sheets_html", "sheets_ics", "sheets_xlsx"]
