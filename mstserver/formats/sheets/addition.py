"""A sheet of orders for a mission that is live already."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace
from typing import NamedTuple, Unpack

from mst.v1.mission_pb2 import TIME_UNIT_MINUTE, Mission, Order
from mstserver.domain.errors import invalid
from mstserver.formats.moments import calendar
from mstserver.formats.origin import Origin
from mstserver.formats.sheets.days import ORDER_DATES
from mstserver.formats.sheets.orders import Finder
from mstserver.formats.sheets.steps import Import, Options, read_zone
from mstserver.formats.sheets.table import Table
from mstserver.formats.sheets.times import DAY
from mstserver.formats.sheets.vocabulary import ORDER_SHEET, TEAM_SHEET
from mstserver.formats.text import FilePath


class Addition(NamedTuple):
    part: Mission  # the orders, their links, and the places that the live mission lacks
    origin: Origin


def import_orders(
    orders: FilePath, teams: FilePath | None, live: Mission, find: Finder, **options: Unpack[Options]
) -> Addition:
    """The orders of a sheet that `find` does not find in the mission.

    The teams are those of `live`. Their sheet only names the dimensions of load, which a mission does not
    keep.
    """
    start, importing = _first_day(live), Import(options, live)
    table = importing.table(orders, ORDER_SHEET)
    if not live.period:
        importing.reading.calendar = replace(importing.reading.calendar, first=options.get("date") or start)
    elif table.columns.keys().isdisjoint(ORDER_DATES):
        if not options.get("date"):
            raise invalid("date", f"{table.grid.name} has no dates; say which day it is for (--date)")
        importing.days = importing.days or 1
    known = {place.id for place in live.network.locations}
    with importing.collecting_faults():
        dimensions = (
            Import(options).table(teams, TEAM_SHEET).variants("capacity") if teams else _unnamed(live, table)
        )
        importing.read_orders(table, live.teams, dimensions, read_zone(live.anchor.zone), find)
        if live.network.speed or live.network.router:
            importing.places.need_coordinates()
        else:
            importing.places.need_listing(known)
    if teams:
        importing.reading.notices.append(
            f"The teams stay as the live mission has them; {teams} only names their loads."
        )
    _leave_out_known(importing, find)
    importing.remark(live)
    part = Mission()
    part.network.locations.extend(
        place for name, place in importing.places.locations.items() if name not in known
    )
    importing.add_orders_to(part)
    if not live.period:
        _keep_to_one_day(part, importing.reading.calendar.first, start)
    return Addition(part, importing.origin(part))


def _leave_out_known(importing: Import, find: Finder) -> None:
    """An order that the mission has may have been moved or cancelled since, so a sheet never changes it."""
    known = {order.id: terms for order, _ in importing.orders if (terms := find(order.id)) is not None}
    for order, row in importing.orders:
        if order.id in known and (changed := _differences(order, known[order.id])):
            message = f"the mission has {order.id!r} already, with another {changed}, and keeps it as it is"
            row.warn(
                "changed", "order", f"{message}; change it with `mst disturb`, or give this row another id"
            )
    if known:
        importing.reading.notices.append(f"The mission has {len(known)} of these orders already.")
    importing.orders = [(order, row) for order, row in importing.orders if order.id not in known]
    importing.links = [(link, row) for link, row in importing.links if link.second not in known]


def _differences(new: Order, old: Order) -> str:
    """Of the terms that a mission gives back as they were given."""
    terms = {"place": "location", "length": "service", "priority": "priority", "label": "labels"}
    changed = [word for word, name in terms.items() if getattr(new, name) != getattr(old, name)]
    if new.windows != old.windows and not any(window.HasField("open_at") for window in new.windows):
        changed.insert(0, "window")
    if (
        new.date
        and not new.HasField("recurrence")
        and not new.date <= old.date <= (new.last_date or new.date)
    ):
        changed.insert(0, "day")
    return " and ".join(changed)


def _first_day(live: Mission) -> dt.date | None:
    anchor = calendar(live)
    if anchor is None and not live.period:
        return None
    in_minutes = live.anchor.unit == TIME_UNIT_MINUTE and live.period in (0, DAY)
    if anchor is None or not in_minutes or anchor.local(0).time() != dt.time():
        raise invalid(
            "live", "sheets can be added only to a mission in minutes from midnight, as imports are"
        )
    return anchor.local(0).date()


def _unnamed(live: Mission, orders: Table) -> list[str]:
    count = max((len(team.capacity) for team in live.teams), default=0)
    if count > 1 and (orders.variants("delivery") or orders.variants("pickup")):
        raise invalid(
            "teams", "the teams have several capacities; give their sheet too, which tells them apart"
        )
    return [""] * count


def _keep_to_one_day(part: Mission, first: dt.date | None, start: dt.date | None) -> None:
    if first != start or any(order.last_date or order.date not in ("", str(start)) for order in part.orders):
        advice = "a mission that is to go on must be imported with --days 1, or from a sheet with dates"
        raise invalid("live", f"the mission has one day only, and the sheet is for another; {advice}")
    for order in part.orders:
        order.date = ""
