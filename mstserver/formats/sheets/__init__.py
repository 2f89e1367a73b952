"""A dispatcher's spreadsheets as a mission.

A file becomes a grid of cells (`grid`, `workbook`), the grid a table with known columns (`columns`, `table`),
and each cell a value (`numbers`, `times`). `orders`, `teams`, `places` and `matrix` say what the values mean.
"""

from mstserver.formats.sheets.importer import import_mission

__all__ = ["import_mission"]
