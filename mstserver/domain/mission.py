"""Teams, orders and links. Times are ticks of cycle time, loads are thousandths, and prices are per tick."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from mstserver.domain.calendar import Anchor, Calendar
from mstserver.domain.network import ANYWHERE, Labels, Network
from mstserver.domain.sampling import GOVERNING, Duration, Sampling
from mstserver.domain.ticks import FOREVER, Scale

LOAD_SCALE = Scale(0.001)
_MINUTE = timedelta(minutes=1)
_UNIT_NAMES = {timedelta(seconds=1): "s", _MINUTE: "min", timedelta(hours=1): "h"}

Load = tuple[int, ...]
"""An amount for each dimension. One that is omitted is 0 in a load, and unbounded in a limit."""


class Window(NamedTuple):
    open: int = 0
    close: int = FOREVER


ALWAYS = Window()


def _start_windows(windows: Iterable[Window], length: int) -> tuple[Window, ...]:
    """When something of this length can start so as to lie inside a window: sorted and disjoint."""
    merged: list[Window] = []
    for opening, close in sorted(windows):
        latest = close if close == FOREVER else close - length
        if latest < opening:
            continue
        if merged and opening <= merged[-1].close + 1:
            merged[-1] = Window(merged[-1].open, max(merged[-1].close, latest))
        else:
            merged.append(Window(opening, latest))
    return tuple(merged)


def window_from(windows: Iterable[Window], moment: int) -> Window | None:
    """The first of some sorted windows that has not closed by the moment."""
    for window in windows:
        if moment <= window.close:
            return window
    return None


@dataclass(frozen=True)
class Break:
    duration: int
    windows: tuple[Window, ...] = ()
    if_back_after: int | None = None
    if_longer_than: int | None = None
    max_load: Load = ()

    @cached_property
    def starts(self) -> tuple[Window, ...]:
        return _start_windows(self.windows or (ALWAYS,), self.duration)

    @property
    def conditional(self) -> bool:
        return self.if_back_after is not None or self.if_longer_than is not None

    @property
    def skip_if_back_by(self) -> int:
        """A team may skip the break if it keeps both this bound and `skip_if_within`."""
        if self.if_back_after is not None:
            return self.if_back_after
        return FOREVER if self.conditional else -1

    @property
    def skip_if_within(self) -> int:
        return FOREVER if self.if_longer_than is None else self.if_longer_than


@dataclass(frozen=True)
class RefillPlace:
    location: str
    duration: Duration
    windows: tuple[Window, ...] = ()

    @cached_property
    def starts(self) -> tuple[Window, ...]:
        return _start_windows(self.windows or (ALWAYS,), self.duration.ticks[GOVERNING])


class TeamCosts(NamedTuple):
    """`distance` is in units of cost for each unit of distance. The others are for each tick."""

    driving: float = 1.0
    distance: float = 0.0
    service: float = 0.0
    working: float = 0.0
    overtime: float = 0.0
    finish: float = 0.0


DRIVING_ONLY = TeamCosts()


class RosterDay(NamedTuple):
    shift: Window | None = None  # None: the team's
    breaks: tuple[Break, ...] | None = None  # None: those of the team's that fit in the shift
    off: bool = False


class RosterException(NamedTuple):
    first: int
    last: int
    day: RosterDay


class Recurrence(NamedTuple):
    every: int
    days: tuple[int, ...]  # from 1, in a pattern that repeats from cycle 1
    same_team: bool = False
    other_team_cost: int = 0
    weekdays: tuple[int, ...] = ()  # from Monday as 0; they become `days` once the first cycle is known


@dataclass(frozen=True)
class Team:
    id: str
    qualifications: tuple[str, ...] = ()
    start: str = ANYWHERE
    end: str = ANYWHERE
    shift: Window = ALWAYS
    breaks: tuple[Break, ...] = ()
    capacity: tuple[int, ...] = ()
    max_duration: int | None = None
    max_visits: int | None = None
    speed_factor: float = 1.0
    fixed_cost: int = 0
    grace: int | None = None  # overtime; None for the mission's
    allowance: int = 0  # the overtime that facts have forced on it, within the grace
    labels: Labels = ()
    roster: tuple[RosterDay, ...] = ()
    exceptions: tuple[RosterException, ...] = ()
    off: bool = False  # in a `Day`, this and the shift and breaks are what the roster gives for that cycle
    profile: str = ""
    type: str = ""
    costs: TeamCosts = DRIVING_ONLY
    max_distance: int | None = None  # in thousandths
    max_driving: int | None = None
    max_overtime: int | None = None
    leave_late: bool = False
    refills: tuple[RefillPlace, ...] = ()
    max_refills: int | None = None
    stock: Load = ()

    @property
    def last_return(self) -> int:
        """The close of its shift, with the overtime that may be planned."""
        unbounded = FOREVER if self.costs.overtime else 0
        return min(
            FOREVER, self.shift.close + (unbounded if self.max_overtime is None else self.max_overtime)
        )

    @property
    def counts_distance(self) -> bool:
        return self.max_distance is not None or self.costs.distance > 0

    @property
    def counts_stock(self) -> bool:
        """Whether it has on board only what it loaded. Other teams are presumed to have whatever fitted."""
        return bool(self.refills or self.stock)

    @property
    def takes_off_late(self) -> bool:
        return self.leave_late or self.costs.working > 0


ByTeam = tuple[tuple[str, Duration], ...]
"""Durations by a team's id or, failing that, its type. Sorted by key."""


