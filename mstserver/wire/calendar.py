"""Rosters, ranges of days, recurrence, dates and timestamps, from and to their messages."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from mst.v1 import disturbance_pb2, mission_pb2
from mstserver.domain import roster
from mstserver.domain.calendar import WEEKDAYS, Calendar
from mstserver.domain.disturbance import AddOrder, Disturbance
from mstserver.domain.mission import (
    Break,
    Mission,
    Order,
    Recurrence,
    RosterDay,
    RosterException,
    Team,
    Window,
)
from mstserver.domain.plan import Day
from mstserver.domain.ticks import FOREVER, Scale
from mstserver.wire.reader import LATEST_MOMENT, Reader, is_dated

ReadBreaks = Callable[[Reader, Sequence[mission_pb2.Break], str], tuple[Break, ...]]
WriteBreak = Callable[[Scale, Break], mission_pb2.Break]
DayMessage = mission_pb2.RosterDay | mission_pb2.RosterException

_NEEDS_PERIOD = "needs a mission with a `period`"
_LAST_CYCLE = 2**31 - 1000
_NIGHT_ADVICE = "start the cycles at an hour when nobody works, such as with an anchor at noon"


def read_cycle(reader: Reader, message: Any, prefix: str, last: bool = False) -> int:
    """The cycle that a message gives as a number or as a date, or 0. `prefix` is its path, with a dot."""
    number_field, date_field = ("last_cycle", "last_date") if last else ("cycle", "date")
    number, text = getattr(message, number_field), getattr(message, date_field)
    if not text:
        return number
    cycle = _cycle_on(reader, text, prefix + date_field)
    if number and cycle and number != cycle:
        reader.fault(prefix + date_field, f"{text} is cycle {cycle}, but `{number_field}` says {number}")
    return cycle


def read_range(reader: Reader, message: Any, prefix: str, longest: int = _LAST_CYCLE) -> tuple[int, int]:
    """The first and the last cycle of a message, each 0 if it is not given."""
    first, last = read_cycle(reader, message, prefix), read_cycle(reader, message, prefix, last=True)
    path = prefix + ("last_date" if message.last_date else "last_cycle")
    if last < 0 or last > _LAST_CYCLE:
        reader.fault(path, f"must be from 1 to {_LAST_CYCLE}, not {last}")
    elif last > 1 and not reader.calendar.period:
        reader.fault(path, _NEEDS_PERIOD)
    elif 0 < last < first:
        reader.fault(path, roster.empty_range(reader.calendar, first, last))
    elif first > 0 and last - first >= longest:
        reader.fault(path, f"the range has {last - first + 1} cycles, and the most is {longest}")
    else:
        return first, last
    return first, 0


def with_roster(
    reader: Reader, message: mission_pb2.Team, path: str, team: Team, read_breaks: ReadBreaks
) -> Team:
    if not message.roster and not message.exceptions:
        return team
    name = "roster" if message.roster else "exceptions"
    if not reader.calendar.period:
        reader.fault(f"{path}.{name}", _NEEDS_PERIOD)
        return team
    _check_night(reader, team.shift, f"{path}.shift")
    if len(message.roster) > roster.LONGEST_PATTERN:
        reader.fault(
            f"{path}.roster", f"has {len(message.roster)} days, and the most is {roster.LONGEST_PATTERN}"
        )
    days = tuple(
        _read_day(reader, day, f"{path}.roster[{i}]", team, read_breaks)
        for i, day in enumerate(message.roster)
    )
    exceptions = []
    for i, special in enumerate(message.exceptions):
        at = f"{path}.exceptions[{i}]"
        first, last = read_range(reader, special, f"{at}.")
        if first < 1 and not special.date:
            reader.fault(f"{at}.cycle", "is required: give a cycle from 1, or a `date`")
        day = _read_day(reader, special, at, team, read_breaks)
        exceptions.append(RosterException(first, last or first, day))
    return replace(team, roster=days, exceptions=tuple(exceptions))


def with_days(reader: Reader, message: mission_pb2.Order, path: str, order: Order) -> Order:
    """The order's `cycle` stays 0 where nothing says when it starts."""
    dated = _dated(reader, message.windows, f"{path}.windows", order.windows)
    recurs = message.HasField("recurrence")
    ranged = message.last_cycle or message.date or message.last_date
    if not (dated or recurs or ranged or message.delay_cost or message.carry_over):
        return order
    longest = _LAST_CYCLE if recurs else roster.LONGEST_PATTERN
    first, last = read_range(reader, message, f"{path}.", longest)
    order = replace(
        order,
        cycle=first,
        last_cycle=last,
        delay_cost=reader.time(message.delay_cost, f"{path}.delay_cost", up=True),
        carry_over=reader.count(message.carry_over, f"{path}.carry_over", roster.LONGEST_PATTERN - 1),
    )
    if not reader.calendar.period:
        for name in ("recurrence",) * recurs + ("carry_over",) * bool(message.carry_over):
            reader.fault(f"{path}.{name}", _NEEDS_PERIOD)
    elif recurs:
        if dated:
            reader.fault(f"{path}.windows", "a recurring order's windows are times of a cycle, not dates")
        if message.delay_cost:
            reader.fault(f"{path}.delay_cost", "a recurring order has no range of days to be delayed in")
        return replace(order, recurrence=_read_recurrence(reader, message.recurrence, f"{path}.recurrence"))
    elif dated:
        stamped = any(map(is_dated, message.windows))
        return replace(order, **_dated_fields(reader, dated, f"{path}.windows", first, last, stamped))
    return order


