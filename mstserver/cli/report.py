"""`mst report`: a page that steps through plans or days, or one chart as SVG."""

import argparse

from mstserver.cli import flags
from mstserver.cli.output import Output
from mstserver.cli.remote.connection import connected
from mstserver.cli.sources import add_source, read_live_week, read_steps
from mstserver.cli.terminal import say
from mstserver.domain.errors import invalid
from mstserver.report import Step, html_report, map_svg, schedule_svg, week_report
from mstserver.report.words import count

_BY_SUFFIX = {".html": "html", ".htm": "html", ".svg": "schedule"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--format",
        choices=["html", "schedule", "map"],
        help="the page, or a chart of the last plan as SVG (default: schedule for an .svg file, else html)",
    )
    add("-o", "--output", metavar="FILE", help="- is standard output (default: report.html or FORMAT.svg)")
    add("--last", type=flags.whole(1), default=20, metavar="N", help="live revisions to show (default: 20)")
    add_source(parser, "a plan or a week, or several plans to step through")
    flags.add_week(parser)
    flags.add_shapes(parser, "to draw the map with")


def run(args: argparse.Namespace) -> int:
    default_name = "report.html" if args.format in (None, "html") else f"{args.format}.svg"
    output = Output(args.output or default_name, *args.files)
    chosen = output.format(args.format, _BY_SUFFIX, "html")
    if args.days and chosen != "html":
        raise invalid("", "--week and --days make a page; for a chart, choose one day with --date")
    revisions = args.last if chosen == "html" else min(args.last, 2)
    steps = read_live_week(args) if args.days else read_steps(args, revisions)
    if args.shapes:
        _add_shapes(args, steps)
    is_week = bool(args.days) or (len(args.files) == 2 and len(steps) > 1)
    if chosen == "html":
        output.write(week_report(steps) if is_week else html_report(steps))
    else:
        draw, shown = schedule_svg if chosen == "schedule" else map_svg, steps[:1] if is_week else steps
        output.write(draw(shown[-1], shown[-2] if len(shown) > 1 else None))
    if output.path:
        contents = f", with {count(len(steps), 'day' if is_week else 'plan')}" if chosen == "html" else ""
        say(f"Wrote {output.path}{contents}.")
    return 0


def _add_shapes(args: argparse.Namespace, steps: list[Step]) -> None:
    """A server draws only its latest plans. Earlier revisions get the roads that they share with those."""
    if not args.live:
        raise invalid("--shapes", "needs --live ID; the shapes that a plan file holds are always drawn")
    with connected(args) as client:
        cycles = {step.plan.cycle for step in steps}
        drawn = {cycle: client.get_plan(args.live, cycle=cycle, road_shapes=True) for cycle in cycles}
    for step in steps:
        step.plan.map_credit = drawn[step.plan.cycle].map_credit
        shapes = {route.team: route.shapes for route in drawn[step.plan.cycle].routes}
        for route in step.plan.routes:
            route.shapes.extend(shapes.get(route.team, ()))
