"""A live mission's revisions as steps that can be shown.

A server keeps the latest plan and the events, which hold changed routes only. Earlier plans are rebuilt from
those, and a revision that cannot be rebuilt for certain is left out.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import mst
from mst.v1.plan_pb2 import Route
from mst.v1.service_pb2 import ListPlansResponse
from mst.v1.service_pb2 import WatchPlanResponse as Event
from mstserver.cli import when
from mstserver.cli.answers import event_title
from mstserver.domain.ticks import DEFAULT_RESOLUTION, Scale
from mstserver.report import Step


def chosen_day(client: mst.Client, mission_id: str, day: when.Day | int) -> dict[str, Any]:
    """The client's keyword for the day that `--date` or `--cycle` chose."""
    if isinstance(day, str):
        day = when.date_in(client.get_mission(mission_id), day, "--date")
    return mst.days(day)


def current_step(client: mst.Client, mission_id: str, day: when.Day | int) -> Step:
    """The mission and its plan at one and the same revision."""
    chosen = chosen_day(client, mission_id, day)
    while True:
        found = client.get_mission(mission_id, **chosen)
        plan = client.get_plan(mission_id, **chosen)
        if plan.revision == found.revision:
            return Step(found.mission, plan, found.now if found.revision > 1 else None)


def week_plans(
    client: mst.Client, mission_id: str, first: when.Day | int, days: int, *, with_missions: bool
) -> ListPlansResponse:
    cycle = client.get_plan(mission_id, **chosen_day(client, mission_id, first)).cycle
    return client.list_plans(
        mission_id, cycle=cycle, last_cycle=cycle + days - 1, with_missions=with_missions
    )


def week_steps(client: mst.Client, mission_id: str, first: when.Day | int, days: int) -> list[Step]:
    found = client.get_mission(mission_id)
    week = week_plans(client, mission_id, first, days, with_missions=True)
    now = found.now if found.revision > 1 else None
    return [Step(mission, plan, now) for mission, plan in zip(week.missions, week.plans, strict=True)]


def event_of(client: mst.Client, mission_id: str, revision: int) -> Event:
    """The event that made a revision, or a snapshot if the server no longer keeps it."""
    with closing(client.watch_plan(mission_id, after_revision=revision - 1)) as updates:
        return next(updates).event


def recent_steps(client: mst.Client, mission_id: str, cycle: when.Day | int, most: int) -> list[Step]:
    """The latest revisions that changed one cycle, oldest first."""
    current = current_step(client, mission_id, cycle)
    events = [event for event in _events(client, mission_id, current.plan) if _concerns(event, current.plan)]
    if not events:
        return [current]
    earlier = deque(_plans(events, current), most)
    earlier[-1] = current.plan
    mission, steps = current.mission, []
    for event, plan in zip(reversed(events), reversed(earlier), strict=False):
        if plan:
            steps.append(
                Step(mission, plan, event.now if event.revision > 1 else None, event_title(mission, event))
            )
        mission = _before(mission, event)
    return steps[::-1]


def _events(client: mst.Client, mission_id: str, last: mst.Plan) -> Iterator[Event]:
    with closing(client.watch_plan(mission_id, after_revision=0, cycle=last.cycle)) as updates:
        for update in updates:
            if update.event.revision <= last.revision:
                yield update.event
            if update.event.revision >= last.revision:
                return


def _concerns(event: Event, plan: mst.Plan) -> bool:
    cycles = [update.cycle for update in event.updates]
    return plan.cycle in cycles or (event.later_cycles_changed and plan.cycle > min(cycles, default=0))


def _plans(events: list[Event], current: Step) -> Iterator[mst.Plan | None]:
    """The cycle's whole plan after each event, where that is known."""
    routes: dict[str, Route] = {}
    whole = False
    for event in events:
        update = next((plan for plan in event.updates if plan.cycle == current.plan.cycle), None)
        if update is None and event.cause == mst.Cause.CAUSE_CREATED and _began_as_base(events, current):
            update = _repeated(event.updates[0], current)
        if update is None:
            routes, whole = {}, False
            yield None
            continue
        routes |= {route.team: route for route in update.routes}
        whole = whole or event.snapshot or len(routes) == len(current.plan.routes)
        plan = mst.Plan()
        plan.CopyFrom(update)
        del plan.routes[:]
        plan.routes.extend(routes[route.team] for route in current.plan.routes if route.team in routes)
        yield plan if whole else None


def _began_as_base(events: list[Event], current: Step) -> bool:
    """Whether this cycle and the first were created with the same terms, and so with the same plan."""
    mission = current.mission
    if mission.horizon or any(team.roster or team.exceptions for team in mission.teams):
        return False
    first = events[0].updates[0]
    came = {visit.order for route in first.routes for visit in route.visits}
    came |= {entry.order for entry in first.unserved}
    known = {order.id for order in mission.orders}
    for event in events:
        known.update(event.expired)
        for change in event.disturbance.changes:
            came.add(change.add_order.order.id)
            known |= {change.cancel_order.order_id, change.no_show.order_id}
    return came - {""} == known - {""}


def _repeated(first: mst.Plan, current: Step) -> mst.Plan:
    """The first cycle's plan, moved to a later cycle. Its timestamps stay: no picture reads them."""
    plan = mst.Plan()
    plan.CopyFrom(first)
    plan.cycle, plan.date = current.plan.cycle, current.plan.date
    plan.ClearField("warnings")
    # The sum is taken in ticks, or float noise would show as visits that shifted.
    scale = Scale(current.mission.resolution or DEFAULT_RESOLUTION)
    offset = (plan.cycle - 1) * scale.down(current.mission.period)
    for route in plan.routes:
        for part in (route, *route.visits, *route.breaks, *route.empty_legs, *route.refills):
            for field, value in part.ListFields():
                if field.name in ("take_off", "return_time", "departure", "arrival", "start", "finish"):
                    value.points[:] = [scale.value(offset + scale.up(time)) for time in value.points]
    return plan


def _before(mission: mst.Mission, event: Event) -> mst.Mission:
    """The mission before an event. Windows that it replaced are left blank: a server keeps no old ones."""
    changed = set()
    for change in event.disturbance.changes:
        changed |= {change.change_window.order_id, change.failed.order_id}
        order, mask = change.change_order.order, change.change_order.update_mask
        if order.windows or "windows" in mask.paths:
            changed.add(order.id)
    if not any(order.id in changed for order in mission.orders):
        return mission
    earlier = mst.Mission()
    earlier.CopyFrom(mission)
    for order in earlier.orders:
        if order.id in changed:
            order.ClearField("windows")
    return earlier