def with_horizon(reader: Reader, message: mission_pb2.Mission, path: str, mission: Mission) -> Mission:
    """Settles what the orders leave to the mission, and finds the faults that take the whole week to see."""
    horizon = reader.count(message.horizon, f"{path}.horizon", roster.LONGEST_HORIZON)
    retention = (
        reader.count(message.retention, f"{path}.retention") if message.HasField("retention") else None
    )
    if not mission.period:
        for name in ("horizon",) * (horizon > 1) + ("retention",) * (retention is not None):
            reader.fault(f"{path}.{name}", _NEEDS_PERIOD)
        return mission
    position = {given.id: i for i, given in enumerate(message.orders)}
    orders = dict(mission.orders)
    special = [order for order in orders.values() if order.last_cycle or order.dated or order.recurrence]
    for order in special:
        at = f"{path}.orders[{position[order.id]}]"
        orders[order.id] = order = roster.starting(order, 1, reader.calendar)
        reader.add(roster.order_faults(order, mission.teams.values(), at))
    sound = [(i, link) for i, link in enumerate(mission.links) if {link.first, link.second} <= orders.keys()]
    for i, link in sound:
        reader.add(roster.link_faults(link, orders, reader.calendar, f"{path}.links[{i}]"))
    if not horizon and (
        special
        or any(map(roster.has_roster, mission.teams.values()))
        or any(roster.spans_cycles(link, orders) for _, link in sound)
    ):
        reach = [max(order.cycle, order.last_cycle) for order in orders.values() if not order.recurrence]
        horizon = min(roster.LONGEST_HORIZON, max([roster.DEFAULT_HORIZON, *reach]))
    after_midnight = (w.open >= mission.period for order in orders.values() for w in order.windows)
    if horizon or (_has_days(mission) and any(after_midnight)):
        for i, given in enumerate(message.teams):
            team = mission.teams[given.id]
            if not roster.has_roster(team) and _crosses(team.shift, mission.period):
                _check_night(reader, team.shift, f"{path}.teams[{i}].shift")
    return replace(mission, orders=orders, horizon=horizon, retention=retention)


def window_fields(reader: Reader, messages: Sequence[mission_pb2.Window], path: str) -> dict[str, Any]:
    """The fields of an order that new windows change. Dated windows also move it to their days."""
    windows = reader.windows(messages, path)
    if dated := _dated(reader, messages, path, windows):
        return {"windows": windows, **_dated_fields(reader, dated, path, 0, 0, True)}
    return {"windows": windows, "dated": ()}


def changed_fields(record: Order | Team, names: Iterable[str]) -> dict[str, Any]:
    """The fields of a record that a change to these fields of its message sets."""
    chosen = {{"date": "cycle", "last_date": "last_cycle"}.get(name, name) for name in names}
    if isinstance(record, Order) and "windows" in chosen:
        chosen |= {"dated", "cycle"} if record.dated else {"dated"}
    if "cycle" in chosen:
        chosen.add("last_cycle")
    return {name: getattr(record, name) for name in sorted(chosen)}


def read_wait(reader: Reader, message: disturbance_pb2.AddOrder, path: str) -> int | None:
    if message.HasField("wait_until_time"):
        if message.HasField("wait_until"):
            reader.fault(f"{path}.wait_until_time", "give this or `wait_until`, not both")
        return reader.moment(message.wait_until_time, f"{path}.wait_until_time", up=False)
    until = reader.time(message.wait_until, f"{path}.wait_until", up=False, most=LATEST_MOMENT)
    return until if message.HasField("wait_until") else None


