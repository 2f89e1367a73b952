"""Turns each team's sequence of orders into a route with a fuzzy schedule."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set

from mstserver.domain.load import Loads, fits
from mstserver.domain.mission import Load, Team
from mstserver.domain.past import Past, Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import PlannedBreak, Route, Stop, StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.sequence import BREAK, VisitSequence, orders_in
from mstserver.schedule.breaks import place_breaks
from mstserver.schedule.governing import opening_used, settle
from mstserver.schedule.outline import Outline, Step
from mstserver.schedule.passes import break_starts, latest_departure
from mstserver.schedule.refills import without_needless_refills
from mstserver.schedule.slack import with_slack
from mstserver.schedule.stops import stops_for
from mstserver.schedule.timing import Unschedulable, retimed


def schedule(
    day: Day,
    past: Past,
    sequences: Mapping[str, VisitSequence],
    stale: Set[str] = frozenset(),
    moved: Set[str] = frozenset(),
) -> dict[str, Route]:
    """Every team's route: its past, then its sequence as early as the rules allow.

    A route of `day` stands, as the same object, unless its sequence changes, its team is `stale`, or it is
    tied to such a route. `moved` names orders whose terms have changed. The result is not checked.
    """
    changed = {
        team for team in day.teams if team in stale or sequences.get(team, ()) != past.sequences.get(team, ())
    }
    tied = _tied(day, past, sequences, changed)
    loads = Loads(day)
    outlines = {
        key: _outline(day, past, team, sequences.get(key, ()), loads)
        for key, team in day.teams.items()
        if key in tied
    }
    settle(day, past, outlines)
    stops, first = {}, {}
    for team, outline in outlines.items():
        stops[team], first[team] = _stops(past, team, outline, moved)
    leading = {lag.before for link in day.links for lag in link.lags() if lag.follows} & past.visits.keys()
    context = {team: past.of(team).frozen for order in leading for team in past.visits[order]}
    timed = with_slack(day, past, retimed(day, {**context, **stops}, first), first)
    fresh = {team: Route(route) for team, route in timed.items() if route != day.route(team).stops}
    return {team: fresh.get(team) or day.route(team) for team in day.teams}


def _tied(day: Day, past: Past, sequences: Mapping[str, VisitSequence], changed: set[str]) -> set[str]:
    """Adds the teams that joint visits or lags tie to the changed ones, before the change or after it."""
    if len(changed) == len(day.teams):
        return changed
    neighbours: dict[str, list[str]] = {}
    for link in day.links:
        neighbours.setdefault(link.first, []).append(link.second)
        neighbours.setdefault(link.second, []).append(link.first)

    def orders_of(team: str) -> Iterable[str]:
        own = orders_in(sequences.get(team, ()))
        return {*own, *day.route(team).orders}

    # A team that has just gained an order is in `changed` already, so the old crews reach all the others.
    tied, pending = set(changed), list(changed)
    while pending:
        for order in orders_of(pending.pop()):
            for other in (order, *neighbours.get(order, ())):
                for team in day.crews.get(other, ()):
                    if team not in tied and team not in past.visits.get(other, ()):
                        tied.add(team)
                        pending.append(team)
    return tied


def _outline(day: Day, past: Past, team: Team, sequence: VisitSequence, loads: Loads) -> Outline:
    progress = past.of(team.id)
    if not orders_in(sequence):
        return _way_home(day, past, team, loads)
    sequence = without_needless_refills(day, team, progress, sequence, loads)
    stops = stops_for(day, team, progress.frozen, sequence)
    if team.counts_stock:
        stops = loads.stocked(team, progress, stops)
    outline = Outline([_step(day, team, stop) for stop in stops], past.ready(team))
    if team.max_duration is not None and not progress.frozen:
        outline.max_duration = team.max_duration + team.allowance
    _wait_for_goods(outline, progress)
    if team.breaks:
        place_breaks(
            outline, past, team, _breaks_by_leg(sequence), _break_loads(team, progress, stops, loads)
        )
    return outline


def _breaks_by_leg(sequence: VisitSequence) -> list[int]:
    counts = [0]
    for item in sequence:
        if item is BREAK:
            counts[-1] += 1
        else:
            counts.append(0)
    return counts


def _way_home(day: Day, past: Past, team: Team, loads: Loads) -> Outline:
    """A team with no work left drives home. It skips breaks that do not fit, and stays if it has no road."""
    progress, nothing = past.of(team.id), Outline([], past.ready(team))
    if team.id in day.out or not progress.took_off:
        return nothing
    try:
        stops = stops_for(day, team, progress.frozen, ())
    except Unschedulable:
        return nothing
    if team.counts_stock:
        stops = loads.stocked(team, progress, stops)
    home = Step(stops[0])
    outline = Outline([home], nothing.ready)
    (load,) = _break_loads(team, progress, stops, loads)
    place_breaks(outline, past, team, [0], [load])
    breaks = list(home.breaks.values())
    too_late = home.ready(outline.ready, breaks) > past.latest_return(day.mission, team)
    if too_late or not all(fits(load, rest.max_load) for rest in breaks):
        home.breaks = {}
    return nothing if progress.frozen[-1].kind == StopKind.HOME and not home.breaks else outline


def _step(day: Day, team: Team, stop: Stop) -> Step:
    if stop.kind == StopKind.VISIT:
        order = day.orders[stop.order]
        return Step(stop, order, order.starts_for(stop.service[GOVERNING]))
    return Step(stop, None, team.refills[stop.place].starts) if stop.kind == StopKind.REFILL else Step(stop)


def _wait_for_goods(outline: Outline, progress: Progress) -> None:
    """Holds each trip that has yet to be loaded until its goods are released."""
    refill = None
    for step in outline.steps:
        if step.stop.kind == StopKind.REFILL:
            refill = step
        elif step.order and step.order.release:
            if refill:
                refill.release = max(refill.release, step.order.release)
            elif not progress.took_off:
                outline.ready = max(outline.ready, step.order.release)


def _break_loads(team: Team, progress: Progress, stops: list[Stop], loads: Loads) -> list[Load]:
    """What is on board on the leg to each stop, as far as a break asks."""
    if not any(rest.max_load for rest in team.breaks):
        return [()] * len(stops)
    return [aboard.load for aboard in loads.along([*progress.frozen, *stops])[len(progress.frozen) : -1]]


def _stops(past: Past, team: str, outline: Outline, moved: Set[str]) -> tuple[tuple[Stop, ...], int]:
    """The team's stops with their crisp decisions but no times yet, and how many of them are frozen."""
    progress = past.of(team)
    frozen = progress.frozen
    floor = past.now if progress.took_off else outline.begin
    stops = [_decided(step, floor, past.now) for step in outline.steps]
    if stops and _continues(progress, stops[0], moved, past.now):
        leg, stop = frozen[-1], stops[0]
        later = tuple(rest._replace(hold=max(rest.hold, leg.arrival[GOVERNING])) for rest in stop.breaks)
        work = {
            name: getattr(stop, name) for name in ("kind", "service", "setup", "hold", "place", "restock")
        }
        stops[0] = leg._replace(**work, breaks=leg.breaks + later, cancelled=False)
        frozen = frozen[:-1]
    return (*frozen, *stops), len(frozen)


