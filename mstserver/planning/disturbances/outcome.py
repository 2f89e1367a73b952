"""What a step from one plan to the next means to people: what moved, what is late, and why."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from mstserver.domain.cost import late_stops, overtime
from mstserver.domain.disturbance import Change, Failed, Report, Request
from mstserver.domain.plan import Day
from mstserver.domain.record import VisitStatus
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.schedule.record.status import with_statuses


class Move(NamedTuple):
    order: str
    from_teams: tuple[str, ...]
    to_teams: tuple[str, ...]
    cycle: int
    from_cycle: int
    why: str


class Late(NamedTuple):
    order: str  # empty for overtime
    team: str
    lateness: int
    cycle: int
    why: str


def recorded(before: Day, after: Day, now: int) -> Day:
    """The new plan with each visit's status, and with the teams that its orders have been taken from."""
    taken = {
        key: tuple(dict.fromkeys((*after.former_teams.get(key, ()), *gone)))
        for key in (*_given_away(before, after), *(before.crews.keys() - after.crews.keys()))
        if (gone := [team for team in before.crews[key] if team not in after.crews.get(key, ())])
    }
    return with_statuses(
        replace(after, former_teams={**after.former_teams, **taken}) if taken else after, now
    )


def moves(plans: Mapping[int, tuple[Day, Day]], changes: Sequence[Change]) -> Iterator[Move]:
    """`plans` has the old and the new plan of each cycle that changed."""
    left = (
        {key: c for c, (old, new) in plans.items() for key in old.crews.keys() - new.crews.keys()}
        if len(plans) > 1
        else {}
    )
    requested = (change.order_id for change in changes if isinstance(change, Request))
    served = {key for key in requested if any(key in new.crews for _, new in plans.values())}
    for cycle, (old, new) in sorted(plans.items()):
        arrivals = {key: left[key] for key in left if key in new.crews and key not in old.crews}
        for key, origin in sorted({**dict.fromkeys(_given_away(old, new), cycle), **arrivals}.items()):
            had = plans[origin][0].crews[key]
            yield Move(
                key,
                had,
                new.crews[key],
                cycle,
                origin,
                _why_moved(key, had, plans[origin][1], changes, served),
            )


def late_visits(day: Day, cycle: int, changes: Sequence[Change]) -> Iterator[Late]:
    reported = {change.order_id for change in changes if isinstance(change, Report)}
    for team, stop, ticks in late_stops(day):
        if stop.status != VisitStatus.DONE or stop.order in reported:
            yield Late(stop.order, team, ticks, cycle, _why_late(day, team, stop))


def overtimes(day: Day, cycle: int) -> Iterator[Late]:
    for team in day.teams:
        if ticks := overtime(day, team):
            yield Late("", team, ticks, cycle, _why_late(day, team, day.route(team).stops[-1]))


def _given_away(before: Day, after: Day) -> list[str]:
    changed = (route for team, route in after.routes.items() if route is not before.route(team))
    orders = {key for route in changed for key in route.orders if key in before.crews}
    return [key for key in orders if not set(after.crews[key]) <= set(before.crews[key])]


def _why_moved(
    key: str, had: tuple[str, ...], day: Day, changes: Sequence[Change], served: Container[str]
) -> str:
    """`day` is the new plan of the cycle that the order was in, and `served` has the orders with a place."""
    own = [change for change in changes if isinstance(change, Report | Request) and change.order_id == key]
    if own and isinstance(own[0], Request):
        return "the order was changed"
    if own:
        return "its visit could not be finished" if isinstance(own[0], Failed) else "a team reported on it"
    if out := [team for team in had if team in day.out]:
        return f"team {', '.join(out)} is out"
    if not changes:
        return "a better plan was found"
    silent = {
        team for team, route in day.routes.items() if any(stop.reports.silent_until for stop in route.stops)
    }
    placed = [c.order_id for c in changes if isinstance(c, Request) and c.order_id in served]
    reasons = [f"to make room for {', '.join(dict.fromkeys(placed))}"] if placed else []
    if not placed and (behind := [team for team in had if team in silent]):
        return f"team {', '.join(behind)} is behind its plan"
    if silent or not all(isinstance(change, Request) for change in changes) or not placed:
        reasons.insert(0, "to keep promises on time")
    return ", or ".join(reasons if placed else [*reasons, "to make room for one that waits"])


def _why_late(day: Day, team: str, late: Stop) -> str:
    """Names the last that is known of the team before the late stop."""
    text, stops = day.mission.time_text, day.route(team).stops
    for stop in reversed(stops[: stops.index(late) + 1]):
        reports = stop.reports
        if reports.silent_until:
            return f"team {team} had not reported on {stop.order} by {text(reports.silent_until)}"
        if reports.ends and (stop is not late or not day.orders[stop.order].start_only):
            verb = "finished" if stop.kind == StopKind.VISIT else "gave up"
            state = f"{verb} {stop.order} at" if reports.is_over else f"is at {stop.order} until"
            return f"team {team} {state} {text(reports.ends[GOVERNING])}"
        if reports.arrived is not None:
            return f"team {team} arrived at {stop.order} at {text(reports.arrived)}"
    return f"team {team} cannot be there before {text(late.arrival[GOVERNING])}"
