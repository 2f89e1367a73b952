"""Several days at a glance: a row for each team, and a column for each day."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mst.v1.plan_pb2 import Route
from mstserver.formats.moments import spread
from mstserver.report.markup import Content, Markup, classes, tag
from mstserver.report.scene import Scene, colour, serves
from mstserver.report.tables import chip
from mstserver.report.words import count

_STRIP_WIDTH = 160


def routes_by_team(days: Sequence[Scene]) -> dict[str, list[Route | None]]:
    """Each team's route on each day, or None before it has joined."""
    routes = [{route.team: route for route in day.plan.routes} for day in days]
    return {
        team: [day.get(team) for day in routes] for team in dict.fromkeys(t for day in routes for t in day)
    }


def hours_out(route: Route) -> tuple[float, float] | None:
    """The likely times at which a team leaves and is done, or None if it stays at base."""
    ends = [route.return_time, *(visit.finish for visit in route.visits)]
    if not (route.take_off.points and any(end.points for end in ends)):
        return None
    return spread(route.take_off).likely, max(spread(end).likely for end in ends if end.points)


def idle_text(route: Route | None) -> str:
    """Why a team has no visits."""
    if route is None:
        return ""
    return "out" if route.out else "off" if route.off else "free"


def week_table(days: Sequence[Scene]) -> Markup:
    """A click on the nth day opens the page's nth section. All the strips share one time scale."""
    spans = [
        (hours[0] - day.offset, hours[1] - day.offset)
        for day in days
        for hours in filter(None, map(hours_out, day.plan.routes))
    ]
    scale = min((first for first, _ in spans), default=0), max((last for _, last in spans), default=0)
    headings = (
        tag("th", tag("button", day.day(day.plan.cycle), data_section=n)) for n, day in enumerate(days, 1)
    )
    rows = [
        tag(
            "tr",
            tag("th", team, scope="row"),
            (
                tag("td", _cell(day, route, scale, colour(position)), data_section=n)
                for n, (day, route) in enumerate(zip(days, routes, strict=True), 1)
            ),
            data_team=team,
        )
        for position, (team, routes) in enumerate(routes_by_team(days).items())
    ]
    totals = tag("tr", tag("th", "Orders", scope="row"), (tag("td", _totals(day)) for day in days))
    table = tag(
        "table", tag("thead", tag("tr", tag("td"), headings)), tag("tbody", rows), tag("tfoot", totals)
    )
    return tag("figure", table, class_="week")


def _cell(day: Scene, route: Route | None, scale: tuple[float, float], team_colour: str) -> Content:
    hours = hours_out(route) if route and route.visits else None
    if route is None or hours is None:
        return tag("span", idle_text(route), class_=classes("idle", idle_text(route)))

    def bar(kind: str, first: float, last: float, height: float) -> Markup:
        left, right = (
            _STRIP_WIDTH * (t - day.offset - scale[0]) / (scale[1] - scale[0] or 1) for t in (first, last)
        )
        return tag("rect", class_=kind, x=left, y=8 - height / 2, width=max(right - left, 1), height=height)

    visits = (
        tag(
            "g",
            tag("title", day.describe(route.team, visit)),
            bar("service", spread(visit.start).likely, spread(visit.finish).likely, 14),
            class_=classes("visit", day.state(visit), late=visit.lateness),
            data_order=visit.order,
        )
        for visit in route.visits
    )
    strip = tag(
        "svg",
        tag("g", bar("travel", *hours, 4), visits, class_="team", color=team_colour),
        class_="chart strip",
        viewBox=f"0 0 {_STRIP_WIDTH} 16",
        preserveAspectRatio="none",
    )
    notes = [
        chip("out", "removed") if route.out else None,
        chip(f"{day.length(route.overtime)} over", "late") if route.overtime else None,
    ]
    return strip, tag("small", f"{count(sum(map(serves, route.visits)), 'visit')}, {day.span(*hours)}"), notes


def _totals(day: Scene) -> Iterator[Content]:
    yield f"{len(day.crews)} served "
    if left_out := len(day.left_out()):
        yield chip(f"{left_out} unserved", "removed")
    if backlog := len(day.plan.unserved) - left_out:
        yield chip(f"{backlog} not yet planned")
    if late := day.progress()["late"]:
        yield chip(f"{late} late", "late")
