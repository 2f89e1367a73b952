"""The event of a revision: the changed routes, and what moved, is late or was released."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver.domain.disturbance import Change
from mstserver.domain.mission import Mission
from mstserver.domain.plan import Unserved
from mstserver.domain.state import State
from mstserver.operations.live import Live, event_for
from mstserver.planning.disturbances import outcome
from mstserver.wire.calendar import date_text
from mstserver.wire.plan import unserved_message


def revised(
    live: Live, state: State, revision: int, changes: Sequence[Change] = ()
) -> tuple[State, pb.WatchPlanResponse]:
    """The state to store, with each visit's status, and its event. An improvement has no `changes`."""
    old, mission, days = live.state, state.mission, dict(state.days)
    for key, day in state.days.items():
        if day is not old.days.get(key) and not key.base:
            now = max(0, state.now - mission.offset(key.cycle))
            days[key] = outcome.recorded(old.day(key.cycle), day, now)
    state = replace(state, days=days)
    event = event_for(live, state, revision)
    describe(event, old, state, changes)
    return state, event


def describe(
    event: pb.WatchPlanResponse, old: State, new: State, changes: Sequence[Change], why: str = ""
) -> None:
    """Says what moved and what is late in the cycles that the event updates. `why` stands for every move."""
    mission, calendar = new.mission, new.mission.calendar
    plans = {plan.cycle: (old.day(plan.cycle), new.day(plan.cycle)) for plan in event.updates}
    for move in outcome.moves(plans, changes):
        dates = {"date": date_text(calendar, move.cycle), "from_date": date_text(calendar, move.from_cycle)}
        event.moved.add(**move._replace(why=why or move.why)._asdict(), **dates)
    for cycle, (_, day) in plans.items():
        event.late.extend(_late_messages(mission, outcome.late_visits(day, cycle, changes)))
        event.overtime.extend(_late_messages(mission, outcome.overtimes(day, cycle)))


def released_messages(
    old: State, cycles: Iterable[int], released: Mapping[str, Unserved]
) -> list[plan_pb2.Unserved]:
    """Each names the teams that had the order in the first of these cycles that served it."""
    days = [old.day(cycle) for cycle in cycles]
    messages = [unserved_message(old.mission, order, entry) for order, entry in sorted(released.items())]
    for message in messages:
        message.teams.extend(
            next((day.crews[message.order] for day in days if message.order in day.crews), ())
        )
    return messages


def _late_messages(mission: Mission, entries: Iterable[outcome.Late]) -> list[plan_pb2.Late]:
    return [
        plan_pb2.Late(**{**late._asdict(), "lateness": mission.scale.value(late.lateness)})
        for late in entries
    ]
