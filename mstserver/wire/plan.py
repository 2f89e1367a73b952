"""Plans to their messages."""

from __future__ import annotations

from collections.abc import Collection

from mst.v1 import plan_pb2
from mstserver.domain.mission import Mission, Order
from mstserver.domain.plan import Day, Reason, Unserved
from mstserver.wire import calendar
from mstserver.wire.cost import cost_message
from mstserver.wire.route import RouteWriter


def plan_message(day: Day, cycle: int, revision: int, teams: Collection[str] | None = None) -> plan_pb2.Plan:
    """With `teams`, only their routes are included."""
    writer = RouteWriter(day, cycle)
    message = plan_pb2.Plan(
        revision=revision,
        cycle=cycle,
        date=calendar.date_text(day.mission.calendar, cycle),
        unserved=[
            unserved_message(day.mission, order, day.unserved[order]) for order in sorted(day.unserved)
        ],
        cost=cost_message(day),
        engine=plan_pb2.Engine.ValueType(day.engine),
        optimal=day.optimal,
        warnings=[*day.warnings, *writer.warnings(), *calendar.shift_warnings(day)],
    )
    for team in day.teams:
        if teams is None or team in teams:
            writer.write(team, message.routes.add())
    return message


def changed_teams(before: Day, after: Day) -> set[str]:
    """The teams whose route message may differ between two plans of a cycle."""
    teams = {
        team
        for team in after.teams
        if team not in before.teams or after.route(team) is not before.route(team)
    }
    teams = {team for team in teams if team not in before.teams or after.route(team) != before.route(team)}
    old = before.orders
    for key, order in after.orders.items():
        if old.get(key, order) is not order and _shown(old[key]) != _shown(order):
            teams.update(after.crews.get(key, ()))
    teams.update(key for key, team in before.teams.items() if after.teams.get(key, team) is not team)
    teams.update(key for key in after.teams if before.positions.get(key) != after.positions.get(key))
    return teams | (before.out ^ after.out)


def _shown(order: Order) -> tuple[object, ...]:
    """The terms that a visit's message depends on."""
    return order.last_close, order.delivery, order.pickup


def reason_message(reason: Reason) -> plan_pb2.Reason:
    return plan_pb2.Reason(**reason._asdict())


def unserved_message(mission: Mission, order: str, entry: Unserved) -> plan_pb2.Unserved:
    until = None if entry.wait_until is None else mission.scale.value(entry.wait_until)
    stamp = calendar.timestamp(mission.calendar, entry.wait_until)
    return plan_pb2.Unserved(
        order=order, reason=reason_message(entry.reason), wait_until=until, wait_until_time=stamp
    )
