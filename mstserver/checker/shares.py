"""The limits of fair shares."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from mstserver.domain.mission import Workload
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.domain.workload import whole_route

_NAMES = {
    Workload.VISITS: "visits",
    Workload.SERVICE: "service time",
    Workload.SERVICE_AND_DRIVING: "service and driving time",
}


def share_violations(day: Day, past: Past) -> Iterator[Violation]:
    """A plan may be as uneven as the one that it replaces."""
    on_duty = [key for key, team in day.teams.items() if key not in day.out and not team.off]
    for measure, limit, _ in day.mission.fair_shares if on_duty else ():
        if limit == FOREVER:
            continue
        loads = sorted((_workload(measure, day.route(team).stops), team) for team in on_duty)
        before = [_workload(measure, whole_route(past.of(team))) for team in on_duty]
        (least, idlest), (most, busiest) = loads[0], loads[-1]
        if most - least > max(limit, max(before) - min(before)):
            text = str if measure == Workload.VISITS else day.mission.duration_text
            message = f"team {busiest} has {text(most)} and team {idlest} {text(least)} in {_NAMES[measure]}"
            yield Violation(
                "fair_share", f"{message}; they may differ by {text(limit)}", teams=(busiest, idlest)
            )


def _workload(measure: Workload, stops: Iterable[Stop]) -> int:
    total = 0
    for stop in stops:
        if stop.kind == StopKind.VISIT:
            total += 1 if measure == Workload.VISITS else stop.finish[GOVERNING] - stop.start[GOVERNING]
        if measure == Workload.SERVICE_AND_DRIVING:
            total += stop.travel[GOVERNING]
    return total
