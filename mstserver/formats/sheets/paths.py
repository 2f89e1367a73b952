"""The cell that each field of an imported mission came from."""

from __future__ import annotations

from functools import partial

from mst.v1.mission_pb2 import Mission
from mstserver.formats.origin import FieldPath, Origin
from mstserver.formats.sheets.places import Places
from mstserver.formats.sheets.table import Row

# Any other field has the column of its own name.
_COLUMNS = {
    "id": ("order", "team"),
    "qualifications": ("skills",),
    "windows": ("windows", "time", "to", "from"),
    "shift": ("shift", "to", "from"),
    "breaks": ("break",),
    "roster": ("working days", "shift", "to"),
    "exceptions": ("holidays",),
    "recurrence": ("repeats",),
    "cycle": ("date",),
    "last_cycle": ("last date", "date"),
    "last_date": ("last date", "date"),
    "costs": ("overtime rate", "hourly rate", "driving rate", "distance rate"),
    "link": ("after", "only if", "longest ride", "pickup location", "pickup latitude"),
}
_WORDING = (
    (r"\bcycle", "day"),
    (r"there is no profile '(.*)'", r"\g<0>; give it a router (--router \1=...)"),
)


def origin(mission: Mission, rows: dict[str, list[Row]], places: Places, mapping: str) -> Origin:
    """`rows` has the row of each of the mission's teams, orders and links."""
    return Origin(partial(_place, mission, rows, places, mapping), _WORDING)


def _place(
    mission: Mission, rows: dict[str, list[Row]], places: Places, mapping: str, path: FieldPath
) -> str:
    match path:
        case [str(part), int(number), *inner] if number < len(rows.get(part, ())):
            row, field = rows[part][number], "link" if part == "links" else str(next(iter(inner), ""))
            loads = (name for name in row.table.columns if name.startswith(f"{field}:"))
            names = (*_COLUMNS.get(field, ()), field.replace("_", " "), *loads)
            return row.place(next(filter(row.has, names), "")).field
        case ["network", "locations", int(number), *_]:
            if source := places.source(mission.network.locations[number].id):
                return source[0].place(source[1]).field
        case ["network", "spread" | "speed" | "matrix" | "router" as option, *_]:
            return option
        case ["network"] | ["network", "locations"] | []:
            return "the places"
        case ["anchor", *_]:
            return "date"
    return f"{mapping}, mission.{'.'.join(map(str, path))}"
