"""The roads of one profile, as a Network message gives them."""

import math
from typing import NamedTuple

from tests.oracle.units import NEVER, spans, ticks, ticks_up


class Leg(NamedTuple):
    """In ticks, rush hours aside. `driving` is at the governing sample, and `likely` most plausible."""

    driving: int = 0
    likely: float = 0
    distance: int = 0
    toll: int = 0


class Roads:
    def __init__(self, network, profile=""):
        self.own = next((own for own in network.profiles if own.id == profile), network)
        self.places = {place.id: (index, place) for index, place in enumerate(network.locations)}
        self.edges = {}
        for edge in (edge for edge in network.edges if edge.profile == profile):
            self.edges[edge.origin, edge.destination] = edge
            if edge.both_ways:
                self.edges[edge.destination, edge.origin] = edge
        self.rush_hours = sorted((*spans([r])[0], round(r.speed_factor * 100)) for r in self.own.rush_hours)

    def cell(self, table, origin, destination):
        row, column, size = self.places[origin][0], self.places[destination][0], math.isqrt(len(table))
        return table[row * size + column] if max(row, column) < size else None

    def straight_line(self, origin, destination):
        a, b = self.places[origin][1], self.places[destination][1]
        return math.hypot(a.x - b.x, a.y - b.y) if a.HasField("x") and b.HasField("x") else None

    def points(self, origin, destination):
        if not origin or not destination or origin == destination:
            return [0]
        if edge := self.edges.get((origin, destination)):
            return None if edge.closed else edge.time.points
        spread = self.own.spread.points or [1]
        times = [self.cell(table.times, origin, destination) for table in self.own.matrix.samples]
        if times and times[0] is not None:
            return times if len(times) > 1 else [times[0] * share for share in spread]
        if self.own.speed and (line := self.straight_line(origin, destination)) is not None:
            return [line / self.own.speed * share for share in spread]
        return None

    def distance_and_toll(self, origin, destination):
        if not origin or not destination or origin == destination:
            return 0, 0
        edge, matrix = self.edges.get((origin, destination)), self.own.matrix

        def first_of(name, *others):
            given = getattr(edge, name) if edge and edge.HasField(name) else None
            return next((value for value in (given, *others) if value is not None), 0)

        line = self.straight_line(origin, destination)
        distance = first_of("distance", self.cell(matrix.distances, origin, destination), line)
        return ticks_up(distance), ticks(first_of("toll", self.cell(matrix.tolls, origin, destination)))

    def arrival(self, leaves, driving, pauses=()):
        """Drives from one change of speed to the next. `pauses` are the (start, finish) of breaks."""
        stretches = [(start, finish, 0) for start, finish in pauses] + self.rush_hours
        now, left = leaves, driving * 100
        while left:
            speed = next((speed for opens, closes, speed in stretches if opens <= now < closes), 100)
            until = min((edge for stretch in stretches for edge in stretch[:2] if edge > now), default=NEVER)
            if speed * (until - now) >= left:
                return now - (-left // speed)
            now, left = until, left - speed * (until - now)
        return now
