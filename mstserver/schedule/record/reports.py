"""Puts a team's report on the stop that it is about. Reports may come late, twice or out of order."""

from __future__ import annotations

from mstserver.domain.disturbance import Arrived, Departed, Failed, Finishes, NoShow, Report, Started
from mstserver.domain.errors import invalid
from mstserver.domain.mission import window_from
from mstserver.domain.record import Reports
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST
from mstserver.schedule.record import crews
from mstserver.schedule.record.draft import Draft
from mstserver.schedule.record.fitting import fit
from mstserver.schedule.timing import Place


def record(draft: Draft, report: Report, at: int) -> None:
    """`at` is the report's own moment. Its order must be among the day's."""
    key = report.order_id
    if report.team_id and report.team_id not in draft.day.teams:
        raise invalid(f"{report.path}.team_id", f"there is no team {report.team_id!r}")
    if isinstance(report, NoShow):
        _record_no_show(draft, report, at)
    else:
        for team in _reporters(draft, report, at):
            _record_for(draft, team, report, at)
    crews.align(draft, key)
    fit(draft)


def _reporters(draft: Draft, report: Report, at: int) -> list[str]:
    key = report.order_id
    if report.team_id:
        return [report.team_id]
    gave_up = [p for p in draft.visits_to(key, StopKind.FAILED) if at <= draft[p].finish[FASTEST]]
    sent_away = [p for p in draft.visits_to(key, StopKind.EMPTY) if draft[p].reports.moments]
    if places := gave_up or list(draft.visits_to(key)) or sent_away:
        return [team for team, _ in places]
    raise invalid(f"{report.path}.team_id", f"order {key!r} is in no route, so name the team")


def _record_for(draft: Draft, team: str, report: Report, at: int) -> None:
    key = report.order_id
    planned = any(member == team for member, _ in draft.visits_to(key))
    place = _reported_stop(draft, team, report, at) or _bring_forward(draft, team, key, at)
    stop = draft[place]
    overrun = isinstance(report, Finishes) and report.remaining
    if overrun and stop.reports.is_over and at > stop.reports.ends[FASTEST]:
        moment = draft.day.mission.time_text(stop.reports.ends[FASTEST])
        raise invalid(report.path, f"order {key!r} was reported finished at {moment}")
    reports = _merged(draft, stop.reports, report, at)
    if reports == stop.reports:
        return
    is_first = not stop.reports.moments
    if stop.kind == StopKind.EMPTY:
        if planned:
            crews.call_off(draft, next(p for p in draft.visits_to(key) if p[0] == team))
        stop = draft.as_visit(place)
    draft[place] = _with_reports(draft, stop, reports)
    if is_first:
        _warn_of_open_visit(draft, place)
    if stop.kind == StopKind.VISIT:
        crews.take_over(draft, key, team, planned)
        if isinstance(report, Failed) and reports.ends_as_of == at:
            crews.fail(draft, report, team, at)


def _warn_of_open_visit(draft: Draft, place: Place) -> None:
    """With tracking by reports, a visit that a team has left stays in progress until someone ends it."""
    team, position = place
    last = next((stop for stop in draft.routes[team][:position][::-1] if stop.reports.was_there), None)
    if draft.day.mission.by_reports and last and last.kind == StopKind.VISIT and not last.reports.is_over:
        draft.warnings.append(
            f"Team {team} has gone on to {draft[place].order}, and has not reported the end of {last.order}."
        )


def _merged(draft: Draft, old: Reports, report: Report, at: int) -> Reports:
    """The first report of each kind stands. One that contradicts those of the later kinds is a repeat."""
    new = old._replace(silent_until=0)
    over_before = old.is_over and at > old.ends[FASTEST]
    working_by = at if old.working_by is None else min(at, old.working_by)
    match report:
        case Departed() if old.departed is None and all(at <= moment for moment in old.moments):
            return new._replace(departed=at)
        case Arrived() if old.arrived is None and at == working_by:
            return new._replace(arrived=at, expected=())
        case Started() if old.started is None and at == working_by:
            return new._replace(started=at, working_by=at)
        case Finishes() | Failed() if not over_before:
            remaining = report.remaining if isinstance(report, Finishes) else None
            superseded = old.ends_as_of is not None and at < old.ends_as_of
            if old.is_over or (remaining and superseded):
                return old._replace(working_by=working_by) if remaining else old
            ticks = remaining.ticks if remaining else draft.day.mission.sampling.crisp(0)
            return new._replace(working_by=working_by, ends=tuple(at + t for t in ticks), ends_as_of=at)
    return old


