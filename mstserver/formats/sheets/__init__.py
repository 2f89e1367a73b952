"""A dispatcher's spreadsheets as a mission, or as orders to add to a live one.

A file becomes a grid of cells (`grid`, `workbook`). Its `header` says what each column means, from the names
in `columns`, the phrases in `vocabulary` and the firm's `mapping`. A `table` then reads each cell as a value
(`numbers`, `times`, `dates`), and `orders`, `teams`, `days`, `rosters`, `places` and `matrix` say what the
values mean. `doubts` warns of what is legal and absurd, and `draft` proposes a mapping when words are not
understood.
"""

from mstserver.formats.sheets.addition import import_orders
from mstserver.formats.sheets.draft import NeedsMapping
from mstserver.formats.sheets.importer import import_mission
from mstserver.formats.sheets.steps import Options

__all__ = ["NeedsMapping", "Options", "import_mission", "import_orders"]
