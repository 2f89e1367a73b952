"""Rebuilds the whole plan from a stream of changes, and knows where to resume. The clients do the calling."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from grpc import StatusCode

from mst._connection import Headers
from mst._errors import Error, Unavailable, translate
from mst._retries import pause
from mst.v1.plan_pb2 import Plan
from mst.v1.service_pb2 import GetMissionResponse, WatchPlanRequest, WatchPlanResponse

_MISSION_KEY = "mst-mission-key"
_PASSING = (StatusCode.CANCELLED, StatusCode.DEADLINE_EXCEEDED)

_log = logging.getLogger("mst")


@dataclass(frozen=True)
class Update:
    """One revision: the server's event, and the whole plan after it.

    A subscription that joins late or enters another cycle has to fetch the plan. Until the events catch up,
    `plan.revision` may then be ahead of `event.revision`. It is never behind.
    """

    event: WatchPlanResponse
    plan: Plan


class Subscription:
    def __init__(self, mission_id: str, found: GetMissionResponse, after: int | None, cycle: int) -> None:
        self._mission_id = mission_id
        self._period = found.mission.period
        self._revision = found.revision - 1 if after is None else after
        self._fixed_cycle = cycle
        self._plan: Plan | None = None
        self._failures = 0
        self.headers: Headers = ()

    def request(self) -> WatchPlanRequest:
        return WatchPlanRequest(mission_id=self._mission_id, after_revision=self._revision)

    def connected(self, metadata: Iterable[Any] | None) -> None:
        """Keeps the header that stops a resumed stream from following a namesake of a deleted mission."""
        self.headers = (
            tuple((key, text) for key, text in metadata or () if key == _MISSION_KEY) or self.headers
        )

    def pause_after(self, failure: Exception) -> float:
        """How long to wait before resuming. Raises if resuming cannot help."""
        error = failure if isinstance(failure, Error) else translate(failure)
        # After a restart all subscribers come back at once, so one that had a place waits for it.
        crowded = error.code == StatusCode.RESOURCE_EXHAUSTED and self.headers
        if not (isinstance(error, Unavailable) or error.code in _PASSING or crowded):
            raise error from None
        if not self._failures:
            _log.warning("Lost the stream of %r (%s); reconnecting.", self._mission_id, error.code.name)
        self._failures += 1
        return pause(self._failures)

    def cycle_to_fetch(self, event: WatchPlanResponse) -> int | None:
        """The cycle whose plan `advance` needs, if the event and what came before do not give it."""
        cycle = self._cycle(event)
        updated = any(update.cycle == cycle for update in event.updates)
        if event.snapshot:
            return None if updated else cycle
        if self._plan is None or self._plan.cycle != cycle:
            return cycle
        unspoken = event.later_cycles_changed and not (event.updates and cycle <= event.updates[0].cycle)
        return cycle if unspoken and not updated and self._plan.revision < event.revision else None

    def advance(self, event: WatchPlanResponse, fetched: Plan | None) -> Update:
        cycle = self._cycle(event)
        update = next((update for update in event.updates if update.cycle == cycle), None)
        # No team ever leaves a cycle, so an update with all the teams of a later plan is whole.
        if update and (event.snapshot or (fetched and len(update.routes) == len(fetched.routes))):
            plan = _copy(update)
        else:
            known = fetched or self._plan
            assert known is not None
            plan = known if known.revision >= event.revision else _merged(known, update, event.revision)
        self._plan, self._revision, self._failures = plan, event.revision, 0
        return Update(event, _copy(plan))

    def _cycle(self, event: WatchPlanResponse) -> int:
        if self._fixed_cycle or not self._period:
            return self._fixed_cycle or 1
        # A moment on a boundary belongs to the later cycle, whichever way the division rounds.
        return math.floor(event.now / self._period * (1 + 1e-14)) + 1


def _merged(before: Plan, update: Plan | None, revision: int) -> Plan:
    plan = _copy(update or before)
    plan.revision = revision
    if update:
        routes = {route.team: route for route in (*before.routes, *update.routes)}
        del plan.routes[:]
        plan.routes.extend(routes.values())
    return plan


def _copy(plan: Plan) -> Plan:
    copy = Plan()
    copy.CopyFrom(plan)
    return copy
