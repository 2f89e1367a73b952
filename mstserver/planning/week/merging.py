"""The terms of a merged day: its vehicles, and each order as they see it."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from mstserver.domain.mission import ALWAYS, ByTeam, Mission, Order, Window
from mstserver.domain.state import State
from mstserver.domain.ticks import FOREVER
from mstserver.planning.week import shifting
from mstserver.planning.week.members import NEW, Member

_IMPOSSIBLE: dict[str, Any] = {
    "windows": (Window(1, 0),),
    "lateness_cost": 0.0,
    "grace": 0,
    "allowance": 0,
    "allowed_teams": (),
    "pinned_teams": (),
    "preferred_teams": (),
}


@dataclass(frozen=True, eq=False)
class _MergedMission(Mission):
    real: Mission | None = None
    first_cycle: int = 1

    def time_text(self, moment: int) -> str:
        assert self.real
        later, time = divmod(moment, self.real.period)
        return f"{self.real.time_text(time)} on {self.real.calendar.name(self.first_cycle + later)}"


def merged_mission(real: Mission, first_cycle: int) -> Mission:
    """It has one long cycle, and so no rule over a whole cycle. It speaks of times as the real one does."""
    terms = {field.name: getattr(real, field.name) for field in fields(Mission)}
    terms.update(period=0, rules=(), fair_shares=())
    return _MergedMission(**terms, real=real, first_cycle=first_cycle)


def unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "'"
    return name


class Vehicles:
    """Each team in each cycle. Those of the first cycle keep the teams' ids."""

    def __init__(self, state: State, cycles: Sequence[int]) -> None:
        self.mission, self.first, self.several = state.mission, cycles[0], len(cycles) > 1
        self.real: dict[str, tuple[int, str]] = {}  # the cycle and the team of each
        self.ids: dict[int, dict[str, str]] = {cycle: {} for cycle in cycles}  # by cycle and team
        for cycle, ids in self.ids.items():
            suffix = "" if cycle == self.first else f" on {state.mission.calendar.name(cycle)}"
            for team in state.day(cycle).teams:
                ids[team] = unused(team + suffix, self.real)
                self.real[ids[team]] = cycle, team
        self._shared: dict[tuple[Any, ...], Any] = {}  # thousands of orders share a few long tuples

    def offset(self, cycle: int) -> int:
        return (cycle - self.first) * self.mission.period

    def of(self, teams: tuple[str, ...] | None, cycles: tuple[int, ...]) -> tuple[str, ...]:
        """None stands for every team."""
        if (teams, cycles) not in self._shared:
            ids = [self.ids[cycle] for cycle in cycles]
            names = (own[team] for own in ids for team in (own if teams is None else teams) if team in own)
            self._shared[teams, cycles] = tuple(names)
        return self._shared[teams, cycles]

    def delays(self, price: int, due: int, cycles: tuple[int, ...]) -> tuple[tuple[str, int], ...]:
        """What a visit by each vehicle costs for being in a cycle after `due`."""
        if (price, due, cycles) not in self._shared:
            late = ((name, price * (c - due)) for c in cycles if c > due for name in self.ids[c].values())
            self._shared[price, due, cycles] = tuple(late)
        return self._shared[price, due, cycles]


def merged_order(member: Member, vehicles: Vehicles, relaxed: bool) -> Order:
    """Takes from the member's cycles those that leave it no time or no team."""
    order, period, changes = member.order, vehicles.mission.period, dict[str, Any]()
    if member.home == NEW and len(member.cycles) == 1:
        order = member.terms(member.cycles[0], period)
    if vehicles.several or member.starts != ALWAYS:
        windows = {cycle: _windows(member, cycle, vehicles, relaxed) for cycle in member.cycles}
        member.cycles = [cycle for cycle in member.cycles if windows[cycle]]
        changes["windows"] = _joined([window for own in windows.values() for window in own], order)
        if member.starts.close < FOREVER:
            changes["grace"] = 0  # a link is never excused
    if vehicles.several or member.allowed is not None:
        changes.update(_crew_fields(member, vehicles))
    cycles = tuple(member.cycles)
    if not cycles:
        return replace(order, id=member.name, **_IMPOSSIBLE)
    if vehicles.several:
        changes.update(
            shifting.order_fields(order, vehicles.offset(cycles[0])),
            id=member.name,
            preferred_teams=vehicles.of(order.preferred_teams, cycles),
            service_by_team=_by_vehicle(order.service_by_team, vehicles, cycles),
            setup_by_team=_by_vehicle(order.setup_by_team, vehicles, cycles),
        )
        if order.delay_cost and cycles != (member.home,):
            changes.update(
                delay=0, team_costs=vehicles.delays(order.delay_cost, order.cycle or cycles[0], cycles)
            )
    if relaxed:
        changes.update(lateness_cost=0.0, separate=False, release=None)
    return replace(order, **changes) if changes else order


def _windows(member: Member, cycle: int, vehicles: Vehicles, relaxed: bool) -> list[Window]:
    period, begin = vehicles.mission.period, vehicles.mission.offset(cycle)
    order = member.terms(cycle, period)
    own = order.windows or (ALWAYS,)
    if order.lateness_cost and relaxed:
        own = (Window(min(own).open),)
    earliest, latest = member.starts.open - begin, member.starts.close - begin
    if latest < 0 or earliest > period:
        return []
    # An order that may run late keeps its closings, since they price the lateness.
    soft = order.lateness_cost and not relaxed
    end = FOREVER if soft else min(latest + order.length, period if vehicles.several else FOREVER)
    cut = [Window(max(opening, earliest), min(close, end)) for opening, close in own]
    if member.starts != ALWAYS and not soft:
        cut = [window for window in cut if window.open + order.length <= window.close + order.allowance]
    return list(shifting.windows(cut, vehicles.offset(cycle)))


def _joined(windows: list[Window], order: Order) -> tuple[Window, ...]:
    """Whole cycles make one window. The teams' shifts keep a visit inside one of them."""
    if order.windows or order.dated or not windows:
        return tuple(windows)
    return (Window(windows[0].open, windows[-1].close),)


def _crew_fields(member: Member, vehicles: Vehicles) -> dict[str, Any]:
    order, cycles = member.order, tuple(member.cycles)
    allowed, pinned = order.allowed_teams or None, order.pinned_teams
    if member.allowed is not None:
        allowed = tuple(team for team in member.allowed if team in (allowed or member.allowed))
    if len(cycles) > 1 and pinned:
        # A pin would ask for the team in every cycle. With a crew of one, allowing no other is the same.
        if member.is_lone:
            allowed = tuple(team for team in pinned if allowed is None or team in allowed)
        pinned = ()
    names, pins = vehicles.of(allowed, cycles), vehicles.of(pinned, cycles)
    if (not names and vehicles.real) or (pins and not set(pins) <= set(names)):
        member.cycles = []
    return {"allowed_teams": () if len(names) == len(vehicles.real) else names, "pinned_teams": pins}


def _by_vehicle(durations: ByTeam, vehicles: Vehicles, cycles: tuple[int, ...]) -> ByTeam:
    """A key that is no team's id is a type, which every vehicle keeps."""
    own = {name: duration for key, duration in durations for name in vehicles.of((key,), cycles)}
    return tuple(sorted((dict(durations) | own).items())) if own else durations
