"""How much work each team has, for fair shares."""

from __future__ import annotations

from collections.abc import Iterable

from mstserver.domain.mission import Workload
from mstserver.domain.past import Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import GOVERNING


def on_duty(day: Day) -> list[str]:
    """The teams whose workloads are compared."""
    return [key for key, team in day.teams.items() if key not in day.out and not team.off]


def workload(measure: Workload, stops: Iterable[Stop]) -> int:
    """In visits, or in ticks at the governing durations."""
    if measure == Workload.VISITS:
        return sum(stop.kind == StopKind.VISIT for stop in stops)
    drives = measure == Workload.SERVICE_AND_DRIVING
    return sum(stop.lasts * (stop.kind == StopKind.VISIT) + stop.travel[GOVERNING] * drives for stop in stops)


def spread(measure: Workload, routes: Iterable[Iterable[Stop]]) -> int:
    """The largest workload less the smallest."""
    workloads = [workload(measure, stops) for stops in routes]
    return max(workloads, default=0) - min(workloads, default=0)


def whole_route(progress: Progress) -> tuple[Stop, ...]:
    """The stops of the plan being changed, with a leg under way counted once."""
    return (*progress.frozen[: len(progress.frozen) - progress.under_way], *progress.ahead)