def check_cycles(reader: Reader, mission: Mission, disturbance: Disturbance, change: AddOrder) -> None:
    """A new order's cycles must not be over, or differ from those that the disturbance names."""
    order, path = change.order, f"{change.path}.order"
    last = order.last_cycle or (0 if order.recurrence else order.cycle)
    # Where there is neither a calendar nor a week, only the disturbance chooses the cycle.
    chooses = disturbance.cycle_given or not (mission.anchor or mission.horizon or order.last_cycle)
    inside = order.cycle <= disturbance.cycle <= (last or disturbance.cycle)
    named = chooses and not inside and not order.recurrence
    if order.cycle < 0 or (order.cycle > 1 and not reader.calendar.period):
        reader.fault(f"{path}.cycle", "cycles count from 1, and a mission without a period has one")
    elif named or (last and disturbance.from_now_on and not order.recurrence):
        reader.fault(f"{path}.cycle", "the disturbance's `cycle` and `from_now_on` say otherwise")
    elif 0 < last < disturbance.cycle:
        name = "windows" if order.dated else "last_cycle" if order.last_cycle else "cycle"
        reader.fault(f"{path}.{name}", f"{reader.calendar.name(last)} is over")
    if order.recurrence and change.wait_until is not None:
        reader.fault(f"{change.path}.wait_until", "a recurring order cannot wait")


def window_message(scale: Scale, window: Window) -> mission_pb2.Window:
    close = None if window.close == FOREVER else scale.value(window.close)
    return mission_pb2.Window(open=scale.value(window.open), close=close)


def date_text(calendar: Calendar, cycle: int) -> str:
    return str(calendar.date(cycle) or "")


def timestamp(calendar: Calendar, ticks: int | None) -> Timestamp | None:
    """A moment of mission time on the calendar, if it has a place there."""
    moment = None if ticks is None else calendar.moment(ticks)
    if moment is None:
        return None
    message = Timestamp()
    message.FromDatetime(moment)
    return message


def write_roster(calendar: Calendar, team: Team, message: mission_pb2.Team, write_break: WriteBreak) -> None:
    def write(day: RosterDay, target: DayMessage) -> None:
        target.off, target.no_breaks = day.off, day.breaks == ()
        if day.shift:
            target.shift.CopyFrom(window_message(calendar.scale, day.shift))
        target.breaks.extend(write_break(calendar.scale, rest) for rest in day.breaks or ())

    for day in team.roster:
        write(day, message.roster.add())
    for first, last, day in team.exceptions:
        special = message.exceptions.add()
        _write_range(calendar, first, last if last > first else 0, special)
        write(day, special)


def write_days(calendar: Calendar, order: Order, message: mission_pb2.Order) -> None:
    value = calendar.scale.value
    message.delay_cost, message.carry_over = value(order.delay_cost), order.carry_over
    if order.last_cycle or order.dated or order.recurrence:
        _write_range(calendar, order.cycle, order.last_cycle, message)
    if order.dated:
        del message.windows[:]
        for window in order.dated:
            opening, close = (timestamp(calendar, ticks) for ticks in window)
            message.windows.add(open_at=opening, close_at=close)
    if pattern := order.recurrence:
        target = message.recurrence
        target.every, target.same_team = pattern.every, pattern.same_team
        target.other_team_cost = value(pattern.other_team_cost)
        target.days.extend(pattern.days)


def shift_warnings(day: Day) -> Iterator[str]:
    """A shift that crosses the end of the cycle is cut there, where it has not been refused."""
    mission = day.mission
    for team in day.teams.values():
        if _crosses(team.shift, mission.period) and _has_days(mission):
            end = mission.time_text(mission.period).partition(" on ")[0]
            yield f"Team {team.id}'s shift is cut at {end}, where the cycle ends; {_NIGHT_ADVICE}."


def _write_range(calendar: Calendar, first: int, last: int, message: Any) -> None:
    message.cycle, message.last_cycle = first, last
    if calendar.daily:
        message.date, message.last_date = (date_text(calendar, c) if c else "" for c in (first, last))


def _cycle_on(reader: Reader, text: str, path: str) -> int:
    calendar = reader.calendar
    start = calendar.date(1)
    try:
        day = date.fromisoformat(text)
    except ValueError:
        reader.fault(path, f"{text!r} is not a date such as '2027-03-01'")
        return 0
    if start is None:
        reader.fault(path, "the mission has no anchor, so give the cycle's number")
    elif day < start:
        reader.fault(path, f"{day} is before the mission's start, {start}")
    elif calendar.daily or (day == start and not calendar.period):
        return (day - start).days + 1
    else:
        reader.fault(path, "a date needs a mission whose `period` is one day")
    return 0


def _has_days(mission: Mission) -> bool:
    """Without a calendar, a period of a day in hours, minutes or seconds is taken for one."""
    return mission.anchor is not None or mission.scale.value(mission.period) in (24, 1440, 86400)


def _crosses(shift: Window, period: int) -> bool:
    """A shift that is longer than a cycle only says that the team works until the end of each."""
    return shift.open > 0 and 0 < period < shift.close <= shift.open + period


