"""A problem without some of its rules: for each kind of rule, who has one, and how it is lifted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.model.answers import BindingRule, RuleKind
from mstserver.problem.arrays import (
    BreakRules,
    Breaks,
    Flags,
    Ints,
    Problem,
    Profile,
    Roads,
    RushHours,
    Windows,
    profiles_of,
    spans,
)

Holders = Mapping[RuleKind, Sequence[int]]
"""For each kind of rule, some of the teams, orders or table rows that have one."""


def holders_of(problem: Problem) -> dict[RuleKind, list[int]]:
    """Every kind that the problem has. House rules are not part of it."""
    every = {kind: np.flatnonzero(rule.holders(problem)).tolist() for kind, rule in _RULES.items()}
    return {kind: holders for kind, holders in every.items() if holders}


def with_only(problem: Problem, every: Holders, kept: Holders) -> Problem:
    """`every` is `holders_of(problem)`."""
    for kind, rule in _RULES.items():
        if lifted := set(every.get(kind, ())).difference(kept.get(kind, ())):
            problem = rule.lift(problem, np.isin(np.arange(len(rule.holders(problem))), list(lifted)))
    return problem


def binding_rule(problem: Problem, kind: RuleKind, members: list[int]) -> BindingRule:
    names = _RULES[kind].names(problem, members) if kind in _RULES else {"numbers": members}
    return BindingRule(
        kind, **{key: tuple(sorted({int(n) for n in own if n >= 0})) for key, own in names.items()}
    )


_Names = Callable[[Problem, list[int]], Mapping[str, Iterable[int]]]


class _Rule(NamedTuple):
    holders: Callable[[Problem], Any]  # a flag for each team, order or row: whether it has such a rule
    lift: Callable[[Problem, Flags], Problem]  # the problem without the rule for these holders
    names: _Names  # the fields of a `BindingRule` for these holders


def _as(field: str) -> _Names:
    return lambda _, members: {field: members} if field else {}


def _owners(offsets: Ints, rows: list[int]) -> Ints:
    return np.searchsorted(offsets, rows, side="right") - 1


def _changed(problem: Problem, table: str, **columns: Any) -> Problem:
    return replace(problem, **{table: getattr(problem, table)._replace(**columns)})


def _cells(table: str, names: _Names, **free: int) -> _Rule:
    """A rule that lives in columns of one table, and is lifted by giving each column its `free` value."""

    def holders(problem: Problem) -> Flags:
        if (record := getattr(problem, table)) is None:
            return np.zeros(0, bool)
        columns = [getattr(record, name) != value for name, value in free.items()]
        return np.any([column.any(axis=tuple(range(1, column.ndim))) for column in columns], axis=0)

    def lift(problem: Problem, which: Flags) -> Problem:
        columns = {name: getattr(getattr(problem, table), name).copy() for name in free}
        for name, column in columns.items():
            column[which] = free[name]
        return _changed(problem, table, **columns)

    return _Rule(holders, lift, names)


def _rows(table: str, *orders: str) -> _Rule:
    """A rule that is a row of a table, and is lifted by dropping the row. `orders` are columns to name."""

    def holders(problem: Problem) -> Flags:
        record = getattr(problem, table)
        return np.ones(0 if record is None else len(record[0]), bool)

    def lift(problem: Problem, which: Flags) -> Problem:
        record = getattr(problem, table)
        return replace(problem, **{table: record._make(column[~which] for column in record)})

    def names(problem: Problem, rows: list[int]) -> dict[str, Iterable[int]]:
        record = getattr(problem, table)
        return {"orders": np.concatenate([getattr(record, name)[rows] for name in orders]), "numbers": rows}

    return _Rule(holders, lift, names)


def _with_profiles(problem: Problem, which: Flags, change: Callable[[Profile], Profile]) -> Problem:
    used = tuple(
        change(profile) if lifted else profile
        for profile, lifted in zip(profiles_of(problem), which, strict=True)
    )
    return replace(
        problem, roads=used[0].roads, profiles=problem.profiles and problem.profiles._replace(used=used)
    )


def _with_every_road(profile: Profile) -> Profile:
    """A missing road becomes as long as the longest, so that it is no shortcut round another rule."""
    missing = profile.roads.duration == NO_ROAD
    return profile._replace(roads=Roads._make(np.where(missing, m[~missing].max(), m) for m in profile.roads))


def _at_best_speed(profile: Profile) -> Profile:
    assert profile.rush_hours is not None
    start, speed = profile.rush_hours
    return profile._replace(rush_hours=RushHours(start[:1], speed.max(keepdims=True)))


def _lift_fair_shares(problem: Problem, which: Flags) -> Problem:
    shares = (share for share, lifted in zip(problem.fair_shares, which, strict=True) if not lifted)
    return replace(problem, fair_shares=tuple(shares))


def _lift_breaks(problem: Problem, teams: Flags) -> Problem:
    counts, rules = np.diff(problem.breaks.offsets), problem.break_rules
    stays = np.repeat(~teams, counts)
    return replace(
        problem,
        breaks=Breaks(np.append(0, np.cumsum(counts * ~teams)), problem.breaks.duration[stays]),
        break_windows=_windows([spans(problem.break_windows, row) for row in np.flatnonzero(stays).tolist()]),
        break_rules=rules and BreakRules._make(column[stays] for column in rules),
    )


def _pinned_by_choice(problem: Problem) -> Flags:
    """A team is also pinned to the order that it is driving to, but that is the rule `FIRST_VISIT`."""
    return problem.crews.pinned & (np.arange(len(problem.order_ids))[:, None] != problem.teams.first)


def _lift_pinned_teams(problem: Problem, orders: Flags) -> Problem:
    return _changed(
        problem, "crews", pinned=problem.crews.pinned & ~(_pinned_by_choice(problem) & orders[:, None])
    )


def _lift_first_visit(problem: Problem, teams: Flags) -> Problem:
    problem = _changed(problem, "crews", pinned=problem.crews.pinned & (_pinned_by_choice(problem) | ~teams))
    return _changed(problem, "teams", first=np.where(teams, -1, problem.teams.first))


def _is_limited(windows: Windows) -> Flags:
    return np.array([spans(windows, i) != [(0, FOREVER)] for i in range(len(windows.offsets) - 1)], bool)


def _always_open(windows: Windows, which: Flags) -> Windows:
    return _windows([[(0, FOREVER)] if lifted else spans(windows, i) for i, lifted in enumerate(which)])


def _windows(owners: list[list[tuple[int, int]]]) -> Windows:
    opens, closes = np.array([span for own in owners for span in own], np.int64).reshape(-1, 2).T
    return Windows(np.cumsum([0, *map(len, owners)]), opens, closes)


def _finishes(problem: Problem) -> list[list[int]]:
    assert problem.durations is not None
    return [
        own.tolist() for own in np.split(problem.durations.latest_finish, problem.windows.offsets[1:])[:-1]
    ]


def _has_windows(problem: Problem) -> Flags:
    limited = _is_limited(problem.windows)
    if problem.durations:
        limited |= np.array([own != [FOREVER] for own in _finishes(problem)], bool)
    return limited


def _lift_windows(problem: Problem, orders: Flags) -> Problem:
    if problem.durations:
        owners = (
            [FOREVER] if lifted else own for own, lifted in zip(_finishes(problem), orders, strict=True)
        )
        problem = _changed(
            problem, "durations", latest_finish=np.array([t for own in owners for t in own], np.int64)
        )
    return replace(problem, windows=_always_open(problem.windows, orders))


def _lift_refill_hours(problem: Problem, places: Flags) -> Problem:
    assert problem.refills is not None
    return _changed(problem, "refills", windows=_always_open(problem.refills.windows, places))


_TEAMS, _ORDERS, _NOBODY = _as("teams"), _as("orders"), _as("")

_RULES = {
    RuleKind.FAIR_SHARES: _Rule(
        lambda p: np.array([share.limit < FOREVER for share in p.fair_shares], bool),
        _lift_fair_shares,
        _as("numbers"),
    ),
    RuleKind.MISSING_ROADS: _Rule(
        lambda p: np.array([(profile.roads.duration == NO_ROAD).any() for profile in profiles_of(p)]),
        lambda p, which: _with_profiles(p, which, _with_every_road),
        _NOBODY,
    ),
    RuleKind.RUSH_HOURS: _Rule(
        lambda p: np.array([profile.rush_hours is not None for profile in profiles_of(p)]),
        lambda p, which: _with_profiles(p, which, _at_best_speed),
        _NOBODY,
    ),
    RuleKind.WAY_HOME: _cells("teams", _TEAMS, may_idle=True),
    RuleKind.FIRST_VISIT: _Rule(lambda p: p.teams.first >= 0, _lift_first_visit, _TEAMS),
    RuleKind.MAX_MOVES: _Rule(
        lambda p: np.array([p.max_moves < FOREVER]), lambda p, _: replace(p, max_moves=FOREVER), _NOBODY
    ),
    RuleKind.MAX_VISITS: _cells("teams", _TEAMS, max_visits=FOREVER)._replace(
        holders=lambda p: p.teams.max_visits < len(p.order_ids)
    ),
    RuleKind.MAX_DISTANCE: _cells("limits", _TEAMS, distance=FOREVER),
    RuleKind.MAX_DRIVING: _cells("limits", _TEAMS, driving=FOREVER),
    RuleKind.SETUP: _cells("durations", _ORDERS, setup=0),
    RuleKind.MAX_REFILLS: _cells("refills", _TEAMS, most=FOREVER),
    RuleKind.REFILL_HOURS: _Rule(
        lambda p: _is_limited(p.refills.windows) if p.refills else np.zeros(0, bool),
        _lift_refill_hours,
        lambda p, places: {"teams": _owners(p.refills.offsets, places) if p.refills else ()},
    ),
    RuleKind.RELEASES: _cells("releases", _ORDERS, time=0),
    RuleKind.GOODS_NOT_ON_BOARD: _cells("releases", _ORDERS, first_trip=True),
    # Before the breaks themselves, since lifting those renumbers these rows.
    RuleKind.BREAK_LOADS: _cells(
        "break_rules", lambda p, rows: {"teams": _owners(p.breaks.offsets, rows)}, max_load=FOREVER
    ),
    RuleKind.CAPACITY: _cells("teams", _TEAMS, capacity=FOREVER, delivery_room=FOREVER),
    RuleKind.MAX_DURATION: _cells("teams", _TEAMS, max_duration=FOREVER),
    RuleKind.BREAKS: _Rule(lambda p: np.diff(p.breaks.offsets) > 0, _lift_breaks, _TEAMS),
    RuleKind.ONLY_IF: _rows("only_if", "order", "needs"),
    RuleKind.LINKS: _rows("links", "first", "second"),
    RuleKind.SHIPMENTS: _rows("shipments", "pickup", "delivery"),
    RuleKind.SAME_TEAM_AS_PAST: _rows("same_team_as_past", "order"),
    RuleKind.PINNED_TEAMS: _Rule(lambda p: _pinned_by_choice(p).any(axis=1), _lift_pinned_teams, _ORDERS),
    RuleKind.SHIFT_END: _cells("teams", _TEAMS, latest_return=FOREVER),
    RuleKind.READY: _cells("teams", _TEAMS, ready=0),
    RuleKind.ALLOWED_TEAMS: _cells("crews", _ORDERS, allowed=True),
    RuleKind.QUALIFICATIONS: _cells("crews", _ORDERS, needs=0, covers=0, min_teams=1),
    RuleKind.WINDOWS: _Rule(_has_windows, _lift_windows, _ORDERS),
}
