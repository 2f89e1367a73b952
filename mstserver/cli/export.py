"""`mst export`: a plan as CSV or GeoJSON, or each team's day sheets."""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial

from mstserver import roads
from mstserver.cli import flags
from mstserver.cli.output import Output
from mstserver.cli.remote.connection import connected
from mstserver.cli.sources import add_source, read_live_week, read_steps
from mstserver.cli.terminal import say
from mstserver.domain.errors import invalid
from mstserver.formats import plan_csv, plan_geojson
from mstserver.formats.names import hint
from mstserver.report import Step
from mstserver.report.day_sheets import DaySheet, day_sheets, sheets_html, sheets_ics, sheets_xlsx

_DAY_SHEETS: dict[str, Callable[[Sequence[DaySheet]], str | bytes]] = {
    "html": sheets_html,
    "xlsx": sheets_xlsx,
    "ics": sheets_ics,
}
_FORMATS = ("csv", "geojson", *_DAY_SHEETS)
_BY_SUFFIX = {f".{name}": name for name in _FORMATS} | {".json": "geojson", ".htm": "html"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--format",
        choices=_FORMATS,
        help="the last three are day sheets (default: as the output's name says, or csv)",
    )
    add("-o", "--output", metavar="FILE", help="where to write (default: standard output)")
    add("--team", action="append", default=[], metavar="ID", help="only this team's day sheets; repeatable")
    add_source(parser, "its plan")
    flags.add_week(parser)
    roads.add_flag(parser)
    add("--shapes", action="store_true", help="draw GeoJSON's routes along the roads, as --router does")


def run(args: argparse.Namespace) -> int:
    output = Output(args.output, *args.files)
    chosen = output.format(args.format, _BY_SUFFIX, "csv")
    if chosen == "xlsx" and output.path is None and args.output != "-":
        raise invalid("--output", "is required for a workbook; - is standard output")
    if args.team and chosen not in _DAY_SHEETS:
        raise invalid("--team", f"chooses among day sheets, and {chosen} has the whole plan")
    days = _days(args)
    _check_teams(days, args.team)
    if args.router or args.shapes:
        _draw(args, days, chosen)
    first, *later = [(step.mission, step.plan) for step in days]
    if chosen in _DAY_SHEETS:
        output.write(_DAY_SHEETS[chosen](day_sheets(days, args.team)))
    elif chosen == "geojson":
        output.write(plan_geojson(*first, later))
    else:
        text = plan_csv(*first, later)
        # Without the mark, Excel reads a file in the local code page.
        output.write("\ufeff" * bool(output.path and not text.isascii()) + text)
    return 0


def _days(args: argparse.Namespace) -> list[Step]:
    if len(args.files) > 2:
        raise invalid("", "give one mission file and one plan file")
    return read_live_week(args) if args.days else read_steps(args, 1)


def _draw(args: argparse.Namespace, days: Sequence[Step], chosen: str) -> None:
    """A live mission's shapes come from the server's routers, unless --router names others."""
    if chosen != "geojson":
        raise invalid("--router" if args.router else "--shapes", "draws roads in GeoJSON only")
    if args.live and not args.router:
        with connected(args) as client:
            for step in days:
                step.plan.CopyFrom(client.get_plan(args.live, cycle=step.plan.cycle, road_shapes=True))
        return
    with roads.Blocking(roads.specs(args), partial(say, file=sys.stderr)) as routers:
        for step in days:
            roads.adopt(step.mission, routers.names)
            routers.draw(step.mission, step.plan)


def _check_teams(days: Sequence[Step], teams: Sequence[str]) -> None:
    known = dict.fromkeys(route.team for step in days for route in step.plan.routes)
    for team in teams:
        if team not in known:
            raise invalid("--team", f"there is no team {team!r}; {hint(team, known)}")
