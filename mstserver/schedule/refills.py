"""Takes out a refill that a route no longer needs, once it has lost an order."""

from __future__ import annotations

from collections.abc import Sequence

from mstserver.domain.legs import Driver
from mstserver.domain.load import Loads, fits, minus, trips_of
from mstserver.domain.mission import Team
from mstserver.domain.past import Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.sequence import Refill, VisitSequence, orders_in
from mstserver.schedule.stops import stops_for
from mstserver.schedule.timing import Unschedulable


def without_needless_refills(
    day: Day, team: Team, progress: Progress, sequence: VisitSequence, loads: Loads
) -> VisitSequence:
    """A refill goes only if the route is then no worse in any way, so no other rule needs another look."""
    # A change to the team may have taken a refill place away.
    sequence = tuple(i for i in sequence if not isinstance(i, Refill) or i.place < len(team.refills))
    if (
        not team.refills
        or set(orders_in(progress.sequence)) <= set(sequence)
        or _any_stop_may_help(day, team)
    ):
        return sequence
    for position in reversed(range(len(sequence))):
        if isinstance(sequence[position], Refill):
            shorter = sequence[:position] + sequence[position + 1 :]
            try:
                old, new = (stops_for(day, team, progress.frozen, own) for own in (sequence, shorter))
            except Unschedulable:
                continue
            trip = sum(isinstance(item, Refill) for item in sequence[:position])
            if _no_slower(day, team, old, new) and _can_carry(day, team, progress, new, trip, loads):
                sequence = shorter
    return sequence


def _any_stop_may_help(day: Day, team: Team) -> bool:
    traffic = Driver(day.network, team).traffic
    return bool(day.mission.fair_shares) or any(rest.max_load or traffic for rest in team.breaks)


def _no_slower(day: Day, team: Team, old: Sequence[Stop], new: Sequence[Stop]) -> bool:
    driver = Driver(day.network, team)

    def totals(stops: Sequence[Stop]) -> list[float]:
        return [
            sum(stop.travel[GOVERNING] for stop in stops),
            sum(stop.distance for stop in stops),
            sum(driver.price(stop.cost, stop.distance, stop.toll) for stop in stops),
            sum(stop.service[GOVERNING] for stop in stops if stop.kind == StopKind.VISIT),
        ]

    return all(after <= before for before, after in zip(totals(old), totals(new), strict=True))


def _can_carry(
    day: Day, team: Team, progress: Progress, future: Sequence[Stop], trip: int, loads: Loads
) -> bool:
    """Whether the trip ahead with that number, which now has the next one's visits too, can be loaded."""
    positions, so_far = trips_of(future)[trip], loads.trip_so_far(progress)
    own = future[positions.start : positions.stop]
    orders = [day.orders[stop.order] for stop in own if stop.kind == StopKind.VISIT]
    if not trip and progress.took_off:
        if any(minus(loads.deliveries(own), so_far.aboard.goods)) or not all(map(so_far.can_serve, orders)):
            return False
    elif any((order.release or 0) > team.shift.open for order in orders):
        return False
    states = loads.along([*progress.frozen, *loads.stocked(team, progress, future)])[len(progress.frozen) :]
    return all(fits(aboard.load, team.capacity) for aboard in states[positions.start : positions.stop])
