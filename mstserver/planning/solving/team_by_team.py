"""Whether any team can take one more order without giving work away, on a fleet of any size.

With no moves, each team's day is a problem of its own: its promises and the new order, in any sequence. This
module tries every sequence, by dynamic programming over the sets of visits made, for all teams at once. It
knows travel, service, windows, breaks and shifts. It leaves out the ties between teams and every other rule,
which can only make a day easier. So a refusal is a proof, and a sequence found is a lead for the checker.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.domain.traffic import FULL_SPEED
from mstserver.planning.solving.staffing import can_staff
from mstserver.problem.arrays import Flags, Ints, Problem, Windows, breaks_of, profile_of
from mstserver.problem.legs import at_team_speed

_MOST_VISITS = 40  # a set of visits and the rest of a state's key share 63 bits
_MOST_BREAKS = 7
_MOST_STATES = 12_000
_STATES_OF_AN_OPEN_TEAM = 30


class Detours(NamedTuple):
    """Stops that a team may make but need not. Where the triangle inequality fails, they can save time."""

    location: Ints
    duration: Ints


class Finding(NamedTuple):
    refused: bool  # proved
    teams: list[int]  # those that were tried
    leads: list[tuple[int, list[int]]]  # a team and its visits in sequence, the least added travel first


class _Days(NamedTuple):
    """One row for each team tried. Its visits are padded to one length, and the last node is its base."""

    rows: Ints  # [team, visit]: the order, sorted by latest finish
    real: Flags
    service: Ints
    opens: Ints  # [team, visit, window]
    closes: Ints
    travel: Ints  # [team, node, node]: a lower bound
    first: Ints  # [team]: the visit that must come first, or -1
    ready: Ints
    latest_return: Ints
    breaks: Ints  # [team]: how many
    pause: Ints  # [team, break]
    pause_opens: Ints  # [team, break, window]
    pause_closes: Ints


class _States(NamedTuple):
    team: Ints
    made: Ints  # a bit for each visit
    last: Ints
    taken: Ints  # breaks
    free: Ints  # the earliest moment at which the team can have done all that
    parent: Ints

    def pick(self, chosen: Ints | Flags) -> _States:
        return _States(*(column[chosen] for column in self))


def try_each_team(problem: Problem, order: int, detours: Detours) -> Finding:
    """Every required order but this one keeps its `previous_crew`. So does this one, if it has one."""
    crews = problem.crews
    able = crews.allowed[order] & (crews.previous_crew[order] if crews.previous_crew[order].any() else True)
    if crews.needs[order] and crews.min_teams[order] == 1:
        able &= (crews.covers[order] > 0) | crews.pinned[order]
    bound = crews.previous_crew & problem.orders.required[:, None]
    spare = [row for row in np.flatnonzero(bound.sum(axis=1) > 1).tolist() if _has_spare_team(problem, row)]
    loose = np.union1d(spare, np.flatnonzero(~bound.any(axis=1))).astype(np.int64)
    loose = loose[loose != order]
    bound[loose], bound[order] = False, True
    detours = Detours(
        np.append(detours.location, problem.orders.location[loose]),
        np.append(detours.duration, problem.orders.service[loose]),
    )
    possible = able & _has_room(problem, bound)
    teams = np.flatnonzero(possible & (bound.sum(axis=0) <= _MOST_VISITS))
    leads: list[tuple[int, int, list[int]]] = []
    if len(teams):
        days = _days(problem, bound, teams, detours)
        sequences, still_open = _sequences(days)
        possible[teams] = still_open
        for number, visits in sequences.items():
            team, rows = int(teams[number]), days.rows[number, visits].tolist()
            possible[team] = True
            if can_staff(problem, order, np.arange(len(able)) == team):
                leads.append((_added_travel(days, number, visits, rows.index(order)), team, rows))
    refused = not can_staff(problem, order, possible)
    return Finding(refused, np.flatnonzero(able).tolist(), [lead[1:] for lead in sorted(leads)])


def _has_spare_team(problem: Problem, row: int) -> bool:
    crew = problem.crews.previous_crew[row]
    return any(can_staff(problem, row, crew & (np.arange(len(crew)) != k)) for k in np.flatnonzero(crew))


def _has_room(problem: Problem, bound: Flags) -> Flags:
    orders, teams = problem.orders, problem.teams
    room = (bound.sum(axis=0) <= teams.max_visits) & (orders.service @ bound <= teams.max_duration)
    if problem.refills is None:
        room &= (bound.T @ orders.delivery <= teams.delivery_room).all(axis=1)
        room &= (bound.T @ orders.pickup <= teams.capacity).all(axis=1)
    return room


def _days(problem: Problem, bound: Flags, teams: Ints, detours: Detours) -> _Days:
    orders, size = problem.orders, int(bound[:, teams].sum(axis=0).max())
    opens, closes = _padded(problem.windows)
    deadline = np.where(bound[:, teams].T, closes.max(axis=1) + orders.service, 4 * FOREVER)
    rows = np.argsort(deadline, axis=1, kind="stable")[:, :size]
    real = bound[rows, teams[:, None]]
    service = (
        orders.service[rows] if problem.durations is None else problem.durations.service[rows, teams[:, None]]
    )
    owed = [_owed_breaks(problem, team) for team in teams.tolist()]
    most = max(map(len, owed))
    numbers = np.array([own + [0] * (most - len(own)) for own in owed], np.int64).reshape(len(teams), most)
    pause_opens, pause_closes = _padded(problem.break_windows)
    is_first = real & (rows == problem.teams.first[teams, None])
    return _Days(
        rows=rows,
        real=real,
        service=service * real,
        opens=opens[rows],
        closes=closes[rows],
        travel=np.stack(
            [_travel(problem, k, orders.location[own], detours) for k, own in zip(teams, rows, strict=True)]
        ),
        first=np.where(is_first.any(axis=1), is_first.argmax(axis=1), -1),
        ready=problem.teams.ready[teams],
        latest_return=problem.teams.latest_return[teams],
        breaks=np.array([*map(len, owed)], np.int64),
        pause=problem.breaks.duration[numbers],
        pause_opens=pause_opens[numbers],
        pause_closes=pause_closes[numbers],
    )


def _owed_breaks(problem: Problem, team: int) -> list[int]:
    rules = problem.break_rules
    return [b for b in breaks_of(problem, team) if rules is None or rules.skip_if_back_by[b] < 0][
        :_MOST_BREAKS
    ]


def _padded(windows: Windows) -> tuple[Ints, Ints]:
    """Each owner's windows in a row, filled up with windows that hold nothing."""
    counts = np.diff(windows.offsets)
    given = np.arange(counts.max(initial=1)) < counts[:, None]
    opens, closes = np.zeros(given.shape, np.int64), np.full(given.shape, -1, np.int64)
    opens[given], closes[given] = windows.earliest_start, windows.latest_start
    return opens, closes


