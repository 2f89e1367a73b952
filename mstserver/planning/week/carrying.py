"""What follows in other cycles when an order loses its place, or when room comes free."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from mstserver.checker.week import broken_links
from mstserver.domain import roster
from mstserver.domain.disturbance import AddOrder, Disturbance
from mstserver.domain.mission import Link, Order
from mstserver.domain.plan import Day, Reason, ReasonCode, Unserved
from mstserver.domain.state import State
from mstserver.planning.options import Options
from mstserver.planning.week import cycles as week
from mstserver.planning.week.editing import Loose, attach, detach, leave_record, retimed
from mstserver.planning.week.members import Addition
from mstserver.planning.week.placing import Placer
from mstserver.planning.week.promises import Spot

_ADMISSION_SECONDS = 0.5
_MOST_ONE_BY_ONE = 4
_WHATEVER_FITS = Disturbance(0, (), 0, take_what_fits=True)


def with_links_kept(state: State, cycles: Collection[int], options: Options) -> State:
    """Where a link between cycles no longer holds, the later visit is held back, or else released."""
    cycles = set(cycles)
    while broken := list(broken_links(state, cycles)):
        key, violation = min(broken, key=lambda item: state.homes[item[0]])
        cycle = state.homes[key]
        cycles.add(cycle)
        held = retimed(state, key, cycle)
        if held and all(other != key for other, _ in broken_links(held, cycles)):
            state = held
        else:
            state, loose = detach(state, key, cycle, options.time_share(0.3))
            reason = Reason(ReasonCode.RULES, violation.message, proven=False, orders=violation.orders)
            state = attach(state, loose.order, loose.links, cycle, Unserved(reason))
    return state


def carry(state: State, spots: Collection[Spot], options: Options, terms: Mapping[Spot, Order] = {}) -> State:
    """Gives unserved orders another place: within their own cycles if it can, else as far as they carry over.

    One that finds none waits in a cycle that is still to come, if it has any. `terms` replace an order's own.
    """
    loose: dict[str, Loose] = {}
    for cycle, key in sorted(spots):
        order = terms.get((cycle, key)) or state.day(cycle).orders[key]
        if key not in loose and _may_go_on(state, key, cycle, order):
            links = week.links_of(state, key, cycle)
            loose[key] = Loose(replace(order, allowance=0), links, cycle, state.day(cycle).unserved[key])
    if not loose:
        return state
    originals = {key: state.day(item.cycle).orders[key] for key, item in loose.items()}
    for key, item in loose.items():
        state, _ = detach(state, key, item.cycle, options)
    within = {key: (item.order, _own_cycles(state, item)) for key, item in loose.items()}
    beyond = {key: _later_cycles(state, item) for key, item in loose.items()}
    state, left = _placed(state, loose, within, options.time_share(0.6 if any(beyond.values()) else 1))
    for step in range(max(map(len, beyond.values()))):
        tries = {key: beyond[key][step] for key in left if step < len(beyond[key])}
        if tries and options.time_left:
            next_day = {key: (_carried(loose[key], cycle), (cycle,)) for key, cycle in tries.items()}
            state, unplaced = _placed(state, loose, next_day, options.time_share(0.5))
            left = (left - tries.keys()) | unplaced
    for key in sorted(left):
        state = _waiting(state, loose[key], originals[key], within[key][1], beyond[key])
    for key, item in loose.items():
        if not week.holds(state.day(item.cycle), key):
            new = week.locate(state, key, item.cycle + 1) or item.cycle
            state = leave_record(state, item._replace(order=originals[key]), new)
    return state


def admit_waiting(state: State, cycles: Collection[int], options: Options) -> State:
    """Offers these cycles to the orders that wait in others and have them in their range."""
    options = options.time_share(0.8, _ADMISSION_SECONDS)
    for cycle in sorted(c for c in cycles if c >= state.cycle and not week.in_backlog(state.day(c))):
        spots = [
            (home, key)
            for home in state.cycles
            if home >= state.cycle and home != cycle
            for key in _waiting_for(state, state.day(home), home, cycle)
        ]
        if not spots or not options.time_left:
            continue
        trial, loose = state, {}
        for home, key in spots:
            trial, loose[key] = detach(trial, key, home, options)
        wanted = {key: (item.order, (cycle,)) for key, item in loose.items()}
        trial, left = _placed(trial, loose, wanted, options.time_share(0.7), reaching=False)
        if len(left) < len(loose):
            for item in (loose[key] for key in sorted(left)):
                assert item.entry
                trial = attach(trial, item.order, item.links, item.cycle, item.entry)
            state = trial
    return state


def _waiting_for(state: State, day: Day, home: int, cycle: int) -> list[str]:
    waiting = (key for key in day.unserved if roster.is_flexible(day.orders[key]) and key not in day.crews)
    return [key for key in waiting if cycle in week.open_cycles(state, day, key, home, 0)]


def _may_go_on(state: State, key: str, cycle: int, order: Order) -> bool:
    day = state.day(cycle)
    entry = day.unserved[key]
    if key in day.crews or entry.reason.code == ReasonCode.CARRIED:
        return False  # a share of it has been done, or it has gone on already
    if entry.dropped and entry.reason.code != ReasonCode.FAILED and not state.mission.keep_teams:
        return False
    if roster.is_flexible(order) or order.carry_over:
        return True
    # Its own cycle may have room once others have changed their day.
    tied = state.homes.get(key) == cycle or len(week.clusters(state, [cycle])[0]) > 1
    return cycle > state.cycle and tied and not entry.dropped


def _own_cycles(state: State, item: Loose) -> tuple[int, ...]:
    earliest = max(state.cycle, item.cycle + 1) if item.cycle <= state.cycle else state.cycle
    if roster.is_flexible(item.order):
        return tuple(roster.cycles_of(item.order, state.mission.period, earliest))
    return (item.cycle,) if item.cycle >= earliest else ()


def _later_cycles(state: State, item: Loose) -> list[int]:
    """Those after its last to which the order carries over. A series' own next visit takes its place."""
    order, last = item.order, _last_cycle(item)
    days: list[int] = []
    for cycle in range(max(last + 1, state.cycle), last + order.carry_over + 1):
        if order.id in state.day(cycle).orders or len(days) == len(state.horizon):
            break
        if not week.is_day_off(state.day(cycle), order):
            days.append(cycle)
    return days


