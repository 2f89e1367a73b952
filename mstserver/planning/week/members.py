"""The orders of a span, and how far each is free in it.

One problem cannot state everything about several cycles. What it cannot state is made true by holding an
order to one cycle or to certain teams. A plan is then still sound, but a refusal may be no proof.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice
from typing import NamedTuple

from mstserver.domain.disturbance import AddOrder
from mstserver.domain.mission import Link, Order, Team, TeamRelation, Window
from mstserver.domain.network import Network
from mstserver.domain.plan import Day
from mstserver.domain.roster import order_on
from mstserver.domain.sampling import FASTEST, GOVERNING
from mstserver.domain.state import State
from mstserver.domain.ticks import FOREVER
from mstserver.planning.week.cycles import (
    can_staff,
    could_help,
    has_begun,
    holds,
    is_lone,
    last_holder,
    needs_other,
    open_cycles,
)

Crew = tuple[str, ...]

_MOST_CREWS_TRIED = 2000

NEW = 0
"""The home of an order that is not in any cycle yet."""


class Addition(NamedTuple):
    """A request to serve an order in one of some cycles. `network` has its location."""

    request: AddOrder
    cycles: tuple[int, ...]
    network: Network
    teams: tuple[str, ...] = ()  # under `keep_teams`, those that it had


class Choices(NamedTuple):
    """For orders without a visit that have to be held: the cycle, or the teams, to try them with."""

    cycles: Mapping[str, int] = {}
    crews: Mapping[str, Crew] = {}


class Choice(NamedTuple):
    """What `Choices` has yet to settle. One of the two lists is empty."""

    order: str
    cycles: tuple[int, ...] = ()
    crews: tuple[Crew, ...] = ()


@dataclass(eq=False, slots=True)
class Member:
    order: Order
    home: int
    cycles: list[int]  # those of the span in which it may be served
    is_lone: bool  # one team serves it
    crew: Crew = ()  # the teams that it has now
    allowed: tuple[str, ...] | None = None  # narrower than its own, if given
    starts: Window = field(default_factory=Window)  # in mission time, by its links to other cycles
    name: str = ""  # its id in the merged day

    def terms(self, cycle: int, period: int) -> Order:
        return self.order if cycle == self.home else order_on(self.order, cycle, period)


class Members:
    """With one cycle, only new orders and those with links to other cycles need to be members.

    `relaxed` holds nothing, and leaves it to the span to drop what cannot be stated. `after_fact` frees
    promises from their links to later cycles, which give way instead.
    """

    def __init__(
        self,
        state: State,
        cycles: Sequence[int],
        additions: Sequence[Addition],
        choices: Choices,
        *,
        begun: int,
        relaxed: bool,
        after_fact: bool,
    ) -> None:
        self._state, self._cycles, self._choices = state, cycles, choices
        self._relaxed, self._after_fact = relaxed, after_fact
        self._teams = {key: team for cycle in cycles for key, team in state.day(cycle).teams.items()}
        self.exact = True
        self.open_choices: dict[tuple[str, bool], Choice] = {}
        self.old: dict[tuple[int, str], Member] = {}
        self.links: list[tuple[Link, Member, Member]] = []
        self.brought: list[tuple[Link, list[Member]]] = []  # the additions' links, as they were given
        for cycle in cycles:
            day = state.day(cycle)
            linked = (key for key, home in state.homes.items() if home == cycle)
            for key in day.orders if len(cycles) > 1 else linked:
                self.old[cycle, key] = self._member(day, key, cycle, begun)
        self.new = {addition.request.order_id: self._newcomer(addition) for addition in additions}
        for member in self if len(cycles) > 1 and not relaxed else ():
            if len(member.cycles) > 1 and not _spans_cycles(member):
                self._hold_to_cycle(member)
        self._bind_links(additions)

    def __iter__(self) -> Iterator[Member]:
        yield from self.old.values()
        yield from self.new.values()

    def _is_lone(self, order: Order) -> bool:
        return is_lone(order, self._teams.values())

    def _member(self, day: Day, key: str, cycle: int, begun: int) -> Member:
        order, cycles = day.orders[key], [cycle]
        if order.last_cycle and len(self._cycles) > 1:
            others = open_cycles(self._state, day, key, cycle, begun)
            cycles = [c for c in others if c == cycle or self._is_open(c, order)]
        return Member(order, cycle, cycles, self._is_lone(order), day.crews.get(key, ()))

    def _newcomer(self, addition: Addition) -> Member:
        order = addition.request.order
        cycles = [cycle for cycle in addition.cycles if self._is_open(cycle, order)]
        return Member(order, NEW, cycles, self._is_lone(order), allowed=addition.teams or None)

    def _is_open(self, cycle: int, order: Order) -> bool:
        if cycle not in self._cycles:
            return False
        day = self._state.day(cycle)
        if not day.teams.keys() >= set(_named_teams(order)):
            self.exact = False
            return False
        return order.id not in day.orders

    def _hold_to_cycle(self, member: Member) -> None:
        key = member.order.id
        if len(member.cycles) < 2:
            return
        if member.crew:
            self.exact, member.cycles = False, [member.home]
        else:
            self.open_choices.setdefault((key, True), Choice(key, cycles=tuple(member.cycles)))
            chosen = self._choices.cycles.get(key)
            member.cycles = [chosen if chosen in member.cycles else member.cycles[0]]

    def _bind_links(self, additions: Sequence[Addition]) -> None:
        state = self._state
        for cycle in self._cycles if len(self._cycles) > 1 else ():
            for link in state.day(cycle).links:
                self._bind(link, self.old[cycle, link.first], self.old[cycle, link.second])
        for link in state.links:
            ends = [self._end(key, state.homes[key]) for key in (link.first, link.second)]
            if any(end.home in self._cycles for end in ends):
                self._bind(link, *ends)
        for addition in additions:
            for link in addition.request.links:
                ends = [self._partner(key, addition) for key in (link.first, link.second)]
                self.brought.append((link, ends))
                self._bind(link, *ends)

    def _partner(self, key: str, addition: Addition) -> Member:
        return self.new.get(key) or self._end(key, partner_cycle(self._state, key, addition.cycles) or NEW)

    def _end(self, key: str, cycle: int) -> Member:
        if (cycle, key) in self.old:
            return self.old[cycle, key]
        day = self._state.day(cycle)
        member = Member(
            day.orders[key], cycle, [cycle], self._is_lone(day.orders[key]), day.crews.get(key, ())
        )
        if cycle in self._cycles:
            self.old[cycle, key] = member
        return member

    def _bind(self, link: Link, first: Member, second: Member) -> None:
        """Links that the merged day gets go into `links`, less what it cannot state."""
        outside = [end for end in (first, second) if end.home != NEW and end.home not in self._cycles]
        if outside:
            self._bind_to_outside(link, second if outside[0] is first else first, outside[0])
            return
        if link.teams and not link.shipment and len({*first.cycles, *second.cycles}) > 1:
            if not self._relaxed:
                held, other = (second, first) if second.crew and not first.crew else (first, second)
                self._relate(link, other, self._hold_to_crew(held))
            link = link._replace(teams=TeamRelation.ANY)
        self.links.append((link, first, second))

    def _hold_to_crew(self, member: Member, sharing: Collection[str] | None = None) -> Crew:
        """To its own, or else to a chosen one, which has one of the teams in `sharing` if that is given."""
        key, crew = member.order.id, member.crew
        if crew:
            self.exact &= has_begun(self._state, key, member.home)
        else:
            crews, complete = _possible_crews(member, self._teams.values())
            self.exact &= complete
            self.open_choices.setdefault((key, False), Choice(key, crews=crews))
            tried = (self._choices.crews.get(key, ()), *crews)
            crew = next((c for c in tried if c and (sharing is None or not set(c).isdisjoint(sharing))), ())
        self._allow(member, crew)
        return crew

    def _relate(self, link: Link, member: Member, crew: Crew) -> None:
        """Makes the member keep the link's rule on teams, given the crew at its other end."""
        if link.teams == TeamRelation.DIFFERENT:
            self._allow(member, [team for team in self._teams if team not in crew])
        elif link.teams == TeamRelation.SAME and member.is_lone:
            self._allow(member, crew)
        elif link.teams == TeamRelation.SAME:
            self._hold_to_crew(member, crew)

    def _allow(self, member: Member, teams: Collection[str]) -> None:
        allowed = self._teams if member.allowed is None else member.allowed
        member.allowed = tuple(team for team in allowed if team in teams)

    def _bind_to_outside(self, link: Link, member: Member, partner: Member) -> None:
        state, key = self._state, partner.order.id
        if member.crew and self._after_fact and partner.home > member.home:
            return
        if member.crew and has_begun(state, member.order.id, member.home):
            return
        if link.shipment or not partner.crew:
            if needs_other(link, member.order.id) and not member.crew:
                member.cycles = []
            return
        day, offset = state.day(partner.home), state.mission.offset(partner.home)
        starts = [s.start for team in partner.crew for s in day.routes[team].visits if s.order == key]
        earliest, latest = member.starts
        for lag in link.lags():
            if lag.before == key:
                earliest = max(earliest, offset + max(start[GOVERNING] for start in starts) + lag.ticks)
            else:
                latest = min(latest, offset + min(start[FASTEST] for start in starts) - lag.ticks)
        member.starts = Window(earliest, min(latest, FOREVER))
        self._relate(link, member, partner.crew)


