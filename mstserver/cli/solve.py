"""`mst solve`: plans a file in this process."""

import argparse
import sys
from functools import partial

from mst.v1.plan_pb2 import Plan
from mstserver import roads
from mstserver.cli import flags
from mstserver.cli.inputs import read_routes
from mstserver.cli.output import Output
from mstserver.cli.plans import outcome_lines, planned_lines
from mstserver.cli.progress import Progress
from mstserver.cli.terminal import say
from mstserver.cores import usable_cores
from mstserver.formats import Instance, read_instance, write_solution


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With neither --format nor -o, it prints a table of the routes."
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="a mission in JSON or YAML, or a problem for VROOM, VRPLIB, Solomon, Li and Lim or home care",
    )
    add(
        "--format",
        choices=["plan", "hhcrsp", "vrplib", "vroom"],
        help="write the answer as a Plan in JSON, or in the problem's own format (default: the problem's)",
    )
    add("-o", "--output", metavar="FILE", help="where to write the answer (default: standard output)")
    add("--routes", metavar="FILE", help="start from these routes: a plan, or a list of orders for each team")
    roads.add_flag(parser)
    add("--shapes", "--geometry", action="store_true", help="ask the routers for the course of each route")
    flags.add_solve_options(parser, first_plan=True, threads="all")
    add(
        "--iterations",
        type=flags.whole(1, 2**53),
        default=0,
        metavar="N",
        help="stop the search after N iterations, so that it repeats exactly for a seed and --threads",
    )


def run(args: argparse.Namespace) -> int:
    output = Output(args.output, args.file)
    instance = read_instance(args.file).asking(read_routes(args.routes) if args.routes else [], args.shapes)
    instance.check_format(args.format or instance.format)
    plans = _solve(instance, args)
    if args.output is None and args.format is None:
        say(*planned_lines(instance.mission, plans))
        return 0
    lines = planned_lines(instance.mission, plans) if plans[1:] else outcome_lines(plans[0])
    say(*lines, file=sys.stdout if output.path else sys.stderr)
    output.write(write_solution(instance, plans[0], args.format or instance.format, plans[1:]))
    return 0


def _solve(instance: Instance, args: argparse.Namespace) -> list[Plan]:
    # The planner takes a moment to import, which `--help` and a bad file need not wait for.
    from mstserver import api, search

    options = flags.solve_options(args)
    options.threads, options.iterations = args.threads or usable_cores(), args.iterations
    progress = Progress(args.time_limit)
    # Each step that is reported has to be checked first, which takes time from the search.
    on_step = progress.on_step if sys.stderr.isatty() or not search.is_ready() else None
    with progress.shown():
        return api.solve_instance(
            instance,
            options,
            on_step,
            routers=roads.specs(args),
            replaces_straight_lines=bool(args.router),
            on_map_progress=partial(say, file=sys.stderr),
        )
