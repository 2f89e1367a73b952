"""Replaces the fuzzy past by what the teams report."""

from __future__ import annotations

from dataclasses import replace

from mstserver.domain.disturbance import Arrived, Finishes, NoShow, Report
from mstserver.domain.errors import invalid
from mstserver.domain.plan import Day
from mstserver.domain.route import PlannedBreak, Route, Stop, StopKind
from mstserver.domain.sampling import FASTEST, SLOWEST, Times
from mstserver.schedule.timing import Place, Unschedulable, places_of, retimed

Stops = dict[str, list[Stop]]


def with_report(day: Day, report: Report, at: int) -> Day:
    """The same plan, timed anew from the reported visit on. It may no longer keep its promises."""
    routes = {team: list(route.stops) for team, route in day.routes.items()}
    first: dict[str, int] = {}
    if isinstance(report, NoShow):
        _record_no_show(day, routes, first, report, at)
    else:
        for team in _reporters(day, report):
            _record(day, routes, first, team, report, at)
    _spread(day, routes, first)
    try:
        timed = retimed(day, routes, first)
    except Unschedulable as error:
        raise invalid(report.path, f"this contradicts the joint visits before it: {error}") from None
    return replace(day, routes={**day.routes, **{team: Route(_clipped(timed[team])) for team in timed}})


def _reporters(day: Day, report: Report) -> tuple[str, ...]:
    order, crew = day.orders[report.order_id], day.crews.get(report.order_id, ())
    if report.team_id and report.team_id not in day.teams:
        raise invalid(f"{report.path}.team_id", f"there is no team {report.team_id!r}")
    if report.team_id in crew:
        return (report.team_id,) if order.separate or isinstance(report, Arrived) else crew
    if report.team_id and len(crew) <= 1:
        return (report.team_id,)
    if report.team_id:
        raise invalid(f"{report.path}.team_id", f"order {order.id!r} is served by {', '.join(crew)}")
    if not crew:
        raise invalid(f"{report.path}.team_id", f"order {order.id!r} is in no route, so name the team")
    return crew


def _record(day: Day, routes: Stops, first: dict[str, int], team: str, report: Report, at: int) -> None:
    position = _bring_forward(day, routes, first, team, report, at)
    stop = routes[team][position]
    if isinstance(report, Finishes):
        if _is_over(stop):
            if report.remaining and at > stop.reports.ends[FASTEST]:
                moment = day.mission.time_text(stop.reports.ends[FASTEST])
                raise invalid(report.path, f"order {stop.order!r} was reported finished at {moment}")
            return
        if stop.reports.working_by is not None and at < stop.reports.working_by:
            return
        remaining = report.remaining.ticks if report.remaining else day.mission.sampling.crisp(0)
        stop = stop._replace(
            reports=stop.reports._replace(
                working_by=at, ends_as_of=at, ends=tuple(at + ticks for ticks in remaining)
            )
        )
    elif stop.reports.arrived is None:
        stop = stop._replace(reports=stop.reports._replace(arrived=at))
    routes[team][position] = _without_missed_breaks(stop)
    _mark(first, (team, position))


def _without_missed_breaks(stop: Stop) -> Stop:
    """A break that cannot have been over when the team was to be done with it is still to be taken."""

    def missed(rest: PlannedBreak) -> bool:
        end = rest.start[FASTEST] + rest.duration
        on_the_way = stop.reports.arrived is not None and rest.hold < stop.reports.arrived < end
        return on_the_way or (stop.reports.working_by is not None and stop.reports.working_by < end)

    return stop._replace(breaks=tuple(rest for rest in stop.breaks if not missed(rest)))