def _possible_crews(member: Member, teams: Iterable[Team]) -> tuple[tuple[Crew, ...], bool]:
    """Crews without a needless team, the smallest first, and whether those are all."""
    order = member.order
    able = [team for team in teams if could_help(team, order)]
    most = 1 if member.is_lone else max(order.min_teams, len(order.qualifications)) + len(order.pinned_teams)
    sizes = range(max(1, order.min_teams), most + 1)
    tried = list(islice((crew for size in sizes for crew in combinations(able, size)), _MOST_CREWS_TRIED))
    crews = (
        tuple(team.id for team in crew)
        for crew in tried
        if can_staff(order, crew)
        and not any(can_staff(order, fewer) for fewer in combinations(crew, len(crew) - 1))
    )
    return tuple(crews), len(tried) < _MOST_CREWS_TRIED


def _spans_cycles(member: Member) -> bool:
    """Whether a merged day can state the order's terms for more than one cycle."""
    order = member.order
    if order.lateness_cost or order.separate or order.release is not None:
        return False
    # With no service time, teams of two cycles could meet at midnight.
    return member.is_lone or (not order.pinned_teams and order.shortest > 0)


def partner_cycle(state: State, key: str, cycles: Sequence[int]) -> int | None:
    """Where the order is that a new one, for these cycles, is linked to."""
    return cycles[0] if len(cycles) == 1 and holds(state.day(cycles[0]), key) else last_holder(state, key)


def _named_teams(order: Order) -> tuple[str, ...]:
    return *order.allowed_teams, *order.pinned_teams, *order.preferred_teams
