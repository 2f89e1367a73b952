"""Day sheets as iCalendar (RFC 5545): an event for each visit, refill and break."""

from __future__ import annotations

import datetime as dt
import json
import re
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from mst.v1.ofn_pb2 import Ofn
from mstserver.domain.errors import invalid
from mstserver.formats.moments import on_calendar, spread
from mstserver.report.day_sheets.sheet import DaySheet, Line
from mstserver.report.scene import Scene, serves

_CONTROLS = re.compile("\r\n|[\x00-\x08\x0b-\x1f\x7f\x85\u2028\u2029]")


def sheets_ics(sheets: Sequence[DaySheet]) -> bytes:
    import icalendar  # slow to import, and most commands never need it

    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//mstserver//day sheets//EN")
    calendar.add("version", "2.0")
    has_several_teams = len({sheet.team for sheet in sheets}) > 1
    for sheet in sheets:
        for properties in _events(sheet, f"{sheet.team}: " * has_several_teams):
            event = icalendar.Event()
            for name, value in properties.items():
                event.add(name, _CONTROLS.sub("\n", value) if isinstance(value, str) else value)
            calendar.add_component(event)
    return bytes(calendar.to_ical())


def _events(sheet: DaySheet, prefix: str) -> Iterator[dict[str, Any]]:
    scene = sheet.scene
    seen: Counter[tuple[str, str]] = Counter()
    for line in sheet.lines:
        entry = line.entry
        if entry.finish is None:
            continue
        seen[entry.kind, line.title] += 1
        start, finish = _moment(scene, entry.moment), _moment(scene, entry.finish)
        # The same in every revision, so that a calendar which reads a newer file moves the event.
        identity = [
            scene.mission.id,
            str(_moment(scene, Ofn(points=[scene.offset]))),
            sheet.team,
            entry.kind,
            line.title,
        ]
        event = {
            "uid": str(uuid.uuid5(uuid.NAMESPACE_OID, json.dumps([*identity, seen[entry.kind, line.title]]))),
            "sequence": scene.plan.revision,
            "dtstamp": dt.datetime.now(dt.UTC),
            "dtstart": start,
            "dtend": finish if finish > start else None,
            "summary": prefix
            + ", ".join([line.title, *(text for name, text in line.labels[:1] if _is_name(name))]),
            "location": line.address,
            "geo": line.place and (line.place.latitude, line.place.longitude),
            "description": _description(scene, line),
            "status": "CANCELLED" if entry.visit and not serves(entry.visit) else "CONFIRMED",
        }
        yield {name: value for name, value in event.items() if value not in (None, "")}


def _is_name(label: str) -> bool:
    return bool(re.search("name|customer|client|patient", label.lower()))


def _description(scene: Scene, line: Line) -> str:
    moment = line.entry.moment
    lines = [f"Window {line.window}"] * bool(line.window)
    lines += [f"Starts {scene.fuzzy_time(moment)}"] * (len(set(moment.points)) > 1)
    return "\n".join([*lines, *line.notes, *(f"{name}: {text}" for name, text in line.labels)])


def _moment(scene: Scene, moment: Ofn) -> dt.datetime:
    local = on_calendar(scene.anchor, spread(moment).likely)
    if local is None:
        raise invalid(
            "anchor", "a calendar needs dates; give the mission an anchor, or import it with --date"
        )
    return local.astimezone(dt.UTC)
