"""Walks one team's route from the end of its past, and gathers what each rule finds."""

from __future__ import annotations

from collections.abc import Iterator

from mstserver.checker.driving import break_findings, leg_findings
from mstserver.checker.finding import Finding
from mstserver.checker.load import Cargo, load_findings
from mstserver.checker.shift import limit_findings, owed_breaks, return_findings
from mstserver.checker.stops import refill_findings, visit_findings
from mstserver.domain.legs import Driver
from mstserver.domain.mission import Team
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST, GOVERNING


def route_violations(
    day: Day, past: Past, team: str, cargo: Cargo, allow_no_return: bool
) -> Iterator[Violation]:
    for rule, text, order in _findings(day, past, day.teams[team], cargo, allow_no_return):
        yield Violation(rule, f"team {team} {text}", (order,) if order else (), (team,))


def _findings(day: Day, past: Past, team: Team, cargo: Cargo, allow_no_return: bool) -> Iterator[Finding]:
    stops, progress = day.route(team.id).stops, past.of(team.id)
    first = len(progress.frozen)
    continued = 0 < first <= len(stops) and _completes(stops[first - 1], progress.frozen[-1])
    if continued:
        first -= 1
    if stops[:first] != progress.frozen[:first]:
        yield Finding("past", "has a different past")
        return
    future = stops[first:]
    if team.id in day.out and future:
        yield Finding("duty", "is out", future[0].order)
    free = stops[first - 1].finish if first else day.mission.sampling.crisp(team.shift.open)
    path = [stops[first - 1].location if first else team.start, *(stop.location for stop in future)]
    for position, leg in enumerate(Driver(day.network, team).legs(path), first):
        stop = stops[position]
        if continued and position == first:
            yield from break_findings(team, stop, len(progress.frozen[-1].breaks), (), past.now)
        else:
            yield from leg_findings(stop, leg, free, past.now)
            yield from break_findings(team, stop, 0, free, past.now)
        if stop.kind == StopKind.VISIT:
            yield from visit_findings(day, team, stops, position, past.now)
        elif stop.kind == StopKind.REFILL:
            following = [s.order for s in stops[position + 1 : position + 2] if s.kind == StopKind.VISIT]
            yield from refill_findings(day, team, stop, past.now, "".join(following))
        free = stop.finish
    last = next((stop.order for stop in reversed(future) if stop.kind == StopKind.VISIT), "")
    if last:
        yield from owed_breaks(past, team, stops, first, last)
        yield from load_findings(day, team, progress, first, cargo)
        yield from limit_findings(day, team, last)
    had_work = any(order in day.orders for order in progress.sequence)
    if last or (progress.took_off and had_work and not allow_no_return and team.id not in day.out):
        yield from return_findings(day, team, stops, last)


def _completes(stop: Stop, leg: Stop) -> bool:
    """Whether a stop is a frozen leg with its visit, its refill or more breaks added."""
    return (
        stop != leg
        and leg.kind in (StopKind.EMPTY, StopKind.HOME)
        and (stop.order, stop.location, stop.travel) == (leg.order, leg.location, leg.travel)
        and stop.breaks[: len(leg.breaks)] == leg.breaks
        and all(
            new[sample] == old[sample]
            for new, old in ((stop.departure, leg.departure), (stop.arrival, leg.arrival))
            for sample in (FASTEST, GOVERNING)
        )
    )
