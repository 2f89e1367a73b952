"""A cycle's routes while they are being corrected."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from mstserver.domain.plan import Day
from mstserver.domain.route import Route, Stop, StopKind
from mstserver.domain.sampling import FASTEST
from mstserver.schedule.stops import rejoined
from mstserver.schedule.timing import Place, retimed


class Draft:
    """Every edit keeps the legs joined up, and notes from which stop on a route must be timed anew."""

    def __init__(self, day: Day, now: int) -> None:
        self.day, self.now = day, now
        self.routes = {team: list(day.route(team).stops) for team in day.teams}
        self.first: dict[str, int] = {}
        self.reordered: set[str] = set()  # teams with a visit that has been put back to be done
        self.warnings: list[str] = []

    def visits_to(self, order: str, kind: StopKind = StopKind.VISIT) -> Iterator[Place]:
        """Each team's last such stop. The caller may edit the routes while it iterates."""
        for team, stops in self.routes.items():
            for position in range(len(stops) - 1, -1, -1):
                if stops[position].order == order and stops[position].kind == kind:
                    yield team, position
                    break

    def __getitem__(self, place: Place) -> Stop:
        return self.routes[place[0]][place[1]]

    def __setitem__(self, place: Place, stop: Stop) -> None:
        if stop != self[place]:
            self.routes[place[0]][place[1]] = stop
            self._mark(place)

    def new_visit(self, key: str) -> Stop:
        """A stop without a leg, which `insert` gives it."""
        order, nothing = self.day.orders[key], self.day.mission.sampling.crisp(0)
        return Stop(StopKind.VISIT, key, order.location, nothing, 0, order.service.ticks)

    def as_visit(self, place: Place) -> Stop:
        """The leg that was to end in no visit, with the team's visit to its order after all."""
        (team, position), stop = place, self[place]
        work = rejoined(
            self.day, self.day.teams[team], self.routes[team][:position], self.new_visit(stop.order)
        )
        return stop._replace(kind=StopKind.VISIT, service=work.service, setup=work.setup)

    def insert(self, place: Place, stop: Stop) -> None:
        team, position = place
        self.routes[team].insert(position, stop)
        self._join(place)
        self._join((team, position + 1))

    def pop(self, place: Place) -> Stop:
        (team, position), stops = place, self.routes[place[0]]
        stop = stops.pop(position)
        self._join(place)
        waiting = stop.departure and stop.departure[FASTEST] >= self.now
        if waiting and self.last_reported(team) < position < len(stops):
            # The team had not left for this stop, so it cannot be presumed to have left for the next.
            stops[position] = stops[position]._replace(leave=max(stops[position].leave, self.now))
        return stop

    def put_back(self, place: Place, key: str) -> None:
        """Plans a visit anew. It cannot be presumed to begin before now, since nobody has been told."""
        team, order = place[0], self.day.orders[key]
        opening = min((window.open for window in order.starts if window.close >= self.now), default=0)
        self.insert(place, self.new_visit(key)._replace(leave=self.now, hold=opening))
        self.reordered.add(team)

    def last_reported(self, team: str) -> int:
        """The position of the team's last stop with a report, or -1."""
        stops = self.routes[team]
        return next((i for i in range(len(stops) - 1, -1, -1) if stops[i].reports.moments), -1)

    def retime(self) -> None:
        """Times the edited stops anew, and every stop that waits for one of them."""
        self._spread()
        for team, stops in retimed(self.day, self.routes, self.first, lenient=True).items():
            self.routes[team] = list(stops)

    def result(self) -> Day:
        changed = {team: Route(tuple(self.routes[team])) for team in self.first}
        return replace(self.day, routes={**self.day.routes, **changed}) if changed else self.day

    def _join(self, place: Place) -> None:
        """Gives a stop the leg from the stop that is now before it. A missing road takes no time."""
        (key, position), day = place, self.day
        team, stops = day.teams[key], self.routes[key]
        self._mark(place)
        while position < len(stops) and stops[position].kind == StopKind.BREAK:
            del stops[position]
        if position < len(stops):
            stops[position] = rejoined(day, team, stops[:position], stops[position])

    def _mark(self, place: Place) -> bool:
        team, position = place
        earlier = team not in self.first or position < self.first[team]
        if earlier:
            self.first[team] = position
        return earlier

    def _spread(self) -> None:
        day = self.day
        followers: dict[str, list[str]] = {}
        for lag in (lag for link in day.links for lag in link.lags() if lag.follows):
            followers.setdefault(lag.before, []).append(lag.after)
        pending = list(self.first)
        while pending:
            team = pending.pop()
            for stop in self.routes[team][self.first[team] :]:
                if stop.kind != StopKind.VISIT:
                    continue
                order = day.orders[stop.order]
                joint = not order.separate and day.crews.get(order.id, (team,)) != (team,)
                for key in [order.id] * joint + followers.get(order.id, []):
                    pending += [place[0] for place in self.visits_to(key) if self._mark(place)]