def _travel(problem: Problem, team: int, places: Ints, detours: Detours) -> Ints:
    """The least time from each visit, or the start, to each visit, or the end, with any detours between."""
    profile = profile_of(problem, team)
    origins, ends = np.append(places, problem.teams.start[team]), np.append(places, problem.teams.end[team])
    best_speed = profile.rush_hours.speed.max() if profile.rush_hours else FULL_SPEED

    def legs(rows: Ints, columns: Ints) -> Ints:
        entries = profile.roads.duration[rows[:, None], columns]
        ticks = at_team_speed(problem, team, entries) * FULL_SPEED // best_speed
        return np.where(entries == NO_ROAD, FOREVER, ticks)

    travel = legs(origins, ends)
    if len(detours.location):
        there, onward = legs(origins, detours.location) + detours.duration, legs(detours.location, ends)
        if there.min() + onward.min() < travel.max():
            by_one = (there[:, :, None] + onward).min(axis=1)
            by_more = there.min(axis=1)[:, None] + (onward + detours.duration[:, None]).min(axis=0)
            travel = np.minimum(travel, np.minimum(by_one, by_more))
    return travel


def _sequences(days: _Days) -> tuple[dict[int, list[int]], Flags]:
    """A sequence for each team that was found to have one, and the teams whose trial was cut short."""
    count, size = days.rows.shape
    zeros = np.zeros(count, np.int64)
    layers = [_States(np.arange(count), zeros, zeros + size, zeros, days.ready, zeros)]
    inward = np.where(
        np.append(days.real, np.ones((count, 1), np.bool_), axis=1)[:, :, None], days.travel, FOREVER
    )
    inward[:, np.arange(size + 1), np.arange(size + 1)] = FOREVER
    least_in = np.minimum(inward.min(axis=1), FOREVER // 64)
    found: dict[int, list[int]] = {}
    cut_short = np.zeros(count, np.bool_)
    for made in range(1, size + 1):
        states = _hopeful(days, _earliest(_extended(days, layers[-1]), size), least_in)
        if len(states.team) > _MOST_STATES:
            states = _thinned(states, cut_short)
        layers.append(states)
        complete = np.flatnonzero(days.real.sum(axis=1)[states.team] == made)
        for index in complete[_gets_home(days, states.pick(complete))].tolist():
            if (team := int(states.team[index])) not in found:
                found[team] = _traced(layers, index)
        if not len(states.team):
            break
    return found, cut_short


def _start_in(opens: Ints, closes: Ints, moment: Ints) -> Ints:
    """The first start from the moment on that lies in a window; after every deadline if there is none."""
    moment = moment[..., None]
    return np.where(moment <= closes, np.maximum(moment, opens), 2 * FOREVER).min(axis=-1)


def _with_next_break(days: _Days, states: _States, rested: Ints, busy: Ints) -> tuple[_States, Ints, Ints]:
    """The states that owe a break, with its end, and the time used so far on anything but driving."""
    owing = states.taken < days.breaks[states.team]
    states, at = states.pick(owing), (states.team[owing], states.taken[owing])
    start = _start_in(days.pause_opens[at], days.pause_closes[at], rested[owing])
    return states._replace(taken=states.taken + 1), start + days.pause[at], busy[owing] + days.pause[at]


def _extended(days: _Days, states: _States) -> _States:
    """Each state with any number of breaks and then one more visit."""
    size = days.rows.shape[1]
    visits, parts = np.arange(size), []
    states, rested, busy = states._replace(parent=np.arange(len(states.team))), states.free, states.free
    while True:
        team = states.team
        arrival = np.maximum(rested[:, None], busy[:, None] + days.travel[team, states.last, :size])
        start = _start_in(days.opens[team], days.closes[team], arrival)
        usable = days.real[team] & (states.made[:, None] >> visits & 1 == 0) & (start < FOREVER)
        usable &= ((states.made > 0) | (days.first[team] < 0))[:, None] | (visits == days.first[team, None])
        index, visit = usable.nonzero()
        old = states.pick(index)
        free = start[index, visit] + days.service[old.team, visit]
        parts.append(old._replace(made=old.made | 1 << visit, last=visit, free=free))
        states, rested, busy = _with_next_break(days, states, rested, busy)
        if not len(states.team):
            return _States(*map(np.concatenate, zip(*parts, strict=True)))


def _earliest(states: _States, size: int) -> _States:
    """Of the states that have done the same and stand at the same place, only the earliest matters."""
    key = ((states.team * 64 + states.last) * (_MOST_BREAKS + 1) + states.taken) << size | states.made
    order = np.lexsort((states.free, key))
    return states.pick(order[np.diff(key[order], prepend=-1) != 0])


def _hopeful(days: _Days, states: _States, least_in: Ints) -> _States:
    """Drops the states in which the work that must be done by some moment takes longer than that."""
    team, size = states.team, days.rows.shape[1]
    left = days.real[team] & (states.made[:, None] >> np.arange(size) & 1 == 0)
    done_by = states.free[:, None] + np.cumsum(left * (days.service + least_in[:, :size])[team], axis=1)
    latest_finish = np.maximum.accumulate(days.closes.max(axis=2) + days.service, axis=1)
    owed = np.arange(days.pause.shape[1])
    resting = (days.pause[team] * ((states.taken[:, None] <= owed) & (owed < days.breaks[team, None]))).sum(
        axis=1
    )
    in_time = (~left | (done_by <= latest_finish[team])).all(axis=1)
    return states.pick(
        in_time & (done_by[:, -1] + resting + least_in[team, size] <= days.latest_return[team])
    )


def _thinned(states: _States, cut_short: Flags) -> _States:
    """Gives up the proof for the teams with the most states, and keeps a few of theirs to find a lead."""
    counts = np.bincount(states.team, minlength=len(cut_short))
    ranked = np.argsort(counts, kind="stable")
    cut_short[ranked[np.cumsum(counts[ranked]) > _MOST_STATES // 2]] = True
    states = states.pick(np.lexsort((states.free, states.team)))
    rank = np.arange(len(states.team)) - (np.cumsum(counts) - counts)[states.team]
    return states.pick(~cut_short[states.team] | (rank < _STATES_OF_AN_OPEN_TEAM))


def _gets_home(days: _Days, states: _States) -> Flags:
    home = np.zeros(len(states.team), np.bool_)
    states, rested, busy = states._replace(parent=np.arange(len(home))), states.free, states.free
    while len(states.team):
        back = np.maximum(rested, busy + days.travel[states.team, states.last, -1])
        in_time = (back <= days.latest_return[states.team]) & (back < FOREVER)
        home[states.parent[in_time & (states.taken == days.breaks[states.team])]] = True
        states, rested, busy = _with_next_break(days, states, rested, busy)
    return home


def _traced(layers: list[_States], index: int) -> list[int]:
    visits = []
    for states in layers[:0:-1]:
        visits.append(int(states.last[index]))
        index = int(states.parent[index])
    return visits[::-1]


def _added_travel(days: _Days, number: int, visits: list[int], position: int) -> int:
    before, here, after = [-1, *visits, -1][position : position + 3]
    travel = days.travel[number]
    return int(travel[before, here] + travel[here, after] - travel[before, after])
