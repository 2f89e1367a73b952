"""Plans cycles for the first time: when a mission is created, and as the horizon reaches the backlog."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Protocol

from mstserver import search
from mstserver.checker.week import broken_links
from mstserver.domain.cost import cost_of
from mstserver.domain.errors import CannotPlan
from mstserver.domain.past import Past, Progress
from mstserver.domain.plan import Day, Engine, Reason, ReasonCode, Unserved
from mstserver.domain.roster import is_flexible
from mstserver.domain.sequence import only
from mstserver.domain.state import IN_BACKLOG, State
from mstserver.planning.explain.conflicts import with_reasons
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan
from mstserver.planning.solving import engines
from mstserver.planning.solving.best_plan import best_plan
from mstserver.planning.week import cycles as week
from mstserver.planning.week.editing import attach, detach, retimed
from mstserver.planning.week.members import Choice, Choices
from mstserver.planning.week.span import Span

MOST_BRANCHES = 16
_ITERATIONS = 2000
"""A caller is waiting while the backlog is planned. Improvement in the background can take it further."""

_TWIN_CANDIDATES = 28

LINKED_AWAY = Reason(ReasonCode.RULES, "its links to orders in other cycles leave it no time, or no team")

Watcher = Callable[[State], None]


class Planner(Protocol):
    def __call__(self, span: Span, options: Options, on_plan: Callable[[Day], None] | None, /) -> Day:
        """Raises CannotPlan if there is no plan."""


def open_backlog(state: State, cycles: Collection[int], options: Options) -> State:
    """Plans those of the cycles that are in the backlog. With too little time, one may stay there."""
    due = [cycle for cycle in cycles if week.in_backlog(state.day(cycle))]
    try:
        return Opening(_plan_backlog, state.cycle).plan(state, due, options) if due else state
    except CannotPlan:
        return state


def branches(choices: Collection[Choice]) -> Iterator[Choices]:
    """Every way to settle the choices."""
    for picks in product(*(choice.cycles or choice.crews or [()] for choice in choices)):
        settled = list(zip(choices, picks, strict=True))
        yield Choices(
            {choice.order: pick for choice, pick in settled if isinstance(pick, int)},
            {choice.order: pick for choice, pick in settled if isinstance(pick, tuple)},
        )


def branch_count(choices: Collection[Choice]) -> int:
    return prod(len(choice.cycles or choice.crews) or 1 for choice in choices)


def with_held_visits(state: State, cycles: Collection[int]) -> State | None:
    """In a merged day a visit may follow another sample by sample. Across cycles it needs a crisp start.

    None if a link between cycles is broken even so.
    """
    for _ in range(len(state.links) + 1):
        broken = [key for key, _ in broken_links(state, cycles)]
        if not broken:
            return state
        key = min(broken, key=state.homes.__getitem__)
        held = retimed(state, key, state.homes[key])
        if held is None or any(other == key for other, _ in broken_links(held, cycles)):
            return None
        state = held
    return None


@dataclass(frozen=True)
class Opening:
    planner: Planner
    begun: int  # the last cycle whose promises stay in it; 0 for a new mission
    watcher: Watcher | None = None

    def plan(self, state: State, cycles: Sequence[int], options: Options) -> State:
        """Cycles that ranges of days or links tie together are planned as one."""
        reached = week.clusters(state, cycles, begun=min(self.begun, cycles[0] - 1))
        groups = [[c for c in cluster if c in cycles and week.is_used(state.day(c))] for cluster in reached]
        groups = [group for group in groups if any(state.day(cycle).orders for cycle in group)]
        weights = [_weight(state, group, groups[:done]) for done, group in enumerate(groups)]
        for done, group in enumerate(groups):
            share = options.time_share(weights[done] / sum(weights[done:]))
            state = self._plan_parts(self._excusing_days_off(state, group), group, share)
            state = gathered(_waiting_again(state, group), group, group, options)
        return state

    def _excusing_days_off(self, state: State, group: list[int]) -> State:
        """An order that nobody works for in any of its cycles is dropped while the others are planned."""
        for cycle in group if any(t.off for c in group for t in state.day(c).teams.values()) else ():
            day, entries = state.day(cycle), {}
            for key in day.unserved:
                order, days = day.orders[key], week.open_cycles(state, day, key, cycle, 0)
                if days and all(week.is_day_off(state.day(other), order) for other in days):
                    entries[key] = day.unserved[key]._replace(
                        reason=week.day_off_reason(state, order, days), dropped=True
                    )
                    if order.mandatory and not self.begun and not week.recurs(state, key, cycle):
                        raise CannotPlan(
                            f"mandatory order {key} cannot be served: {entries[key].reason.message}"
                        )
            if entries:
                state = state.with_days({cycle: replace(day, unserved={**day.unserved, **entries})})
        return state

    def _plan_parts(self, state: State, group: list[int], options: Options) -> State:
        parts = week.mergeable(state, group, group)
        if len(parts) > 1 and week.has_cycle_rules(state) and not self.begun:
            sketch = self._sketch(state, group, options.time_share(0.3))
            state = rehomed(state, group, sketch.cycles, options)
        for done, part in enumerate(parts):
            state = gathered(state, part, [cycle for cycle in group if cycle < part[0]], options)
            state = self._plan_span(state, part, options.time_share(1 / (len(parts) - done)))
        return state

    def _sketch(self, state: State, group: list[int], options: Options) -> Choices:
        """Days and teams for the orders, from a plan that leaves out what one problem cannot state."""
        span = Span(state, group, begun=self.begun, relaxed=True)
        try:
            return span.choices(self.planner(span, options, None))
        except CannotPlan:
            return Choices()

    def _plan_span(self, state: State, part: list[int], options: Options) -> State:
        if len(part) == 1 and (twin := _like_an_earlier_day(state, part[0], self.begun)):
            state = twin
            if not week.in_backlog(state.day(part[0])):
                return state
        spans = [Span(state, part, begun=self.begun)]
        if choices := spans[0].members.open_choices.values():
            few = len(spans[0].day.orders) <= engines.SMALL and branch_count(choices) <= MOST_BRANCHES
            ways = branches(choices) if few else [self._sketch(state, part, options.time_share(0.3))]
            spans = [Span(state, part, (), way, begun=self.begun) for way in ways]
        plans = []
        for done, span in enumerate(spans):
            try:
                merged = self.planner(span, options.time_share(1 / (len(spans) - done)), self._watching(span))
            except CannotPlan:
                if not choices:
                    raise
            else:
                plans.append((score(merged), done, _split(span, merged)))
        if best := min((plan for plan in plans if plan[2]), default=None):
            assert best[2]
            return best[2]
        raise CannotPlan("no plan that serves every mandatory order and keeps the links was found")

    def _watching(self, span: Span) -> Callable[[Day], None] | None:
        watcher = self.watcher
        if watcher is None or span.members.open_choices:
            return None

        def show(merged: Day) -> None:
            if state := _split(span, merged):
                watcher(state)

        return show


def gathered(
    state: State, cycles: Sequence[int], homes: Collection[int], options: Options, anew: bool = False
) -> State:
    """Each order that waits in one of the `homes` goes on to the last of `cycles` in its range.

    So it stays in the future for as long as it can be served. `anew` puts it into that cycle's backlog.
    """
    for home in homes:
        day = state.day(home)
        for key in [key for key in day.unserved if is_flexible(day.orders[key]) and key not in day.crews]:
            days = [c for c in week.open_cycles(state, day, key, home, 0) if c in cycles and c > home]
            if days and key not in state.day(days[-1]).orders:
                entry = day.unserved[key]._replace(reason=IN_BACKLOG.reason) if anew else day.unserved[key]
                state, loose = detach(state, key, home, options)
                state = attach(state, loose.order, loose.links, days[-1], entry)
    return state


def _plan_backlog(span: Span, options: Options, _: object) -> Day:
    """A recurring order that a plan has served before is a promise, and outranks the rest."""
    state, replan = span.state, Replan.of(span.day, span.now)
    standing = {name for name in replan.waiting if was_promised(state, span.key(name), span.cycles[0])}
    standing.update(name for name in replan.waiting if span.day.orders[name].mandatory)
    subproblem = replan.ask(replan.promises, replan.waiting, standing)
    # An offer for such a cycle holds only if the booking plans it the same way, and the search repeats.
    engine = Engine.SEARCH if options.engine == Engine.NONE and search.is_ready() else options.engine
    day = best_plan(subproblem, replace(options.time_share(0.8), iterations=_ITERATIONS, engine=engine)).day
    if day is None:
        raise CannotPlan("there was no time to plan the backlog")
    return with_reasons(
        day, span.now, replan.waiting & day.unserved.keys(), day.optimal, options.time_share(0.5)
    )


def was_promised(state: State, key: str, cycle: int) -> bool:
    """Whether the order recurs, and a plan has served it."""
    return week.recurs(state, key, cycle) and any(key in state.day(c).crews for c in reversed(state.cycles))


def _split(span: Span, merged: Day) -> State | None:
    blocked = {
        name: entry._replace(reason=LINKED_AWAY._replace(proven=False))
        for name, entry in merged.unserved.items()
        if name in span.named and not span.named[name].cycles and not entry.dropped
    }
    return with_held_visits(span.split(replace(merged, unserved={**merged.unserved, **blocked})), span.cycles)


def score(merged: Day) -> tuple[int, int, float]:
    """Less is better."""
    lost = sum(merged.orders[name].priority for name in merged.unserved)
    return lost, sum(merged.orders[name].value is None for name in merged.unserved), cost_of(merged).total


def _weight(state: State, group: list[int], earlier: list[list[int]]) -> float:
    """A cycle that is like an earlier one takes its plan, and needs next to no time."""
    day = state.day(group[0])
    if len(group) == 1 and any(len(other) == 1 and _is_alike(state.day(other[0]), day) for other in earlier):
        return 0.01
    return sum(len(state.day(cycle).orders) for cycle in group) * (
        1 if len(group) > 1 or week.anyone_works(day) else 0.01
    )


def _is_alike(one: Day, other: Day) -> bool:
    return (one.orders, one.teams, one.out, one.links) == (other.orders, other.teams, other.out, other.links)


def _like_an_earlier_day(state: State, cycle: int, begun: int) -> State | None:
    """The cycle with an earlier one's routes: whole if the two are alike, else their recurring visits."""
    day = state.day(cycle)
    recurring = {key for key in day.orders if week.recurs(state, key, cycle)}
    if day.crews or not recurring:
        return None
    for earlier in [c for c in reversed(state.cycles) if c < cycle][:_TWIN_CANDIDATES]:
        other = state.day(earlier)
        alike = earlier > begun and _is_alike(other, day) and not week.in_backlog(other)
        if not alike and not (begun and other.teams == day.teams and recurring <= other.crews.keys()):
            continue
        keep = other.crews.keys() if alike else recurring
        sequences = {team: only(Progress(ahead=r.stops).sequence, keep) for team, r in other.routes.items()}
        span = Span(state, [cycle])
        planned, violations = Replan(span.day, Past(span.now)).finish(sequences, set(keep))
        if planned and not violations:
            planned = replace(planned, engine=other.engine)
            if alike and other.network is day.network:
                planned = replace(planned, unserved=other.unserved, optimal=other.optimal)
            return span.split(planned)
    return None


def rehomed(state: State, homes: Sequence[int], cycles: Mapping[str, int], options: Options) -> State:
    """Orders that wait in `homes` go to the cycles that have been chosen for them."""
    for home in homes:
        day = state.day(home)
        for key in [key for key in day.unserved if is_flexible(day.orders[key])]:
            if cycles.get(key, home) != home:
                state, loose = detach(state, key, home, options)
                state = attach(state, loose.order, loose.links, cycles[key], day.unserved[key])
    return state


def _waiting_again(state: State, group: list[int]) -> State:
    """An order that a day off excludes takes a place if a team is called in."""
    for cycle in group:
        day = state.day(cycle)
        off = {key: e._replace(dropped=False) for key, e in day.unserved.items() if _is_excused(e)}
        if off:
            state = state.with_days({cycle: replace(day, unserved={**day.unserved, **off})})
    return state


def _is_excused(entry: Unserved) -> bool:
    return entry.dropped and entry.reason.code == ReasonCode.DAY_OFF
