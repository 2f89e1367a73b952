"""Rebuilds the whole plan from a stream of changes, and knows where to resume. The clients do the calling."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from grpc import StatusCode

from mst._connection import Headers
from mst._errors import Error, Unavailable, translate
from mst._retries import pause
from mst.v1.plan_pb2 import Plan, Route
from mst.v1.service_pb2 import GetMissionResponse, GetPlanResponse, WatchPlanRequest, WatchPlanResponse

_MISSION_KEY = "mst-mission-key"
_TRANSIENT = (StatusCode.CANCELLED, StatusCode.DEADLINE_EXCEEDED)

_log = logging.getLogger("mst")


@dataclass(frozen=True)
class Update:
    """One revision: the server's event, and the plan after it.

    A subscription that joins late or enters another cycle has to fetch the plan. Until the events catch up,
    `plan.revision` may then be ahead of `event.revision`. It is never behind.
    """

    event: WatchPlanResponse
    plan: Plan


class Subscription:
    """The state of one `watch_plan`, across all the streams that it opens."""

    def __init__(
        self, request: WatchPlanRequest, found: GetMissionResponse, after: int | None, cycle: int
    ) -> None:
        self.request = request
        self.headers: Headers = ()
        self._period = found.mission.period
        self._fixed_cycle = cycle
        self._plan: Plan | None = None
        self._plan_id = ""
        self._failures = 0
        if after is not None:
            request.after_revision = after
        elif request.after_revision_id:
            raise ValueError("after_revision_id needs the after_revision that it identifies")
        elif request.team_id or request.order_id:
            # The latest revision may not concern them. An id that no revision has brings a snapshot.
            request.after_revision, request.after_revision_id = found.revision, "none"
        else:
            request.after_revision = found.revision - 1

    def connected(self, metadata: Iterable[Any] | None) -> None:
        """Keeps the mission's key, so that a resumed stream never follows a new mission with the same id."""
        self.headers = (
            tuple((key, text) for key, text in metadata or () if key == _MISSION_KEY) or self.headers
        )

    def pause_after(self, failure: Exception) -> float:
        """How long to wait before resuming. Raises if resuming cannot help."""
        error = failure if isinstance(failure, Error) else translate(failure)
        # After a restart all subscribers come back at once, so one that had a place waits for it.
        crowded = error.code == StatusCode.RESOURCE_EXHAUSTED and self.headers
        if not (isinstance(error, Unavailable) or error.code in _TRANSIENT or crowded):
            raise error from None
        if not self._failures:
            _log.warning(
                "Lost the stream of %r (%s); reconnecting.", self.request.mission_id, error.code.name
            )
        if self._plan and self._plan.revision > self.request.after_revision:
            # The server vouches for the last event only. A failover may have lost this later plan.
            self._plan = None
        self._failures += 1
        return pause(self._failures)

    def cycle_to_fetch(self, event: WatchPlanResponse) -> int | None:
        """The cycle whose plan `advance` needs, or None if the event and the previous plan give it."""
        cycle, known = self._cycle(event), self._plan
        updated = any(update.cycle == cycle for update in event.updates)
        if event.snapshot:
            return None if updated else cycle
        if known is None or known.cycle != cycle:
            return cycle
        if known.revision >= event.revision:
            lost_in_failover = known.revision == event.revision and self._plan_id != event.revision_id
            return cycle if lost_in_failover else None
        # Merging routes cannot show that an order left a team, or that adding a team was undone.
        if self.request.order_id or any(change.HasField("undo") for change in event.disturbance.changes):
            return cycle
        later = not event.updates or cycle > event.updates[0].cycle
        return cycle if event.later_cycles_changed and later and not updated else None

    def advance(self, event: WatchPlanResponse, fetched: GetPlanResponse | None) -> Update:
        """Takes the next event. A snapshot replaces all that was known, even if its revision is no higher."""
        cycle = self._cycle(event)
        update = next((update for update in event.updates if update.cycle == cycle), None)
        known = fetched.plan if fetched else self._plan
        if update and (event.snapshot or (fetched and self._is_whole(update, fetched.plan))):
            plan = _copy(update)
        else:
            assert known is not None
            plan = known if known.revision >= event.revision else _merged(known, update, event.revision)
        self._narrow(plan)
        self._plan, self._failures = plan, 0
        self._plan_id = fetched.revision_id if fetched else self._plan_id
        self.request.after_revision, self.request.after_revision_id = event.revision, event.revision_id
        return Update(event, _copy(plan))

    def _is_whole(self, update: Plan, later: Plan) -> bool:
        """An update that has a route for each team of a later plan lacks none of its own."""
        return not self.request.order_id and len(update.routes) == len(later.routes)

    def _narrow(self, plan: Plan) -> None:
        """Leaves only the team or the order that is followed."""
        team, order = self.request.team_id, self.request.order_id
        if team:
            _keep(plan.routes, lambda route: route.team == team)
        if order:
            for route in plan.routes:
                visits = [visit for visit in route.visits if visit.order == order]
                route.CopyFrom(Route(team=route.team, visits=visits))
            _keep(plan.routes, lambda route: bool(route.visits))
        if team or order:
            _keep(plan.unserved, lambda entry: entry.order == order)

    def _cycle(self, event: WatchPlanResponse) -> int:
        if self._fixed_cycle or not self._period:
            return self._fixed_cycle or 1
        # A moment on a boundary belongs to the later cycle, whichever way the division rounds.
        today = math.floor(event.now / self._period * (1 + 1e-14)) + 1
        if not (order := self.request.order_id):
            return today
        cycles = [plan.cycle for plan in event.updates if _has(plan, order)]
        if self._plan and not event.snapshot and self._plan.cycle not in (p.cycle for p in event.updates):
            cycles += [self._plan.cycle] * _has(self._plan, order)
        # As GetOrder chooses: the first cycle from today on that has the order, or else the last before.
        return min((cycle for cycle in cycles if cycle >= today), default=max(cycles, default=today))


def _has(plan: Plan, order: str) -> bool:
    visited = any(visit.order == order for route in plan.routes for visit in route.visits)
    return visited or any(entry.order == order for entry in plan.unserved)


def _keep(items: Any, wanted: Callable[[Any], bool]) -> None:
    for position in reversed(range(len(items))):
        if not wanted(items[position]):
            del items[position]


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
