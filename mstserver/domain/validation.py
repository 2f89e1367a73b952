"""Faults that take more than one field to see: dangling ids and contradictions."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

from mstserver.domain.errors import Fault
from mstserver.domain.mission import Link, Mission, Order, Team, TeamRelation, window_from
from mstserver.domain.network import Edge, Location, Network
from mstserver.domain.ticks import NO_ROAD


def order_faults(
    order: Order, locations: Container[str], teams: Container[str], path: str
) -> Iterator[Fault]:
    if order.location not in locations:
        yield _unknown(f"{path}.location", "location", order.location)
    for name, ids in (("allowed_teams", order.allowed_teams), ("pinned_teams", order.pinned_teams)):
        yield from (
            _unknown(f"{path}.{name}[{i}]", "team", team) for i, team in enumerate(ids) if team not in teams
        )
    if order.allowed_teams and (barred := [t for t in order.pinned_teams if t not in order.allowed_teams]):
        yield Fault(f"{path}.pinned_teams", f"team {barred[0]!r} is pinned but is not among allowed_teams")


def team_faults(team: Team, locations: Container[str], path: str) -> Iterator[Fault]:
    for name, location in (("start", team.start), ("end", team.end)):
        if location and location not in locations:
            yield _unknown(f"{path}.{name}", "location", location)
    free = team.shift.open
    for number, rest in enumerate(team.breaks):
        window = window_from(rest.starts, free)
        if window is None:
            message = "no window holds this break after the shift's opening and the breaks before it"
            yield Fault(f"{path}.breaks[{number}].windows", message)
            return
        free = max(free, window.open) + rest.duration


def edge_faults(edges: Sequence[tuple[str, Edge]], locations: Container[str]) -> Iterator[Fault]:
    """Each edge comes with its path; the two directions of one given edge share theirs."""
    seen: set[tuple[str, str]] = set()
    faulty = ""
    for path, edge in edges:
        if path == faulty:
            continue
        for name, location in (("origin", edge.origin), ("destination", edge.destination)):
            if location not in locations:
                faulty = path
                yield _unknown(f"{path}.{name}", "location", location)
        if (edge.origin, edge.destination) in seen and path != faulty:
            faulty = path
            yield Fault(path, f"the road from {edge.origin!r} to {edge.destination!r} is given twice")
        seen.add((edge.origin, edge.destination))


def location_faults(location: Location, geographic: bool | None, path: str) -> Iterator[Fault]:
    if location.point and geographic is not None and location.geographic != geographic:
        yield Fault(path, "a network has either x and y, or latitude and longitude, not both kinds")


def network_faults(network: Network, path: str) -> Iterator[Fault]:
    if not network.longest_road() < NO_ROAD:
        limit = network.sampling.scale.text(NO_ROAD - 1)
        advice = "give a coarser resolution, or mark missing roads as closed edges"
        yield Fault(path, f"a travel time can exceed {limit}, the most ticks that a road can take; {advice}")


def link_faults(
    old: Sequence[Link], new: Sequence[Link], orders: Container[str], path: str
) -> Iterator[Fault]:
    """Faults of the `new` links, which stand at `path`, among themselves and with the `old` ones."""
    relations = {frozenset(link[:2]): link.teams for link in old if link.teams}
    for number, link in enumerate(new):
        for name, order in (("first", link.first), ("second", link.second)):
            if order not in orders:
                yield _unknown(f"{path}[{number}].{name}", "order", order)
        if (
            link.teams != TeamRelation.ANY
            and relations.setdefault(frozenset(link[:2]), link.teams) != link.teams
        ):
            yield Fault(f"{path}[{number}].teams", "another link asks the opposite of these two orders")
    sound = [link for link in new if link.min_lag <= link.max_lag and link.first != link.second]
    if sound and (circle := _positive_circle([*old, *sound])):
        number = max((i for i, link in enumerate(new) if link in circle), default=0)
        names = ", ".join(sorted({repr(order) for link in circle for order in link[:2]}))
        yield Fault(f"{path}[{number}]", f"the lags between {names} contradict each other")


def cycle_faults(mission: Mission, cycle: int, path: str) -> Iterator[Fault]:
    if cycle < 0:
        yield Fault(path, f"cycles count from 1, not {cycle}")
    elif cycle > 1 and not mission.period:
        yield Fault(path, "a mission without a period has one cycle")
    elif mission.offset(cycle) > 2**52:
        yield Fault(path, f"cycle {cycle} starts after the last tick that can be counted")


def _unknown(path: str, kind: str, name: str) -> Fault:
    return Fault(path, f"there is no {kind} {name!r}" if name else f"is required: give the id of a {kind}")


def _positive_circle(links: Iterable[Link]) -> set[Link]:
    """Links whose lags add up to an order starting after itself, by Bellman and Ford's method."""
    lags = [(lag, link) for link in links for lag in link.lags()]
    earliest: dict[str, int] = {}
    cause: dict[str, tuple[str, Link]] = {}
    while True:
        pushed = False
        for lag, link in lags:
            if earliest.get(lag.before, 0) + lag.ticks > earliest.get(lag.after, 0):
                earliest[lag.after] = earliest.get(lag.before, 0) + lag.ticks
                cause[lag.after], pushed = (lag.before, link), True
        if not pushed:
            return set()
        if circle := _circle_of(cause):
            return circle
        lags.reverse()


def _circle_of(cause: Mapping[str, tuple[str, Link]]) -> set[Link]:
    reached_from: dict[str, str] = {}
    for origin in cause:
        order = origin
        while order in cause and order not in reached_from:
            reached_from[order] = origin
            order = cause[order][0]
        if reached_from.get(order) == origin:
            links, member = {cause[order][1]}, cause[order][0]
            while member != order:
                links.add(cause[member][1])
                member = cause[member][0]
            return links
    return set()
