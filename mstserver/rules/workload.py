"""The house rule `balanced_workload`: over a cycle, no team on duty works much more than another."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from mstserver.domain.mission import FairShare, Mission, Workload
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation
from mstserver.domain.route import Stop
from mstserver.domain.ticks import FOREVER
from mstserver.domain.workload import workload
from mstserver.rules.rule import BadParameter

if TYPE_CHECKING:
    from mstserver.model.formulation.variables import RoutingModel

NAME = "balanced_workload"


class BalancedWorkload:
    """The largest workload less the smallest is at most `max_difference`.

    `measure` is "service", for governing service time in the mission's unit, or "visits".
    """

    def __init__(self, parameters: Mapping[str, str], mission: Mission) -> None:
        for name in parameters.keys() - {"max_difference", "measure"}:
            raise BadParameter(name, f"{NAME} takes only max_difference and measure")
        measure = parameters.get("measure", "service")
        if measure not in ("service", "visits"):
            raise BadParameter("measure", f'must be "service" or "visits", not {measure!r}')
        try:
            difference = float(parameters["max_difference"])
        except (KeyError, ValueError):
            difference = math.nan
        if not 0 <= difference < math.inf:
            raise BadParameter("max_difference", "must be given, as a number that is not negative")
        self.counts_visits = measure == "visits"
        difference = min(difference, FOREVER)
        self.limit = math.floor(difference) if self.counts_visits else mission.scale.down(difference)
        self.share = FairShare(
            Workload.VISITS if self.counts_visits else Workload.SERVICE, min(self.limit, FOREVER)
        )

    def constrain(self, m: RoutingModel, day: Day, past: Past) -> Iterator[Any]:
        """least ≤ done(k) + Σ work(i) · serves(i, k) ≤ least + limit, for each team k on duty."""
        from mstserver.model.terms import weighted

        problem = m.problem
        work = [1 if self.counts_visits else service for service in problem.orders.service.tolist()]
        on_duty = [(k, team) for k, team in enumerate(problem.team_ids) if team not in day.out]
        done = {k: self._workload(past.of(team).frozen) for k, team in on_duty}
        most = max(done.values(), default=0) + sum(work)
        if most <= self.limit:
            return
        unit = math.gcd(*work, *done.values())
        least = m.integer(f"least_workload_{len(m.variables)}", 0, most // unit)
        for k, _ in on_duty:
            ahead = [(work[i] // unit, serves[k]) for i, serves in enumerate(m.serves) if k in serves]
            above_least = weighted([*ahead, (-1, least)])
            yield above_least >= -(done[k] // unit)
            yield above_least <= self.limit // unit - done[k] // unit

    def check(self, day: Day) -> Iterator[Violation]:
        workloads = sorted((self._workload(day.route(k).stops), k) for k in day.teams if k not in day.out)
        if workloads and workloads[-1][0] - workloads[0][0] > self.limit:
            (least, idlest), (most, busiest) = workloads[0], workloads[-1]
            text = str if self.counts_visits else day.mission.scale.text
            message = (
                f"team {busiest} has {text(most)} and team {idlest} {text(least)} in "
                f"{'visits' if self.counts_visits else 'service time'}; they may differ by {text(self.limit)}"
            )
            yield Violation(NAME, message, teams=(busiest, idlest))

    def _workload(self, stops: Iterable[Stop]) -> int:
        return workload(self.share.measure, stops)
