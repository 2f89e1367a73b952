"""The rules of one team's whole day: its return, the breaks that it owes, and its limits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mstserver.checker.finding import Finding
from mstserver.domain.mission import Team
from mstserver.domain.past import Past
from mstserver.domain.plan import Day
from mstserver.domain.roads import DISTANCE_SCALE
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST, GOVERNING
from mstserver.domain.ticks import FOREVER


def return_findings(day: Day, team: Team, stops: Sequence[Stop], last: str) -> Iterator[Finding]:
    home, text = stops[-1], day.mission.time_text
    if home.kind != StopKind.HOME or (team.end and home.location != team.end):
        yield Finding("road", f"does not return to {team.end}", last)
        return
    back, limit = home.finish[GOVERNING], min(team.last_return, day.mission.period or FOREVER)
    if back > limit + team.allowance:
        yield Finding("shift", f"is back at {text(back)}, after {text(limit)}", last)
    if team.max_duration is not None and _time_out(stops) > team.max_duration + team.allowance:
        duration, most = map(day.mission.duration_text, (_time_out(stops), team.max_duration))
        yield Finding("longest", f"is out for {duration}, longer than its {most}", last)


def owed_breaks(past: Past, team: Team, stops: Sequence[Stop], first: int, last: str) -> Iterator[Finding]:
    """The stops from `first` on are ahead."""
    taken = [pause.number for stop in stops[first:] for pause in stop.breaks]
    skipped = [team.breaks[number] for number in past.breaks_left(team) if number not in taken]
    owed = (
        not rest.conditional
        or (rest.if_back_after is not None and stops[-1].finish[GOVERNING] > rest.if_back_after)
        or (rest.if_longer_than is not None and _time_out(stops) > rest.if_longer_than)
        for rest in skipped
    )
    if taken != sorted(set(taken)) or any(owed):
        yield Finding("breaks", "does not take all its breaks in order", last)


def limit_findings(day: Day, team: Team, last: str) -> Iterator[Finding]:
    route = day.route(team.id)
    if team.max_visits is not None and len(route.visits) > team.max_visits:
        yield Finding("most_visits", f"makes more than {team.max_visits} visits", last)
    if team.max_distance is not None and route.distance > team.max_distance:
        driven, most = map(DISTANCE_SCALE.text, (route.distance, team.max_distance))
        yield Finding("max_distance", f"drives a distance of {driven}, over its {most}", last)
    if team.max_driving is not None:
        ticks = sum(stop.travel[GOVERNING] for stop in route.stops)
        if ticks > team.max_driving:
            driven, most = map(day.mission.duration_text, (ticks, team.max_driving))
            yield Finding("max_driving", f"drives for {driven}, longer than its {most}", last)


def _time_out(stops: Sequence[Stop]) -> int:
    began = min([stops[0].departure[FASTEST], *(pause.start[FASTEST] for pause in stops[0].breaks)])
    return stops[-1].finish[GOVERNING] - began
