"""Cuts a cycle's plan into what may already have happened and what is still open."""

from __future__ import annotations

from mstserver.domain.past import Past, Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import Route, Stop, StopKind
from mstserver.domain.sampling import FASTEST, SLOWEST
from mstserver.schedule.timing import Place


def freeze(day: Day, now: int) -> Past:
    """Frozen is all that the reports show to have begun, and what the clock presumes to have.

    The clock presumes whatever starts before `now` at its fastest sample. With tracking by reports it
    presumes no visit, and nothing after a visit that is not reported to be over.
    """
    joint = _joint_visits(day)
    vouched = {team: _vouched(day, route, now) for team, route in day.routes.items()}
    # Each joint visit is on one side of the cut for its whole crew.
    while members := _split(joint, vouched):
        for team, position in members:
            vouched[team] = max(vouched[team], position + 1)
    cuts = {team: _presumed(day, route.stops, vouched[team], now) for team, route in day.routes.items()}
    while members := _split(joint, cuts):
        for team, position in members:
            cuts[team] = min(cuts[team], position)
    teams = {team: _cut(day, team, cuts[team], now) for team, route in day.routes.items() if route.stops}
    return Past(now, teams)


def _vouched(day: Day, route: Route, now: int) -> int:
    """How many stops the reports show to have started."""
    for position in reversed(route.reported):
        stop = route.stops[position]
        if stop.reports.working_by is not None or stop.kind == StopKind.FAILED:
            return position + 1
        if stop.reports.arrived is not None:
            return position + (stop.start[FASTEST] <= now and _crew_is_there(day, stop))
        if stop.reports.departed is not None:
            return position
    return 0


def _crew_is_there(day: Day, stop: Stop) -> bool:
    """Whether a team that has arrived has nobody to wait for. It then starts, however late it is."""
    if stop.kind != StopKind.VISIT or day.orders[stop.order].separate:
        return True
    order, crew = day.orders[stop.order], day.crews[stop.order]
    held = {name for team in crew for name in day.teams[team].qualifications}
    if len(crew) < order.min_teams or (
        len(order.qualifications) > 1 and not held.issuperset(order.qualifications)
    ):
        return False
    return all(v.reports.was_there for team in crew for v in day.routes[team].visits if v.order == order.id)


def _is_busy(day: Day, stops: tuple[Stop, ...], position: int) -> bool:
    """Whether the team is held at the visit before this stop, until it reports that it is over."""
    if not position or not day.mission.by_reports or stops[position].reports.moments:
        return False
    return stops[position - 1].kind == StopKind.VISIT and not stops[position - 1].reports.is_over


def _presumed(day: Day, stops: tuple[Stop, ...], vouched: int, now: int) -> int:
    by_reports = day.mission.by_reports
    for position in range(vouched, len(stops)):
        stop = stops[position]
        start = stop.start[FASTEST]
        if start >= now or (by_reports and (stop.kind == StopKind.VISIT or _is_busy(day, stops, position))):
            return position
        # After a delay, a visit that could only have started outside its window is not taken to have started.
        if stop.kind == StopKind.VISIT:
            for opening, close in day.orders[stop.order].starts:
                if opening <= start <= close:
                    break
            else:
                return position
    return len(stops)


def _joint_visits(day: Day) -> list[list[Place]]:
    if sum(len(route.orders) for route in day.routes.values()) == len(day.crews):
        return []
    joint = (order for order, crew in day.crews.items() if len(crew) > 1 and not day.orders[order].separate)
    places: dict[str, list[Place]] = {order: [] for order in joint}
    for team, route in day.routes.items() if places else ():
        for position, stop in enumerate(route.stops):
            if stop.kind == StopKind.VISIT and stop.order in places:
                places[stop.order].append((team, position))
    return list(places.values())


def _split(joint: list[list[Place]], bounds: dict[str, int]) -> list[Place]:
    """The places of the joint visits that lie before the bound for some of their teams only."""
    crews = (crew for crew in joint if len({at < bounds[team] for team, at in crew}) > 1)
    return [place for crew in crews for place in crew]


def _cut(day: Day, team: str, whole: int, now: int) -> Progress:
    stops = day.routes[team].stops
    if whole == len(stops):
        return Progress(stops)
    frozen, stop = stops[:whole], stops[whole]
    if _is_busy(day, stops, whole):
        return Progress(frozen, stops[whole:])
    moving = stop.departure[FASTEST] < now or bool(stop.reports.moments)
    horizon = max(now, stop.arrival[SLOWEST]) if moving else now
    taken = tuple(rest for rest in stop.breaks if rest.start[FASTEST] < horizon)
    ahead = (stop._replace(breaks=stop.breaks[len(taken) :]) if taken else stop, *stops[whole + 1 :])
    if not moving and not taken:
        return Progress(frozen, ahead)
    nothing = day.mission.sampling.crisp(0)
    rested = tuple(start + taken[-1].duration for start in taken[-1].start) if taken else nothing
    if moving:
        free = tuple(map(max, stop.arrival, rested))
        kind = StopKind.EMPTY if stop.kind in (StopKind.VISIT, StopKind.REFILL) else stop.kind
        leg = stop._replace(kind=kind, service=nothing, hold=0, breaks=taken, start=free, finish=free)
        return Progress((*frozen, leg), ahead, under_way=True)
    here = frozen[-1].location if frozen else day.teams[team].start
    pause = Stop(StopKind.BREAK, "", here, nothing, 0, nothing, 0, 0, taken, rested, rested, rested, rested)
    return Progress((*frozen, pause), ahead)
