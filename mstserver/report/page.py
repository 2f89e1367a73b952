"""One HTML page, with a section for each revision or for each day of a week."""

from __future__ import annotations

import base64
import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from mstserver.domain.errors import invalid
from mstserver.formats.moments import on_calendar
from mstserver.report import tables
from mstserver.report.axis import Axis
from mstserver.report.map import draw_map
from mstserver.report.markup import Content, Markup, asset, document, tag
from mstserver.report.scene import Scene, Step
from mstserver.report.schedule import draw_schedule
from mstserver.report.week import week_table
from mstserver.report.words import number


def html_report(steps: Sequence[Step]) -> str:
    """A page that needs no network. It opens at the last step, and compares each with the one before it."""
    _require(steps)
    scenes = []
    latest: dict[int, Step] = {}
    for step in steps:
        scenes.append(Scene(step, latest.get(step.plan.cycle)))
        latest[step.plan.cycle] = step
    axes = {cycle: Axis([scene for scene in scenes if scene.plan.cycle == cycle]) for cycle in latest}
    titles = [scene.title or f"Revision {scene.plan.revision}" for scene in scenes]
    sections = [_plan(scene, axes[scene.plan.cycle]) for scene in scenes]
    choices = [f"{position} of {len(titles)}: {title}" for position, title in enumerate(titles, 1)]
    return _page(steps[-1].mission.id, titles, choices, sections, shown=len(steps) - 1)


def week_report(steps: Sequence[Step]) -> str:
    """A page that opens with the steps, one for each day, at a glance. Each day then has its own section."""
    _require(steps)
    days = [Scene(step) for step in steps]
    names = [day.date(day.plan.cycle) or f"Cycle {day.plan.cycle}" for day in days]
    titles = [f"{names[0]} to {names[-1]}", *names]
    sections = [[_figures(_totals(days)), week_table(days)], *(_plan(day, Axis([day])) for day in days)]
    return _page(steps[0].mission.id, titles, titles, sections, shown=0)


def _require(steps: Sequence[Step]) -> None:
    if not steps:
        raise invalid("steps", "a report needs at least one plan")


def _page(name: str, titles: list[str], choices: list[str], sections: Sequence[Content], shown: int) -> str:
    name, script = name or "Plan", asset("page.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    main = (
        tag("section", tag("h2", title), content, hidden=None if position == shown else "")
        for position, (title, content) in enumerate(zip(titles, sections, strict=True))
    )
    body = [_header(name, choices, shown), tag("main", main), tag("script", script)]
    return document(name, ["base.css", "page.css", "chart.css"], body, f"script-src 'sha256-{digest}'")


def _header(name: str, choices: list[str], shown: int) -> Markup:
    options = (tag("option", text, selected="" if n == shown else None) for n, text in enumerate(choices))
    stepper = [
        tag("button", "←", id="earlier", aria_label="Earlier"),
        tag("select", options, id="revision", aria_label="Revision or day", autocomplete="off"),
        tag("button", "→", id="later", aria_label="Later"),
    ]
    return tag(
        "header",
        tag("h1", name),
        tag("nav", stepper, hidden="" if len(choices) == 1 else None),
        tag("input", id="find", type="search", placeholder="Order, team or label", aria_label="Find"),
    )


def _plan(scene: Scene, axis: Axis) -> Content:
    return [
        _figures([*_totals([scene]), *_day(scene)]),
        # Nothing of varying height is above it, so it stays in place from one revision to the next.
        tag("figure", tag("figcaption", "Schedule", _progress(scene.progress())), draw_schedule(scene, axis)),
        (tag("p", warning, class_="warning") for warning in scene.plan.warnings),
        tables.changes_table(scene),
        tables.unserved_table(scene),
        tag("figure", tag("figcaption", "Routes"), draw_map(scene)),
        tables.visits_table(scene),
        tables.teams_table(scene),
        tables.costs_table(scene),
    ]


def _progress(tally: Counter[str]) -> Markup | None:
    return (
        tag("small", ", ".join(f"{amount} {status}" for status, amount in tally.items())) if tally else None
    )


def _figures(figures: Iterable[tuple[str, str]]) -> Markup:
    return tag("dl", (tag("div", tag("dt", name), tag("dd", value)) for name, value in figures))


def _totals(scenes: Sequence[Scene]) -> Iterator[tuple[str, str]]:
    plans, clock = [scene.plan for scene in scenes], scenes[0]
    served = sum(len(scene.crews) for scene in scenes)
    yield "Orders served", f"{served} of {served + sum(len(scene.left_out()) for scene in scenes)}"
    routes = [route for plan in plans for route in plan.routes if not route.off]
    working = sum(bool(route.visits) and not route.out for route in routes)
    yield "Teams at work" if len(plans) == 1 else "Shifts with work", f"{working} of {len(routes)}"
    yield "Travel", clock.length(sum(plan.cost.travel for plan in plans))
    if lateness := sum(plan.cost.lateness for plan in plans):
        yield "Lateness", clock.length(lateness)
    if overtime := sum(route.overtime for route in routes):
        yield "Overtime", clock.length(overtime)
    optimal = all(plan.optimal for plan in plans)
    yield "Cost, proven optimal" if optimal else "Cost", number(sum(plan.cost.total for plan in plans))


def _day(scene: Scene) -> Iterator[tuple[str, str]]:
    if scene.period and not scene.date(scene.plan.cycle):
        yield "Cycle", str(scene.plan.cycle)
    if local := on_calendar(scene.anchor, scene.offset):
        yield f"Date, {local.tzinfo}", f"{local:%a} {local.date()}"