def _check_night(reader: Reader, shift: Window, path: str) -> None:
    period, text = reader.calendar.period, reader.scale.text
    if shift.open >= period:
        reader.fault(
            f"{path}.open", f"a shift counts from the start of its cycle, which ends at {text(period)}"
        )
    elif _crosses(shift, period):
        message = f"runs past the end of its cycle, {text(period)}, by which every team must be back"
        reader.fault(f"{path}.close", f"{message}; for night shifts, {_NIGHT_ADVICE}")


def _read_day(reader: Reader, message: DayMessage, path: str, team: Team, read: ReadBreaks) -> RosterDay:
    shift = reader.window(message.shift, f"{path}.shift") if message.HasField("shift") else None
    breaks = read(reader, message.breaks, f"{path}.breaks")
    if message.off and (shift or breaks):
        reader.fault(f"{path}.off", "a day off has no shift and no breaks")
    elif message.no_breaks and breaks:
        reader.fault(f"{path}.no_breaks", "contradicts `breaks`")
    elif shift:
        _check_night(reader, shift, f"{path}.shift")
    for number in range(1, len(breaks) + 1):
        if len(list(roster.fitting_breaks(breaks[:number], shift or team.shift))) < number:
            message_text = "no window holds this break inside that day's shift, after the breaks before it"
            reader.fault(f"{path}.breaks[{number - 1}].windows", message_text)
            break
    return RosterDay(shift, breaks if breaks or message.no_breaks else None, message.off)


def _dated(
    reader: Reader, messages: Sequence[mission_pb2.Window], path: str, read: Sequence[Window]
) -> tuple[Window, ...]:
    """An order's windows in mission time, if they name days: by timestamps, or by opening after cycle 1."""
    period = reader.calendar.period
    if not (period and reader.calendar.anchor):
        return ()
    if not any(map(is_dated, messages)):
        return tuple(read) if any(window.open >= period for window in read) else ()
    if not all(map(is_dated, messages)):
        reader.fault(path, "some have timestamps and some have numbers; give one kind")
        return ()
    # Their faults were named when they were read as times of a cycle.
    quiet = Reader(reader.sampling, reader.calendar)
    windows = tuple(quiet.dated_window(message, path) for message in messages)
    return () if quiet.faults else windows


def _dated_fields(
    reader: Reader, dated: tuple[Window, ...], path: str, first: int, last: int, stamped: bool
) -> dict[str, Any]:
    """The cycles that dated windows leave of a range. A window with no end closes with its cycle or range."""
    calendar = reader.calendar
    last = last or first or _LAST_CYCLE
    opens = [calendar.cycle_of(window.open) for window in dated]
    endless = last if last < _LAST_CYCLE else max(first, *opens)
    closes = [endless if w.close == FOREVER else calendar.cycle_of(max(w.open, w.close - 1)) for w in dated]
    spans = [(max(a, first), min(b, last)) for a, b in zip(opens, closes, strict=True)]
    spans = [(a, b) for a, b in spans if a <= b]
    if not spans:
        if stamped:
            reader.fault(path, "the range of days is empty: no window lies in the order's cycles")
        return {}
    start, end = min(a for a, _ in spans), max(b for _, b in spans)
    if end >= _LAST_CYCLE:
        reader.fault(path, "lies past the last cycle that can be counted")
        return {}
    from_now = not first and any(not window.open for window in dated) and end > 1
    return {
        "dated": dated,
        "windows": roster.windows_on(dated, start, calendar.period),
        "cycle": 0 if from_now else start,
        "last_cycle": end if end > start else 0,
    }


def _read_recurrence(reader: Reader, message: mission_pb2.Recurrence, path: str) -> Recurrence:
    every = reader.count(message.every, f"{path}.every", roster.LONGEST_PATTERN) or 7
    days = {int(reader.number(day, f"{path}.days[{i}]", 1, every)) for i, day in enumerate(message.days)}
    weekdays: set[int] = set()
    if message.weekdays and (message.days or every % 7 or not reader.calendar.daily):
        needs = "an anchor, a period of one day, no `days`, and an `every` of whole weeks"
        reader.fault(f"{path}.weekdays", f"need {needs}")
    else:
        for i, name in enumerate(message.weekdays):
            found = [n for n, day in enumerate(WEEKDAYS) if len(name) > 1 and day.startswith(name.lower())]
            if not found:
                reader.fault(f"{path}.weekdays[{i}]", f"{name!r} is not a weekday such as 'mon' or 'Monday'")
            weekdays.update(found)
    price = reader.time(message.other_team_cost, f"{path}.other_team_cost", up=True)
    if price and message.same_team:
        reader.fault(f"{path}.other_team_cost", "with `same_team`, no other team can make a visit")
    return Recurrence(every, tuple(sorted(days)), message.same_team, price, tuple(sorted(weekdays)))
