"""The roads of a place that a request brings to a live mission.

Only the worker that decides the request knows the mission's places at that moment. It raises `RoadsNeeded`
for the roads that it lacks, the server fetches them, and the request is tried again. If another call has
added a place meanwhile, the worker asks once more, for that road alone. So no road is ever missing.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.disturbance import Change, Disturbance, Request
from mstserver.domain.errors import Fault, InvalidInput
from mstserver.domain.fetched import Fetched, Keys, keys
from mstserver.domain.network import Edit, Location
from mstserver.domain.state import State
from mstserver.roads import bad_places
from mstserver.roads.bad_places import Place
from mstserver.roads.errors import RouterError
from mstserver.roads.router import Router, together


class Answer(NamedTuple):
    router: str
    point: complex
    roads: Fetched  # in seconds and kilometres


Found = tuple[Answer, ...]
"""All that was fetched for one call so far."""


class Question(NamedTuple):
    """Asks for the roads both ways between each point and each end."""

    router: str
    points: Keys
    ends: Keys


class RoadsNeeded(Exception):
    """The routers must answer the questions, or else say what is wrong with the places that are cut off."""

    def __init__(
        self, routers: Sequence[str], questions: Sequence[Question], cut_off: Sequence[Place]
    ) -> None:
        super().__init__(routers, questions, cut_off)
        self.routers, self.questions, self.cut_off = routers, questions, cut_off

    def __str__(self) -> str:
        return f"a new place needs its roads from {', '.join(map(repr, self.routers))}"


def with_roads(state: State, disturbance: Disturbance, found: Found) -> Disturbance:
    """The disturbance with the roads of each new place. Raises RoadsNeeded if `found` lacks any."""
    base = state.mission.network
    routers = {key: roads.profile.router for key, roads in base.roads.items() if roads.profile.router}
    brought = [
        (change, change.new_location)
        for change in disturbance.changes
        if isinstance(change, Request) and change.new_location and change.new_location.id not in base
    ]
    if not routers or not brought:
        return disturbance
    added = {
        (edit.location.id, _point(edit.location)): edit
        for day in state.days.values()
        for edit in day.network.edits
        if edit.location and edit.fetched
    }
    known = np.concatenate(
        [keys(base.roads[""].points.coordinates), np.array([p for _, p in added], complex)]
    )
    known = np.unique(known[~np.isnan(known)])
    places = {request.path: _place(request, location) for request, location in brought if location.geographic}
    _require_coordinates((request, location) for request, location in brought if not location.geographic)
    fresh = {path: place for path, place in places.items() if (place.id, place.point) not in added}

    assert state.mission.anchor
    unit = state.mission.anchor.unit.total_seconds()
    fetched = _fetched(routers, [place.point for place in fresh.values()], known, added.values(), found, unit)
    driven = {team.profile for day in state.days.values() for team in day.teams.values()}
    in_use = (driven & routers.keys()) or routers.keys()
    if cut_off := [
        fresh[request.path]
        for request, _ in brought
        if request.path in fresh
        and not _has_edges(request)
        and not any(
            _joins(roads, known) for roads in fetched[fresh[request.path].point] if roads.profile in in_use
        )
    ]:
        raise RoadsNeeded(sorted({routers[key] for key in in_use}), (), cut_off)

    def completed(change: Change) -> Change:
        if not isinstance(change, Request) or (place := places.get(change.path)) is None:
            return change
        earlier = added.get((place.id, place.point))
        return replace(change, fetched=earlier.fetched if earlier else fetched[place.point])

    return replace(disturbance, changes=tuple(map(completed, disturbance.changes)))


async def answer(need: RoadsNeeded, routers: Mapping[str, Router]) -> Found:
    for name in need.routers:
        if name not in routers:
            raise RouterError(
                f"A new place needs the mission's router {name!r}, and no --router here has that name."
            )
    if need.cut_off:
        raise await bad_places.refusal(need.cut_off, (routers[name] for name in need.routers))
    answers = await together(_ask(routers[question.router], question) for question in need.questions)
    return tuple(one for some in answers for one in some)


async def _ask(router: Router, question: Question) -> list[Answer]:
    name, points, ends = question
    out, back = await together([router.table(points, ends), router.table(ends, points)])
    return [
        Answer(
            name, point, Fetched.of("", ends, np.array([out[0, i], back[0, :, i], out[1, i], back[1, :, i]]))
        )
        for i, point in enumerate(points.tolist())
    ]


def _fetched(
    routers: Mapping[str, str],
    points: list[complex],
    known: Keys,
    added: Iterable[Edit],
    found: Found,
    unit: float,
) -> dict[complex, tuple[Fetched, ...]]:
    """Each point's roads, by routed profile. A point where a place was added before shares that one's."""
    shared = {_point(edit.location): edit.fetched for edit in added if edit.location}
    new = np.unique(np.array([point for point in points if point not in shared], complex))
    ends = np.union1d(known, new)
    rows = {name: _rows(found, name, new, ends) for name in dict.fromkeys(routers.values())}
    gaps = {name: np.isnan(values[:, 0]) for name, values in rows.items()}
    if questions := [
        Question(name, new[gap.any(axis=1)], ends[gap.any(axis=0)]) for name, gap in gaps.items() if gap.any()
    ]:
        raise RoadsNeeded([question.router for question in questions], questions, ())
    units = np.array([[unit], [unit], [1], [1]])
    return shared | {
        point: tuple(Fetched.of(key, ends, (rows[name][i] / units).round(6)) for key, name in routers.items())
        for i, point in enumerate(new.tolist())
    }


def _rows(found: Found, router: str, points: Keys, ends: Keys) -> NDArray[np.float64]:
    """By point, the four rows of `Fetched`: NaN where nothing was found yet."""
    rows = np.full((len(points), 4, len(ends)), np.nan)
    index = {point: i for i, point in enumerate(points.tolist())}
    for one in found:
        if one.router == router and one.point in index:
            rows[index[one.point]] = np.fmin(rows[index[one.point]], one.roads.to(ends))
    return rows


def _joins(roads: Fetched, known: Keys) -> bool:
    return not len(known) or bool(np.isfinite(roads.to(known)[:2]).all(axis=0).any())


def _require_coordinates(unplaced: Iterable[tuple[Request, Location]]) -> None:
    if faults := [
        Fault(f"{request.path}.new_location", f"{location.id!r} {bad_places.NO_COORDINATES}")
        for request, location in unplaced
        if not _has_edges(request)
    ]:
        raise InvalidInput(faults)


def _has_edges(request: Request) -> bool:
    return any(edge.time for _, edge in request.edges)


def _place(request: Request, location: Location) -> Place:
    return Place(f"{request.path}.new_location", location.id, _point(location))


def _point(location: Location) -> complex:
    assert location.point
    return complex(*location.point)
