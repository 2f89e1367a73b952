"""Where a plan has room for an order. These are leads for the checker or a decision to confirm.

They are read off the plan's own slack, with no array problem and no travel matrix, so they cost little on a
mission of any size.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mstserver.domain.legs import Driver, RoadsAt
from mstserver.domain.load import Loads, fits, largest, minus, plus, trips_of
from mstserver.domain.mission import ALWAYS, DRIVING_ONLY, Break, Order, Team, Window
from mstserver.domain.past import Progress
from mstserver.domain.route import Stop, StopKind, set_up_at
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.planning.replan import Replan
from mstserver.planning.solving.staffing import can_staff
from mstserver.problem.arrays import Problem
from mstserver.schedule.passes import earliest_ready, earliest_start, latest_free, misses_break

NO_REFILL = -1


class Opening(NamedTuple):
    cost: float
    earliest: int  # the first and the last moment at which the visit can start there
    latest: int
    team: str
    stop: int  # how many of the team's stops ahead come before it
    breaks: int  # how many of the next stop's breaks do
    onward: int  # the drive to the next stop
    duration: int  # of the visit
    refill: int  # the place at which the team refills on its way to the visit, or `NO_REFILL`


class _Leg(NamedTuple):
    """A leg of the plan, which a visit would cut in two."""

    position: int
    origin: str
    free: int
    destination: str
    latest: int  # for the team to be at the destination
    breaks: Sequence[Break]
    saved: float


class Openings:
    def __init__(self, replan: Replan, order: str, starts: Window = ALWAYS) -> None:
        """`replan` has the order among its terms but not in its routes. Its own windows are not read."""
        self.replan, self.order, self._starts = replan, replan.day.orders[order], starts
        self._roads: dict[tuple[str, bool, str], tuple[RoadsAt, RoadsAt]] = {}
        teams = filter(self._could_help, replan.day.teams.values())
        self.all = sorted(opening for team in teams for opening in self._of_team(team))

    def staffed(self, start: int) -> bool:
        """Whether a whole crew has an opening at this moment."""
        problem, (earliest, latest, team) = self._problem, self._columns
        row, free = problem.order_ids.index(self.order.id), np.zeros(len(problem.team_ids), np.bool_)
        free[team[(earliest <= start) & (start <= latest)]] = True
        return can_staff(problem, row, free & problem.crews.allowed[row])

    @cached_property
    def _problem(self) -> Problem:
        return self.replan.ask(frozenset(), {self.order.id}).problem

    @cached_property
    def _columns(self) -> np.ndarray:
        column = {team: number for number, team in enumerate(self._problem.team_ids)}
        rows = [(opening.earliest, opening.latest, column[opening.team]) for opening in self.all]
        return np.array(rows, np.int64).reshape(-1, 3).T

    @cached_property
    def _loads(self) -> Loads:
        return Loads(self.replan.day)

    def _could_help(self, team: Team) -> bool:
        order, day = self.order, self.replan.day
        if team.id in day.out or (order.allowed_teams and team.id not in order.allowed_teams):
            return False
        if team.max_visits is not None and len(day.route(team.id).orders) >= team.max_visits:
            return False
        anyone = not order.qualifications or order.min_teams > 1 or team.id in order.pinned_teams
        return anyone or any(name in team.qualifications for name in order.qualifications)

    def _roads_at(self, driver: Driver, location: str) -> tuple[RoadsAt, RoadsAt]:
        key = driver.team.profile, driver.measures, location
        if key not in self._roads:
            self._roads[key] = driver.roads_at(location)
        return self._roads[key]

    def _of_team(self, team: Team) -> Iterator[Opening]:
        order, progress = self.order, self.replan.past.of(team.id)
        driver = Driver(self.replan.day.network, team)
        roads = self._roads_at(driver, order.location)
        carries = order.delivery or order.pickup or order.release is not None
        loaded_by = _goods_ready(self._loads, team, progress, order) if carries else None
        made = (
            sum(stop.kind == StopKind.REFILL for stop in self.replan.day.route(team.id).stops)
            if team.refills
            else 0
        )
        may_refill = team.refills and (team.max_refills is None or made < team.max_refills)
        for leg in self._legs(driver, progress):
            goods = loaded_by[leg.position] if loaded_by else 0
            if goods is not None:
                yield from self._on(leg._replace(free=goods) if goods > leg.free else leg, driver, roads)
            elif may_refill and self._fits_after_refill(team, progress.ahead[leg.position :]):
                yield from self._after_refill(leg, driver, roads)

    def _fits_after_refill(self, team: Team, stops: Sequence[Stop]) -> bool:
        """A refill before these stops must also load for those of them that are on the same trip."""
        order, rest = self.order, stops[: trips_of(stops)[0].stop]
        return fits(largest(plus(order.delivery, self._loads.deliveries(rest)), order.pickup), team.capacity)

    def _legs(self, driver: Driver, progress: Progress) -> Iterator[_Leg]:
        past, team, (first, last) = self.replan.past, driver.team, self._starts
        origin, free, shortest = progress.location(team), past.ready(team), self.order.shortest
        if not progress.ahead:
            owed = [
                rest for number in past.breaks_left(team) if not (rest := team.breaks[number]).conditional
            ]
            latest = past.latest_return(self.replan.day.mission, team)
            yield _Leg(0, origin, free, team.end, latest, owed, 0 if progress.took_off else -team.fixed_cost)
        for position, stop in enumerate(progress.ahead):
            if free > last:
                break
            latest = stop.start[GOVERNING] + stop.slack
            has_time = latest - shortest >= (free if free > first else first)
            if has_time and (position or team.id not in self.replan.committed):
                destination = team.end if stop.kind == StopKind.HOME else stop.location
                breaks = [team.breaks[pause.number] for pause in stop.breaks] if stop.breaks else ()
                driven = progress.under_way and not position
                saved = 0 if driven else driver.price(stop.cost, stop.distance, stop.toll)
                yield _Leg(position, origin, free, destination, latest, breaks, saved)
            origin, free = stop.location, stop.finish[GOVERNING]

    def _after_refill(self, leg: _Leg, driver: Driver, roads: tuple[RoadsAt, RoadsAt]) -> Iterator[Opening]:
        """The team fetches the goods first. The leg's breaks come after that."""
        origin = self.replan.day.network.position(leg.origin)
        for number, place in enumerate(driver.team.refills):
            if there := driver.along(self._roads_at(driver, place.location)[0], origin):
                arrival = earliest_ready(leg.free, there[0], driver.traffic)
                start = earliest_start(place.starts, max(arrival, self.order.release or 0))
                if start is not None:
                    free = start + place.duration.ticks[GOVERNING]
                    rest = leg._replace(origin=place.location, free=free, saved=leg.saved - there[1])
                    yield from self._on(rest, driver, roads, number)

    def _on(
        self, leg: _Leg, driver: Driver, roads: tuple[RoadsAt, RoadsAt], refill: int = NO_REFILL
    ) -> Iterator[Opening]:
        """One opening for each way to share the leg's breaks between the two legs that replace it."""
        place, team, traffic = self.replan.day.network.position, driver.team, driver.traffic
        inward, outward = (
            driver.along(roads[0], place(leg.origin)),
            driver.along(roads[1], place(leg.destination)),
        )
        if inward is None or outward is None:
            return
        duration = self._duration(team, leg, refill)
        if traffic is None and leg.free + inward[0] + duration + outward[0] > leg.latest:
            return
        for taken in range(len(leg.breaks) + 1):
            before, after = leg.breaks[:taken], leg.breaks[taken:]
            earliest = max(earliest_ready(leg.free, inward[0], traffic, before), self._starts.open)
            latest = min(
                latest_free(min(leg.latest, FOREVER), outward[0], traffic, after) - duration,
                self._starts.close,
            )
            if earliest <= latest and not (before and misses_break(leg.free, before)):
                cost = inward[1] + outward[1] - leg.saved + self._surcharge(team, duration)
                yield Opening(
                    cost, earliest, latest, team.id, leg.position, taken, outward[0], duration, refill
                )

    def _duration(self, team: Team, leg: _Leg, refill: int) -> int:
        order = self.order
        if not order.varies:
            return order.shortest
        fresh = leg.position or refill != NO_REFILL
        previous = leg.origin if fresh else set_up_at(team, self.replan.past.of(team.id).frozen)
        setup = order.setup_for(team) if previous != order.location else None
        return order.service_for(team).ticks[GOVERNING] + (setup.ticks[GOVERNING] if setup else 0)

    def _surcharge(self, team: Team, duration: int) -> float:
        """What the visit costs besides driving, as if the team's day grew by its length."""
        order, costs = self.order, team.costs
        cost = order.visit_cost(team.id) if order.preferred_teams or order.team_costs else 0
        return (
            cost
            if costs == DRIVING_ONLY
            else cost + (costs.service + costs.working + costs.finish) * duration
        )


