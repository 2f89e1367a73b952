"""Renumbers a problem's places, so that those near each other share lines of the processor's cache."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from mstserver.problem.arrays import Ints, Problem, Profile, Roads

LEAST_PLACES, MOST_PLACES = 256, 4000
"""Smaller matrices stay in the cache anyway, and a copy of a larger one takes too much memory."""

PLACES_IN_A_LINE = 16


def with_places_in_order(problem: Problem) -> Problem:
    """The same problem, with the same routes, on matrices of only the places that it uses."""
    orders, teams, refills, lengths = problem.orders, problem.teams, problem.refills, problem.durations
    size, visited = len(problem.roads.duration), np.unique(orders.location)
    if size < LEAST_PLACES or len(visited) > MOST_PLACES:
        return problem
    bases = np.concatenate([teams.start, teams.end, refills.location if refills else teams.end, [size - 1]])
    places = np.concatenate([_clustered(problem.roads.duration, visited), np.setdiff1d(bases, visited)])
    # The extra entry keeps -1 as it is, and a place that is left out becomes -1.
    numbers = np.full(size + 1, -1)
    numbers[places] = np.arange(len(places))
    copies: dict[int, Any] = {id(None): None}

    def copied(matrix: Any) -> Any:
        if id(matrix) not in copies:
            copies[id(matrix)] = matrix[np.ix_(places, places)]
        return copies[id(matrix)]

    def renumbered(own: Profile) -> Profile:
        return Profile(
            Roads._make(map(copied, own.roads)), copied(own.distance), copied(own.toll), own.rush_hours
        )

    profiles = problem.profiles
    return replace(
        problem,
        roads=Roads._make(map(copied, problem.roads)),
        orders=orders._replace(location=numbers[orders.location]),
        teams=teams._replace(start=numbers[teams.start], end=numbers[teams.end]),
        profiles=profiles and profiles._replace(used=tuple(map(renumbered, profiles.used))),
        refills=refills and refills._replace(location=numbers[refills.location]),
        durations=lengths and lengths._replace(set_up_at=numbers[lengths.set_up_at]),
    )


def _clustered(duration: Any, places: Ints) -> Ints:
    """Halves the places across the line between two that are far apart, again and again."""
    if len(places) <= PLACES_IN_A_LINE:
        return places
    one = places[duration[places[0], places].argmax()]
    other = places[duration[one, places].argmax()]
    places = places[np.argsort(duration[one, places].astype(np.int64) - duration[other, places])]
    return np.concatenate([_clustered(duration, half) for half in np.array_split(places, 2)])
