"""What the user said about the files, and what has been found in them so far."""

from __future__ import annotations

from dataclasses import dataclass, field

from mstserver.domain.errors import Fault
from mstserver.formats.sheets.cells import Grid
from mstserver.formats.sheets.dates import Calendar
from mstserver.formats.sheets.mapping import MappingFile

_MOST_OF_A_KIND = 3


@dataclass
class Reading:
    calendar: Calendar
    encoding: str | None
    decimal: str | None
    ignored: frozenset[str]
    mapping: MappingFile
    faults: list[Fault] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)  # how the sheets were understood
    _warnings: dict[str, dict[Fault, None]] = field(default_factory=dict)

    def warn(self, kind: str, doubt: Fault) -> None:
        """Only the first few of each kind are shown."""
        self._warnings.setdefault(kind, {})[doubt] = None

    def note_doubts(self, grid: Grid) -> None:
        for doubt in grid.doubts:
            self.warn(doubt, Fault(grid.name, doubt))

    def remarks(self) -> list[str]:
        """The notices, then the warnings."""
        lines = [f"Note: {notice}" for notice in dict.fromkeys(self.notices)]
        for doubts in map(list, self._warnings.values()):
            lines += [f"Warning: {doubt}" for doubt in doubts[:_MOST_OF_A_KIND]]
            if rest := len(doubts[_MOST_OF_A_KIND:]):
                lines[-1] += f" (and {rest} more like it)"
        return lines