def _bring_forward(day: Day, routes: Stops, first: dict[str, int], team: str, report: Report, at: int) -> int:
    """Moves the reported visit ahead of all that cannot have started yet, which stays to be done."""
    stops = routes.setdefault(team, [])
    places = places_of(routes).get(report.order_id, [])
    own = next((position for member, position in places if member == team), None)
    if own is not None and stops[own].reports.was_there:
        return own
    vouched = max((position + 1 for position, stop in enumerate(stops) if stop.reports.was_there), default=0)
    end = len(stops) if own is None else own
    position = next((i for i in range(vouched, end) if stops[i].start[FASTEST] >= at), end)
    if position == own:
        return position
    for member, old in places:
        if member == team or own is None:
            if routes[member][old].reports.was_there:
                raise invalid(f"{report.path}.team_id", f"team {member!r} has reported this order")
            del routes[member][old]
            _mark(first, (member, old))
    order, nothing = day.orders[report.order_id], day.mission.sampling.crisp(0)
    origin = stops[position - 1].location if position else day.teams[team].start
    travel, cost = day.network.legs([origin, order.location], day.teams[team].speed_factor)[0] or (nothing, 0)
    leave, hold = max(0, at - travel[SLOWEST]), min((window.open for window in order.windows), default=0)
    stops.insert(
        position,
        Stop(StopKind.VISIT, order.id, order.location, travel, cost, order.service.ticks, leave, hold),
    )
    _mark(first, (team, position))
    return position


def _record_no_show(day: Day, routes: Stops, first: dict[str, int], report: NoShow, at: int) -> None:
    now, nothing = day.mission.sampling.crisp(at), day.mission.sampling.crisp(0)
    for team, position in places_of(routes).get(report.order_id, ()):
        stop = routes[team][position]
        if _is_over(stop):
            raise invalid(report.path, f"order {stop.order!r} was reported finished")
        if stop.reports.arrived is not None or stop.arrival[FASTEST] <= at:
            stop = stop._replace(kind=StopKind.EMPTY, service=nothing, hold=0)
            # Of a joint crew, only the teams that are surely there are free at once.
            if len(day.crews[report.order_id]) == 1 or stop.arrival[SLOWEST] <= at:
                stop = stop._replace(reports=stop.reports._replace(working_by=at, ends_as_of=at, ends=now))
            routes[team][position] = _without_missed_breaks(stop)
            _mark(first, (team, position))


def _is_over(stop: Stop) -> bool:
    return stop.reports.working_by is not None and stop.reports.ends[SLOWEST] == stop.reports.working_by


def _mark(first: dict[str, int], place: Place) -> bool:
    team, position = place
    earlier = team not in first or position < first[team]
    if earlier:
        first[team] = position
    return earlier


def _spread(day: Day, routes: Stops, first: dict[str, int]) -> None:
    """Adds every stop that waits for one that is timed anew."""
    places = places_of(routes)
    followers = {order: [] if day.orders[order].separate else [order] for order in places}
    for lag in (lag for link in day.links for lag in link.lags()):
        if lag.follows and lag.before in places and lag.after in places:
            followers[lag.before].append(lag.after)
    pending = list(first)
    while pending:
        team = pending.pop()
        for stop in routes[team][first[team] :]:
            for order in followers[stop.order] if stop.kind == StopKind.VISIT else ():
                pending += [place[0] for place in places[order] if _mark(first, place)]


def _clipped(stops: tuple[Stop, ...]) -> tuple[Stop, ...]:
    """Whatever comes before a reported stop was over by the time the team left for it."""
    result = list(stops)
    last = max((position for position, stop in enumerate(stops) if stop.reports.was_there), default=0)
    for position in range(last - 1, -1, -1):
        stop, limit = result[position], result[position + 1].departure

        def clip(times: Times, limit: Times = limit) -> Times:
            return tuple(map(min, times, limit))

        rests = (rest for rest in stop.breaks if rest.start[FASTEST] + rest.duration <= limit[FASTEST])
        result[position] = stop._replace(
            breaks=tuple(
                rest._replace(start=clip(rest.start, tuple(end - rest.duration for end in limit)))
                for rest in rests
            ),
            departure=clip(stop.departure),
            arrival=clip(stop.arrival),
            start=clip(stop.start),
            finish=clip(stop.finish),
        )
    return tuple(result)
