"""How much later each open visit could start, at the governing durations, with every promise kept."""

from __future__ import annotations

from collections.abc import Mapping

from mstserver.domain.mission import Break, Team, Window, window_from
from mstserver.domain.past import Past, Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST, GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.schedule.passes import latest_free
from mstserver.schedule.timing import Place, places_of

Stops = Mapping[str, tuple[Stop, ...]]


def with_slack(day: Day, past: Past, routes: Stops, first: Mapping[str, int]) -> dict[str, tuple[Stop, ...]]:
    """Sets the slack of each team's stops from `first` on. The plan's holds and choice of windows stand."""
    latest: dict[Place, int] = {}
    for team, stops in routes.items():
        for position in range(first[team], len(stops)):
            latest[team, position] = _own_limit(day, past, day.teams[team], stops, stops[position])
    places = {order: [p for p in found if p in latest] for order, found in places_of(routes).items()}
    pushes: list[tuple[Place, Place, int]] = []
    for order, crew in places.items():
        if len(crew) > 1 and not day.orders[order].separate:
            pushes += [(one, other, 0) for one in crew for other in crew if one != other]
    for lag in (lag for link in day.links for lag in link.lags() if places.get(lag.before)):
        later = places.get(lag.after, [])
        fixed = list(past.visits.get(lag.after, {}).values())
        if lag.follows:
            pushes += [(one, other, lag.ticks) for one in places[lag.before] for other in later]
        else:
            fixed += [routes[team][position] for team, position in later]
        for place in places[lag.before]:
            latest[place] = min([latest[place], *(stop.start[FASTEST] - lag.ticks for stop in fixed)])
    for _ in range(len(pushes) + 1):
        for team, stops in routes.items():
            for position in range(len(stops) - 1, first[team], -1):
                earlier = team, position - 1
                free = _latest_free(day.teams[team], stops[position], latest[team, position])
                latest[earlier] = min(latest[earlier], free - stops[position - 1].service[GOVERNING])
        tighter = [
            (one, latest[other] - gap) for one, other, gap in pushes if latest[other] - gap < latest[one]
        ]
        for place, limit in tighter:
            latest[place] = min(latest[place], limit)
        if not tighter:
            break
    return {
        team: tuple(
            _with_limit(stop, latest[team, position]) if position >= first[team] else stop
            for position, stop in enumerate(stops)
        )
        for team, stops in routes.items()
    }


def _latest_free(team: Team, stop: Stop, start: int) -> int:
    """The last moment at which the team can turn to this stop's leg, with each break in the same window."""
    breaks = []
    for pause in stop.breaks:
        begins = pause.start[GOVERNING]
        window = window_from(team.breaks[pause.number].starts, begins) or Window(begins, begins)
        breaks.append(
            Break(pause.duration, (Window(window.open, min(FOREVER, window.close + pause.duration)),))
        )
    return latest_free(start, stop.travel[GOVERNING], stop.traffic, breaks)


def _own_limit(day: Day, past: Past, team: Team, stops: tuple[Stop, ...], stop: Stop) -> int:
    """The latest start that stays in the same window, and adds no lateness, overtime or break."""
    start, duration = stop.start[GOVERNING], stop.service[GOVERNING]
    if stop.kind == StopKind.VISIT:
        order = day.orders[stop.order]
        window = window_from(order.starts_for(duration), start)
        return min(window.close if window else start, max(start, order.due_for(duration)))
    if stop.kind == StopKind.REFILL:
        window = window_from(team.refills[stop.place].starts, start)
        return window.close if window else start
    back_by = min(
        team.shift.close if team.costs.overtime else team.last_return, day.mission.period or FOREVER
    )
    within = FOREVER if team.max_duration is None else team.max_duration
    taken = {pause.number for own in stops for pause in own.breaks}
    for number in past.breaks_left(team):
        if number not in taken and (rest := team.breaks[number]).conditional:
            back_by, within = min(back_by, rest.skip_if_back_by), min(within, rest.skip_if_within)
    return max(start, min(back_by, Progress(stops).began + within))


def _with_limit(stop: Stop, latest: int) -> Stop:
    return stop._replace(slack=FOREVER if latest > FOREVER // 2 else max(0, latest - stop.start[GOVERNING]))
