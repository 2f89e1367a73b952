"""What one team's report means for the other teams of its order."""

from __future__ import annotations

from dataclasses import replace

from mstserver.domain.disturbance import Failed
from mstserver.domain.mission import ALWAYS, Order, Window
from mstserver.domain.plan import Reason, ReasonCode, Unserved
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import FASTEST, GOVERNING
from mstserver.schedule.record.draft import Draft
from mstserver.schedule.timing import Place


def take_over(draft: Draft, key: str, team: str, planned: bool) -> None:
    """The reporting team has the order. If it was not `planned` to, teams that it replaces are called off.

    Work outranks an arrival, which outranks a departure or the plan. Among equals, the first there stays.
    """
    day, order = draft.day, draft.day.orders[key]
    if key in day.unserved:
        draft.day = replace(day, unserved={k: entry for k, entry in day.unserved.items() if k != key})
    if planned:
        return

    def rank(place: Place) -> tuple[bool, bool, bool, int]:
        reports = draft[place].reports
        return reports.working_by is None, not reports.was_there, not reports.moments, reports.arrived or 0

    places = sorted(draft.visits_to(key), key=rank)
    is_joint = len(places) > 2 or order.min_teams > 1
    crew: list[str] = []
    for place in places:
        if (
            not crew
            or draft[place].reports.working_by is not None
            or (is_joint and _adds(draft, order, crew, place[0]))
        ):
            crew.append(place[0])
        else:
            draft.warnings.append(f"Team {place[0]} is called off from {key}, which {crew[0]} has.")
            call_off(draft, place)


def _adds(draft: Draft, order: Order, crew: list[str], team: str) -> bool:
    teams = draft.day.teams
    lacking = set(order.qualifications).difference(*(teams[member].qualifications for member in crew))
    return len(crew) < order.min_teams or not lacking.isdisjoint(teams[team].qualifications)


def call_off(draft: Draft, place: Place) -> None:
    """A leg that may have begun stays, and ends in no visit. The team learns of that only now."""
    stop = draft[place]
    if stop.reports.moments or (stop.departure and stop.departure[FASTEST] < draft.now):
        until = min(draft.now, stop.finish[FASTEST]) if stop.finish else draft.now
        nothing = draft.day.mission.sampling.crisp(0)
        draft[place] = stop._replace(kind=StopKind.EMPTY, service=nothing, hold=until)
    else:
        draft.pop(place)


def call_off_unless_at_work(draft: Draft, key: str) -> None:
    for place in draft.visits_to(key):
        if draft[place].reports.working_by is None:
            call_off(draft, place)
    draft.retime()


def align(draft: Draft, key: str) -> None:
    """Once one team is at work on a joint visit, each of the others is taken to be there too, if it can be.

    One that cannot is called off if the visit is over. Otherwise it does its share when it gets there.
    """
    order = draft.day.orders[key]
    reports = [draft[place].reports for place in draft.visits_to(key)]
    working_by = min((r.working_by for r in reports if r.working_by is not None), default=None)
    if order.separate or working_by is None:
        return
    for place in draft.visits_to(key):
        if draft[place].reports.was_there or _can_be_there(draft, place, working_by):
            continue
        if any(r.is_over for r in reports):
            draft.warnings.append(
                f"Order {key} is reported finished, and team {place[0]} has not been there."
            )
            call_off(draft, place)
        else:
            _change(draft, replace(order, separate=True))
            return


def _can_be_there(draft: Draft, place: Place, moment: int) -> bool:
    (team, position), stop = place, draft[place]
    if team in draft.reordered:
        return False
    if not draft.day.mission.by_reports:
        return not position or min(draft[team, position - 1].finish, default=moment) <= moment
    visits = [earlier for earlier in draft.routes[team][:position] if earlier.kind == StopKind.VISIT]
    return bool(stop.reports.moments) or not visits or visits[-1].reports.is_over


def fail(draft: Draft, report: Failed, team: str, at: int) -> None:
    """The visit has failed for its whole crew, and what remains of the order is to be planned again."""
    key, order = report.order_id, draft.day.orders[report.order_id]
    others = [draft[place].reports for place in draft.visits_to(key) if place[0] != team]
    made_good = any(reports.working_by is not None and min(reports.moments) > at for reports in others)
    crew = []
    for place in draft.visits_to(key):
        stop = draft[place]
        if place[0] != team and (order.separate or made_good):
            continue
        crew.append(place[0])
        if stop.reports.was_there or (stop.arrival and stop.arrival[FASTEST] <= at):
            ends = stop.reports.ends if stop.reports.is_over else draft.day.mission.sampling.crisp(at)
            reports = stop.reports._replace(ends=ends, silent_until=0)
            draft[place] = stop._replace(kind=StopKind.FAILED, reports=reports)
        else:
            call_off(draft, place)
    if made_good and not order.separate:
        return
    remainder = _remainder(order, report, at)
    _change(draft, remainder or replace(order, service=report.remaining or order.service))
    if remainder is None or report.later:
        why = "the rest is for another day" if report.later else "its windows leave no time to come back"
        reason = Reason(
            ReasonCode.FAILED, f"team {team} could not finish it, and {why}", orders=(key,), teams=(team,)
        )
        draft.day = replace(draft.day, unserved={**draft.day.unserved, key: Unserved(reason, dropped=True)})
        return
    for member in crew:
        stops = draft.routes[member]
        draft.put_back((member, len(stops) - (stops[-1].kind == StopKind.HOME) if stops else 0), key)


def _remainder(order: Order, report: Failed, at: int) -> Order | None:
    """None if the order's own windows leave no time for a second visit."""
    back = at + order.service.ticks[GOVERNING]
    rest = replace(order, service=report.remaining or order.service, allowance=0)
    if report.windows or report.later:
        return replace(rest, windows=report.windows or order.windows)
    opened = (Window(max(window.open, back), window.close) for window in order.windows or (ALWAYS,))
    windows = tuple(window for window in opened if window.open + rest.length <= window.close)
    return replace(rest, windows=windows) if windows else None


def _change(draft: Draft, order: Order) -> None:
    draft.day = replace(draft.day, orders={**draft.day.orders, order.id: order})
