"""`mst create`: plans a mission file on a server, and stores it there."""

import argparse
import threading

from mstserver.cli import flags
from mstserver.cli.inputs import read_routes
from mstserver.cli.plans import planned_lines
from mstserver.cli.remote.connection import add_connection_flags, add_request_id, connected
from mstserver.cli.terminal import complain, say, say_json
from mstserver.domain.errors import invalid
from mstserver.formats import read_instance

_QUIET_SECONDS = 10
_STILL_WAITING = (
    "mst create",
    "still waiting. The server may be busy, or compiling its search, which a new installation does once.",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a mission, or any problem that `mst solve` reads")
    add("--id", type=flags.identifier, help="the mission's id (default: the one in the file)")
    add("--routes", metavar="FILE", help="adopt these routes: a plan, or a list of orders for each team")
    add_request_id(parser)
    flags.add_json(parser, "the Plan")
    flags.add_solve_options(parser, first_plan=True, threads="1")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    mission = read_instance(args.file).mission
    mission.id = args.id or mission.id
    if not mission.id:
        raise invalid("--id", f"is required, since {args.file} gives the mission no id")
    routes = read_routes(args.routes) if args.routes else []
    with connected(args) as client:
        options = flags.solve_options(args)
        overdue = (args.time_limit or flags.FIRST_PLAN_SECONDS) + _QUIET_SECONDS
        notice = threading.Timer(overdue, complain, _STILL_WAITING)
        notice.start()
        try:
            plans = client.create_week(mission, routes=routes, options=options, request_id=args.request_id)
        finally:
            notice.cancel()
    if args.json:
        say_json(plans[0])
    else:
        say(*planned_lines(mission, plans), f"Created {mission.id} at revision {plans[0].revision}.")
    return 0
