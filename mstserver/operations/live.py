"""A stored mission at one revision, and the step to the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from mst.v1 import plan_pb2, service_pb2
from mstserver.domain.state import PlanKey, State
from mstserver.planning.background import is_worth_trying
from mstserver.planning.disturbances.ticks import tick_due
from mstserver.planning.week.sizes import Sizes, held, in_use
from mstserver.stored import StoredMission
from mstserver.wire.calendar import timestamp
from mstserver.wire.plan import changed_teams, plan_message


@dataclass(frozen=True, eq=False)
class Live:
    stored: StoredMission
    revision: int

    @staticmethod
    def load(parts: Mapping[str, bytes], revision: int) -> Live:
        return Live(StoredMission.load(parts), revision)

    def advanced(self, changed: Mapping[str, bytes | None], revision: int) -> Live:
        return Live(self.stored.advanced(changed), revision)

    @property
    def state(self) -> State:
        return self.stored.state

    @property
    def wants_improvement(self) -> bool:
        return is_worth_trying(self.state)

    @property
    def next_tick(self) -> float | None:
        """When to call `tick`, in seconds since 1970. None if the mission needs no ticks."""
        due = tick_due(self.state)
        moment = None if due is None else self.state.mission.calendar.moment(due)
        return moment.timestamp() if moment else None

    def sizes(self) -> Sizes:
        """What the mission holds, which decides how much memory it takes."""
        return held(self.state)

    def sizes_in_use(self) -> Sizes:
        """What counts against a server's limits. It is never more than `sizes`, and takes longer to count."""
        return in_use(self.state)


class Commit(NamedTuple):
    parts: dict[str, bytes | None]
    event: service_pb2.WatchPlanResponse
    live: Live


def event_for(live: Live, state: State, revision: int) -> service_pb2.WatchPlanResponse:
    """What a subscriber needs to get from the live mission to this state."""
    now, now_time = state.mission.scale.value(state.now), timestamp(state.mission.calendar, state.now)
    event = service_pb2.WatchPlanResponse(revision=revision, now=now, now_time=now_time)
    updates: dict[int, plan_pb2.Plan] = {}
    for plan_key, day in state.days.items():
        if day is not live.state.days.get(plan_key):
            event.later_cycles_changed |= plan_key.base
            cycle = next(
                c for c in count(plan_key.cycle) if not plan_key.base or PlanKey(c) not in state.days
            )
            if cycle < 2**31 and state.day(cycle) is day:
                updates[cycle] = plan_message(day, cycle, revision, changed_teams(live.state.day(cycle), day))
    event.updates.extend(updates[cycle] for cycle in sorted(updates))
    return event


def commit(live: Live, state: State, event: service_pb2.WatchPlanResponse) -> Commit:
    stored, parts = live.stored.revised(state)
    return Commit(parts, event, Live(stored, event.revision))
