"""The columns that each sheet may have, and their other names. `wording` recognises more by their words."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from mstserver.domain.calendar import WEEKDAYS
from mstserver.formats.sheets.cells import as_figures

Columns = dict[str, tuple[str, ...]]

_POSITION: Columns = {"latitude": ("lat",), "longitude": ("lon", "lng", "long"), "x": (), "y": ()}
_SKILLS = ("skill", "qualifications", "qualification")

ORDERS: Columns = {
    "order": ("id", "order id", "order no", "order number", "job", "job id", "work order", "task"),
    "location": ("place", "site"),
    **_POSITION,
    "coordinates": (),
    "service": ("service time", "duration", "service minutes", "duration minutes", "minutes"),
    "shortest": ("service shortest", "min service", "min duration", "best case"),
    "longest": ("service longest", "max service", "max duration", "service max", "worst case"),
    "from": ("open", "opens", "earliest", "start", "window start", "window open", "window from"),
    "to": ("close", "closes", "latest", "end", "until", "window end", "window close", "window to"),
    "windows": ("window", "time window", "time windows"),
    "skills": (*_SKILLS, "required skills"),
    "priority": (),
    "mandatory": (),
    "start only": (),
    "lateness cost": (),
    "min teams": (),
    "separate": (),
    "allowed teams": (),
    "pinned teams": (),
    "delivery": ("demand",),
    "pickup": (),
    "time": (),
    "tolerance": (),
    "date": ("day",),
    "last date": (),
    "delay cost": (),
    "carry over": (),
    "repeats": (),
    "same team": (),
    "setup": (),
    "release": (),
    "value": (),
    "preferred teams": (),
    "preference cost": (),
    "only if": (),
    "after": (),
    "gap": (),
    "pickup location": (),
    **{f"pickup {name}": tuple(f"pickup {other}" for other in others) for name, others in _POSITION.items()},
    "pickup from": (),
    "pickup to": (),
    "pickup service": (),
    "longest ride": (),
}
TEAMS: Columns = {
    "team": ("id", "team id", "crew", "technician", "vehicle"),
    "skills": _SKILLS,
    "base": ("depot", "location", "start location", "home"),
    **_POSITION,
    "coordinates": (),
    "end base": ("end location", "end depot"),
    **{f"end {name}": tuple(f"end {other}" for other in others) for name, others in _POSITION.items()},
    "returns": (),
    "from": ("shift start", "shift from", "start", "start time"),
    "to": ("shift end", "shift to", "end", "end time", "until"),
    "shift": ("working hours",),
    "break": ("break duration", "break minutes", "lunch"),
    "break from": ("break start", "lunch from"),
    "break to": ("break end", "lunch to"),
    "break window": (),
    "capacity": (),
    "max duration": (),
    "max visits": (),
    "speed factor": (),
    "fixed cost": (),
    "working days": (),
    **{day: (day[:3],) for day in WEEKDAYS},
    "holidays": (),
    "holidays until": (),
    "max overtime": (),
    "overtime rate": (),
    "hourly rate": (),
    "driving rate": (),
    "distance rate": (),
    "max distance": (),
    "max driving": (),
    "refills": (),
    "refill time": (),
    "max refills": (),
    "stock": (),
    "type": (),
    "profile": (),
}

DURATIONS = (
    *("service", "shortest", "longest", "setup", "tolerance", "gap", "pickup service", "longest ride"),
    *("break", "max duration", "max overtime", "max driving", "refill time"),
)
DISTANCES = ("max distance", "distance rate")
KILOMETRES_IN = {"": 1.0, "km": 1.0, **dict.fromkeys(("mi", "mile", "miles"), 1.609344)}
LOADS = ("delivery", "pickup", "capacity", "stock")
"""These may come several times, with the dimension in brackets: `capacity (kg)`."""

LABEL, IGNORE = "label", "ignore"
"""What a mapping may call a column that holds no rule."""


class Heading(NamedTuple):
    name: str
    bracket: str


def heading(text: str) -> Heading:
    """`Service_Time (min)*` is the name `servicetime` with the bracket `min`."""
    text = as_figures(text)
    match = re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]][ *:]*", text, re.DOTALL)
    name, bracket = (match[1], match[2]) if match else (text, "")
    return Heading(squeezed(name), squeezed(bracket))


@lru_cache(4096)
def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", as_figures(text).casefold())


def spellings(columns: Columns) -> dict[str, str]:
    return {squeezed(other): name for name, others in columns.items() for other in (name, *others)}
