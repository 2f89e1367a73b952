"""Day sheets as one HTML page, which prints each on its own paper."""

from __future__ import annotations

from collections.abc import Sequence

from mstserver.formats.moments import spread
from mstserver.report.day_sheets.sheet import DaySheet, Labels, Line
from mstserver.report.markup import Content, Markup, document, tag
from mstserver.report.scene import Scene, serves
from mstserver.report.words import count


def sheets_html(sheets: Sequence[DaySheet]) -> str:
    body = [_sheet(sheet) for sheet in sheets] or tag("p", "No team has any visits.")
    return document("Day sheets", ["day_sheets/page.css"], body)


def _sheet(sheet: DaySheet) -> Markup:
    scene = sheet.scene
    visits = sum(bool(line.entry.visit and serves(line.entry.visit)) for line in sheet.lines)
    # A revision tells which of two printed sheets is the newer.
    about = [sheet.idle or count(visits, "visit"), scene.mission.id, f"revision {scene.plan.revision}"]
    header = tag(
        "header",
        tag("h1", sheet.team, tag("span", sheet.day)),
        tag("p", " · ".join([*filter(None, about), *(f"{name}: {text}" for name, text in sheet.labels)])),
    )
    headings = tag("tr", (tag("th", name) for name in ("", "Start", "Finish", "Job", "Where", "Details")))
    rows = [_row(scene, line) for line in sheet.lines]
    return tag("section", header, tag("table", tag("thead", headings), tag("tbody", rows)) if rows else None)


def _row(scene: Scene, line: Line) -> Markup:
    entry, place = line.entry, line.place
    earliest, likely, latest = map(scene.time, spread(entry.moment))
    point = f"{place.latitude:.5f},{place.longitude:.5f}" if place and entry.visit else ""
    cells: list[Content] = [
        str(entry.stop or ""),
        [tag("b", likely), tag("small", f"{earliest} to {latest}") if earliest != latest else None],
        scene.time(spread(entry.finish).likely) if entry.finish else "",
        [tag("b", line.title), tag("small", f"Window {line.window}") if line.window else None],
        [
            line.address,
            tag("small", tag("a", point.replace(",", ", "), href=f"geo:{point}")) if point else None,
        ],
        [(tag("div", note, class_="note") for note in line.notes), _labels(line.labels)],
    ]
    kind = "other" if not entry.visit else "visit" if serves(entry.visit) else "visit void"
    return tag("tr", (tag("td", cell) for cell in cells), class_=kind)


def _labels(labels: Labels) -> Content:
    return (tag("div", tag("span", f"{name}: "), text) for name, text in labels)
