"""`mst report`: a page that steps through plans, or one chart as SVG."""

import argparse

from mstserver.cli import flags
from mstserver.cli.output import Output
from mstserver.cli.sources import add_source, read_steps
from mstserver.cli.terminal import say
from mstserver.report import html_report, map_svg, schedule_svg
from mstserver.report.scene import count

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
    add_source(parser, "one plan or several to step through")


def run(args: argparse.Namespace) -> int:
    default_name = "report.html" if args.format in (None, "html") else f"{args.format}.svg"
    output = Output(args.output or default_name, *args.files)
    chosen = output.format(args.format, _BY_SUFFIX, "html")
    steps = read_steps(args, args.last if chosen == "html" else min(args.last, 2))
    if chosen == "html":
        output.write(html_report(steps))
    else:
        draw = schedule_svg if chosen == "schedule" else map_svg
        output.write(draw(steps[-1], steps[-2] if len(steps) > 1 else None))
    if output.path:
        say(f"Wrote {output.path}" + (f", with {count(len(steps), 'plan')}." if chosen == "html" else "."))
    return 0
