"""Who works when, and in which cycles an order may be served."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import lcm

from mstserver.domain.calendar import Calendar
from mstserver.domain.errors import Fault
from mstserver.domain.mission import (
    ALWAYS,
    Break,
    Link,
    Order,
    Recurrence,
    RosterDay,
    Team,
    Window,
    window_from,
)
from mstserver.domain.ticks import FOREVER

DEFAULT_HORIZON = 14
LONGEST_HORIZON = 62
LONGEST_PATTERN = 366

_PLAIN_DAY = RosterDay()


def has_roster(team: Team) -> bool:
    return bool(team.roster or team.exceptions)


def usual_day(team: Team, cycle: int) -> RosterDay:
    """What the roster says, exceptions aside."""
    return team.roster[(cycle - 1) % len(team.roster)] if team.roster else _PLAIN_DAY


def team_on(team: Team, cycle: int, calendar: Calendar) -> Team:
    """The team with the shift and the breaks that it has in that cycle."""
    if not has_roster(team):
        return team
    special = (day for first, last, day in reversed(team.exceptions) if first <= cycle <= last)
    day = next(special, None) or usual_day(team, cycle)
    if day.off:
        return replace(team, off=True)
    shift = day.shift or team.shift
    breaks = tuple(fitting_breaks(team.breaks, shift)) if day.breaks is None else day.breaks
    skipped = calendar.skipped(cycle)
    if skipped and shift != ALWAYS and shift.open < skipped[1] and skipped[0] < shift.close:
        shift, breaks = _around(Window(*skipped), shift, breaks)
    return team if (shift, breaks) == (team.shift, team.breaks) else replace(team, shift=shift, breaks=breaks)


def fitting_breaks(breaks: Iterable[Break], shift: Window) -> Iterator[Break]:
    free = shift.open
    for rest in breaks:
        window = window_from(rest.starts, free)
        if window and (end := max(free, window.open) + rest.duration) <= shift.close:
            free = end
            yield rest


def _around(gap: Window, shift: Window, breaks: tuple[Break, ...]) -> tuple[Window, tuple[Break, ...]]:
    """An hour that the clocks skip is planned as a break, so that no work counts on it."""
    if gap.open <= shift.open:
        shift = Window(gap.close, max(gap.close, shift.close))
    elif shift.close <= gap.close:
        shift = Window(shift.open, gap.open)
    else:
        always_owed = (rest for rest in breaks if not rest.conditional)
        early = tuple(fitting_breaks(always_owed, Window(shift.open, gap.open)))
        rest = list(breaks)
        for taken in early:
            rest.remove(taken)
        late = fitting_breaks(rest, Window(gap.close, shift.close))
        return shift, (*early, Break(gap.close - gap.open, (gap,)), *late)
    return shift, tuple(fitting_breaks(breaks, shift))


def repeats(order: Order) -> bool:
    """Of a mission's or a base plan's order: whether it is served more than once."""
    return order.recurrence is not None or not order.cycle


def is_flexible(order: Order) -> bool:
    """Whether the order is served once, in any of several cycles."""
    return order.last_cycle > order.cycle and order.recurrence is None


def falls_on(order: Order, cycle: int) -> bool:
    """Whether an order of a base plan is due in that cycle."""
    pattern = order.recurrence
    if pattern is None:
        return True
    in_range = order.cycle <= cycle <= (order.last_cycle or cycle)
    return in_range and (cycle - 1) % pattern.every + 1 in pattern.days


def may_be_served(order: Order, cycle: int, period: int) -> bool:
    """Of a mission's order."""
    return falls_on(order, cycle) if repeats(order) else cycle in cycles_of(order, period)


def cycles_of(order: Order, period: int, earliest: int = 1) -> list[int]:
    """The cycles, from `earliest` on, in which an order that is served once has a window."""
    cycles = range(max(order.cycle, earliest), max(order.cycle, order.last_cycle) + 1)
    return [cycle for cycle in cycles if not order.dated or windows_on(order.dated, cycle, period)]


def windows_on(dated: Iterable[Window], cycle: int, period: int) -> tuple[Window, ...]:
    """The parts of some windows in mission time that lie in that cycle, in cycle time."""
    offset = (cycle - 1) * period
    return tuple(
        Window(max(0, opening - offset), min(close - offset, period))
        for opening, close in dated
        if opening < offset + period and (close > offset or opening == offset)
    )


def order_on(order: Order, cycle: int, period: int) -> Order:
    """The order with the windows, and the price of delay, that it has in that cycle."""
    windows = windows_on(order.dated, cycle, period) or order.windows
    delay = 0 if repeats(order) else order.delay_cost * max(0, cycle - order.cycle)
    same = (windows, delay) == (order.windows, order.delay)
    return order if same else replace(order, windows=windows, delay=delay)


