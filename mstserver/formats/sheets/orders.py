"""The sheet of orders."""

from __future__ import annotations

import re
from collections.abc import Sequence

from mst.v1.mission_pb2 import Order, Team
from mst.v1.ofn_pb2 import Ofn
from mstserver.formats.names import hint, nearest
from mstserver.formats.sheets.places import Places
from mstserver.formats.sheets.table import Row, Table


def read_orders(table: Table, places: Places, teams: Sequence[Team], dimensions: list[str]) -> list[Order]:
    """`dimensions` are those of the teams' capacities, in order."""
    for load in ("delivery", "pickup"):
        for dimension in table.dimensions(load):
            if dimension not in dimensions:
                wanted = f"capacity ({dimension})" if dimension else "capacity"
                table.header_fault(f"{load}:{dimension}", f"needs a column {wanted!r} in the sheet of teams")
    skills, team_ids = _one_spelling(teams), [team.id for team in teams]
    return [
        Order(
            id=name,
            location=places.add(row, "location", name),
            service=_service(row),
            windows=row.windows("from", "to", "windows"),
            qualifications=dict.fromkeys(_skill(row, skill, skills) for skill in row.names("skills")),
            priority=row.whole("priority", most=1000) or 0,
            delivery=_load(row, "delivery", dimensions),
            pickup=_load(row, "pickup", dimensions),
            allowed_teams=_teams(row, "allowed teams", team_ids),
            pinned_teams=_teams(row, "pinned teams", team_ids),
            min_teams=row.whole("min teams", most=1000) or 0,
            mandatory=bool(row.flag("mandatory")),
            start_only=bool(row.flag("start only")),
            lateness_cost=row.number("lateness cost") or 0,
            separate=bool(row.flag("separate")),
        )
        for name, row in table.rows()
    ]


def _service(row: Row) -> Ofn | None:
    shortest, likely, longest = map(row.duration, ("shortest", "service", "longest"))
    if likely is None:
        if not row.has("service"):
            row.fault("service", "every order needs its usual length, in the column 'service'; it may be 0")
        return None
    points = [likely if shortest is None else shortest, likely, likely if longest is None else longest]
    if points[0] > likely:
        row.fault("shortest", f"{points[0]:g} minutes is more than the usual {likely:g}")
    if points[2] < likely:
        row.fault("longest", f"{points[2]:g} minutes is less than the usual {likely:g}")
    return Ofn(points=points if points[0] < points[2] else [likely])


def _one_spelling(teams: Sequence[Team]) -> dict[str, str]:
    """Skills that differ only in case are one skill. Rewrites the teams' to the first spelling of each."""
    spelling: dict[str, str] = {}
    for team in teams:
        skills = [spelling.setdefault(skill.casefold(), skill) for skill in team.qualifications]
        team.qualifications[:] = dict.fromkeys(skills)
    return spelling


def _skill(row: Row, skill: str, held: dict[str, str]) -> str:
    """A skill that no team has is legal, and leaves the order unserved, unless it looks like a slip."""
    key = skill.casefold()
    if key in held:
        return held[key]
    parts = re.split(r" and |[ /+&]+", key)
    close = nearest(skill, held.values(), cutoff=0.8)
    if all(part in held for part in parts if part):
        row.fault("skills", f"no team has {skill!r}; put commas between skills")
    elif close and re.findall(r"\d+", close) == re.findall(r"\d+", skill):
        row.fault("skills", f"no team has {skill!r}; did you mean {close!r}?")
    return skill


def _load(row: Row, load: str, dimensions: list[str]) -> list[float]:
    amounts = [row.number(f"{load}:{dimension}") or 0 for dimension in dimensions]
    return amounts if any(amounts) else []


def _teams(row: Row, column: str, known: list[str]) -> list[str]:
    names = row.names(column)
    for name in names:
        if name not in known:
            row.fault(column, f"there is no team {name!r}; {hint(name, known)}")
    return names
