"""The house rule `balanced_workload`: over a cycle, no team on duty works much more than another."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mstserver.domain.mission import FairShare, Mission, Workload
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation
from mstserver.domain.ticks import FOREVER
from mstserver.domain.workload import workload
from mstserver.rules.rule import BadParameter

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
        difference = min(difference, FOREVER)
        if measure == "visits":
            self.share = FairShare(Workload.VISITS, math.floor(difference))
        else:
            self.share = FairShare(Workload.SERVICE, min(mission.scale.down(difference), FOREVER))

    def constrain(self, m: Any, day: Day, past: Past) -> Iterable[Any]:
        """Nothing: `share` is part of the problem, where the search keeps it too."""
        return ()

    def check(self, day: Day) -> Iterator[Violation]:
        measure, limit, _ = self.share
        on_duty = (key for key, team in day.teams.items() if key not in day.out and not team.off)
        workloads = sorted((workload(measure, day.route(team).stops), team) for team in on_duty)
        if workloads and workloads[-1][0] - workloads[0][0] > limit:
            (least, idlest), (most, busiest) = workloads[0], workloads[-1]
            text, what = (
                (str, "visits") if measure == Workload.VISITS else (day.mission.scale.text, "service time")
            )
            message = f"team {busiest} has {text(most)} and team {idlest} {text(least)} in {what}"
            yield Violation(NAME, f"{message}; they may differ by {text(limit)}", teams=(busiest, idlest))