def _reported_stop(draft: Draft, team: str, report: Report, at: int) -> Place | None:
    """The stop that the team has reported on before, unless this report is about coming back."""
    stops = draft.routes[team]
    for position, stop in enumerate(stops):
        if stop.order != report.order_id or not (stop.reports.moments or stop.kind == StopKind.FAILED):
            continue
        moved_on = any(at > m for later in stops[position + 1 :] for m in later.reports.moments)
        if stop.kind == StopKind.FAILED:
            # A member of the crew may still have its own word to say on a visit that another gave up.
            own_word = not stop.reports.is_over and not moved_on and isinstance(report, Failed | Finishes)
            if own_word or at <= stop.finish[FASTEST]:
                return team, position
        elif stop.kind == StopKind.VISIT or not (moved_on or stop.reports.is_over):
            return team, position
    return None


def _bring_forward(draft: Draft, team: str, key: str, at: int) -> Place:
    """Puts the visit between the team's reported stops before and after the moment."""
    stops = draft.routes[team]

    def bounds() -> tuple[int, int]:
        reported = [i for i, stop in enumerate(stops) if stop.reports.moments]
        after = next((i for i in reported if min(stops[i].reports.moments) > at), len(stops))
        return max((i + 1 for i in reported if i < after), default=0), after

    first, end = bounds()
    own = next((position for member, position in draft.visits_to(key) if member == team), None)
    if own is not None and first <= own < end:
        return team, own
    if own is not None:
        draft.pop((team, own))
        first, end = bounds()
    # A leg to this very order, which the plan had taken to end in no visit, is the one reported.
    same = (i for i in range(first, end) if stops[i].order == key and stops[i].kind == StopKind.EMPTY)
    position = next(same, None)
    if position is not None:
        draft[team, position] = draft.as_visit((team, position))
        return team, position
    position = next((i for i in range(first, end) if stops[i].departure[FASTEST] >= at), end)
    draft.insert((team, position), draft.new_visit(key))
    stop = stops[position]
    stops[position] = stop._replace(leave=max(draft.day.teams[team].shift.open, at - stop.travel[FASTEST]))
    return team, position


def _with_reports(draft: Draft, stop: Stop, reports: Reports) -> Stop:
    """A team that has reported did not wait for the moments that the plan gave it, only for the window.

    If work ends too soon after the window opens, it did not wait for that either. Once a report has shown
    work to have begun, no other moves its start later.
    """
    order, leave, hold = draft.day.orders[stop.order], stop.leave, stop.hold
    linked = any(order.id in (link.first, link.second) for link in draft.day.links)
    if reports.was_there and stop.reports.working_by is None and order.starts and not linked:
        there = min(moment for moment in (reports.arrived, reports.working_by) if moment is not None)
        hold = (window_from(order.starts, there) or order.starts[-1]).open
    if reports.ends:
        began = max(0, reports.ends[FASTEST] - stop.service[FASTEST])
        leave = min(leave, max(0, began - stop.travel[FASTEST])) if reports.arrived is None else leave
        hold = began if reports.ends[FASTEST] - hold < stop.service[FASTEST] // 2 and began < hold else hold
    return stop._replace(reports=reports, leave=leave, hold=hold)


def _record_no_show(draft: Draft, report: NoShow, at: int) -> None:
    key, sampling = report.order_id, draft.day.mission.sampling
    if any(draft[place].reports.is_over for place in draft.visits_to(key)):
        raise invalid(report.path, f"order {key!r} was reported finished")
    known = any(
        draft[p].reports.is_over for p in draft.visits_to(key, StopKind.EMPTY) if p[0] == report.team_id
    )
    if report.team_id and not known:
        place = _reported_stop(draft, report.team_id, report, at) or _bring_forward(
            draft, report.team_id, key, at
        )
        if draft[place].kind != StopKind.FAILED and not draft[place].reports.was_there:
            draft[place] = draft[place]._replace(reports=draft[place].reports._replace(arrived=at))
    for place in draft.visits_to(key):
        stop, team = draft[place], place[0]
        between = draft.routes[team][draft.last_reported(team) + 1 : place[1]]
        is_next = not any(earlier.kind == StopKind.VISIT for earlier in between)
        presumed = (
            bool(stop.arrival)
            and stop.arrival[FASTEST] <= at
            and (is_next or not draft.day.mission.by_reports)
        )
        if stop.reports.was_there or presumed:
            reports = stop.reports._replace(silent_until=0)
            # Of a joint crew, only the teams that are surely there are free at once.
            if reports.was_there or len(draft.day.crews.get(key, ())) <= 1 or max(stop.arrival) <= at:
                left = max([at, *reports.moments])
                working_by = left if reports.working_by is None else reports.working_by
                reports = reports._replace(working_by=working_by, ends=sampling.crisp(left), ends_as_of=left)
            draft[place] = stop._replace(
                kind=StopKind.EMPTY, service=sampling.crisp(0), hold=0, reports=reports
            )
