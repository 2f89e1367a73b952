"""The columns that each sheet may have, and the other headings that people give them."""

from __future__ import annotations

import re
from typing import NamedTuple

from mstserver.formats.sheets.cells import as_figures

Columns = dict[str, tuple[str, ...]]

_POSITION: Columns = {"latitude": ("lat",), "longitude": ("lon", "lng", "long"), "x": (), "y": ()}
_SKILLS = ("skill", "qualifications", "qualification")

ORDERS: Columns = {
    "order": ("id", "order id", "order no", "order number", "job", "job id", "work order", "task"),
    "location": ("place", "site"),
    **_POSITION,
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
}
TEAMS: Columns = {
    "team": ("id", "team id", "crew", "technician", "vehicle"),
    "skills": _SKILLS,
    "base": ("depot", "location", "start location", "home"),
    **_POSITION,
    "end base": ("end location", "end depot"),
    **{f"end {name}": tuple(f"end {other}" for other in others) for name, others in _POSITION.items()},
    "returns": (),
    "from": ("shift start", "shift from", "start", "start time"),
    "to": ("shift end", "shift to", "end", "end time", "until"),
    "shift": ("working hours",),
    "break": ("break duration", "break minutes", "lunch"),
    "break from": ("break start", "lunch from"),
    "break to": ("break end", "lunch to"),
    "capacity": (),
    "max duration": (),
    "max visits": (),
    "speed factor": (),
    "fixed cost": (),
}

DURATIONS = ("service", "shortest", "longest", "break", "max duration")
LOADS = ("delivery", "pickup", "capacity")
"""These may come several times, with the dimension in brackets: `capacity (kg)`."""

REMARKS = (
    *("note", "notes", "comment", "comments", "remarks", "description"),
    *("name", "customer", "contact", "phone", "email", "address", "street", "city", "postcode"),
)
"""Columns for people, which say nothing about planning."""


class Heading(NamedTuple):
    name: str
    bracket: str


def heading(text: str) -> Heading:
    """`Service_Time (min)*` is the name `servicetime` with the bracket `min`."""
    text = as_figures(text)
    match = re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]][ *:]*", text, re.DOTALL)
    name, bracket = (match[1], match[2]) if match else (text, "")
    return Heading(squeezed(name), squeezed(bracket))


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", as_figures(text).casefold())


def spellings(columns: Columns) -> dict[str, str]:
    return {squeezed(other): name for name, others in columns.items() for other in (name, *others)}
