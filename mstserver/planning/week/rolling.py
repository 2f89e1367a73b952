"""As time passes, waits end, cycles close, the horizon rolls on, and old cycles are removed."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from mstserver.domain.disturbance import Disturbance, Tick
from mstserver.domain.plan import ReasonCode, Unserved
from mstserver.domain.roster import usual_day
from mstserver.domain.state import PlanKey, State
from mstserver.planning.options import Options
from mstserver.planning.week import cycles as week
from mstserver.planning.week import places
from mstserver.planning.week.carrying import carry, with_links_kept
from mstserver.planning.week.editing import detach
from mstserver.planning.week.one_cycle import decide_cycle
from mstserver.planning.week.opening import gathered, open_backlog, was_promised
from mstserver.planning.week.promises import Spot, changed_cycles, lost_promises


class Rolled(NamedTuple):
    state: State
    lost: dict[Spot, Unserved]  # promises that lost their place; some may have been carried on
    expired: tuple[str, ...]


def roll(state: State, at: int, clocked: bool, options: Options) -> Rolled:
    """The state at a moment in mission time."""
    before, passed = state, state.cycle
    state, expired = _without_expired(replace(state, now=max(state.now, at), clocked=clocked), options)
    if state.cycle == passed:
        return Rolled(state, {}, expired)
    over = [cycle for cycle in sorted({passed, *state.cycles}) if passed <= cycle < state.cycle]
    closed = _closed(state, over, options.time_share(0.3))
    closed = with_links_kept(closed, over, options)
    lost = lost_promises(state, closed)
    left = {(cycle, key) for cycle in over for key in closed.day(cycle).unserved}
    entering = [cycle for cycle in state.horizon if cycle not in before.horizon]
    homes = [cycle for cycle in closed.cycles if cycle >= passed and cycle in before.horizon]
    waiting = gathered(closed, entering, [home for home in homes if home >= state.cycle], options, anew=True)
    opened = open_backlog(waiting, state.horizon, options.time_share(0.6))
    lost |= _unplanned_recurrences(waiting, opened)
    spots = [(c, key) for c, key in (*left, *lost) if key in opened.day(c).unserved]
    state = carry(opened, set(spots), options)
    state = with_links_kept(state, changed_cycles(closed, state), options)
    missed = [
        key for cycle in over for key in state.day(cycle).unserved if _was_never_planned(state, key, cycle)
    ]
    return Rolled(_retired(state), lost | lost_promises(opened, state), (*expired, *missed))


def _without_expired(state: State, options: Options) -> tuple[State, tuple[str, ...]]:
    over = [
        (plan_key.cycle, key)
        for plan_key, day in state.days.items()
        for key, entry in day.unserved.items()
        # An order of which a share may have started has to stay, for the past's sake.
        if entry.wait_until is not None and entry.wait_until < state.now and key not in day.crews
    ]
    for cycle, key in over:
        state, _ = detach(state, key, cycle, options)
    return state, tuple(key for _, key in over)


def _closed(state: State, cycles: list[int], options: Options) -> State:
    """With tracking by reports, what nobody has reported on by the end of its cycle is released."""
    for done, cycle in enumerate(cycles if state.mission.by_reports else ()):
        if any(not stop.reports.was_there for _, stop in state.day(cycle).visits()):
            tick = Disturbance(state.now, (Tick("disturbance"),), cycle)
            share = options.time_share(1 / (len(cycles) - done))
            state = decide_cycle(state, cycle, tick.changes, tick, share).state or state
    return state


def _unplanned_recurrences(before: State, after: State) -> dict[Spot, Unserved]:
    """Visits of a promised series that have found no place, other than on the rosters' own days off."""
    lost = {}
    for cycle in changed_cycles(before, after):
        day = after.day(cycle)
        for key, entry in day.unserved.items():
            if week.has_code(before.day(cycle), key, ReasonCode.BACKLOG) and was_promised(before, key, cycle):
                usual = [team for team in day.teams.values() if not usual_day(team, cycle).off]
                if entry.reason.code != ReasonCode.BACKLOG and week.can_staff(day.orders[key], usual):
                    lost[cycle, key] = entry
    return lost


def _was_never_planned(state: State, key: str, cycle: int) -> bool:
    return week.has_code(state.day(cycle), key, ReasonCode.BACKLOG) and not week.recurs(state, key, cycle)


def _retired(state: State) -> State:
    """Without the cycles that are past the retention, but for those that a link still leads to."""
    retention = state.mission.retention
    first = state.first_kept if retention is None else max(state.first_kept, state.cycle - retention)
    if first == state.first_kept:
        return state
    links = tuple(link for link in state.links if max(state.homes[key] for key in link[:2]) >= first)
    linked = {state.homes[key] for link in links for key in link[:2]}
    base = max(key for key in state.days if key.base and key.cycle <= first)
    gone = [
        key
        for key in state.days
        if (key < base if key.base else key.cycle < first and key.cycle not in linked)
    ]
    days = {key: day for key, day in state.days.items() if key not in gone}
    # A caller's road is stored with the cycle that brought it, and may join two places still in use.
    with_roads = [
        state.days[key].network for key in gone if any(e.edges for e in state.days[key].network.edits)
    ]
    if with_roads:
        used = set().union(
            *(places.used_by(day) for key, day in days.items() if key.base or key.cycle >= first)
        )
        kept = {place for network in with_roads for place in network.index.keys() & used}
        days[PlanKey(state.cycle)] = places.knowing(state.day(state.cycle), kept, places.networks(state))
    return replace(state, days=days, links=links, first_kept=first)
