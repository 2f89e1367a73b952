"""The rules that make a problem infeasible, found by lifting them in turn.

A rule stays lifted if there is still no plan without it. Those that remain are a proof of their own. Whole
kinds are tried first, so that a short time limit loses only which teams or orders are concerned.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mstserver.domain.deadline import Deadline
from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.model.answers import Binding, BindingRule, RuleKind
from mstserver.model.queries.feasible import find_feasible
from mstserver.model.settings import Settings
from mstserver.problem.arrays import (
    Breaks,
    Flags,
    Links,
    Problem,
    Roads,
    SameTeamAsPast,
    Status,
    Windows,
    spans,
)

TRIAL_SHARE = 0.4
"""The share of the time left that one trial may use."""

Members = Mapping[RuleKind, Sequence[int]]
"""For each kind of rule, some of the teams, orders or links that have one."""


def find_binding(problem: Problem, settings: Settings, deadline: Deadline) -> Binding | None:
    every = {kind: np.flatnonzero(rule.holders(problem)).tolist() for kind, rule in _RULES.items()}
    every[RuleKind.HOUSE_RULE] = list(range(len(settings.rules)))
    kept = {kind: every[kind] for kind in RuleKind if every[kind]}

    def trial(members: Members, share: float = TRIAL_SHARE) -> Status:
        if not deadline.left:
            return Status.UNKNOWN
        house_rules = [settings.rules[number] for number in members.get(RuleKind.HOUSE_RULE, ())]
        lifted = _with_only(problem, members)
        return find_feasible(lifted, replace(settings, rules=house_rules), deadline.share(share), None).status

    if trial(kept, share=1) is not Status.INFEASIBLE:
        return None
    minimal = True
    for kind in list(kept):
        others = {other: members for other, members in kept.items() if other is not kind}
        status = trial(others)
        minimal &= status is not Status.UNKNOWN
        if status is Status.INFEASIBLE:
            kept = others
    for kind in kept:
        _narrow(kept, kind, trial)
    return Binding(tuple(_named(problem, kind, members) for kind, members in kept.items()), minimal)


def _narrow(kept: dict[RuleKind, list[int]], kind: RuleKind, trial: Callable[[Members], Status]) -> None:
    """Drops the members that are not needed, halving each group that cannot go as a whole."""
    groups = [kept[kind]]
    for group in groups:
        rest = [member for member in kept[kind] if member not in group]
        if rest and trial({**kept, kind: rest}) is Status.INFEASIBLE:
            kept[kind] = rest
        elif len(group) > 1:
            groups += [group[: len(group) // 2], group[len(group) // 2 :]]


def _with_only(problem: Problem, members: Members) -> Problem:
    lifted = problem
    for kind, rule in _RULES.items():
        holders = rule.holders(problem).copy()
        holders[list(members.get(kind, ()))] = False
        if holders.any():
            lifted = rule.lift(lifted, holders)
    return lifted


def _named(problem: Problem, kind: RuleKind, members: list[int]) -> BindingRule:
    if kind is RuleKind.HOUSE_RULE:
        return BindingRule(kind, numbers=tuple(members))
    if kind is RuleKind.LINKS:
        ends = _sorted([*problem.links.first[members], *problem.links.second[members]])
        return BindingRule(kind, orders=ends, numbers=tuple(members))
    if kind is RuleKind.SAME_TEAM_AS_PAST:
        return BindingRule(kind, orders=_sorted(problem.same_team_as_past.order[members]))
    held_by = _RULES[kind].held_by
    return BindingRule(kind, tuple(members) * (held_by == "teams"), tuple(members) * (held_by == "orders"))


def _sorted(numbers: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted({int(number) for number in numbers}))


class _Rule(NamedTuple):
    held_by: str  # "teams", "orders", or "" for entries of another table
    holders: Callable[[Problem], Flags]  # who has such a rule
    lift: Callable[[Problem, Flags], Problem]  # the problem without the rule for these holders


def _columns(table: str, held_by: str, **free: int) -> _Rule:
    """A rule that lives in columns of one table, and is lifted by giving each column its `free` value."""

    def holders(problem: Problem) -> Flags:
        columns = [getattr(getattr(problem, table), name) != value for name, value in free.items()]
        return np.any([column.any(axis=tuple(range(1, column.ndim))) for column in columns], axis=0)

    def lift(problem: Problem, which: Flags) -> Problem:
        record = getattr(problem, table)
        columns = {name: getattr(record, name).copy() for name in free}
        for name, column in columns.items():
            column[which] = free[name]
        return replace(problem, **{table: record._replace(**columns)})

    return _Rule(held_by, holders, lift)


def _lift_missing_roads(problem: Problem, _: Flags) -> Problem:
    """A missing road becomes as long as the longest, so that it is no shortcut round another rule."""
    missing = problem.roads.duration == NO_ROAD
    roads = (np.where(missing, matrix[~missing].max(), matrix) for matrix in problem.roads)
    return replace(problem, roads=Roads._make(roads))


def _lift_breaks(problem: Problem, teams: Flags) -> Problem:
    counts = np.diff(problem.breaks.offsets)
    stays = np.repeat(~teams, counts)
    breaks = Breaks(np.append(0, np.cumsum(counts * ~teams)), problem.breaks.duration[stays])
    windows = _windows([spans(problem.break_windows, index) for index in np.flatnonzero(stays).tolist()])
    return replace(problem, breaks=breaks, break_windows=windows)


def _lift_links(problem: Problem, links: Flags) -> Problem:
    return replace(problem, links=Links._make(column[~links] for column in problem.links))


def _lift_same_team_as_past(problem: Problem, entries: Flags) -> Problem:
    rest = SameTeamAsPast._make(column[~entries] for column in problem.same_team_as_past)
    return replace(problem, same_team_as_past=rest)


def _pinned_by_choice(problem: Problem) -> Flags:
    """A team is also pinned to the order that it is driving to, but that is the rule `FIRST_VISIT`."""
    return problem.crews.pinned & (np.arange(len(problem.order_ids))[:, None] != problem.teams.first)


def _lift_pinned_teams(problem: Problem, orders: Flags) -> Problem:
    pinned = problem.crews.pinned & ~(_pinned_by_choice(problem) & orders[:, None])
    return replace(problem, crews=problem.crews._replace(pinned=pinned))


def _lift_first_visit(problem: Problem, teams: Flags) -> Problem:
    pinned = problem.crews.pinned & (_pinned_by_choice(problem) | ~teams)
    first = np.where(teams, -1, problem.teams.first)
    return replace(
        problem, crews=problem.crews._replace(pinned=pinned), teams=problem.teams._replace(first=first)
    )


def _has_windows(problem: Problem) -> Flags:
    return np.array(
        [spans(problem.windows, i) != [(0, FOREVER)] for i in range(len(problem.order_ids))], bool
    )


def _lift_windows(problem: Problem, orders: Flags) -> Problem:
    owners = [[(0, FOREVER)] if lifted else spans(problem.windows, i) for i, lifted in enumerate(orders)]
    return replace(problem, windows=_windows(owners))


def _windows(owners: list[list[tuple[int, int]]]) -> Windows:
    opens, closes = np.array([span for own in owners for span in own], np.int64).reshape(-1, 2).T
    return Windows(np.cumsum([0, *map(len, owners)]), opens, closes)


_RULES = {
    RuleKind.MISSING_ROADS: _Rule(
        "", lambda p: np.array([(p.roads.duration == NO_ROAD).any()]), _lift_missing_roads
    ),
    RuleKind.WAY_HOME: _columns("teams", "teams", may_idle=True),
    RuleKind.FIRST_VISIT: _Rule("teams", lambda p: p.teams.first >= 0, _lift_first_visit),
    RuleKind.MAX_VISITS: _columns("teams", "teams", max_visits=FOREVER)._replace(
        holders=lambda p: p.teams.max_visits < len(p.order_ids)
    ),
    RuleKind.CAPACITY: _columns("teams", "teams", capacity=FOREVER, delivery_room=FOREVER),
    RuleKind.MAX_DURATION: _columns("teams", "teams", max_duration=FOREVER),
    RuleKind.BREAKS: _Rule("teams", lambda p: np.diff(p.breaks.offsets) > 0, _lift_breaks),
    RuleKind.LINKS: _Rule("", lambda p: np.ones(len(p.links.first), bool), _lift_links),
    RuleKind.SAME_TEAM_AS_PAST: _Rule(
        "", lambda p: np.ones(len(p.same_team_as_past.order), bool), _lift_same_team_as_past
    ),
    RuleKind.PINNED_TEAMS: _Rule("orders", lambda p: _pinned_by_choice(p).any(axis=1), _lift_pinned_teams),
    RuleKind.SHIFT_END: _columns("teams", "teams", latest_return=FOREVER),
    RuleKind.READY: _columns("teams", "teams", ready=0),
    RuleKind.ALLOWED_TEAMS: _columns("crews", "orders", allowed=True),
    RuleKind.QUALIFICATIONS: _columns("crews", "orders", needs=0, covers=0, min_teams=1),
    RuleKind.WINDOWS: _Rule("orders", _has_windows, _lift_windows),
}
"""Every kind but the house rules, which are not part of the problem."""
