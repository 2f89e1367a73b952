"""The steps that every import takes, whether it makes a mission or adds to one."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypedDict
from zoneinfo import ZoneInfo

from mst.v1.mission_pb2 import Link, Mission, Order, Team
from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.formats.moments import calendar
from mstserver.formats.origin import Origin
from mstserver.formats.sheets import doubts, paths
from mstserver.formats.sheets.calendar import settle_calendar
from mstserver.formats.sheets.columns import squeezed
from mstserver.formats.sheets.dates import Calendar
from mstserver.formats.sheets.draft import NeedsMapping, draft, would_help
from mstserver.formats.sheets.mapping import MappingFile, read_mapping
from mstserver.formats.sheets.orders import Finder, OrderReader
from mstserver.formats.sheets.places import Places
from mstserver.formats.sheets.reading import Reading
from mstserver.formats.sheets.table import Row, Table
from mstserver.formats.sheets.vocabulary import ORDER_SHEET, Sheet
from mstserver.formats.text import FilePath

_MOST_FAULTS = 50


class Options(TypedDict, total=False):
    """How to read the sheets."""

    date: dt.date | None  # the day, or the first of several; by default the earliest in the sheet
    days: int | None  # how many there are; by default as many as the sheet's dates reach
    day_first: bool | None  # settles a date such as 01/03/2027
    mapping: FilePath | None
    encoding: str | None  # the code page of a CSV file that is not Unicode, such as cp1250
    decimal: str | None  # "." or ",", for values such as 1.234 where the sheet does not show it
    ignore_columns: Iterable[str]
    remark: Callable[[str], None]  # is given each notice and warning, once the import has succeeded
    wants_draft: bool  # raise NeedsMapping even if all is understood


class Import:
    """`live` is the mission that the orders are for, if it exists already."""

    def __init__(self, options: Options, live: Mission | None = None) -> None:
        decimal, path = options.get("decimal"), options.get("mapping")
        if decimal not in (None, ".", ","):
            raise invalid("decimal", f"should be '.' or ',', not {decimal!r}")
        mapping = read_mapping(path) if path else MappingFile()
        day_first = mapping.day_first if options.get("day_first") is None else options["day_first"]
        ignored = frozenset(map(squeezed, options.get("ignore_columns", ())))
        dates = Calendar(options.get("date"), day_first)
        self.reading = Reading(dates, options.get("encoding"), decimal, ignored, mapping)
        self.days = options.get("days")
        self.places = Places(live.network.locations if live else ())
        self.teams: list[tuple[Team, Row]] = []
        self.orders: list[tuple[Order, Row]] = []
        self.links: list[tuple[Link, Row]] = []
        self._wants_draft = options.get("wants_draft")
        self._tables: list[Table] = []
        self._remark = options.get("remark")

    def table(self, path: FilePath, sheet: Sheet) -> Table:
        self._tables.append(Table(path, sheet, self.reading))
        return self._tables[-1]

    @contextmanager
    def collecting_faults(self) -> Iterator[None]:
        """Settles the mission's days, lets the rows be read, and raises all that was wrong with them."""
        try:
            settle_calendar(self.reading, self._tables, self.days)
        except InvalidInput as error:
            self.reading.faults += error.faults
        try:
            yield
        except InvalidInput as error:
            self.reading.faults += error.faults
        # The faults of rows under a heading that was not understood would mislead.
        headings = [fault for table in self._tables for fault in table.header.faults]
        faults = list(dict.fromkeys(headings or self.reading.faults))
        if len(faults) > _MOST_FAULTS:
            faults[_MOST_FAULTS:] = [Fault("", f"and {len(faults) - _MOST_FAULTS} more")]
        if self._wants_draft or (faults and any(map(would_help, self._tables))):
            raise NeedsMapping(
                faults, draft(sorted(self._tables, key=lambda table: table.sheet is not ORDER_SHEET))
            )
        if faults:
            raise InvalidInput(faults)

    def read_orders(
        self,
        table: Table,
        teams: Sequence[Team],
        dimensions: list[str],
        zone: ZoneInfo,
        find: Finder = lambda _: None,
    ) -> None:
        reader = OrderReader(table, self.places, teams, dimensions, zone)
        self.orders, self.links = reader.read(find)

    def add_orders_to(self, mission: Mission) -> None:
        mission.orders.extend(order for order, _ in self.orders)
        mission.links.extend(link for link, _ in self.links)

    def origin(self, mission: Mission) -> Origin:
        rows = {
            "teams": [row for _, row in self.teams],
            "orders": [row for _, row in self.orders],
            "links": [row for _, row in self.links],
        }
        return paths.origin(mission, rows, self.places, self.reading.mapping.name)

    def remark(self, mission: Mission, speed: float | None = None) -> None:
        """Passes on how the sheets were understood, and what in them is unlikely to be meant."""
        if self._remark is None:
            return
        for table in self._tables:
            doubts.doubt_columns(table)
        needed = {skill for order, _ in self.orders for skill in order.qualifications}
        for team, row in self.teams:
            doubts.doubt_team(team, row, needed)
        anchor = calendar(mission)
        doubts.doubt_orders(self.orders, mission.teams, anchor.local(0).date() if anchor else None)
        doubts.doubt_places(self.places, speed, self.reading)
        for line in self.reading.remarks():
            self._remark(line)


def read_zone(name: str | None) -> ZoneInfo:
    try:
        return ZoneInfo(name or "UTC")
    except (KeyError, ValueError, OSError):
        raise invalid(
            "zone", f"there is no zone {name!r}; give an IANA name, such as Europe/Warsaw"
        ) from None
