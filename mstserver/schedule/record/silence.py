"""With tracking by reports, a team whose report is overdue is taken to be still at it."""

from __future__ import annotations

from collections.abc import Iterator

from mstserver.domain.past import Past
from mstserver.domain.plan import Day
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.schedule.freeze import freeze
from mstserver.schedule.record.draft import Draft
from mstserver.schedule.timing import Place


def slid(day: Day, past: Past) -> Day:
    """The same routes, with the overdue legs and visits lasting until now, and all after them later."""
    if not day.mission.by_reports:
        return day
    now = past.now
    overdue = [place for due, place in _reports_due(day, past) if due < now]
    if not overdue:
        return day
    draft = Draft(day, now)
    for place in overdue:
        draft[place] = draft[place]._replace(reports=draft[place].reports._replace(silent_until=now))
    draft.retime()
    return draft.result()


def is_overdue(day: Day, now: int) -> bool:
    return day.mission.by_reports and any(due < now for due, _ in _reports_due(day, freeze(day, now)))


def next_report_due(day: Day, now: int) -> int | None:
    """The first moment after which some team's silence delays a visit. It may be `now` already."""
    past = freeze(day, now)
    return min((due for due, (team, _) in _reports_due(day, past) if past.sequences[team]), default=None)


def _reports_due(day: Day, past: Past) -> Iterator[tuple[int, Place]]:
    """For each team, the stop that it is to report on next: at its end if it is there, else at its start."""
    for team, progress in past.teams.items():
        if team in day.out:
            continue
        stops = day.routes[team].stops
        begun = len(stops) - len(progress.ahead)
        last = stops[begun - 1] if begun and not progress.under_way else None
        if last and last.kind == StopKind.VISIT and not last.reports.is_over:
            yield last.finish[GOVERNING], (team, begun - 1)
            continue
        following = next((i for i in range(begun, len(stops)) if stops[i].kind == StopKind.VISIT), None)
        if following is not None and stops[following].reports.arrived is None:
            yield stops[following].start[GOVERNING], (team, following)