def _decided(step: Step, floor: int, now: int) -> Stop:
    """The team waits where it is, and leaves no earlier than it must to arrive by the hold."""
    stop, planned, pauses = step.stop, [], []
    starts = break_starts(step.free, list(step.breaks.values()))
    for (number, rest), start in zip(step.breaks.items(), starts, strict=True):
        opening = opening_used(rest.windows, start, rest.duration)
        planned.append(PlannedBreak(number, max(floor, opening), rest.duration))
        pauses.append((start, start + rest.duration))
    leave = max(floor, latest_departure(step.hold, stop.travel[GOVERNING], stop.traffic, pauses))
    hold = 0 if stop.kind == StopKind.HOME else max(now, step.hold)
    return stop._replace(leave=leave, hold=hold, breaks=tuple(planned))


def _continues(progress: Progress, stop: Stop, moved: Set[str], now: int) -> bool:
    """Whether the stop is the end of the leg under way. A team is not tied to a visit that was put off."""
    frozen = progress.frozen
    if not frozen or (frozen[-1].order, frozen[-1].location) != (stop.order, stop.location):
        return False
    if stop.kind == StopKind.HOME:
        return frozen[-1].kind == StopKind.HOME
    if stop.kind == StopKind.REFILL:
        return progress.under_way and frozen[-1].kind == StopKind.EMPTY
    tied = progress.heading == stop.order and stop.order not in moved
    return progress.under_way and (tied or stop.hold <= max(now, frozen[-1].arrival[GOVERNING]))
