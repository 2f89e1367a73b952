"""`mst move`: asks to move an order to another day, time or team."""

import argparse

import mst
from mstserver.cli import flags, when
from mstserver.cli.remote.connection import add_mission_id, connected
from mstserver.cli.remote.deciding import FetchMission, add_decision_flags, decide
from mstserver.domain.errors import invalid
from mstserver.report.words import listed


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

    if args.team:
        with connected(args) as client:
            _check_teams(client, args.mission_id, args.order_id, args.team)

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


def _check_teams(client: mst.Client, mission_id: str, order_id: str, names: list[str]) -> None:
    """A pinned team that cannot do the job would be sent along with one that can, which is no move."""
    job = client.get_order(mission_id, order_id)
    teams = [t for t in client.get_mission(mission_id, cycle=job.cycle).mission.teams if t.id in names]
    lacking = set(job.order.qualifications).difference(*(team.qualifications for team in teams))
    is_whole_crew = len(teams) >= max(len(job.teams), job.order.min_teams, 1)
    if lacking and is_whole_crew:
        raise invalid(
            "--team",
            f"{order_id} needs {listed(sorted(lacking))}, which {listed(names)} cannot do; "
            "to send a helper along, name every team that goes",
        )