def _goods_ready(loads: Loads, team: Team, progress: Progress, order: Order) -> list[int | None]:
    """For each leg ahead: from when the team can turn to the order, or None if that trip cannot carry it."""
    stops, past = [*progress.frozen, *progress.ahead], len(progress.frozen)
    ready: list[int | None] = []
    trips = trips_of(stops)
    for trip in trips:
        if trip.stop <= past and trip is not trips[-1]:
            continue
        own = [loads.orders[s.order] for s in stops[trip.start : trip.stop] if s.kind == StopKind.VISIT]
        delivered = plus(order.delivery, *(other.delivery for other in own))
        room = fits(delivered, team.capacity) and fits(
            plus(order.pickup, *(o.pickup for o in own)), team.capacity
        )
        release = order.release or 0
        if not ready and progress.took_off:
            if team.counts_stock or order.release is not None:
                so_far = loads.trip_so_far(progress)
                to_come = plus(order.delivery, loads.deliveries(stops[past : trip.stop]))
                in_stock = not team.counts_stock or not any(minus(to_come, so_far.aboard.goods))
                room = room and in_stock and so_far.can_serve(order)
            release = 0
        elif trip.start:
            room = room and release <= stops[trip.start - 1].start[GOVERNING] + stops[trip.start - 1].slack
        ready += [release if room else None] * max(1, trip.stop - max(past, trip.start))
    return ready
