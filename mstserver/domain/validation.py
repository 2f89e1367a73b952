"""Faults that take more than one field to see: dangling ids and contradictions."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

from mstserver.domain.errors import Fault
from mstserver.domain.geometry import SlowArea
from mstserver.domain.mission import LOAD_SCALE, Link, Mission, Order, Team, TeamRelation, window_from
from mstserver.domain.network import Edge, Location, Network
from mstserver.domain.ticks import NO_ROAD

_MOST_AREAS = 50


def order_faults(
    order: Order, locations: Container[str], teams: Mapping[str, Team], path: str
) -> Iterator[Fault]:
    if order.location not in locations:
        yield _unknown(f"{path}.location", "location", order.location)
    for name in ("allowed_teams", "pinned_teams", "preferred_teams"):
        ids = enumerate(getattr(order, name))
        yield from (_unknown(f"{path}.{name}[{i}]", "team", team) for i, team in ids if team not in teams)
    if order.allowed_teams and (barred := [t for t in order.pinned_teams if t not in order.allowed_teams]):
        yield Fault(f"{path}.pinned_teams", f"team {barred[0]!r} is pinned but is not among allowed_teams")
    for name in ("service_by_team", "setup_by_team"):
        for key, _ in getattr(order, name):
            if not key or (key not in teams and all(team.type != key for team in teams.values())):
                yield Fault(f'{path}.{name}["{key}"]', f"no team has the id or the type {key!r}")
    if order.preferred_teams and not order.preference_cost:
        yield Fault(
            f"{path}.preference_cost", "is required with preferred_teams: what another team's visit costs"
        )
    elif order.preference_cost and not order.preferred_teams:
        yield Fault(f"{path}.preferred_teams", "is required with a preference_cost")
    if order.value is not None and order.priority:
        yield Fault(
            f"{path}.value", "an order with a priority is served whatever it costs: give one or the other"
        )


def team_faults(team: Team, network: Network, path: str) -> Iterator[Fault]:
    for name, location in (("start", team.start), ("end", team.end)):
        if location and location not in network:
            yield _unknown(f"{path}.{name}", "location", location)
    yield from profile_faults(team.profile, network.roads, f"{path}.profile")
    if team.profile in network.roads:
        field = "costs.distance" if team.max_distance is None else "max_distance"
        yield from distance_faults(network, [team], f"{path}.{field}")
    yield from _refill_faults(team, network, path)
    yield from _break_faults(team, path)


def _refill_faults(team: Team, network: Network, path: str) -> Iterator[Fault]:
    for number, place in enumerate(team.refills):
        at = f"{path}.refills[{number}]"
        if place.location not in network:
            yield _unknown(f"{at}.location", "location", place.location)
        elif any(place.location == earlier.location for earlier in team.refills[:number]):
            yield Fault(
                f"{at}.location", f"{place.location!r} is given twice; give it once, with all its windows"
            )
        if not place.starts:
            yield Fault(f"{at}.windows", "none of them is long enough for the refill")
    if team.max_refills and not team.refills:
        yield Fault(f"{path}.refills", "is required with max_refills: say where the team may refill")
    for dimension, (stock, capacity) in enumerate(zip(team.stock, team.capacity, strict=False)):
        if stock > capacity:
            yield Fault(
                f"{path}.stock[{dimension}]", f"is more than the capacity, {LOAD_SCALE.text(capacity)}"
            )


def _break_faults(team: Team, path: str) -> Iterator[Fault]:
    free = team.shift.open
    for number, rest in enumerate(team.breaks):
        if number and team.breaks[number - 1].conditional and not rest.conditional:
            yield Fault(
                f"{path}.breaks[{number}]",
                "is always owed, so it must come before the breaks with a condition",
            )
        window = window_from(rest.starts, free)
        if window is None:
            message = "no window holds this break after the shift's opening and the breaks before it"
            yield Fault(f"{path}.breaks[{number}].windows", message)
            return
        free = max(free, window.open) + rest.duration


def profile_faults(profile: str, known: Container[str], path: str) -> Iterator[Fault]:
    if profile not in known:
        yield _unknown(path, "profile", profile)


def distance_faults(network: Network, teams: Iterable[Team], path: str) -> Iterator[Fault]:
    """A team with a price or a limit on distance needs the length of every road."""
    for profile in sorted({team.profile for team in teams if team.counts_distance}):
        if road := network.roads[profile].road_without_distance():
            origin, destination = (network.locations[end].id for end in road)
            advice = "give coordinates, `matrix.distances`, or its edge's `distance`, up to 2,000,000"
            yield Fault(
                path,
                f"a team counts distance, and the road from {origin!r} to {destination!r} has none: {advice}",
            )


def area_faults(area: SlowArea, network: Network, path: str) -> Iterator[Fault]:
    others = [old for old in network.areas if (old.centre, old.radius) != (area.centre, area.radius)]
    if area.factor > 1 and len(others) >= _MOST_AREAS:
        yield Fault(
            path, f"{_MOST_AREAS} areas are slow already, which is the most; lift one with a factor of 1"
        )
    if not any(location.point for location in network.locations):
        yield Fault(path, "no location has coordinates, so no road can be found in it; give edges")
    elif area.geographic != network.geographic:
        kind = "latitude and longitude" if network.geographic else "x and y"
        yield Fault(f"{path}.centre", f"the network's places have {kind}, so give those")


def edge_faults(edges: Sequence[tuple[str, Edge]], locations: Container[str]) -> Iterator[Fault]:
    """Each edge comes with its path; the two directions of one given edge share theirs."""
    seen: set[tuple[str, str, str]] = set()
    faulty = ""
    for path, edge in edges:
        if path == faulty:
            continue
        for name, location in (("origin", edge.origin), ("destination", edge.destination)):
            if location not in locations:
                faulty = path
                yield _unknown(f"{path}.{name}", "location", location)
        if (edge.profile, edge.origin, edge.destination) in seen and path != faulty:
            faulty = path
            yield Fault(path, f"the road from {edge.origin!r} to {edge.destination!r} is given twice")
        seen.add((edge.profile, edge.origin, edge.destination))


def location_faults(location: Location, geographic: bool | None, path: str) -> Iterator[Fault]:
    if location.point and geographic is not None and location.geographic != geographic:
        yield Fault(path, "a network has either x and y, or latitude and longitude, not both kinds")


def network_faults(network: Network, path: str) -> Iterator[Fault]:
    """Faults of a network that has just been edited."""
    for profile in sorted({edge.profile for edit in network.edits[-1:] for edge in edit.edges}):
        yield from profile_faults(profile, network.roads, f"{path}.edges")
    for profile in network.roads:
        yield from time_faults(network, profile, path)


def time_faults(network: Network, profile: str, path: str) -> Iterator[Fault]:
    if not network.roads[profile].longest_time() < NO_ROAD:
        limit = network.sampling.scale.text(NO_ROAD - 1)
        advice = "give a coarser resolution, or mark missing roads as closed edges"
        yield Fault(path, f"a travel time can exceed {limit}, the most ticks that a road can take; {advice}")


def link_faults(
    old: Sequence[Link], new: Sequence[Link], orders: Mapping[str, Order], path: str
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
    yield from _shipment_faults(old, new, orders, path)
    sound = [link for link in new if link.min_lag <= link.max_lag and link.first != link.second]
    if sound and (circle := _positive_circle([*old, *sound])):
        number = max((i for i, link in enumerate(new) if link in circle), default=0)
        names = ", ".join(sorted({repr(order) for link in circle for order in link[:2]}))
        yield Fault(f"{path}[{number}]", f"the lags between {names} contradict each other")


def _shipment_faults(
    old: Sequence[Link], new: Sequence[Link], orders: Mapping[str, Order], path: str
) -> Iterator[Fault]:
    shipped = {order for link in old if link.shipment for order in link[:2]}
    for number, link in enumerate(new):
        for name, key in (("first", link.first), ("second", link.second)) if link.shipment else ():
            at, order = f"{path}[{number}].{name}", orders.get(key)
            if key in shipped and link.first != link.second:
                yield Fault(at, f"order {key!r} is in another shipment already")
            elif order and (order.min_teams > 1 or len(set(order.pinned_teams)) > 1 or order.separate):
                yield Fault(at, f"one team serves a shipment, and order {key!r} asks for several")
            shipped.add(key)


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
