"""One team's day, in the words that all three kinds of day sheet use."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from mst.v1.mission_pb2 import Team
from mst.v1.network_pb2 import Location
from mst.v1.plan_pb2 import Route
from mstserver.formats.itinerary import Entry, itinerary
from mstserver.report.scene import Scene, Step
from mstserver.report.words import load_text, sorted_labels

Labels = list[tuple[str, str]]

# In the order in which an address is written.
_PARTS_OF_AN_ADDRESS = (r"(?<!mail )address|street", r"\b(town|city)\b", r"post ?code|postal code|\bzip")
_TITLES = {
    "take-off": "Leave",
    "break": "Break",
    "refill": "Reload",
    "drive": "Drive, with no visit",
    "return": "Back",
    "done": "Done",
}


class Line(NamedTuple):
    entry: Entry
    title: str
    window: str
    address: str
    place: Location | None  # if it has a latitude and a longitude
    labels: Labels  # but for those of the address
    notes: list[str]


class DaySheet(NamedTuple):
    scene: Scene
    team: str
    labels: Labels
    lines: list[Line]
    idle: str  # why there are no lines

    @property
    def day(self) -> str:
        """Empty for a single day with no date."""
        scene = self.scene
        return scene.day(scene.plan.cycle) if scene.period else scene.date(1)


def day_sheets(days: Sequence[Step], teams: Collection[str] = ()) -> list[DaySheet]:
    """Team by team, each with its days in order: all days of the `teams` named, or else those with visits."""
    by_team: dict[str, list[DaySheet]] = {}
    for step in days:
        scene, places = Scene(step), {place.id: place for place in step.mission.network.locations}
        for route in step.plan.routes:
            team = scene.teams.get(route.team, Team())
            lines = list(_lines(scene, route, team, places))
            idle = "" if lines else "Out of service" if route.out else "Day off" if route.off else "No visits"
            sheets = by_team.setdefault(route.team, [])
            if route.team in teams or (lines and not teams):
                sheets.append(DaySheet(scene, route.team, sorted_labels(team.labels), lines, idle))
    return [sheet for sheets in by_team.values() for sheet in sheets]


def _lines(scene: Scene, route: Route, team: Team, places: dict[str, Location]) -> Iterator[Line]:
    for entry in itinerary(route, team):
        visit, place = entry.visit, places.get(entry.location, Location())
        order = visit.order if visit else ""
        address, labels = _address(scene.labels(order, entry.location) if entry.location else [])
        if entry.location != order:
            address = ", ".join(filter(None, [entry.location, address]))
        notes = [note.text for note in scene.notes(route.team, visit)] if visit else []
        if scene.carries and (load := load_text(entry.load, visit.cargo if visit else ())):
            notes.append(f"on board after: {load}" if visit else f"on board: {load}")
        located = place if place.HasField("latitude") else None
        window = scene.window_text(order) if visit else ""
        yield Line(entry, order or _TITLES[entry.kind], window, address, located, labels, notes)


def _address(labels: Labels) -> tuple[str, Labels]:
    """The address that the labels hold, and the other labels."""
    parts = [
        label for pattern in _PARTS_OF_AN_ADDRESS for label in labels if re.search(pattern, label[0].lower())
    ]
    parts = [label for label in dict.fromkeys(parts) if not re.search("note|comment", label[0].lower())]
    return ", ".join(dict.fromkeys(text for _, text in parts)), [
        label for label in labels if label not in parts
    ]