def _last_cycle(item: Loose) -> int:
    return item.order.last_cycle if roster.is_flexible(item.order) else item.cycle


def _carried(item: Loose, cycle: int) -> Order:
    rest = _last_cycle(item) + item.order.carry_over - cycle
    return replace(item.order, cycle=cycle, last_cycle=0, dated=(), recurrence=None, carry_over=rest)


def _placed(
    state: State,
    loose: Mapping[str, Loose],
    wanted: Mapping[str, tuple[Order, tuple[int, ...]]],
    options: Options,
    reaching: bool = True,
) -> tuple[State, set[str]]:
    """The state with as many of the wanted orders as fit, and the others."""
    placer, left = Placer(_WHATEVER_FITS, reaching=reaching), set(wanted)
    keys = sorted((key for key in wanted if wanted[key][1]), key=lambda key: -wanted[key][0].priority)
    together = len(keys) > _MOST_ONE_BY_ONE or any(loose[key].links for key in keys)
    # Most of many find a gap, which is far quicker than planning their cycles together.
    quick = [[key] for key in keys if together and not loose[key].links]
    batches = [*quick, *([keys] if together else [[key] for key in keys])]
    for done, wished in enumerate(batches):
        batch = [key for key in wished if key in left]
        share = (
            replace(options, gaps_only=True)
            if done < len(quick)
            else options.time_share(1 / (len(batches) - done))
        )
        if done and not options.time_left:
            break
        additions, seen = [], set[Link]()
        for key in batch:
            order, cycles = wanted[key]
            links = tuple(
                k for k in loose[key].links if k not in seen and _is_there(state, k[:2], loose, batch)
            )
            seen.update(links)
            needs = (link for link in loose[key].links if week.needs_other(link, key))
            if all(_is_there(state, link[:2], loose, batch) for link in needs):
                request = AddOrder("", order_id=key, order=order, links=links)
                additions.append(Addition(request, cycles, state.day(loose[key].cycle).network))
        step = placer.place(state, additions, share)
        if step.state:
            state = step.state
            left -= {addition.request.order_id for addition in additions} - step.refused.keys()
    return state, left


def _is_there(state: State, pair: Sequence[str], loose: Mapping[str, Loose], batch: Collection[str]) -> bool:
    """Whether both ends of a link are in the batch or in some cycle."""
    return all(key in batch or key not in loose or week.locate(state, key, state.cycle) for key in pair)


def _waiting(state: State, item: Loose, original: Order, own: Sequence[int], beyond: Sequence[int]) -> State:
    assert item.entry
    near = [cycle for cycle in own if item.order.id not in state.day(cycle).orders]
    entry = item.entry._replace(dropped=False)
    if near:
        home = max([near[0], *(cycle for cycle in near if cycle in state.horizon)])
        return attach(state, item.order, item.links, home, entry)
    if beyond and (item.cycle < state.cycle or item.entry.dropped):
        return attach(state, _carried(item, beyond[0]), item.links, beyond[0], entry)
    return attach(state, original, item.links, item.cycle, item.entry)
