"""Changes that hold from a cycle on: which plans they reach, and what they mean in each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import lcm
from typing import Any

from mstserver.domain import roster
from mstserver.domain.calendar import Calendar
from mstserver.domain.disturbance import (
    AddOrder,
    AddTeam,
    AtPosition,
    Change,
    ChangeTeam,
    Disturbance,
    Report,
    Request,
    Tick,
)
from mstserver.domain.mission import Order, Team
from mstserver.domain.plan import Day, Engine
from mstserver.domain.state import IN_BACKLOG, PlanKey, State
from mstserver.planning.disturbances.apply import apply_facts, apply_requests
from mstserver.planning.week import cycles as week
from mstserver.planning.week import places

_ROSTER_FIELDS = frozenset({"roster", "exceptions"})
_DAILY_FIELDS = "shift", "breaks", "off"


def is_standing(change: Change, disturbance: Disturbance) -> bool:
    return needs_calendar(change) or (
        disturbance.from_now_on and not isinstance(change, Report | AtPosition | Tick)
    )


def needs_calendar(change: Change) -> bool:
    """Whether the change makes cycles differ from each other. It then holds from now on in any case."""
    match change:
        case AddOrder():
            return change.order.recurrence is not None
        case AddTeam():
            return roster.has_roster(change.team)
        case ChangeTeam():
            return not _ROSTER_FIELDS.isdisjoint(change.fields)
    return False


def plan_of(state: State, key: PlanKey) -> Day:
    return state.base(key.cycle) if key.base else state.day(key.cycle)


def plan_keys(state: State, cycle: int) -> list[PlanKey]:
    """The plans of that cycle and of all later ones."""
    # A late fact reaches the cycles since its own one by one, as each has a past.
    last = max(cycle, state.cycle)
    later = {key for key in state.days if key.cycle > last}
    keys = {PlanKey(cycle), PlanKey(last), PlanKey(last + 1, base=True), *later}
    return sorted(key for key in keys if _is_used(state, key))


def with_base_as_terms(state: State) -> State:
    """Before cycles come to differ, the horizon takes the base plan's routes, and it keeps only terms."""
    bases = [
        key for key, day in state.days.items() if key.base and day.orders and not week.has_only_terms(day)
    ]
    if not bases:
        return state
    state = state.with_days({cycle: state.day(cycle) for cycle in state.horizon})
    return replace(state, days={**state.days, **{key: _as_terms(state.days[key]) for key in bases}})


def checked_cycles(state: State, order: Order, cycle: int) -> list[int]:
    """A repeating order is accepted against the horizon, and a whole turn of its pattern and the rosters."""
    first = max(cycle, order.cycle)
    lengths = [len(team.roster) for team in state.base(first).teams.values() if team.roster]
    every = order.recurrence.every if order.recurrence else 1
    turn = max(every, min(roster.LONGEST_HORIZON, lcm(every, *lengths)))
    due = [c for c in range(first, max(first + turn, state.horizon.stop)) if roster.falls_on(order, c)]
    return due[: roster.LONGEST_HORIZON]


def is_unplanned(state: State, key: PlanKey, changes: Sequence[Change]) -> bool:
    """Whether a plan has only terms, or is to have only those after the changes."""
    day = plan_of(state, key)
    if key.base:
        return week.has_only_terms(day) or (not day.crews and any(map(needs_calendar, changes)))
    return key.cycle > state.cycle and not day.crews and week.in_backlog(day)


def edited(state: State, key: PlanKey, changes: Sequence[Change]) -> State:
    """Applies changes to a plan that has only terms. New orders join its backlog."""
    day = places.knowing(plan_of(state, key), places.named_by(changes), places.networks(state))
    requests = [change for change in changes if isinstance(change, Request)]
    if facts := [change for change in changes if not isinstance(change, Request | Tick)]:
        day = apply_facts(day, facts, 0, 0).day
    day = apply_requests(day, requests, 0).day
    day = replace(day, unserved={order: day.unserved.get(order, IN_BACKLOG) for order in day.orders})
    gone = (
        set() if key.base else {k for k, home in state.homes.items() if home == key.cycle} - day.orders.keys()
    )
    links = tuple(link for link in state.links if gone.isdisjoint(link[:2]))
    return replace(
        state, days={**state.days, key: replace(day, cancelled={}) if key.base else day}, links=links
    )


