"""`mst move`: asks to move an order to another day, time or team."""

import argparse

import mst
from mstserver.cli import flags, when
from mstserver.cli.remote.connection import add_mission_id
from mstserver.cli.remote.deciding import FetchMission, add_decision_flags, decide
from mstserver.domain.errors import invalid


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_mission_id(parser)
    add("order_id", type=flags.identifier, metavar="ORDER", help="the order's id")
    flags.add_days(parser, "its new day", "it may be served on any day up to this one")
    add("--window", type=when.slot, action="append", metavar="FROM-TO", help="its new hours, as 08:00-12:00")
    add("--team", type=flags.identifier, action="append", metavar="TEAM", help="a team that must serve it")
    add_decision_flags(parser)


def run(args: argparse.Namespace) -> int:
    if not (args.cycle or args.window or args.team):
        raise invalid("", "say where the order goes, with --date, --cycle, --window or --team")
    if args.last_cycle and not args.cycle:
        raise invalid("", "a range of days needs its first, with --date or --cycle")

    def change(fetch: FetchMission) -> mst.ChangeOrder:
        found = fetch()
        moved = mst.ChangeOrder(order=mst.Order(id=args.order_id), keep_old_terms=True)
        first, last = when.days_in(found, args.cycle, args.last_cycle)
        if first:
            moved = mst.move(args.order_id, first, last or None)
        moved.order.windows.extend(
            when.window_in(found.mission, slot, "--window") for slot in args.window or ()
        )
        moved.order.pinned_teams.extend(args.team or ())
        return moved

    return decide(args, change)
