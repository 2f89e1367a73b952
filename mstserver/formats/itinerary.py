"""What a team does, one thing after another, for the exports that list it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mst.v1 import plan_pb2 as pb
from mst.v1.mission_pb2 import Mission, Team
from mst.v1.ofn_pb2 import Ofn
from mstserver.formats.moments import spread

Days = Sequence[tuple[Mission, pb.Plan]]
"""The plans of several cycles, each with its terms."""


class Entry(NamedTuple):
    kind: str  # take-off, visit, break, refill, drive, return, or done at an open end
    location: str = ""
    arrival: Ofn | None = None
    start: Ofn | None = None
    finish: Ofn | None = None
    load: Sequence[float] = ()  # on leaving
    visit: pb.Visit | None = None
    stop: int = 0  # a visit's number in the route

    @property
    def moment(self) -> Ofn:
        return self.start or self.arrival or Ofn()


def itinerary(route: pb.Route, team: Team) -> Iterator[Entry]:
    if route.take_off.points:
        yield Entry("take-off", team.start, start=route.take_off, load=route.load)
    between = defaultdict(list)
    for rest in route.breaks:
        between[rest.visits_before].append(Entry("break", start=rest.start, finish=rest.finish))
    for refill in route.refills:
        entry = Entry("refill", refill.location, refill.arrival, refill.start, refill.finish, refill.load)
        between[refill.visits_before].append(entry)
    for leg in route.empty_legs:
        is_last = leg.visits_before == len(route.visits) and leg == route.empty_legs[-1]
        kind = ("return" if team.end else "done") if is_last and route.return_time.points else "drive"
        between[leg.visits_before].append(Entry(kind, leg.location, leg.arrival))
    for position, visit in enumerate([*route.visits, None]):
        yield from sorted(between[position], key=lambda entry: spread(entry.moment).likely)
        if visit:
            times = visit.arrival, visit.start, visit.finish
            yield Entry("visit", visit.location, *times, visit.load, visit, position + 1)


def status(visit: pb.Visit) -> str:
    """planned, en route, in progress, done, failed or cancelled."""
    name = pb.VisitStatus.Name(visit.status or pb.VISIT_STATUS_PLANNED).removeprefix("VISIT_STATUS_")
    return "cancelled" if visit.cancelled else name.lower().replace("_", " ")


def carries_goods(plan: pb.Plan) -> bool:
    """Whether what is on board tells more than the orders' own loads do."""
    return any(route.refills or any(visit.cargo for visit in route.visits) for route in plan.routes)
