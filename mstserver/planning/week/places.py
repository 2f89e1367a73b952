"""Places that were added to a live mission.

A place, once added, is known in every cycle. A cycle's network takes it in only when the cycle needs it, so
that its travel matrix does not grow with the mission's age.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from mstserver.domain.disturbance import (
    AddOrder,
    AddTeam,
    AtPosition,
    Change,
    ChangeOrder,
    ChangeTeam,
    ChangeTravel,
    Request,
)
from mstserver.domain.mission import Team
from mstserver.domain.network import ANYWHERE, Edge, Edit, Location, Network
from mstserver.domain.plan import Day
from mstserver.domain.state import State

_MOST_UNUSED = 1000
"""A cycle forgets its added places that nothing uses once it has this many."""


class Roads:
    """Collects networks that agree on every road and place."""

    def __init__(self, network: Network) -> None:
        self._changes = _road_changes(network)
        self._places = _added(network)

    def join(self, network: Network) -> bool:
        added = _added(network)
        shared = added.keys() & self._places.keys()
        if _road_changes(network) != self._changes or any(added[key] != self._places[key] for key in shared):
            return False
        self._places.update(added)
        return True


def networks(state: State) -> Iterator[Network]:
    """Those with added places, the latest cycle's first."""
    days = (state.days[key] for key in sorted(state.days, reverse=True))
    return (day.network for day in days if day.network.edits)


def with_places(network: Network, wanted: Iterable[str], sources: Iterable[Network]) -> Network:
    """The network with those of the wanted places that a source has, and the roads that came with them."""
    missing = {place for place in wanted if place not in network.index} - {ANYWHERE}
    if not missing:
        return network
    found: dict[str, Edit] = {}
    edges: dict[tuple[object, ...], Edge] = {}
    for source in sources:
        for edit in () if source.index.keys().isdisjoint(missing) else source.edits:
            if edit.location and edit.location.id in missing:
                found.setdefault(edit.location.id, edit)
            for edge in edit.edges if edit.location else ():
                if edge.origin in missing or edge.destination in missing:
                    edges.setdefault(_road(edge), edge)
    if not found:
        return network
    # A road comes in with the later of its two ends.
    found = dict(sorted(found.items(), key=lambda item: len(item[1].edges)))
    rank = {place: number for number, place in enumerate(found)}
    roads: dict[str, list[Edge]] = {place: [] for place in found}
    for edge in edges.values():
        if all(end in rank or end in network.index for end in edge[:2]):
            roads[max(edge.origin, edge.destination, key=lambda end: rank.get(end, -1))].append(edge)
    return network.edited(*(replace(edit, edges=tuple(roads[place])) for place, edit in found.items()))


def knowing(day: Day, wanted: Iterable[str], sources: Iterable[Network]) -> Day:
    network = with_places(day.network, wanted, sources)
    return day if network is day.network else replace(day, network=network)


def has_place(network: Network, request: Request) -> bool:
    """Whether the network has taken in the request's new place before, with all of its roads."""
    place = request.new_location
    if place is None or place.id not in network:
        return False
    return {edge for edit in network.edits for edge in edit.edges} >= {edge for _, edge in request.edges}


def named_by(changes: Sequence[Change]) -> set[str]:
    """The places that the changes mention and do not bring themselves."""
    named: set[str] = set()
    for change in changes:
        match change:
            case AddOrder():
                named.add(change.order.location)
            case ChangeOrder():
                named.add(change.fields.get("location", ANYWHERE))
            case AddTeam():
                named.update(team_places(change.team))
            case ChangeTeam():
                named.update(team_places(replace(Team(change.team_id), **change.fields)))
            case AtPosition():
                named.add(change.location.id)
        if isinstance(change, Request | ChangeTravel):
            named.update(end for _, edge in change.edges for end in edge[:2])
    brought = (change.new_location for change in changes if isinstance(change, Request))
    return named.difference(location.id for location in brought if location)


def used_by(day: Day) -> set[str]:
    used = {order.location for order in day.orders.values()}
    used.update(place for team in day.teams.values() for place in team_places(team))
    used.update(stop.location for route in day.routes.values() for stop in route.stops)
    return used - {ANYWHERE}


def tidied(day: Day) -> Day:
    """The day without its added places that nothing uses, if those have piled up."""
    if len(day.network.edits) < _MOST_UNUSED:
        return day
    kept = used_by(day).union(position.location.id for position in day.positions.values())
    gone = _added(day.network).keys() - kept
    if len(gone) < _MOST_UNUSED:
        return day
    edits = [
        replace(edit, edges=tuple(edge for edge in edit.edges if gone.isdisjoint(edge[:2])))
        for edit in day.network.edits
        if not edit.location or edit.location.id not in gone
    ]
    network = day.mission.network.edited(*edits).with_factor(day.network.factor)
    cancelled = {key: order for key, order in day.cancelled.items() if order.location not in gone}
    return replace(day, network=network, cancelled=cancelled)


def team_places(team: Team) -> tuple[str, ...]:
    return team.start, team.end, *(place.location for place in team.refills)


def _road(edge: Edge) -> tuple[object, ...]:
    return edge.origin, edge.destination, edge.profile


def _added(network: Network) -> dict[str, Location]:
    return {edit.location.id: edit.location for edit in network.edits if edit.location}


def _road_changes(network: Network) -> tuple[float, list[Edit]]:
    return network.factor, [edit for edit in network.edits if not edit.location]
