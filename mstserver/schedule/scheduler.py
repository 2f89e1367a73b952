"""Turns each team's sequence of orders into a route with a fuzzy schedule."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set

from mstserver.domain.mission import Team
from mstserver.domain.past import Past, Progress
from mstserver.domain.plan import Day, Violation
from mstserver.domain.route import PlannedBreak, Route, Stop, StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.sequence import BREAK, VisitSequence, orders_in
from mstserver.schedule.breaks import reach, with_breaks
from mstserver.schedule.governing import Draft, Step, settle
from mstserver.schedule.slack import with_slack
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
    drafts = {
        key: _draft(day, past, team, sequences.get(key, ())) for key, team in day.teams.items() if key in tied
    }
    settle(day, past, drafts)
    stops, first = {}, {}
    for team, draft in drafts.items():
        stops[team], first[team] = _stops(day, past, team, draft, moved)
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


def _draft(day: Day, past: Past, team: Team, sequence: VisitSequence) -> Draft:
    progress, ready = past.of(team.id), past.ready(team)
    sequence = with_breaks(day, past, team, sequence)
    orders = [day.orders[key] for key in orders_in(sequence)]
    if not orders and (team.id in day.out or not progress.took_off):
        return Draft([], ready, None)
    path = [progress.location(team), *(order.location for order in orders)]
    path.append(team.end or path[-1])
    legs = day.network.legs(path, team.speed_factor)
    numbers = past.breaks_left(team)
    if not orders:
        # The way home is no choice, so it stands without its breaks, or not at all, if it must.
        breaks = [team.breaks[number] for number in numbers]
        if legs[0] and reach(ready, legs[0].travel[GOVERNING], breaks) > past.latest_return(
            day.mission, team
        ):
            numbers = []
        if legs[0] is None or (progress.frozen[-1].kind == StopKind.HOME and not numbers):
            return Draft([], ready, None)
        sequence = (BREAK,) * len(numbers)
    gaps: list[list[int]] = [[]]
    for item in sequence:
        if item is BREAK:
            gaps[-1].append(numbers.pop(0))
        else:
            gaps.append([])
    steps = []
    for order, origin, location, leg, gap in zip(
        [*orders, None], path[:-1], path[1:], legs, gaps, strict=True
    ):
        if leg is None:
            message = f"team {team.id} has no road from {origin} to {location}"
            raise Unschedulable(Violation("road", message, ((order or orders[-1]).id,), (team.id,)))
        steps.append(Step(order, location, leg, {number: team.breaks[number] for number in gap}))
    return Draft(steps, ready, None if progress.frozen else team.max_duration)


def _stops(day: Day, past: Past, team: str, draft: Draft, moved: Set[str]) -> tuple[tuple[Stop, ...], int]:
    """The team's stops with their crisp decisions but no times yet, and how many of them are frozen."""
    progress, nothing = past.of(team), day.mission.sampling.crisp(0)
    frozen = progress.frozen
    floor = past.now if frozen else draft.begin
    stops = []
    for step in draft.steps:
        pauses = zip(step.breaks.items(), step.rests, strict=True)
        rests = tuple(
            PlannedBreak(number, max(floor, opening), rest.duration)
            for (number, rest), (opening, _) in pauses
        )
        kind, order = (StopKind.VISIT, step.order.id) if step.order else (StopKind.HOME, "")
        service = step.order.service.ticks if step.order else nothing
        leave, hold = max(floor, _last_departure(step)), max(past.now, step.hold) if step.order else 0
        stops.append(Stop(kind, order, step.location, *step.leg, service, leave, hold, rests))
    if stops and _continues(progress, stops[0], moved, past.now):
        leg, stop = frozen[-1], stops[0]
        later = tuple(rest._replace(hold=max(rest.hold, leg.arrival[GOVERNING])) for rest in stop.breaks)
        stops[0] = leg._replace(
            kind=stop.kind, service=stop.service, hold=stop.hold, breaks=leg.breaks + later, cancelled=False
        )
        frozen = frozen[:-1]
    return (*frozen, *stops), len(frozen)


def _continues(progress: Progress, stop: Stop, moved: Set[str], now: int) -> bool:
    """Whether the stop is the end of the leg under way. A team is not tied to a visit that was put off."""
    frozen = progress.frozen
    if not frozen or (frozen[-1].order, frozen[-1].location) != (stop.order, stop.location):
        return False
    if stop.kind == StopKind.HOME:
        return frozen[-1].kind == StopKind.HOME
    tied = progress.heading == stop.order and stop.order not in moved
    return progress.under_way and (tied or stop.hold <= max(now, frozen[-1].arrival[GOVERNING]))


def _last_departure(step: Step) -> int:
    """When the team must leave to arrive by the hold, counting the breaks that fall on the way."""
    clock, left = step.hold, step.leg.travel[GOVERNING]
    for rest, (_, start) in zip(reversed(step.breaks.values()), reversed(step.rests), strict=True):
        if start < clock and start + rest.duration > clock - left:
            left -= max(0, clock - start - rest.duration)
            clock = start
    return clock - left
