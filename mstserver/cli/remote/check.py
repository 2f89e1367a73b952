"""`mst check`: has a server check the caller's own routes."""

import argparse

from mstserver.cli import flags
from mstserver.cli.inputs import read_routes
from mstserver.cli.plans import planned_lines
from mstserver.cli.remote.connection import add_connection_flags, connected
from mstserver.cli.terminal import REFUSED, say, say_json, table
from mstserver.formats import read_instance
from mstserver.report.words import count


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The exit status is {REFUSED} if the routes break a rule."
    add = parser.add_argument
    add("file", metavar="FILE", help="a mission, or any problem that `mst solve` reads")
    add("routes", metavar="ROUTES", help="a plan, or a list of orders for each team; - is standard input")
    flags.add_json(parser, "the CheckPlanResponse")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    mission, routes = read_instance(args.file).mission, read_routes(args.routes)
    with connected(args) as client:
        answer = client.check_plan(mission, routes)
    if args.json:
        say_json(answer)
    elif answer.valid:
        say(*planned_lines(mission, [answer.plan, *answer.later_plans]), "The routes break no rule.")
    else:
        say(*table(["Rule", "Violation"], [[broken.rule, broken.message] for broken in answer.violations]))
        say("", f"The routes do not hold: {count(len(answer.violations), 'violation')}.")
    return 0 if answer.valid else REFUSED