def spans_cycles(link: Link, orders: Mapping[str, Order]) -> bool:
    """Whether the link's orders may be served in different cycles."""
    first, second = orders[link.first], orders[link.second]
    if repeats(first) or repeats(second):
        return False
    return first.cycle != second.cycle or is_flexible(first) or is_flexible(second)


def starting(order: Order, cycle: int, calendar: Calendar) -> Order:
    """A new order with its first cycle settled, and its pattern if it has one. `cycle` is the default."""
    first, pattern = order.cycle or cycle, order.recurrence
    if pattern and not pattern.days:
        day = calendar.date(first)
        later = [(weekday - day.weekday()) % 7 for weekday in pattern.weekdays] if day else []
        days = {(first + ahead - 1) % pattern.every + 1 for ahead in later or [0]}
        pattern = pattern._replace(days=tuple(sorted(days)), weekdays=())
    return order_on(replace(order, cycle=first, recurrence=pattern), first, calendar.period)


def order_faults(order: Order, teams: Iterable[Team], path: str) -> Iterator[Fault]:
    """Faults of an order's days, once `starting` has settled them."""
    if order.recurrence:
        yield from _recurrence_faults(order, order.recurrence, teams, path)
    elif (count := order.last_cycle - order.cycle + 1) > LONGEST_PATTERN:
        name = "windows" if order.dated else "last_cycle"
        yield Fault(f"{path}.{name}", f"the range has {count} cycles, and the most is {LONGEST_PATTERN}")


def _recurrence_faults(
    order: Order, pattern: Recurrence, teams: Iterable[Team], path: str
) -> Iterator[Fault]:
    """Exceptions are left aside: they pass, and the pattern goes on."""
    first = max(1, order.cycle)
    able = [team for team in teams if team.id in (order.pinned_teams or order.allowed_teams or (team.id,))]

    def due(until: int) -> Iterator[int]:
        last = min(until, order.last_cycle or until)
        return (cycle for cycle in range(first, last + 1) if falls_on(order, cycle))

    if not any(due(first + pattern.every)):
        yield Fault(f"{path}.recurrence", "none of its days lies between its first cycle and its last")
    elif able and not any(
        not usual_day(team, cycle).off
        for team in able
        for cycle in due(first + lcm(pattern.every, len(team.roster) or 1))
    ):
        message = "never falls on a working day: every team that may visit is off on each of its days"
        yield Fault(f"{path}.recurrence", message)


def link_faults(link: Link, orders: Mapping[str, Order], calendar: Calendar, path: str) -> Iterator[Fault]:
    """Faults of a link that its orders' cycles show."""
    first, second = orders[link.first], orders[link.second]
    if repeats(first) != repeats(second) and (is_flexible(first) or is_flexible(second)):
        yield Fault(path, "an order with a range of cycles cannot be linked to one that repeats")
    if not spans_cycles(link, orders):
        return
    days = " and ".join(f"{order.id!r} {_days_text(order, calendar)}" for order in (first, second))
    if link.shipment and set(cycles_of(first, calendar.period)).isdisjoint(
        cycles_of(second, calendar.period)
    ):
        yield Fault(
            f"{path}.shipment",
            f"no days can meet it: cargo is delivered in the cycle of its pickup, with {days}",
        )
        return
    ones, others = (_starts(order, calendar.period) for order in (first, second))
    if not any(
        link.min_lag <= other.close - one.open and other.open - one.close <= link.max_lag
        for one in ones
        for other in others
    ) and (ones and others):
        longest = max(other.close for other in others) - min(one.open for one in ones)
        name = "min_lag" if link.min_lag > longest else "max_lag"
        yield Fault(f"{path}.{name}", f"no days can meet it, with {days}")


def empty_range(calendar: Calendar, first: int, last: int) -> str:
    return f"the range of days is empty: {calendar.name(last)} is before {calendar.name(first)}"


def _days_text(order: Order, calendar: Calendar) -> str:
    first = calendar.name(order.cycle)
    return f"from {first} to {calendar.name(order.last_cycle)}" if is_flexible(order) else f"on {first}"


def _starts(order: Order, period: int) -> list[Window]:
    """For each of the order's cycles, its earliest and latest start in mission time."""
    spans = []
    for cycle in cycles_of(order, period):
        offset, starts = (cycle - 1) * period, order_on(order, cycle, period).starts
        if starts:
            spans.append(Window(offset + starts[0].open, offset + min(starts[-1].close, period or FOREVER)))
    return spans
