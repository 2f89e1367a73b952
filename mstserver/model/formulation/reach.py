"""What one team can do, taken alone: which stops, between which times, and in which sequence.

Only what no plan can contain is ruled out, so a refusal on what remains is a proof. Bounds come from quickest
paths through other stops, since a detour, even to a refill, may beat the direct road.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mstserver.model.formulation.legs import NEVER, least_durations
from mstserver.problem.arrays import Flags, Ints, Problem, Windows, breaks_of

VISIT = -1
"""The `place` of a stop that is not a refill."""


class StopColumns(NamedTuple):
    order: Ints  # for a refill, the order that is visited next, or -1 for any
    place: Ints  # a refill's position among the team's places
    location: Ints
    service: Ints  # the ticks that it lasts at least
    setup: Ints  # the ticks that it lasts longer after a stop at another location


class Reach(NamedTuple):
    """In the matrices, the last row is the team's start and the last column its end."""

    stops: StopColumns
    earliest: Ints
    latest: Ints
    usable: Flags  # [from, to]
    gap: Ints  # [from, to]: the fewest ticks from one start to the next, or NEVER


def candidates(problem: Problem) -> Flags:
    """[order, team]: the team could be in the order's crew, if time were no object."""
    crews, orders, teams = problem.crews, problem.orders, problem.teams
    useful = (crews.covers != 0) | crews.pinned | ((crews.needs == 0) | (crews.min_teams > 1))[:, None]
    carries = (orders.delivery[:, None] <= teams.delivery_room).all(axis=2)
    carries &= (orders.pickup[:, None] <= teams.capacity).all(axis=2)
    if problem.releases is not None:
        carries &= problem.releases.first_trip
    if problem.refills is not None:
        emptied = teams.capacity + (0 if problem.on_board is None else problem.on_board.collected)
        fits = (np.maximum(orders.delivery, orders.pickup)[:, None] <= emptied).all(axis=2)
        carries |= fits & (refill_counts(problem) > 0)
    works = (teams.max_visits > 0) & (teams.delivery_room >= 0).all(axis=1)
    for team in np.flatnonzero(np.diff(problem.breaks.offsets)).tolist():
        works[team] &= len(possible_breaks(problem, team)) >= len(owed_breaks(problem, team))
    opens = np.diff(problem.windows.offsets) > 0
    return crews.allowed & useful & carries & works & opens[:, None]


def refill_counts(problem: Problem) -> Ints:
    """[team]: the number of its refill places, or 0 if it may not refill."""
    refills = problem.refills
    if refills is None:
        return np.zeros(len(problem.team_ids), np.int64)
    return np.diff(refills.offsets) * (refills.most > 0)


def owed_breaks(problem: Problem, team: int) -> range:
    """The breaks that the team takes if it works at all: all up to the last that cannot be skipped."""
    own, rules = breaks_of(problem, team), problem.break_rules
    owed = [n + 1 for n, index in enumerate(own) if rules is None or rules.skip_if_back_by[index] < 0]
    return own[: max(owed, default=0)]


def possible_breaks(problem: Problem, team: int) -> range:
    """The team's breaks before the first that has no window."""
    own, offsets = breaks_of(problem, team), problem.break_windows.offsets
    return own[: next((n for n, index in enumerate(own) if offsets[index] == offsets[index + 1]), None)]


def find_reach(problem: Problem, team: int, orders: Ints, kept: Sequence[int] = ()) -> Reach:
    """The visits come first, and then each refill place once. `kept` is as in `graph.Kept`."""
    teams, ready, home = problem.teams, problem.teams.ready[team], problem.teams.latest_return[team]
    stops, opens, closes = _stops(problem, team, orders)
    origins, destinations = (
        np.append(stops.location, teams.start[team]),
        np.append(stops.location, teams.end[team]),
    )
    duration = least_durations(problem, team, origins[:, None], destinations)
    usable = (duration != NEVER) & in_kept_sequence(stops.order, kept)
    np.fill_diagonal(usable, False)
    usable[len(orders) : -1, len(orders) :] = False  # A visit follows every refill.
    service = np.append(stops.service, 0)
    gap = np.where(usable, service[:, None] + duration, NEVER)

    earliest = _earliest_starts(gap, opens, closes, ready)
    # Backwards in time, the latest starts are earliest starts.
    latest = -_earliest_starts(gap.T, -closes, -opens, -home)
    usable &= np.append(earliest, ready)[:, None] + gap <= np.append(latest, home)
    usable &= gap + service <= teams.max_duration[team]
    return select(Reach(stops, earliest, latest, usable, gap), np.flatnonzero(earliest <= latest))


