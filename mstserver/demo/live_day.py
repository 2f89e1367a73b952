"""Plays the firm's Monday against a server: technicians report, customers call, and some things go wrong.

The technicians follow the plan as it stands at each minute. So they obey whatever the board changes, and
carry on from whatever is tapped on their phone pages.
"""

import random
from collections.abc import Iterator
from datetime import date
from typing import Any

import mst
from mst.v1 import plan_pb2 as pb
from mst.v1.ofn_pb2 import Ofn
from mst.v1.service_pb2 import ReportDisturbanceResponse
from mstserver.demo.firm import CLOSES, MISSION_ID, OPENS, Firm
from mstserver.formats.moments import spread

_LAST_MINUTE = CLOSES + 120
_MINUTES_BETWEEN_TICKS = 4
_CALLS = range(OPENS + 50, CLOSES - 150, 45)
# The first visit that is due to end after each of these minutes goes wrong.
_MISHAPS = {9 * 60 + 30: "overrun", 11 * 60 + 15: "failed", 13 * 60 + 30: "overrun"}
_OVERRUN_MINUTES = 55
_COMPILING_SECONDS = 600


class LiveDay:
    def __init__(self, client: mst.Client, backend: str = "") -> None:
        self._client, self._firm = client, Firm()
        self._options = mst.options(backend=backend)
        first_plan = mst.options(engine="search", iterations=4000, time_limit=60)
        self._plan = client.create_mission(
            self._firm.mission(date.today()), options=first_plan, timeout=_COMPILING_SECONDS
        )
        self.now: float = OPENS - 1
        self._revision = 1
        self._last_report: float = self.now
        self._mishaps = dict(_MISHAPS)
        self._due: dict[tuple[str, str, int], float] = {}

    @property
    def is_over(self) -> bool:
        return self.now >= _LAST_MINUTE

    def was_changed_by_others(self) -> bool:
        """Whether anybody else has made a revision since this was last asked."""
        state = self._client.get_mission(MISSION_ID)
        before, self._revision = self._revision, state.revision
        self.now = max(self.now, state.now)
        return state.revision != before

    def advance(self) -> None:
        """Plays one minute."""
        self.now += 1
        if self._plan.revision != self._revision:
            self._plan = self._client.get_plan(MISSION_ID, cycle=1)
        for report in list(self._reports(self._plan)):
            self._send(report)
        if self.now in _CALLS:
            self._take_call()
        if self.now - self._last_report >= _MINUTES_BETWEEN_TICKS:
            self._send(mst.Tick())

    def _reports(self, plan: mst.Plan) -> Iterator[Any]:
        ahead = {route.team: [visit for visit in route.visits if _is_open(visit)] for route in plan.routes}
        awaited = {v.order for visits in ahead.values() for v in visits if not _is_on_site(v)}
        for team, visits in ahead.items():
            if not visits:
                continue
            visit = visits[0]
            names: dict[str, Any] = {"order_id": visit.order, "team_id": team}
            if _is_on_site(visit):
                if visit.order not in awaited and self._has_come(team, visit, visit.start, visit.finish):
                    yield self._end_of_visit(visit, names)
            elif visit.reported:
                if self._has_come(team, visit, visit.departure, visit.arrival):
                    yield mst.Arrived(**names)
            elif spread(visit.departure).likely <= self.now:
                yield mst.Departed(**names)

    def _has_come(self, team: str, visit: pb.Visit, begin: Ofn, end: Ofn) -> bool:
        """Whether a drive or a visit is over. Its true length is drawn once, and is the same for partners."""
        first, last = spread(begin).likely, spread(end).likely
        pace = random.Random(f"{visit.order} {visit.status}").uniform(0.85, 1.2)
        return (
            self._due.setdefault((team, visit.order, visit.status), first + (last - first) * pace) <= self.now
        )

    def _end_of_visit(self, visit: pb.Visit, names: dict[str, Any]) -> Any:
        key = names["team_id"], visit.order, visit.status
        minute = min(self._mishaps, default=_LAST_MINUTE + 1)
        mishap = self._mishaps.pop(minute) if minute <= self.now else None
        if mishap == "overrun":
            self._due[key] = self.now + _OVERRUN_MINUTES
            return mst.Overrun(**names, remaining=mst.ofn(_OVERRUN_MINUTES))
        return mst.Failed(**names, later=True) if mishap else mst.Finished(**names)

    def _take_call(self) -> None:
        """A customer who cannot have their wish takes the first offer."""
        request = self._firm.job(1, self.now + 30)
        answer = self._send(request)
        if answer and answer.offers:
            self._send(mst.book(request, answer.offers[0]))

    def _send(self, change: Any) -> ReportDisturbanceResponse | None:
        try:
            answer = self._client.report_disturbance(MISSION_ID, change, at=self.now, options=self._options)
        except mst.InvalidInput:
            # Somebody at the board has just cancelled the job, or moved the time on.
            return None
        self._last_report = self.now
        self._revision += answer.revision > self._revision
        return answer


def _is_open(visit: pb.Visit) -> bool:
    return visit.status < pb.VISIT_STATUS_DONE and not visit.cancelled


def _is_on_site(visit: pb.Visit) -> bool:
    return visit.status == pb.VISIT_STATUS_IN_PROGRESS and visit.reported
