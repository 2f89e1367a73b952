"""Narrows answers and events to one team or one order.

A narrowed message is built from the fields named here, so a field that is added to the schema is left out
until somebody decides that a token for one team may see it.
"""

from collections.abc import Iterable
from typing import Any

from google.protobuf.message import Message

from mst.v1 import disturbance_pb2, mission_pb2, plan_pb2
from mst.v1 import service_pb2 as pb

_EVENT_FIELDS = ("revision", "revision_id", "cause", "snapshot", "later_cycles_changed", "now", "now_time")
_MISSION_FIELDS = ("id", "period", "anchor", "resolution", "tracking", "server_clock", "horizon")


class NotOwnOrder(Exception):
    """A token for one team named an order that the team has nothing to do with."""


class View:
    """What a caller follows: a team, an order, or both. An empty id matches any."""

    def __init__(self, team: str, order: str = "") -> None:
        self._team = team
        self._order = order
        # Every update repeats its cycle's unserved orders, which is news only when the entry differs.
        self._unserved: dict[int, list[plan_pb2.Unserved]] = {}

    def event(self, data: bytes) -> bytes | None:
        """Returns a narrowed event, or None if the revision does not concern the view."""
        whole = pb.WatchPlanResponse.FromString(data)
        event = _copy(whole, _EVENT_FIELDS)
        self._add_outcome(whole, event)
        if not self._team:
            event.expired.extend(order for order in whole.expired if order == self._order)
        if changes := [change for change in whole.disturbance.changes if self._is_about(change)]:
            event.disturbance.CopyFrom(whole.disturbance)
            del event.disturbance.changes[:]
            event.disturbance.changes.extend(changes)
            event.verdict, event.request_id = whole.verdict, whole.request_id
        news = [self._is_news(update) for update in event.updates]
        lists = (changes, event.released, event.moved, event.admitted, event.expired, event.refused)
        # An undo can take a visit off a route without naming its order. An order's terms can change while
        # its times do not, and the event then does not say which team has it.
        kinds = ("undo", "change_order", "change_window") if self._team else ("undo",)
        maybe = any(change.WhichOneof("kind") in kinds for change in whole.disturbance.changes)
        return event.SerializeToString() if whole.snapshot or maybe or any(news) or any(lists) else None

    def answer(self, whole: Any) -> bytes:
        """Narrows a plan, a list of plans, an order, or the answer to a disturbance."""
        match whole:
            case pb.GetPlanResponse():
                answer = _copy(whole, ("revision_id",))
                answer.plan.CopyFrom(self._plan(whole.plan))
            case pb.ListPlansResponse():
                answer = _copy(whole, ("revision_id", "first_kept_cycle"))
                answer.plans.extend(map(self._plan, whole.plans))
                answer.missions.extend(map(self._mission, whole.missions, answer.plans))
            case pb.ReportDisturbanceResponse():
                answer = _copy(whole, ("verdict", "revision", "revision_id", "warnings"))
                self._add_outcome(whole, answer)
            case _:
                # The worker has checked that the order is the team's own.
                assert isinstance(whole, pb.GetOrderResponse)
                answer = whole
        data: bytes = answer.SerializeToString()
        return data

    def mission(self, whole: pb.GetMissionResponse, plan: plan_pb2.Plan) -> bytes:
        """Narrows a mission to the team, and to the orders and places of its route in that cycle's plan."""
        answer: pb.GetMissionResponse = _copy(
            whole, ("revision", "revision_id", "now", "now_time", "travel_factor")
        )
        answer.mission.CopyFrom(self._mission(whole.mission, self._plan(plan)))
        return answer.SerializeToString()

    def _add_outcome(self, whole: Any, narrow: Any) -> None:
        """Copies the fields that events and the answers to disturbances have in common."""
        narrow.updates.extend(map(self._plan, whole.updates))
        narrow.released.extend(entry for entry in whole.released if self._matches(entry.order, entry.teams))
        narrow.moved.extend(
            move for move in whole.moved if self._matches(move.order, [*move.from_teams, *move.to_teams])
        )
        narrow.late.extend(late for late in whole.late if self._matches(late.order, [late.team]))
        narrow.overtime.extend(late for late in whole.overtime if self._matches("", [late.team]))
        narrow.refused.extend(entry for entry in whole.refused if self._matches(entry.order, []))
        visited = {visit.order for plan in narrow.updates for route in plan.routes for visit in route.visits}
        narrow.admitted.extend(order for order in whole.admitted if order in visited)

    def _plan(self, whole: plan_pb2.Plan) -> plan_pb2.Plan:
        plan: plan_pb2.Plan = _copy(whole, ("revision", "cycle", "date"))
        for route in whole.routes:
            if self._team not in ("", route.team):
                continue
            if self._order:
                # A changed route without the order is sent empty, which replaces a visit that it had.
                visits = [visit for visit in route.visits if visit.order == self._order]
                plan.routes.add(team=route.team, cycle=route.cycle, visits=visits)
            else:
                plan.routes.append(route)
        plan.unserved.extend(entry for entry in whole.unserved if self._matches(entry.order, []))
        return plan

    def _mission(self, whole: mission_pb2.Mission, plan: plan_pb2.Plan) -> mission_pb2.Mission:
        mission: mission_pb2.Mission = _copy(whole, _MISSION_FIELDS)
        mission.teams.extend(team for team in whole.teams if team.id == self._team)
        orders = {visit.order for route in plan.routes for visit in route.visits}
        mission.orders.extend(order for order in whole.orders if order.id in orders)
        places = {place for team in mission.teams for place in (team.start, team.end)}
        for route in plan.routes:
            stops: list[Any] = [*route.visits, *route.refills, *route.empty_legs]
            places.update(stop.location for stop in stops)
        mission.network.locations.extend(place for place in whole.network.locations if place.id in places)
        return mission

    def _is_news(self, update: plan_pb2.Plan) -> bool:
        before, self._unserved[update.cycle] = self._unserved.pop(update.cycle, []), list(update.unserved)
        return before != self._unserved[update.cycle] or any(
            route.visits or not self._order for route in update.routes
        )

    def _is_about(self, change: disturbance_pb2.Change) -> bool:
        order, team = subjects(change)
        return self._matches(order, [team])

    def _matches(self, order: str, teams: Iterable[str]) -> bool:
        return self._order in ("", order) and (not self._team or self._team in teams)


def subjects(change: disturbance_pb2.Change) -> tuple[str, str]:
    """Returns the ids of the order and the team that a change names. Either may be empty."""
    kind = change.WhichOneof("kind")
    detail = getattr(change, kind) if kind else None
    order, team = (
        getattr(detail, f"{name}_id", "") or getattr(getattr(detail, name, None), "id", "")
        for name in ("order", "team")
    )
    return order, team


def _copy(message: Message, names: Iterable[str]) -> Any:
    return type(message)(
        **{field.name: value for field, value in message.ListFields() if field.name in names}
    )
