"""Takes back what was only presumed, where a later report leaves no time for it. No visit is squeezed in."""

from __future__ import annotations

from mstserver.domain.record import NO_REPORTS
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST, Times
from mstserver.schedule.record import crews
from mstserver.schedule.record.draft import Draft
from mstserver.schedule.timing import Place


def fit(draft: Draft) -> None:
    """Times the edited routes, and leaves before each reported stop only what can have happened by then."""
    for team in list(draft.first):
        _drop_missed_breaks(draft, team)
    while True:
        draft.retime()
        if not [team for team in list(draft.first) if _take_back(draft, team)]:
            break
    for team in draft.first:
        _clip(draft.routes[team], draft.last_reported(team))


def _take_back(draft: Draft, team: str) -> bool:
    """Corrects the first stop that cannot be as it is recorded. False if there is none."""
    stops, last = draft.routes[team], draft.last_reported(team)
    for position in range(max(0, _previous_report(stops, draft.first[team])), last):
        stop = stops[position]
        following = next(later for later in stops[position + 1 :] if later.reports.moments)
        if stop.reports.silent_until:
            draft[team, position] = stop._replace(reports=stop.reports._replace(silent_until=0))
        elif stop.reports.moments and not stop.reports.was_there:
            draft[team, position] = stop._replace(reports=NO_REPORTS)  # the team left for it, and turned off
            if stop.kind == StopKind.VISIT and not _worked_by_partner(draft, stop):
                _skip(draft, (team, position))
        elif not stop.reports.moments and stop.kind != StopKind.FAILED and not _fits(draft, stop, following):
            _skip(draft, (team, position))
        elif _only_called_in(stop, following):
            draft.warnings.append(
                f"Team {team} left {stop.order} too soon to have done it, so it is still to do."
            )
            crews.call_off(draft, (team, position))
            draft[team, position] = stops[position]._replace(hold=0)
            _to_do(draft, team, stop.order)
        else:
            continue
        return True
    return False


def _previous_report(stops: list[Stop], position: int) -> int:
    return next((i for i in range(min(position, len(stops)) - 1, -1, -1) if stops[i].reports.moments), 0)


def _fits(draft: Draft, stop: Stop, following: Stop) -> bool:
    if stop.kind == StopKind.VISIT and draft.day.mission.by_reports and not _worked_by_partner(draft, stop):
        return False
    return stop.finish[FASTEST] <= _latest_departure(following)


def _worked_by_partner(draft: Draft, stop: Stop) -> bool:
    joint = not draft.day.orders[stop.order].separate
    return joint and any(draft[place].reports.working_by is not None for place in draft.visits_to(stop.order))


def _latest_departure(stop: Stop) -> int:
    """When a team must have left for a reported stop. Its own leg and work may have taken half their time."""
    reports, drive = stop.reports, stop.travel[FASTEST] // 2
    bounds = [moment - drive for moment in (reports.arrived, reports.working_by) if moment is not None]
    if reports.departed is not None:
        bounds.append(reports.departed)
    if stop.kind == StopKind.VISIT and reports.ends and reports.arrived is None and reports.started is None:
        bounds.append(reports.ends[FASTEST] - stop.service[FASTEST] // 2 - drive)
    return min(bounds)


def _only_called_in(stop: Stop, following: Stop) -> bool:
    """Whether the team arrived, and was gone again before half of the work can have been done."""
    if stop.kind != StopKind.VISIT or stop.reports.arrived is None or stop.reports.working_by is not None:
        return False
    return stop.reports.arrived + stop.service[FASTEST] // 2 > _latest_departure(following)


def _skip(draft: Draft, place: Place) -> None:
    team, stop = place[0], draft.pop(place)
    if stop.breaks:
        following = draft[place]
        draft[place] = following._replace(breaks=stop.breaks + following.breaks)
        _drop_missed_breaks(draft, team)
    if stop.kind == StopKind.VISIT:
        if stop.start and stop.start[FASTEST] < draft.now and not draft.day.mission.by_reports:
            draft.warnings.append(
                f"Team {team} cannot have served {stop.order} as presumed, so it is still to do."
            )
        _to_do(draft, team, stop.order)


def _to_do(draft: Draft, team: str, key: str) -> None:
    """Puts the visit after the team's last reported stop, behind those that were put back before it."""
    stops, position = draft.routes[team], draft.last_reported(team) + 1
    while (
        position < len(stops)
        and stops[position].kind == StopKind.VISIT
        and stops[position].leave == draft.now
    ):
        position += 1
    draft.put_back((team, position), key)
    crews.align(draft, key)


def _drop_missed_breaks(draft: Draft, team: str) -> None:
    """A break that cannot have been over when the team was to be done with it is still to be taken."""
    stops = draft.routes[team]
    for position in range(draft.first[team], len(stops)):
        stop, reports = stops[position], stops[position].reports
        if not stop.breaks or not reports.was_there:
            continue
        before = stops[position - 1].reports if position else NO_REPORTS
        kept = []
        for pause in stop.breaks:
            start = max(before.ends[FASTEST], pause.hold) if before.is_over else pause.start[FASTEST]
            end = start + pause.duration
            on_the_way = reports.arrived is not None and pause.hold < reports.arrived < end
            if not on_the_way and (reports.working_by is None or end <= reports.working_by):
                kept.append(pause)
        draft[team, position] = stop._replace(breaks=tuple(kept))


def _clip(stops: list[Stop], last: int) -> None:
    """Whatever came before a reported stop was over when the team left for it. Reported moments stand."""
    for position in range(last - 1, -1, -1):
        stop, limit = stops[position], stops[position + 1].departure
        if all(map(int.__le__, stop.finish, limit)) or stop.reports.is_over:
            continue
        there = max(stop.reports.arrived or 0, stop.reports.working_by or 0)
        limit = tuple(max(moment, there) for moment in limit)
        taken = (pause for pause in stop.breaks if pause.start[FASTEST] + pause.duration <= limit[FASTEST])
        stops[position] = stop._replace(
            breaks=tuple(
                p._replace(start=_by(p.start, tuple(end - p.duration for end in limit))) for p in taken
            ),
            departure=_by(stop.departure, limit),
            arrival=_by(stop.arrival, limit),
            start=_by(stop.start, limit),
            finish=_by(stop.finish, limit),
        )
    for position in range(1, last + 1):
        stop = stops[position]
        earliest = _by(stops[position - 1].finish, stop.arrival)
        if stop.reports.departed is None and any(map(int.__lt__, stop.departure, earliest)):
            stops[position] = stop._replace(departure=tuple(map(max, stop.departure, earliest)))


def _by(times: Times, limit: Times) -> Times:
    return tuple(map(min, times, limit))