@dataclass(frozen=True)
class Order:
    id: str
    location: str
    service: Duration
    windows: tuple[Window, ...] = ()
    qualifications: tuple[str, ...] = ()
    priority: int = 0
    delivery: tuple[int, ...] = ()
    pickup: tuple[int, ...] = ()
    allowed_teams: tuple[str, ...] = ()
    pinned_teams: tuple[str, ...] = ()
    min_teams: int = 0
    mandatory: bool = False
    cycle: int = 0
    start_only: bool = False
    lateness_cost: float = 0.0
    separate: bool = False
    grace: int | None = None  # lateness; None for the mission's
    allowance: int = 0  # the lateness that facts have forced on it, within the grace
    labels: Labels = ()
    last_cycle: int = 0
    dated: tuple[Window, ...] = ()  # windows in mission time; `windows` then has those of the order's `Day`
    delay_cost: int = 0
    delay: int = 0  # what `delay_cost` comes to for each visit in the order's `Day`
    carry_over: int = 0
    recurrence: Recurrence | None = None
    setup: Duration | None = None
    service_by_team: ByTeam = ()
    setup_by_team: ByTeam = ()
    release: int | None = None
    value: int | None = None
    preferred_teams: tuple[str, ...] = ()
    preference_cost: int = 0
    team_costs: tuple[tuple[str, int], ...] = ()  # what a visit by each of these teams costs besides

    @cached_property
    def varies(self) -> bool:
        """Whether the length of a visit depends on the team, or on the stop before."""
        return bool(self.setup or self.service_by_team or self.setup_by_team)

    def service_for(self, team: Team) -> Duration:
        return _for_team(self._by_team[0], team) or self.service

    def setup_for(self, team: Team) -> Duration | None:
        return _for_team(self._by_team[1], team) or self.setup

    @cached_property
    def _by_team(self) -> tuple[dict[str, Duration], dict[str, Duration]]:
        return dict(self.service_by_team), dict(self.setup_by_team)

    def visit_cost(self, team: str) -> int:
        """What a visit by this team costs because of who it is."""
        unwanted = bool(self.preferred_teams) and team not in self.preferred_teams
        return self.preference_cost * unwanted + sum(cost for key, cost in self.team_costs if key == team)

    @cached_property
    def shortest(self) -> int:
        """No visit is shorter at the governing durations."""
        if not self.service_by_team:
            return self.service.ticks[GOVERNING]
        return min(service.ticks[GOVERNING] for _, service in (("", self.service), *self.service_by_team))

    @property
    def length(self) -> int:
        """The part of the shortest visit that must fit inside a window."""
        return 0 if self.start_only else self.shortest

    @cached_property
    def last_close(self) -> int:
        return max((window.close for window in self.windows), default=FOREVER)

    @cached_property
    def due(self) -> int:
        """The last start of the shortest visit that is not late."""
        return FOREVER if self.last_close == FOREVER else self.last_close - self.length

    @cached_property
    def starts(self) -> tuple[Window, ...]:
        """When the shortest visit may start."""
        return _start_windows(self.hard_windows, self.length)

    def starts_for(self, duration: int) -> tuple[Window, ...]:
        """When a visit that lasts this long may start."""
        if self.start_only or duration == self.shortest:
            return self.starts
        return _start_windows(self.hard_windows, duration)

    def due_for(self, duration: int) -> int:
        return self.due if self.start_only or self.due == FOREVER else self.due + self.shortest - duration

    @property
    def hard_windows(self) -> tuple[Window, ...]:
        """An allowance extends the last window, and a lateness cost does so for ever."""
        windows = self.windows or (ALWAYS,)
        if self.lateness_cost or self.allowance:
            last = self.last_close
            until = FOREVER if self.lateness_cost else min(FOREVER, last + self.allowance)
            windows = tuple(Window(w.open, until) if w.close == last else w for w in windows)
        return windows


