"""The rules that span routes: which orders are served, and by whom."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Set

from mstserver.checker.links import link_violations
from mstserver.domain.mission import Order
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation
from mstserver.domain.route import Stop, StopKind


def order_violations(day: Day, past: Past, changed: Set[str], required: Set[str]) -> Iterator[Violation]:
    for order in sorted(day.orders.keys() - day.crews.keys() - day.unserved.keys()):
        yield Violation("lost", f"order {order} is neither served nor listed as unserved", (order,))
    for order in sorted((required - day.crews.keys()) | (required & day.unserved.keys())):
        yield Violation("required", f"order {order} must be served", (order,))
    links = [link for link in day.links if link.first in changed or link.second in changed]
    wanted = {*changed, *(link.first for link in links), *(link.second for link in links)}
    visits: dict[str, list[tuple[str, Stop]]] = {order: [] for order in wanted}
    for team in sorted({team for order in wanted for team in day.crews.get(order, ())}):
        for stop in day.routes[team].visits:
            if stop.order in visits:
                visits[stop.order].append((team, stop))
    for key in sorted(changed & day.crews.keys()):
        frozen = past.visits.get(key, {})
        if len(visits[key]) > len(frozen):
            yield from _crew(day, past, day.orders[key], visits[key])
        elif key not in day.unserved and not past.settles(day.orders[key], day.teams):
            yield Violation("crew", f"order {key} is only partly served", (key,), tuple(frozen))
    for link in links:
        yield from link_violations(day, past, link, visits)
    yield from _deadlock(day, past)


def move_violations(day: Day, past: Past, changed: Set[str], most: int) -> list[Violation]:
    """A visit that a dispatcher has pinned to its new team is no move."""
    moves = [
        (key, team)
        for key in sorted(changed & day.crews.keys() & past.crews_ahead.keys())
        for team in day.crews[key]
        if team not in (*past.crews_ahead[key], *past.visits.get(key, ()), *day.orders[key].pinned_teams)
    ]
    if len(moves) <= most:
        return []
    message = f"{len(moves)} visits go to another team, and at most {most} may"
    return [Violation("max_moves", message, *map(tuple, zip(*moves, strict=True)))]


def _crew(day: Day, past: Past, order: Order, visits: list[tuple[str, Stop]]) -> Iterator[Violation]:
    crew = [team for team, _ in visits]
    frozen = past.visits.get(order.id, {})

    def violation(rule: str, text: str, teams: Collection[str] = crew) -> Violation:
        return Violation(rule, f"order {order.id} {text}", (order.id,), tuple(teams))

    def lacking(teams: list[str]) -> list[str]:
        return [
            name
            for name in order.qualifications
            if not any(name in day.teams[t].qualifications for t in teams)
        ]

    if order.id in day.unserved:
        yield violation("lost", "is both served and listed as unserved")
    if len(set(crew)) < len(crew):
        yield violation("crew", "is visited twice by one team")
    if missing := lacking(crew):
        yield violation("crew", f"lacks the qualification {', '.join(missing)}")
    if len(set(crew)) < order.min_teams:
        yield violation("crew", f"needs {order.min_teams} teams")
    if barred := [
        t for t in crew if order.allowed_teams and t not in order.allowed_teams and t not in frozen
    ]:
        yield violation("allowed", f"does not allow team {', '.join(barred)}", barred)
    kept = _kept_teams(day, past, order) if day.mission.keep_teams else []
    if absent := [team for team in (*order.pinned_teams, *kept) if team not in crew]:
        yield violation("pinned", f"must be served by team {', '.join(absent)}", absent)
    for team in crew if len(set(crew)) > max(1, order.min_teams) else ():
        bound = team in (*order.pinned_teams, *kept, *frozen) or past.of(team).heading == order.id
        if not bound and not lacking([other for other in crew if other != team]):
            yield violation("crew", f"does not need team {team}", [team])
    if not order.separate and len({stop.start for _, stop in visits}) > 1:
        yield violation("together", "is not started by all its teams together")


def _kept_teams(day: Day, past: Past, order: Order) -> list[str]:
    """The teams that had the order and can keep it. A dispatcher's pin overrides them."""
    had = past.crews_ahead.get(order.id, [])
    if not set(order.pinned_teams) <= {*had, *past.visits.get(order.id, ())}:
        return []
    return [team for team in had if team not in day.out and team in (order.allowed_teams or had)]


def _deadlock(day: Day, past: Past) -> Iterator[Violation]:
    """Equal times can hide a circle of joint visits where every duration is zero."""
    joint = {key for key, crew in day.crews.items() if len(crew) > 1 and key not in past.visits}
    joint = {key for key in joint if not day.orders[key].separate and len(set(day.crews[key])) > 1}
    queues = {
        team: [
            s.order for s in reversed(day.routes[team].stops) if s.kind == StopKind.VISIT and s.order in joint
        ]
        for team in {team for key in joint for team in day.crews[key]}
    }
    while heads := {queue[-1] for queue in queues.values() if queue}:
        ready = [key for key in heads if all(queues[team][-1:] == [key] for team in day.crews[key])]
        if not ready:
            yield Violation(
                "deadlock", f"teams wait for each other at {', '.join(sorted(heads))}", tuple(sorted(heads))
            )
            return
        for key in ready:
            for team in set(day.crews[key]):
                queues[team].pop()
