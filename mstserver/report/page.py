"""One HTML page with a section for each revision."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterable, Iterator, Sequence

from mst.v1.plan_pb2 import ReasonCode
from mstserver.domain.errors import invalid
from mstserver.report.axis import Axis
from mstserver.report.map import draw_map
from mstserver.report.markup import Content, Markup, asset, classes, tag
from mstserver.report.scene import Scene, Step, count, number
from mstserver.report.schedule import draw_schedule

_KINDS = ("removed", "added", "moved", "shifted")
_MOST_ROWS_UNFOLDED = 12


def html_report(steps: Sequence[Step]) -> str:
    """A page that needs no network. It opens at the last step, and compares each with the one before it."""
    if not steps:
        raise invalid("steps", "a report needs at least one plan")
    scenes = []
    latest: dict[int, Step] = {}
    for step in steps:
        scenes.append(Scene(step, latest.get(step.plan.cycle)))
        latest[step.plan.cycle] = step
    axes = {cycle: Axis([scene for scene in scenes if scene.plan.cycle == cycle]) for cycle in latest}
    name, script = steps[-1].mission.id or "Plan", asset("page.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", name),
        tag("style", asset("page.css"), asset("chart.css")),
    ]
    sections = (_section(scene, axes[scene.plan.cycle], scene is scenes[-1]) for scene in scenes)
    body = [_header(name, scenes), tag("main", sections), tag("script", script)]
    return f"<!DOCTYPE html>\n{tag('html', tag('head', head), tag('body', body), lang='en')}\n"


def _header(name: str, scenes: list[Scene]) -> Markup:
    options = (
        tag(
            "option",
            f"{position} of {len(scenes)}: {_title(scene)}",
            selected="" if scene is scenes[-1] else None,
        )
        for position, scene in enumerate(scenes, 1)
    )
    stepper = [
        tag("button", "←", id="earlier", aria_label="Earlier revision"),
        tag("select", options, id="revision", aria_label="Revision", autocomplete="off"),
        tag("button", "→", id="later", aria_label="Later revision"),
    ]
    return tag(
        "header",
        tag("h1", name),
        tag("nav", stepper, hidden="" if len(scenes) == 1 else None),
        tag("input", id="find", type="search", placeholder="Find an order or a team", aria_label="Find"),
    )


def _title(scene: Scene) -> str:
    return scene.title or f"Revision {scene.plan.revision}"


def _section(scene: Scene, axis: Axis, shown: bool) -> Markup:
    return tag(
        "section",
        tag("h2", _title(scene)),
        tag("dl", (tag("div", tag("dt", name), tag("dd", value)) for name, value in _figures(scene))),
        # Nothing of varying height is above it, so it stays in place from one revision to the next.
        tag("figure", tag("figcaption", "Schedule"), draw_schedule(scene, axis)),
        (tag("p", warning, class_="warning") for warning in scene.plan.warnings),
        _table("What changed", ["Order", "Change", "Now"], list(_changes(scene)), "changes"),
        _table("Unserved orders", ["Order", "Window", "Kind", "Why"], list(_unserved(scene)), "reasons"),
        tag("figure", tag("figcaption", "Routes"), draw_map(scene)),
        _table("Visits", ["Team", "Order", "Window", "Start", "Finish", ""], list(_visits(scene)), "visits"),
        hidden=None if shown else "",
    )


def _figures(scene: Scene) -> Iterator[tuple[str, str]]:
    plan = scene.plan
    yield "Orders served", f"{len(scene.crews)} of {len(scene.crews) + len(plan.unserved)}"
    working = sum(bool(route.visits) and not route.out for route in plan.routes)
    yield "Teams at work", f"{working} of {len(plan.routes)}"
    yield "Travel", scene.length(plan.cost.travel)
    if plan.cost.lateness:
        yield "Lateness", scene.length(plan.cost.lateness)
    yield "Cost, proven optimal" if plan.optimal else "Cost", number(plan.cost.total)
    if scene.mission.period:
        yield "Cycle", str(plan.cycle)
    if scene.anchor:
        yield f"Date, {scene.anchor.zone}", scene.anchor.local(scene.offset).date().isoformat()


def _table(title: str, headings: list[str], rows: list[Markup], kind: str) -> Markup | None:
    if not rows:
        return None
    table = tag("table", tag("thead", tag("tr", (tag("th", text) for text in headings))), tag("tbody", rows))
    summary = tag("summary", title, tag("small", count(len(rows), "visit" if kind == "visits" else "order")))
    return tag("details", summary, table, class_=kind, open="" if len(rows) <= _MOST_ROWS_UNFOLDED else None)


def _row(order: str, cells: Iterable[Content], team: str | None = None) -> Markup:
    return tag("tr", (tag("td", cell) for cell in cells), data_order=order, data_team=team)


def _chip(text: str, kind: str) -> Markup:
    return tag("span", text, class_=classes("chip", kind))


def _changes(scene: Scene) -> Iterator[Markup]:
    for order, change in sorted(scene.changes.items(), key=lambda item: _KINDS.index(item[1].kind)):
        yield _row(order, [order, _chip(change.kind, change.kind), change.text])


def _unserved(scene: Scene) -> Iterator[Markup]:
    for entry in scene.plan.unserved:
        reason = entry.reason
        kind = ReasonCode.Name(reason.code).removeprefix("REASON_CODE_").replace("_", " ").lower()
        why = [reason.message, _chip("proven" if reason.proven else "not proven", "plain")]
        if entry.HasField("wait_until"):
            why.append(_chip(f"waits until {scene.time(entry.wait_until)}", "plain"))
        yield _row(entry.order, [entry.order, scene.window_text(entry.order), _chip(kind, "removed"), why])


def _visits(scene: Scene) -> Iterator[Markup]:
    for route in scene.plan.routes:
        for visit in route.visits:
            notes = [
                _chip(f"with {team}", "plain") for team in scene.crews[visit.order] if team != route.team
            ]
            if scene.is_frozen(visit):
                notes.append(_chip("frozen", "plain"))
            if visit.lateness:
                notes.append(_chip(f"late by {scene.length(visit.lateness)}", "removed"))
            times = [
                scene.window_text(visit.order),
                scene.fuzzy_time(visit.start),
                scene.fuzzy_time(visit.finish),
            ]
            yield _row(visit.order, [route.team, visit.order, *times, notes], route.team)
