"""Which stops and arcs can be part of a plan.

Teams share nodes and arcs where they can. An order has one node for each group of its teams that drive and
work alike and are never in a crew together, so an ordinary order has one node however many teams there are.
A visit follows every refill, so each visit has a node of its own for each refill place. That allows as many
refills as any route can have. Nothing here depends on which orders are required, so one graph serves every
subset of them.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import check_time
from mstserver.model.formulation.legs import Legs, driving_kinds, team_legs
from mstserver.model.formulation.reach import (
    VISIT,
    Reach,
    candidates,
    find_reach,
    in_kept_sequence,
    refill_counts,
    select,
)
from mstserver.problem.arrays import Flags, Ints, Problem, spans

SEVERAL = -1

SECONDS_PER_ARC = 0.00025
"""Building the model and handing it over take under half of this, which leaves the rest to search."""

LARGEST_SURVEY = 3_000_000
"""The most pairs of stops, summed over teams, that `fits` looks at before it simply says no."""

Kept = Mapping[int, Sequence[int]]
"""For some teams, orders that stay with the team. One may directly follow another only as listed."""


class PossibleStop(NamedTuple):
    order: int  # for a refill, the order that is visited next
    place: int  # a refill's position among its teams' places, or VISIT
    service: int
    setup: int  # on top of `service`, unless the arc that leads here `stays`
    bounds: dict[int, tuple[int, int]]  # the earliest and latest start, for each of its teams


class Arcs(NamedTuple):
    """Ends are node numbers: the stops, then each team's base, which it both leaves and returns to."""

    tail: Ints
    head: Ints
    team: Ints  # the only team that can take the arc, or SEVERAL
    stays: Flags  # the team is already set up where the arc leads


@dataclass(frozen=True)
class Graph:
    stops: list[PossibleStop]  # the visits by order, then the refills
    arcs: Arcs
    legs: Legs  # by arc

    def without_arcs(self) -> Graph:
        return Graph(self.stops, Arcs._make(c[:0] for c in self.arcs), Legs._make(c[:0] for c in self.legs))


def fits(problem: Problem, seconds: float) -> bool:
    """Whether the model can be built and usefully tried in that time, on the default backend."""
    stops = candidates(problem).sum(axis=0) * (1 + refill_counts(problem))
    if (stops**2).sum() > LARGEST_SURVEY * min(1.0, seconds):
        return False
    return len(build_graph(problem, Deadline()).arcs.tail) * SECONDS_PER_ARC <= seconds


def build_graph(problem: Problem, deadline: Deadline, kept: Kept | None = None) -> Graph:
    able, reaches = candidates(problem), []
    for team in range(len(problem.team_ids)):
        check_time(deadline)
        own = (kept or {}).get(team, ())
        reaches.append(
            _with_refills_by_visit(find_reach(problem, team, np.flatnonzero(able[:, team]), own), own)
        )
    own_stops = [stop for team, reach in enumerate(reaches) for stop in _own_stops(team, reach)]
    visits = _shared_visits(problem, [stop for stop in own_stops if stop.place == VISIT])
    stops = visits + _shared_refills(problem, [stop for stop in own_stops if stop.place != VISIT], visits)
    return Graph(stops, *_arcs(problem, stops, reaches))


def _with_refills_by_visit(reach: Reach, kept: Sequence[int]) -> Reach:
    """Replaces each refill place by one stop for each visit that can follow it."""
    count = np.count_nonzero(reach.stops.place == VISIT)
    if count == len(reach.earliest):
        return reach
    places, visits = np.nonzero(reach.usable[count:-1, :count])
    stops, earliest, latest, usable, gap = select(reach, np.append(np.arange(count), count + places))
    refills = np.arange(count, len(earliest))
    stops.order[refills] = stops.order[visits]
    latest[refills] = np.minimum(latest[refills], latest[visits] - gap[refills, visits])
    usable &= in_kept_sequence(stops.order, kept)
    usable[:-1, :-1] &= earliest[:, None] + gap[:-1, :-1] <= latest
    usable[visits, refills] = usable[refills] = False
    usable[refills, visits] = True
    return Reach(stops, earliest, latest, usable, gap)


