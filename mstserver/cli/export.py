"""`mst export`: a plan as CSV or GeoJSON."""

import argparse

from mstserver.cli.output import Output
from mstserver.cli.sources import add_source, read_steps
from mstserver.domain.errors import invalid
from mstserver.formats import plan_csv, plan_geojson

_BY_SUFFIX = {".csv": "csv", ".geojson": "geojson", ".json": "geojson"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--format", choices=["csv", "geojson"], help="(default: as the output's name says, or else csv)")
    add("-o", "--output", metavar="FILE", help="where to write (default: standard output)")
    add_source(parser, "its plan")


def run(args: argparse.Namespace) -> int:
    output = Output(args.output, *args.files)
    chosen = output.format(args.format, _BY_SUFFIX, "csv")
    if len(args.files) > 2:
        raise invalid("", "give one mission file and one plan file")
    [step] = read_steps(args, 1)
    if chosen == "geojson":
        output.write(plan_geojson(step.mission, step.plan))
    else:
        text = plan_csv(step.mission, step.plan)
        # Without the mark, Excel reads a file in the local code page.
        output.write("\ufeff" * bool(output.path and not text.isascii()) + text)
    return 0
