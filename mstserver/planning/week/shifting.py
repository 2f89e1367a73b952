"""Moves terms and routes in time. A new field that holds a moment of the cycle needs one line here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from mstserver.domain.mission import ALWAYS, Break, Order, Team, Window
from mstserver.domain.route import Route, Stop
from mstserver.domain.sampling import Times
from mstserver.domain.ticks import FOREVER


def moment(ticks: int, by: int) -> int:
    return ticks if ticks >= FOREVER else max(0, ticks + by)


def windows(spans: Iterable[Window], by: int) -> tuple[Window, ...]:
    return tuple(Window(moment(opening, by), moment(close, by)) for opening, close in spans)


def team_fields(team: Team, by: int, period: int) -> dict[str, Any]:
    """A merged day has no period, so the shift itself must end with the cycle."""
    close = min(team.shift.close, period)
    return {
        "shift": Window(team.shift.open + by, close + by),
        "breaks": tuple(_break(rest, by) for rest in team.breaks) if by else team.breaks,
    }


def order_fields(order: Order, by: int) -> dict[str, Any]:
    """All but the windows, of which an order may have a set in each of several cycles."""
    return {}


def route(old: Route, by: int, names: Mapping[str, str]) -> Route:
    """A route that has not begun, with its orders renamed."""
    return Route(tuple(_stop(stop, by, names) for stop in old.stops))


def _break(rest: Break, by: int) -> Break:
    return replace(rest, windows=windows(rest.windows or (ALWAYS,), by))


def _times(samples: Times, by: int) -> Times:
    return tuple([ticks + by for ticks in samples])


def _stop(stop: Stop, by: int, names: Mapping[str, str]) -> Stop:
    return stop._replace(
        order=names.get(stop.order, stop.order),
        leave=moment(stop.leave, by),
        hold=moment(stop.hold, by),
        breaks=tuple(b._replace(hold=moment(b.hold, by), start=_times(b.start, by)) for b in stop.breaks),
        departure=_times(stop.departure, by),
        arrival=_times(stop.arrival, by),
        start=_times(stop.start, by),
        finish=_times(stop.finish, by),
    )
