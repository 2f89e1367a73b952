"""Questions about a mission's cycles: where an order is, who works, and what a change can reach."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from operator import attrgetter

from mstserver.domain.mission import Link, Order, Team
from mstserver.domain.plan import Day, Reason, ReasonCode
from mstserver.domain.roster import cycles_of, is_flexible
from mstserver.domain.state import State, varies
from mstserver.planning.week import places
from mstserver.schedule.freeze import freeze

_MOST_MERGED_CYCLES = 62
_MOST_MERGED_ORDERS = 10_000
_LAST_CYCLE = attrgetter("last_cycle")


def has_code(day: Day, key: str, code: ReasonCode) -> bool:
    return key in day.unserved and day.unserved[key].reason.code == code


def holds(day: Day, key: str) -> bool:
    """Whether the order is in the day, and not just as the record of one that was carried on."""
    return key in day.orders and not has_code(day, key, ReasonCode.CARRIED)


def locate(state: State, key: str, cycle: int) -> int | None:
    """The first cycle from this one on that holds the order."""
    later = (other for other in state.cycles if other > cycle)
    return next((other for other in (cycle, *later) if holds(state.day(other), key)), None)


def last_holder(state: State, key: str) -> int | None:
    return next((cycle for cycle in reversed(state.cycles) if key in state.day(cycle).orders), None)


def recurs(state: State, key: str, cycle: int) -> bool:
    """A change that starts in a cycle reaches the base plan from the next one on."""
    return bool(state.mission.period) and any(key in state.base(c).orders for c in (cycle, cycle + 1))


def in_backlog(day: Day) -> bool:
    return any(entry.reason.code == ReasonCode.BACKLOG for entry in day.unserved.values())


def has_only_terms(base: Day) -> bool:
    """Whether a base plan has no routes, so that its cycles are planned as the horizon reaches them."""
    return bool(base.mission.period) and (base.mission.horizon > 0 or varies(base) or in_backlog(base))


def is_in_use(state: State) -> bool:
    """Whether anything makes the cycles that are not over differ by the calendar, or ties them together."""
    if state.mission.horizon or state.links:
        return True
    days = ((key, day) for key, day in state.days.items() if key.base or key.cycle >= state.cycle)
    return any(
        has_only_terms(day) if key.base else any(map(_LAST_CYCLE, day.orders.values())) for key, day in days
    )


def anyone_works(day: Day) -> bool:
    return not all(team.off for team in day.teams.values())


def is_used(day: Day) -> bool:
    """Whether a problem over several cycles needs this one."""
    return bool(day.orders) or anyone_works(day)


def is_waiting(day: Day, key: str) -> bool:
    return key in day.unserved and not day.unserved[key].dropped


def is_lone(order: Order, teams: Iterable[Team]) -> bool:
    """Whether every crew for the order is a single team."""
    if order.min_teams > 1 or len(order.pinned_teams) > 1:
        return False
    needs = set(order.qualifications)
    if order.pinned_teams:
        return all(needs <= set(team.qualifications) for team in teams if team.id in order.pinned_teams)
    return len(needs) < 2 or all(len(needs & set(team.qualifications)) in (0, len(needs)) for team in teams)


def could_help(team: Team, order: Order) -> bool:
    if order.allowed_teams and team.id not in order.allowed_teams:
        return False
    anyone = not order.qualifications or order.min_teams > 1 or team.id in order.pinned_teams
    return anyone or not set(order.qualifications).isdisjoint(team.qualifications)


def can_staff(order: Order, teams: Iterable[Team]) -> bool:
    able = [team for team in teams if not order.allowed_teams or team.id in order.allowed_teams]
    held = {name for team in able for name in team.qualifications}
    enough = len(able) >= max(1, order.min_teams) and {team.id for team in able} >= set(order.pinned_teams)
    return enough and held.issuperset(order.qualifications)


def is_day_off(day: Day, order: Order) -> bool:
    """Whether the order has no crew just because teams are off."""
    working = [team for team in day.teams.values() if not team.off]
    return (
        len(working) < len(day.teams)
        and not can_staff(order, working)
        and can_staff(order, day.teams.values())
    )


def day_off_reason(state: State, order: Order, cycles: Sequence[int]) -> Reason:
    first, last = (state.mission.calendar.name(cycle) for cycle in (cycles[0], cycles[-1]))
    when = f"on {first}" if first == last else f"from {first} to {last}"
    return Reason(ReasonCode.DAY_OFF, f"the teams that could serve it are off {when}", orders=(order.id,))


def open_cycles(state: State, day: Day, key: str, cycle: int, begun: int) -> list[int]:
    """The cycles that an order of `cycle` may be in. A promise stays in a cycle up to `begun`."""
    order = day.orders[key]
    if not is_flexible(order):
        return [cycle]
    if key in day.crews:
        stays = cycle <= begun or state.mission.keep_teams
        return [cycle] if stays else cycles_of(order, state.mission.period, begun + 1)
    return cycles_of(order, state.mission.period, state.cycle) if is_waiting(day, key) else [cycle]


def clusters(
    state: State, seeds: Iterable[int], joined: Iterable[Iterable[int]] = (), begun: int | None = None
) -> list[list[int]]:
    """The seeds, in groups with all the cycles that ranges of days, links or `joined` tie them to."""
    begun = state.cycle if begun is None else begun
    groups: dict[int, set[int]] = {}
    for tie in (*_ties(state, begun), *map(tuple, joined)):
        merged = set(tie).union(*{id(groups[c]): groups[c] for c in tie if c in groups}.values())
        groups.update(dict.fromkeys(merged, merged))
    found = {min(group): group for group in (groups.get(seed, {seed}) for seed in seeds)}
    return [sorted(found[first]) for first in sorted(found)]


def mergeable(state: State, cluster: Sequence[int], seeds: Collection[int]) -> list[list[int]]:
    """Parts of a cluster that one problem can hold. Each has a seed, and together they have them all.

    A problem has one set of roads, and a rule over a whole cycle's plan cannot be stated for several at once.
    """
    if len(cluster) == 1 or has_cycle_rules(state):
        return [[cycle] for cycle in cluster if cycle in seeds]
    parts: list[tuple[list[int], places.Roads]] = []
    for cycle in sorted(cluster, key=lambda c: (min(abs(c - seed) for seed in seeds), c)):
        day = state.day(cycle)
        for part, roads in parts:
            size = len(day.orders) + sum(len(state.day(other).orders) for other in part)
            if len(part) < _MOST_MERGED_CYCLES and size <= _MOST_MERGED_ORDERS and roads.join(day.network):
                part.append(cycle)
                break
        else:
            if cycle in seeds:
                parts.append(([cycle], places.Roads(day.network)))
    return [sorted(part) for part, _ in parts]


def has_cycle_rules(state: State) -> bool:
    return bool(state.mission.rules or state.mission.fair_shares)


def needs_other(link: Link, key: str) -> bool:
    """Whether the order at this end is served only if that at the other is."""
    return link.both_or_neither or (link.only_if and key == link.second)


def is_tie(link: Link) -> bool:
    return link.both_or_neither or link.only_if


def links_of(state: State, key: str, cycle: int) -> tuple[Link, ...]:
    across = state.links if state.homes.get(key) == cycle else ()
    return tuple(link for link in (*state.day(cycle).links, *across) if key in (link.first, link.second))


def has_begun(state: State, key: str, cycle: int) -> bool:
    """Whether the clock or a report puts the order's visit in the past."""
    if cycle != state.cycle:
        return cycle < state.cycle
    return key in freeze(state.day(cycle), state.time_in(cycle)).visits


def _ties(state: State, begun: int) -> Iterator[tuple[int, ...]]:
    spans = set()
    for cycle in state.cycles:
        day = state.day(cycle) if cycle > begun else None
        for key, order in day.orders.items() if day else ():
            if order.last_cycle and is_flexible(order):
                assert day
                if is_waiting(day, key) or (key in day.crews and not state.mission.keep_teams):
                    spans.add((max(order.cycle, begun + 1), order.last_cycle))
    yield from (tuple(range(first, last + 1)) for first, last in spans)
    past = freeze(state.day(state.cycle), state.time_in(state.cycle)).visits if state.links else {}
    for link in state.links:
        ends = [(key, state.homes[key]) for key in (link.first, link.second)]
        if all(home > state.cycle or (home == state.cycle and key not in past) for key, home in ends):
            yield tuple(home for _, home in ends)