def select(reach: Reach, rows: Ints) -> Reach:
    """These stops alone. One may be taken several times."""
    part = np.ix_(*[np.append(rows, len(reach.earliest))] * 2)
    stops = StopColumns._make(column[rows] for column in reach.stops)
    return Reach(stops, reach.earliest[rows], reach.latest[rows], reach.usable[part], reach.gap[part])


def in_kept_sequence(orders: Ints, kept: Sequence[int]) -> Flags:
    """[from, to]: false where both orders are kept, and the second is not the next."""
    if not kept:
        return np.ones((len(orders) + 1,) * 2, bool)
    place = {order: position for position, order in enumerate(kept, start=1)}
    positions = [place.get(order, -1) for order in orders.tolist()]
    tail, head = np.array([*positions, 0])[:, None], np.array([*positions, len(kept) + 1])
    return (tail < 0) | (head < 0) | (head == tail + 1)


def _stops(problem: Problem, team: int, orders: Ints) -> tuple[StopColumns, Ints, Ints]:
    """The stops, and their windows' first and last starts by [stop, window]."""
    refills, durations, releases = problem.refills, problem.durations, problem.releases
    service, setup = problem.orders.service[orders], 0 * orders
    if durations is not None:
        service, setup = durations.service[orders, team], durations.setup[orders, team]
    stops = StopColumns(orders, np.full(len(orders), VISIT), problem.orders.location[orders], service, setup)
    width = np.diff(problem.windows.offsets).max(initial=1)
    if refills is not None:
        width = np.diff(refills.windows.offsets).max(initial=width)
    opens, closes = _padded_windows(problem.windows, orders, width)
    if releases is not None:
        on_board = releases.first_trip[orders, team] & releases.loaded[team]
        opens = np.maximum(opens, np.where(on_board, 0, releases.time[orders])[:, None])
    if refills is not None and refills.most[team] > 0:
        rows = np.arange(refills.offsets[team], refills.offsets[team + 1])
        rows = rows[np.diff(refills.windows.offsets)[rows] > 0]
        places = rows - refills.offsets[team]
        more = StopColumns(0 * rows - 1, places, refills.location[rows], refills.duration[rows], 0 * rows)
        stops = StopColumns._make(map(np.append, stops, more))
        hours = _padded_windows(refills.windows, rows, width)
        opens, closes = np.vstack([opens, hours[0]]), np.vstack([closes, hours[1]])
    if durations is not None:
        # Set-up is certain where no other stop, nor the team's last, is at the same location.
        alone = (stops.location[:, None] == np.append(stops.location, durations.set_up_at[team])).sum(
            axis=1
        ) == 1
        stops = stops._replace(service=stops.service + stops.setup * alone, setup=stops.setup * ~alone)
    return stops, opens, closes


def _padded_windows(windows: Windows, owners: Ints, width: int) -> tuple[Ints, Ints]:
    """[owner, window], with an owner's last window repeated to fill its row."""
    first, last = windows.offsets[owners], windows.offsets[owners + 1] - 1
    entries = np.minimum(first[:, None] + np.arange(width), last[:, None])
    return windows.earliest_start[entries], windows.latest_start[entries]


def _earliest_starts(gap: Ints, opens: Ints, closes: Ints, ready: int) -> Ints:
    """Bellman-Ford from the last row of `gap`, waiting for windows. NEVER where no path is in time."""
    starts = np.full(len(opens), NEVER)
    while True:
        arrival = (np.append(starts, ready)[:, None] + gap[:, :-1]).min(axis=0)[:, None]
        sooner = np.where(arrival <= closes, np.maximum(arrival, opens), NEVER).min(axis=1)
        if (sooner == starts).all():
            return starts
        starts = sooner
