"""Estimates a team's arrival from where it says that it is."""

from __future__ import annotations

import math
from dataclasses import replace

from mstserver.domain.disturbance import AtPosition
from mstserver.domain.errors import invalid
from mstserver.domain.network import Location, Network
from mstserver.domain.record import Position
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.schedule.freeze import freeze
from mstserver.schedule.record.draft import Draft

_AT_THE_DOOR = 0.1
"""With less than this share of its leg to go, a team that is presumed to have arrived may well have."""


def record_position(draft: Draft, report: AtPosition, at: int) -> None:
    """What is left of the leg takes the same share of its time as of the straight line between its ends."""
    day, team = draft.result(), report.team_id
    if team not in day.teams:
        raise invalid(f"{report.path}.team_id", f"there is no team {team!r}")
    here = _located(day.network, report)
    if team in day.positions and at < day.positions[team].at:
        return
    draft.day = replace(draft.day, positions={**day.positions, team: Position(here, at)})
    progress = freeze(day, at).of(team)
    position = len(draft.routes[team]) - len(progress.ahead) - (not progress.under_way)
    if position < 0 or position < draft.last_reported(team):
        return
    stop = draft[team, position]
    if stop.reports.was_there or stop.kind == StopKind.BREAK or stop.finish[GOVERNING] < at:
        return
    origin = draft[team, position - 1].location if position else day.teams[team].start
    share = _share_left(day.network, origin, here, stop.location)
    if share is not None and (progress.under_way or share > _AT_THE_DOOR):
        expected = tuple(at + math.ceil(ticks * share) for ticks in stop.travel)
        draft[team, position] = stop._replace(
            reports=stop.reports._replace(expected=expected, silent_until=0)
        )
        draft.retime()


def _located(network: Network, report: AtPosition) -> Location:
    given = report.location
    if given.point is None:
        if given.id not in network:
            raise invalid(f"{report.path}.location.id", f"there is no location {given.id!r}")
        return network.locations[network.index[given.id]]._replace(labels=())
    placed = next((known.geographic for known in network.locations if known.point), given.geographic)
    if placed != given.geographic:
        kind = "latitude and longitude" if placed else "x and y"
        raise invalid(f"{report.path}.location", f"the network's places have {kind}, so give those")
    return given


def _share_left(network: Network, origin: str, here: Location, destination: str) -> float | None:
    if here.id and here.id in (origin, destination):
        return float(here.id != destination)
    start, end = (
        network.locations[network.index[key]].point if key else None for key in (origin, destination)
    )
    if start is None or end is None or here.point is None or start == end:
        return None
    # Within one leg, the earth is flat enough.
    squeeze = math.cos(math.radians(end[1])) if here.geographic else 1.0
    left, whole = (math.hypot((x - end[0]) * squeeze, y - end[1]) for x, y in (here.point, start))
    # A team far off a short leg is not lost for the day.
    return min(left / whole, 10.0)
