"""Makes orders that are tied across a border between districts hold, whatever the other side does.

Each end of a link gets half of the link's slack. An order whose crew is divided keeps its teams, and its
start if they work together. All of these must stay served. Joint visits that take no time could still
deadlock, which is found when the joined routes are laid out.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import (
    ANY_TEAM,
    SAME_TEAM,
    Flags,
    Ints,
    Problem,
    Routes,
    SameTeamAsPast,
    Windows,
    visits_in,
)

Starts = tuple[Ints, Ints]
"""For each order that is served, the earliest and the latest start of its visits."""


def tied_orders(problem: Problem) -> Ints:
    """Those that depend on another order, or on one particular team."""
    columns = [problem.links.first, problem.links.second, np.flatnonzero(problem.crews.pinned.any(axis=1))]
    if problem.shipments:
        columns += problem.shipments.pickup, problem.shipments.delivery
    return np.concatenate([*columns, *(problem.only_if or ())])


def with_borders(problem: Problem, routes: Routes, starts: Starts, districts: Flags) -> Problem:
    """`districts` is by [order, district]. An order that is tied and absent must be in the only district."""
    links, orders, (earliest, latest) = problem.links, problem.orders, starts
    is_divided = districts.sum(axis=1) > 1

    def crosses(one: Ints, other: Ints) -> Flags:
        return is_divided[one] | is_divided[other] | (districts[one] != districts[other]).any(axis=1)

    is_cut, required = crosses(links.first, links.second), orders.required | is_divided
    first, second = links.first[is_cut], links.second[is_cut]
    required[first] = required[second] = True
    if problem.only_if:
        required[problem.only_if.needs[crosses(*problem.only_if)]] = True
    is_joint = is_divided & ~orders.separate
    opening, closing = np.where(is_joint, earliest, -FOREVER), np.where(is_joint, latest, FOREVER)
    below = (earliest[second] - latest[first] - links.min_lag[is_cut]) // 2
    above = (links.max_lag[is_cut] - latest[second] + earliest[first]) // 2
    np.minimum.at(closing, first, latest[first] + below)
    np.maximum.at(opening, second, earliest[second] - below)
    np.minimum.at(closing, second, latest[second] + above)
    np.maximum.at(opening, first, earliest[first] - above)
    shares_a_team, is_held = is_cut & (links.teams == SAME_TEAM), is_divided.copy()
    is_held[links.first[shares_a_team]] = is_held[links.second[shares_a_team]] = True
    problem = replace(
        problem,
        orders=orders._replace(required=required),
        links=links._replace(teams=np.where(shares_a_team, ANY_TEAM, links.teams)),
    )
    return _with_crews_held(_with_starts_between(problem, opening, closing), routes, is_held)


def _with_starts_between(problem: Problem, opening: Ints, closing: Ints) -> Problem:
    windows, lengths = problem.windows, problem.durations
    owners = np.repeat(np.arange(len(opening)), np.diff(windows.offsets))
    earliest = np.maximum(windows.earliest_start, opening[owners])
    latest = np.minimum(windows.latest_start, closing[owners])
    is_left = earliest <= latest
    offsets = np.concatenate([[0], np.cumsum(is_left)])[windows.offsets]
    return replace(
        problem,
        windows=Windows(offsets, earliest[is_left], latest[is_left]),
        durations=lengths and lengths._replace(latest_finish=lengths.latest_finish[is_left]),
    )


def _with_crews_held(problem: Problem, routes: Routes, is_held: Flags) -> Problem:
    """Pinning the whole crew leaves it nothing else to meet, so any part of it is valid in a district."""
    if not is_held.any():
        return problem
    crews, past = problem.crews, problem.same_team_as_past
    visits = np.zeros_like(crews.pinned)
    for team, route in enumerate(routes):
        visits[visits_in(route), team] = True
    rows, is_free = is_held[:, None], ~is_held[past.order]
    return replace(
        problem,
        crews=crews._replace(
            needs=np.where(is_held, 0, crews.needs),
            min_teams=np.where(is_held, 1, crews.min_teams),
            covers=np.where(rows, 0, crews.covers),
            allowed=np.where(rows, visits, crews.allowed),
            pinned=np.where(rows, visits, crews.pinned),
        ),
        same_team_as_past=SameTeamAsPast(past.order[is_free], past.teams[is_free]),
    )
