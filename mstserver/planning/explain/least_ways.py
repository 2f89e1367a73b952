"""Lower bounds on the way between one location and each team's start or end, for proofs."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.plan import Day
from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.domain.traffic import FULL_SPEED, Traffic
from mstserver.problem.arrays import Flags, Ints, Problem, Profile, profile_of
from mstserver.problem.legs import at_team_speed


class Ways:
    """Each method gives one value for each team, on its own profile, which is huge where there is no way.

    The direct road need not be the shortest way, so only with `via_stops` are the values bounds. Without it
    they are cheap, and good enough to see that there is no proof to be had.
    """

    def __init__(self, day: Day, problem: Problem, via_stops: bool) -> None:
        self._day, self._problem, self._via_stops = day, problem, via_stops
        profiles, count = problem.profiles, len(problem.team_ids)
        self._of_team = np.zeros(count, np.int64) if profiles is None else profiles.of_team
        self._profiles = (profile_of(problem, 0),) if profiles is None else profiles.used
        self._least: dict[tuple[int, int, bool, bool], NDArray] = {}

    def driving(self, others: Ints, location: int, inward: bool) -> Ints:
        """The ticks that each team drives from its one of the `others` to the location, or back."""
        ticks = self._lengths(others, location, inward, distance=False)
        least = at_team_speed(self._problem, slice(None), ticks, legs=len(self._day.network.locations))
        return np.where(ticks < NO_ROAD, least, FOREVER)

    def distance(self, others: Ints, location: int, inward: bool) -> Ints:
        return self._lengths(others, location, inward, distance=True)

    def arrival(self, departure: Ints, driving: Ints) -> Ints:
        """When each team has driven that much without a pause."""
        arrival = departure + driving
        for teams, traffic in self._traffic():
            chosen = teams & (arrival < FOREVER)
            arrival[chosen] = traffic.all_first_ticks(
                traffic.all_done_by(departure[chosen]) + FULL_SPEED * driving[chosen]
            )
        return arrival

    def least_time(self, driving: Ints) -> Ints:
        """How long that much driving takes at the best time of day."""
        ticks = driving.copy()
        for teams, traffic in self._traffic():
            ticks[teams] = ticks[teams] * FULL_SPEED // max(traffic.speeds)
        return ticks

    def _traffic(self) -> list[tuple[Flags, Traffic]]:
        hours = (
            (self._of_team == number, profile.rush_hours) for number, profile in enumerate(self._profiles)
        )
        return [
            (teams, Traffic(tuple(own.start.tolist()), tuple(own.speed.tolist())))
            for teams, own in hours
            if own
        ]

    def _lengths(self, others: Ints, location: int, inward: bool, distance: bool) -> Ints:
        lengths = np.zeros(len(others), np.int64)
        for number, profile in enumerate(self._profiles):
            key, teams = (number, location, inward, distance), self._of_team == number
            if not distance or profile.distance is not None:
                if key not in self._least:
                    self._least[key] = self._from(profile, location, inward, distance)
                lengths[teams] = self._least[key][others[teams]]
        return lengths

    def _from(self, profile: Profile, location: int, inward: bool, distance: bool) -> NDArray:
        """The least length between the location and every other, by Bellman and Ford's method."""
        duration = profile.roads.duration
        lengths = profile.distance if distance and profile.distance is not None else duration
        if inward:
            duration, lengths = duration.T, lengths.T

        def roads(rows: int | NDArray) -> Ints:
            return np.where(duration[rows] < NO_ROAD, lengths[rows].astype(np.int64), FOREVER)

        best = roads(location)
        if self._via_stops:
            day = self._day
            places = [order.location for order in day.orders.values()]
            places += [place.location for team in day.teams.values() for place in team.refills]
            stops = np.unique([day.network.index[place] for place in places])
            fresh = stops[best[stops] < FOREVER]
            while len(fresh):
                before = best
                for block in np.array_split(fresh, 1 + len(fresh) * len(best) // 1_000_000):
                    best = np.minimum(best, (roads(block) + best[block, None]).min(axis=0, initial=FOREVER))
                fresh = stops[best[stops] < before[stops]]
        return np.where(best < FOREVER, np.minimum(best, NO_ROAD - 1), NO_ROAD)
