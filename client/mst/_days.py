"""Builds the parts of a working week from dates and weekdays."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any

from mst._builders import local_start
from mst.v1.disturbance_pb2 import AddOrder, ChangeOrder
from mst.v1.mission_pb2 import Anchor, Order, Recurrence, RosterDay, RosterException, Window
from mst.v1.service_pb2 import Offer

Day = date | str | int
"""A date, the same as "2027-03-01", or the number of a cycle."""

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def days(first: Day, last: Day | None = None) -> dict[str, Any]:
    """The fields that name a day or a range of days, as in `Order(id="tap", **days(monday, friday))`."""
    return _day_field(first, "") | ({} if last is None else _day_field(last, "last_"))


def move(
    order_id: str, first: Day, last: Day | None = None, *, windows: Iterable[Window] = ()
) -> ChangeOrder:
    """Asks to move an order to a day, or to any day of a range. If that is refused, it stays where it was."""
    order = Order(id=order_id, windows=windows, **days(first, first if last is None else last))
    return ChangeOrder(order=order, keep_old_terms=True)


def book(order: Order | AddOrder, offer: Offer) -> AddOrder:
    """Asks for a new order on the day and in the window of an offer."""
    request = AddOrder()
    request.CopyFrom(AddOrder(order=order) if isinstance(order, Order) else order)
    order = request.order
    if not order.HasField("recurrence"):
        order.last_cycle, order.last_date = 0, ""
    order.cycle, order.date = offer.cycle, ""
    del order.windows[:]
    order.windows.append(offer.window)
    return request


def roster(week: Mapping[str, Window | RosterDay], *, anchor: Anchor) -> list[RosterDay]:
    """A week of a mission whose cycles are days, from shifts such as `{"mon-fri": shift, "sat": short}`.

    A weekday that is left out is off. Adding two rosters makes one that alternates every seven days.
    """
    working: dict[int, RosterDay] = {}
    for names, hours in week.items():
        for weekday in _weekdays(names):
            if weekday in working:
                raise ValueError(f"the roster has two shifts for {WEEKDAYS[weekday].title()}")
            working[weekday] = hours if isinstance(hours, RosterDay) else RosterDay(shift=hours)
    first = local_start(anchor).weekday()
    return [working.get((first + offset) % 7, RosterDay(off=True)) for offset in range(7)]


def roster_exception(first: Day, last: Day | None = None, *, shift: Window | None = None) -> RosterException:
    """Days on which a team works `shift` in place of its roster, or with no shift is off."""
    return RosterException(shift=shift, off=shift is None, **days(first, last))


def recurrence(
    *weekdays: str, every_weeks: int = 1, same_team: bool = False, other_team_cost: float = 0
) -> Recurrence:
    """Makes an order recur on weekdays such as "mon", "Friday" or "mon-fri", where cycles are days."""
    if every_weeks < 1:
        raise ValueError(f"every_weeks must be 1 or more, not {every_weeks}")
    chosen = sorted({weekday for names in weekdays for weekday in _weekdays(names)})
    return Recurrence(
        every=7 * every_weeks,
        weekdays=[WEEKDAYS[weekday][:3] for weekday in chosen],
        same_team=same_team,
        other_team_cost=other_team_cost,
    )


def iso_date(day: date | str | None) -> str:
    if isinstance(day, datetime):
        raise TypeError(f"the day of {day} depends on the zone; pass its .date()")
    return day.isoformat() if isinstance(day, date) else day or ""


def _day_field(day: Day, prefix: str) -> dict[str, Any]:
    return {f"{prefix}cycle": day} if isinstance(day, int) else {f"{prefix}date": iso_date(day)}


def _weekdays(names: str) -> list[int]:
    """Monday is 0. A range may run over the end of the week, as "sat-mon" does."""
    found = []
    for part in names.split(","):
        first, dash, last = part.partition("-")
        start, end = _weekday(first), _weekday(last if dash else first)
        found += [(start + offset) % 7 for offset in range((end - start) % 7 + 1)]
    return found


def _weekday(name: str) -> int:
    word = name.strip().lower()
    for number, weekday in enumerate(WEEKDAYS):
        if len(word) >= 3 and weekday.startswith(word):
            return number
    raise ValueError(f"{name!r} is not a weekday, such as 'mon' or 'Friday'")