def with_rosters(
    state: State, key: PlanKey, changes: Sequence[Change], from_now_on: bool
) -> Iterator[Change]:
    """What the changes mean in one plan, where the teams have the hours that their rosters give."""
    calendar, present = state.mission.calendar, plan_of(state, key).teams
    # A standing change reaches the base plan from the next cycle on, so that has the latest rosters.
    teams = {**present, **state.base(key.cycle + (not key.base)).teams}
    for change in changes:
        if isinstance(change, AddTeam):
            teams[change.team.id] = team = change.team
            yield change if key.base else replace(change, team=roster.team_on(team, key.cycle, calendar))
        elif not isinstance(change, ChangeTeam) or change.team_id not in teams:
            yield change
        elif from_now_on or needs_calendar(change):
            old = teams[change.team_id]
            fields = _team_fields(old, change)
            teams[old.id] = new = replace(old, **fields)
            if not key.base and (roster.has_roster(old) or roster.has_roster(new)):
                fields = _fields_in_cycle(old, new, change, key.cycle, calendar)
            if fields:
                yield replace(change, fields=fields)
        elif change.team_id in present and present[change.team_id].off and "shift" in change.fields:
            breaks = tuple(roster.fitting_breaks(teams[change.team_id].breaks, change.fields["shift"]))
            yield replace(change, fields={"breaks": breaks, **change.fields, "off": False})
        else:
            yield change


def _team_fields(old: Team, change: ChangeTeam) -> dict[str, Any]:
    fields = dict(change.fields)
    if "exceptions" in fields and not change.masked:
        added = fields["exceptions"]
        fields["exceptions"] = (*(special for special in old.exceptions if special not in added), *added)
    return fields


def _fields_in_cycle(
    old: Team, new: Team, change: ChangeTeam, cycle: int, calendar: Calendar
) -> dict[str, Any]:
    """A cycle keeps the hours that were set for it alone, unless the roster now gives it others."""
    was, becomes = (roster.team_on(team, cycle, calendar) for team in (old, new))
    hours = (*_DAILY_FIELDS, *_ROSTER_FIELDS)
    fields = {name: value for name, value in change.fields.items() if name not in hours}
    added = (special for special in new.exceptions if special not in old.exceptions)
    named = any(first <= cycle <= last for first, last, _ in added)
    if named or any(getattr(was, name) != getattr(becomes, name) for name in _DAILY_FIELDS):
        fields |= {name: getattr(becomes, name) for name in hours}
    return fields


def with_usual_team(order: Order, team: str) -> Order:
    """A series that asks for the same team each time, as a rule or a preference, with that team."""
    assert order.recurrence
    if order.recurrence.same_team:
        return replace(order, pinned_teams=(team,))
    return replace(order, preferred_teams=(team,), preference_cost=order.recurrence.other_team_cost)


def lacks_usual_team(order: Order) -> bool:
    pattern = order.recurrence
    if pattern is None or order.pinned_teams:
        return False
    return pattern.same_team or (pattern.other_team_cost > 0 and not order.preferred_teams)


def usual_teams(state: State, order: Order, cycles: Sequence[int]) -> list[str]:
    """The teams that could take a series, those whose rosters have the most of its days first."""
    teams = state.base(cycles[0] + 1).teams.values()
    able = [team for team in teams if week.could_help(team, order)]

    def days_missed(team: Team) -> tuple[int, bool]:
        missed = sum(roster.usual_day(team, cycle).off for cycle in cycles)
        return missed, not week.can_staff(order, [team])

    fewest = min((days_missed(team)[0] for team in able), default=0)
    return [team.id for team in sorted(able, key=days_missed) if days_missed(team)[0] == fewest]


def _as_terms(base: Day) -> Day:
    unserved = dict.fromkeys(base.orders, IN_BACKLOG)
    return replace(base, routes={}, unserved=unserved, engine=Engine.NONE, optimal=False, warnings=())


def _is_used(state: State, key: PlanKey) -> bool:
    """A base plan binds nobody once every cycle up to the next base plan has a plan of its own.

    One that has only terms is still where those cycles' rosters are looked up.
    """
    following = (other.cycle for other in state.days if other.base and other.cycle > key.cycle)
    until = (
        min(following, default=None) if key.base and not week.has_only_terms(plan_of(state, key)) else None
    )
    return until is None or any(PlanKey(cycle) not in state.days for cycle in range(key.cycle, until))
