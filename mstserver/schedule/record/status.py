"""How far each visit has got."""

from __future__ import annotations

from dataclasses import replace

from mstserver.domain.past import Progress
from mstserver.domain.plan import Day
from mstserver.domain.record import VisitStatus
from mstserver.domain.route import Route, Stop, StopKind
from mstserver.schedule.freeze import freeze


def with_statuses(day: Day, now: int) -> Day:
    """A route in which no status changes stays the same object, and so does such a day."""
    changed = {}
    for team, progress in freeze(day, now).teams.items():
        route = day.routes[team]
        stops = route.stops
        fresh = {
            position: status
            for position, stop in enumerate(stops[: max(len(progress.frozen), route.planned_from)])
            if stop.kind == StopKind.VISIT
            and (position < len(progress.frozen) or stop.status != VisitStatus.PLANNED)
            and (status := _status(day, progress, position, stop, now)) != stop.status
        }
        if fresh:
            changed[team] = Route(
                tuple(s._replace(status=fresh[i]) if i in fresh else s for i, s in enumerate(stops))
            )
    return replace(day, routes={**day.routes, **changed}) if changed else day


def _status(day: Day, progress: Progress, position: int, stop: Stop, now: int) -> VisitStatus:
    if position >= len(progress.frozen) or progress.frozen[position].kind != StopKind.VISIT:
        if not progress.under_way or position != len(progress.frozen) - 1:
            return VisitStatus.PLANNED
        return VisitStatus.IN_PROGRESS if stop.reports.was_there else VisitStatus.EN_ROUTE
    if stop.reports.is_over:
        return VisitStatus.DONE
    if day.mission.by_reports:
        return VisitStatus.IN_PROGRESS
    low, high = day.mission.sampling.core
    moved_on = any(later.kind == StopKind.VISIT for later in progress.frozen[position + 1 :])
    over = moved_on or stop.finish[low] + stop.finish[high] <= 2 * now
    return VisitStatus.DONE if over else VisitStatus.IN_PROGRESS
