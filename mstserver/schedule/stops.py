"""Makes a team's stops, each with its leg and its work but no times yet."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from operator import add

from mstserver.domain.legs import Driver
from mstserver.domain.mission import Order, Team
from mstserver.domain.network import Leg
from mstserver.domain.plan import Day, Violation
from mstserver.domain.route import Stop, StopKind, set_up_at
from mstserver.domain.sampling import Times
from mstserver.domain.sequence import BREAK, Refill, SequenceItem
from mstserver.schedule.timing import Unschedulable


def stops_for(day: Day, team: Team, before: Sequence[Stop], items: Iterable[SequenceItem]) -> list[Stop]:
    """The visits and refills that follow the stops `before`, and then the way home. Breaks are left out."""
    calls = [item for item in items if item is not BREAK]
    path = [before[-1].location if before else team.start]
    path += [(team.refills[c.place] if isinstance(c, Refill) else day.orders[c]).location for c in calls]
    path.append(team.end or path[-1])
    legs = Driver(day.network, team).legs(path)
    if None in legs:
        position = legs.index(None)
        message = f"team {team.id} has no road from {path[position]} to {path[position + 1]}"
        blamed = [c for c in (*calls[position:], *reversed(calls[:position])) if isinstance(c, str)][:1]
        raise Unschedulable(Violation("road", message, tuple(blamed), (team.id,)))
    stops, previous = [], set_up_at(team, before)
    for call, location, leg in zip([*calls, None], path[1:], filter(None, legs), strict=True):
        if call is None:
            stops.append(_stop(StopKind.HOME, "", location, leg, day.mission.sampling.crisp(0)))
        elif isinstance(call, Refill):
            duration = team.refills[call.place].duration.ticks
            stops.append(_stop(StopKind.REFILL, "", location, leg, duration)._replace(place=call.place))
        else:
            stops.append(_stop(StopKind.VISIT, call, location, leg, *_work(day.orders[call], team, previous)))
        previous = location
    return stops


def rejoined(day: Day, team: Team, before: Sequence[Stop], stop: Stop) -> Stop:
    """The stop with the leg, and the work, that it has after these stops. A missing road takes no time."""
    origin = before[-1].location if before else team.start
    location = (team.end or origin) if stop.kind == StopKind.HOME else stop.location
    leg = Driver(day.network, team).legs([origin, location])[0] or Leg(day.mission.sampling.crisp(0), 0)
    stop = stop._replace(location=location, **leg._asdict())
    if stop.kind != StopKind.VISIT or stop.order not in day.orders:
        return stop
    service, setup = _work(day.orders[stop.order], team, set_up_at(team, before))
    return stop._replace(service=service, setup=setup)


def _work(order: Order, team: Team, previous: str | None) -> tuple[Times, Times]:
    """How long the visit lasts, and the part of that which is set-up."""
    if not order.varies:
        return order.service.ticks, ()
    service, setup = order.service_for(team).ticks, order.setup_for(team)
    if setup is None or previous == order.location or not any(setup.ticks):
        return service, ()
    return tuple(map(add, service, setup.ticks)), setup.ticks


def _stop(kind: StopKind, order: str, location: str, leg: Leg, service: Times, setup: Times = ()) -> Stop:
    travel, cost, distance, toll, traffic = leg
    return Stop(
        kind,
        order,
        location,
        travel,
        cost,
        service,
        distance=distance,
        toll=toll,
        traffic=traffic,
        setup=setup,
    )
