"""`mst watch`: prints each revision of a live mission as it is made."""

import argparse
import itertools
from collections.abc import Iterator
from contextlib import closing

import mst
from mstserver.cli import flags
from mstserver.cli.answers import ShownRoutes, event_lines
from mstserver.cli.remote.connection import add_connection_flags, add_mission_id, connected
from mstserver.cli.terminal import say, say_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "If the server goes away, it waits, and resumes where it was."
    add = parser.add_argument
    add_mission_id(parser)
    add("--after", type=flags.revision, metavar="N", help="start after revision N (default: at the latest)")
    add("--count", type=flags.whole(1), metavar="N", help="stop after N revisions (default: at Ctrl-C)")
    only = parser.add_mutually_exclusive_group().add_argument
    only("--team", type=flags.identifier, default="", metavar="TEAM", help="only what concerns this team")
    only("--order", type=flags.identifier, default="", metavar="ORDER", help="only what concerns this order")
    flags.add_json(parser, "each WatchPlanResponse on a line of its own,")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    shown: ShownRoutes = {}
    with connected(args) as client:
        mission = client.get_mission(args.mission_id).mission
        only = {"team_id": args.team, "order_id": args.order}
        with closing(client.watch_plan(args.mission_id, after_revision=args.after, **only)) as updates:
            for update in itertools.islice(updates, args.count):
                if args.json:
                    say_json(update.event)
                elif args.order:
                    say(*_order_lines(mission, update, args.order))
                else:
                    say(*event_lines(mission, update.event, shown))
    return 0


def _order_lines(mission: mst.Mission, update: mst.Update, order: str) -> Iterator[str]:
    # The stream has emptied the routes that lack the order, which would read as idle teams.
    for plan in update.event.updates:
        for position in reversed(range(len(plan.routes))):
            if not plan.routes[position].visits:
                del plan.routes[position]
    yield from event_lines(mission, update.event, {})
    if update.plan.revision == update.event.revision and not update.plan.routes:
        yield f"  {order} is in no route."
