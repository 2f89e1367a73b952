"""Moves terms and routes in time. A new field that holds a moment of the cycle needs one line here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from mstserver.domain.mission import ALWAYS, Break, Order, Team, Window
from mstserver.domain.route import Route, Stop
from mstserver.domain.sampling import Times
from mstserver.domain.ticks import FOREVER
from mstserver.domain.traffic import Traffic


def moment(ticks: int, by: int) -> int:
    return ticks if ticks >= FOREVER else max(0, ticks + by)


def windows(spans: Iterable[Window], by: int) -> tuple[Window, ...]:
    return tuple(Window(moment(opening, by), moment(close, by)) for opening, close in spans)


def team_fields(team: Team, by: int, period: int) -> dict[str, Any]:
    """A merged day has no period, so the shift and its overtime must themselves end with the cycle."""
    close = min(team.shift.close, period)
    return {
        "shift": Window(team.shift.open + by, close + by),
        "max_overtime": period - close if team.last_return > period else team.max_overtime,
        "breaks": tuple(_break(rest, by) for rest in team.breaks),
        "refills": tuple(replace(place, windows=windows(place.windows, by)) for place in team.refills),
    }


def order_fields(order: Order, by: int) -> dict[str, Any]:
    """All but the windows, of which an order may have a set in each of several cycles."""
    return {"release": _optional(order.release, by)}


def route(old: Route, by: int, names: Mapping[str, str], traffic: Mapping[Traffic, Traffic]) -> Route:
    """Only a route that has not begun can be shifted. Its orders and rush hours are replaced as given."""
    return Route(tuple(_stop(stop, by, names, traffic) for stop in old.stops)) if old.stops else old


def _optional(ticks: int | None, by: int) -> int | None:
    return None if ticks is None else moment(ticks, by)


def _break(rest: Break, by: int) -> Break:
    return replace(
        rest, windows=windows(rest.windows or (ALWAYS,), by), if_back_after=_optional(rest.if_back_after, by)
    )


def _times(samples: Times, by: int) -> Times:
    return tuple([ticks + by for ticks in samples])


def _stop(stop: Stop, by: int, names: Mapping[str, str], traffic: Mapping[Traffic, Traffic]) -> Stop:
    return stop._replace(
        order=names.get(stop.order, stop.order),
        leave=moment(stop.leave, by),
        hold=moment(stop.hold, by),
        breaks=tuple(b._replace(hold=moment(b.hold, by), start=_times(b.start, by)) for b in stop.breaks),
        departure=_times(stop.departure, by),
        arrival=_times(stop.arrival, by),
        start=_times(stop.start, by),
        finish=_times(stop.finish, by),
        traffic=stop.traffic and traffic.get(stop.traffic, stop.traffic),
    )
