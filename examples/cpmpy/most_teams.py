"""A house rule of your own: at most `limit` teams make visits in a cycle. Register it in pyproject.toml:

[project.entry-points."mstserver.rules"]
most_teams = "most_teams:MostTeams"
"""

from collections.abc import Iterator, Mapping
from typing import Any

import cpmpy as cp

from mstserver.rules import BadParameter, Day, Mission, Past, Violation


class MostTeams:
    def __init__(self, parameters: Mapping[str, str], mission: Mission) -> None:
        if not parameters.get("limit", "").isdecimal():
            raise BadParameter("limit", "must be given, as a whole number")
        self.limit = int(parameters["limit"])

    def constrain(self, m: Any, day: Day, past: Past) -> Iterator[Any]:
        worked = {team for crew in past.visits.values() for team in crew}
        fresh = [works for team, works in zip(m.problem.team_ids, m.works, strict=True) if team not in worked]
        yield cp.sum(fresh) <= self.limit - len(worked)

    def check(self, day: Day) -> Iterator[Violation]:
        working = tuple(team for team in day.teams if day.route(team).orders)
        if len(working) > self.limit:
            yield Violation(
                "most_teams", f"{len(working)} teams work, and the limit is {self.limit}", teams=working
            )