def _own_stops(team: int, reach: Reach) -> list[PossibleStop]:
    columns = (column.tolist() for column in (*reach.stops, reach.earliest, reach.latest))
    return [
        PossibleStop(order, place, service, setup, {team: (earliest, latest)})
        for order, place, _, service, setup, earliest, latest in zip(*columns, strict=True)
    ]


def _shared_visits(problem: Problem, own_visits: list[PossibleStop]) -> list[PossibleStop]:
    """Teams share a node if they drive and work alike, and no crew holds two, as one would be needless."""
    crews, kinds = problem.crews, driving_kinds(problem)
    covers, alone = crews.covers.tolist(), (crews.pinned | (crews.min_teams > 1)[:, None]).tolist()
    by_order: list[list[PossibleStop]] = [[] for _ in problem.order_ids]

    def may_join(own: PossibleStop, shared: PossibleStop) -> bool:
        (a,), b, has = own.bounds, next(iter(shared.bounds)), covers[own.order]
        alike = (kinds[a], own.service, own.setup) == (kinds[b], shared.service, shared.setup)
        if not alike or alone[own.order][a] or alone[own.order][b]:
            return False
        return all(has[a] & has[k] in (has[a], has[k]) for k in shared.bounds)

    for own in own_visits:
        if shared := next((visit for visit in by_order[own.order] if may_join(own, visit)), None):
            shared.bounds.update(own.bounds)
        else:
            by_order[own.order].append(own)
    return [visit for visits in by_order for visit in visits]


def _shared_refills(
    problem: Problem, own_refills: list[PossibleStop], visits: list[PossibleStop]
) -> list[PossibleStop]:
    """Teams share a refill's node if they share that of the next visit, and the place is the same to them."""
    table = problem.refills
    if table is None:
        return []
    number = {(visit.order, team): v for v, visit in enumerate(visits) for team in visit.bounds}
    shared: dict[Hashable, PossibleStop] = {}
    for own in own_refills:
        (team,) = own.bounds
        row = table.offsets[team] + own.place
        place = own.place, table.location[row], own.service, *spans(table.windows, row)
        shared.setdefault((number[own.order, team], place), own).bounds.update(own.bounds)
    return list(shared.values())


def _arcs(problem: Problem, stops: list[PossibleStop], reaches: list[Reach]) -> tuple[Arcs, Legs]:
    number = {(stop.order, stop.place, team): v for v, stop in enumerate(stops) for team in stop.bounds}
    teams, none = problem.teams, np.zeros(0, np.int64)
    parts: list[tuple[np.ndarray, ...]] = [(none, none, none, none > 0, *[none] * len(Legs._fields))]
    for team, (own, _, _, usable, _) in enumerate(reaches):
        keys = zip(own.order.tolist(), own.place.tolist(), strict=True)
        ends = np.array([*(number[order, place, team] for order, place in keys), len(stops) + team])
        tails, heads = np.nonzero(usable)
        origins = np.append(own.location, teams.start[team])[tails]
        destinations = np.append(own.location, teams.end[team])[heads]
        set_up_at = -1 if problem.durations is None else problem.durations.set_up_at[team]
        stays = np.append(own.location, set_up_at)[tails] == destinations
        legs = team_legs(problem, team, origins, destinations)
        parts.append((ends[tails], ends[heads], np.full(len(tails), team), stays, *legs))
    every = [np.concatenate(column) for column in zip(*parts, strict=True)]
    pairs = every[0] * (len(stops) + len(reaches)) + every[1]
    _, first, teams_able = np.unique(pairs, return_index=True, return_counts=True)
    tail, head, only, stays, *columns = (column[first] for column in every)
    return Arcs(tail, head, np.where(teams_able == 1, only, SEVERAL), stays), Legs._make(columns)