def _for_team(durations: Mapping[str, Duration], team: Team) -> Duration | None:
    return durations.get(team.id) or durations.get(team.type)


class TeamRelation(IntEnum):
    ANY = 0
    SAME = 1
    DIFFERENT = 2


class Lag(NamedTuple):
    """`after` starts at least `ticks` later than `before`.

    If a team can keep that by watching `before` start, the lag follows sample by sample. Otherwise it would
    need foresight, so `after` is held until a crisp moment.
    """

    before: str
    after: str
    ticks: int
    follows: bool


class Link(NamedTuple):
    first: str
    second: str
    min_lag: int = -FOREVER
    max_lag: int = FOREVER
    teams: TeamRelation = TeamRelation.ANY
    both_or_neither: bool = False
    only_if: bool = False  # the second is served only if the first is
    shipment: bool = False  # it then also has the same team, and both or neither
    cargo: Load = ()

    def lags(self) -> Iterator[Lag]:
        if self.min_lag > -FOREVER:
            yield Lag(self.first, self.second, self.min_lag, self.min_lag >= 0)
        if self.max_lag < FOREVER:
            yield Lag(self.second, self.first, -self.max_lag, self.max_lag < 0)


class Prices(NamedTuple):
    worst_lateness: float = 0.0
    move: int | None = None
    shift: int | None = None


class Grace(NamedTuple):
    """How far a fact may make a visit late, or a team work over, before a promise is released."""

    late: int = 0
    overtime: int = 0


class Workload(IntEnum):
    VISITS = 0
    SERVICE = 1  # the time that visits last, set-up included
    SERVICE_AND_DRIVING = 2


class FairShare(NamedTuple):
    """A limit and a price on the largest workload less the smallest, in visits or ticks."""

    measure: Workload
    limit: int = FOREVER
    price: float = 0.0  # in ticks


class HouseRule(NamedTuple):
    name: str
    parameters: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Mission:
    """A mission as it was created. A `Day` has the teams, orders, links and network of one cycle."""

    id: str
    sampling: Sampling
    network: Network
    teams: Mapping[str, Team]
    orders: Mapping[str, Order]
    links: tuple[Link, ...] = ()
    period: int = 0
    anchor: Anchor | None = None
    prices: Prices = field(default_factory=Prices)
    keep_teams: bool = False
    rules: tuple[HouseRule, ...] = ()
    background_gain: float = 0.0
    by_reports: bool = False  # nothing is done until it is reported
    grace: Grace = field(default_factory=Grace)
    max_moves: int | None = None
    server_clock: bool = False
    horizon: int = 0  # 0: the first plans were made cycle by cycle
    retention: int | None = None
    fair_shares: tuple[FairShare, ...] = ()

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.scale, self.period, self.anchor)

    @property
    def scale(self) -> Scale:
        return self.sampling.scale

    def cycle_of(self, moment: int) -> int:
        return self.calendar.cycle_of(moment)

    def offset(self, cycle: int) -> int:
        return self.calendar.offset(cycle)

    def latest_return(self, team: Team) -> int:
        return min(FOREVER, min(team.last_return, self.period or FOREVER) + team.allowance)

    def time_text(self, moment: int) -> str:
        """A moment of cycle time for a sentence: a clock time where cycles are whole days, else a number.

        A clock time is rounded up to the minute, unless the mission counts in seconds.
        """
        value, anchor = self.scale.value(moment), self.anchor
        if (
            anchor
            and anchor.covers(value)
            and anchor.unit.total_seconds() * self.scale.value(self.period) % 86400 == 0
        ):
            local, first = anchor.local(value), anchor.local(0)
            if anchor.unit >= _MINUTE and local.second:
                local = local.replace(second=0) + _MINUTE
            day = (local.date() - first.date()).days
            clock = local.strftime("%H:%M:%S" if local.second else "%H:%M")
            return f"{clock} on day {day + 1}" if day else clock
        return self.scale.text(moment)

    def duration_text(self, ticks: int) -> str:
        """A length of time for a sentence, with its unit if the mission has one."""
        text = self.scale.text(ticks)
        return f"{text} {_UNIT_NAMES[self.anchor.unit]}" if self.anchor else text
