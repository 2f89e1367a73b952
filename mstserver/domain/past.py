"""What can no longer change at a moment of a cycle."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from mstserver.domain.mission import Mission, Order, Team, window_from
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST, GOVERNING
from mstserver.domain.sequence import BREAK, Refill, SequenceItem, VisitSequence, orders_in, sequence_of


class Progress(NamedTuple):
    """One team's route, cut at the moment.

    A leg that may have started, to a visit or a refill that has not, is the last of `frozen`, as an EMPTY
    stop. That visit or refill is the first of `ahead`.
    """

    frozen: tuple[Stop, ...] = ()
    ahead: tuple[Stop, ...] = ()
    under_way: bool = False

    @property
    def heading(self) -> str:
        """The order that the team is driving to, or waiting at, unless it has been freed from that visit."""
        return self.ahead[0].order if self.under_way and self.ahead[0].kind == StopKind.VISIT else ""

    @property
    def sequence(self) -> VisitSequence:
        items: list[SequenceItem] = []
        for stop in self.ahead:
            if stop.breaks:
                items += [BREAK] * len(stop.breaks)
            if stop.kind == StopKind.VISIT:
                items.append(stop.order)
            elif stop.kind == StopKind.REFILL:
                items.append(Refill(stop.place))
        return sequence_of(items)

    def location(self, team: Team) -> str:
        return self.frozen[-1].location if self.frozen else team.start

    @property
    def took_off(self) -> bool:
        return any(stop.kind != StopKind.BREAK for stop in self.frozen)

    @property
    def began(self) -> int:
        """When the longest duration started to count, for a team with a past."""
        first = self.frozen[0]
        moments = [rest.start[FASTEST] for rest in first.breaks]
        return min(moments if first.kind == StopKind.BREAK else [*moments, first.departure[FASTEST]])


NOT_STARTED = Progress()


@dataclass(frozen=True, eq=False)
class Past:
    now: int = 0
    teams: Mapping[str, Progress] = field(default_factory=dict)

    def of(self, team: str) -> Progress:
        return self.teams.get(team, NOT_STARTED)

    @cached_property
    def visits(self) -> Mapping[str, Mapping[str, Stop]]:
        """For each order that may have started, its frozen visits by team."""
        visits: dict[str, dict[str, Stop]] = {}
        for team, progress in self.teams.items():
            for stop in progress.frozen:
                if stop.kind == StopKind.VISIT:
                    visits.setdefault(stop.order, {})[team] = stop
        return visits

    @cached_property
    def sequences(self) -> Mapping[str, VisitSequence]:
        return {team: progress.sequence for team, progress in self.teams.items()}

    @cached_property
    def crews_ahead(self) -> Mapping[str, list[str]]:
        """For each order, the teams that the plan has yet to bring there."""
        crews: dict[str, list[str]] = {}
        for team, sequence in self.sequences.items():
            for order in orders_in(sequence):
                crews.setdefault(order, []).append(team)
        return crews

    def ready(self, team: Team) -> int:
        """When the team is next free, at the governing durations."""
        frozen = self.of(team.id).frozen
        return max(self.now, frozen[-1].finish[GOVERNING] if frozen else team.shift.open)

    def breaks_left(self, team: Team) -> list[int]:
        """The breaks still to take. One that has become impossible is waived."""
        if not team.breaks:
            return []
        taken = max((rest.number for stop in self.of(team.id).frozen for rest in stop.breaks), default=-1)
        free = self.ready(team)
        left = []
        for number in range(taken + 1, len(team.breaks)):
            rest = team.breaks[number]
            if window := window_from(rest.starts, free):
                left.append(number)
                free = max(free, window.open) + rest.duration
        return left

    def latest_return(self, mission: Mission, team: Team) -> int:
        latest, progress = mission.latest_return(team), self.of(team.id)
        if progress.frozen and team.max_duration is not None:
            return min(latest, progress.began + team.max_duration + team.allowance)
        return latest

    def settles(self, order: Order, teams: Mapping[str, Team]) -> bool:
        """Whether nothing of the order is left to plan. Separate shares can be partly in the past."""
        crew = self.visits.get(order.id)
        if not crew or not order.separate:
            return bool(crew)
        held = {name for team in crew for name in teams[team].qualifications}
        complete = held.issuperset(order.qualifications) and crew.keys() >= set(order.pinned_teams)
        return complete and len(crew) >= order.min_teams
