"""`mst suggest`: windows in which a new order would be accepted."""

import argparse

from mstserver.cli import flags
from mstserver.cli.answers import offer_table
from mstserver.cli.inputs import read_new_order
from mstserver.cli.plans import reason_text
from mstserver.cli.remote.connection import add_connection_flags, add_mission_id, connected
from mstserver.cli.terminal import REFUSED, say, say_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The exit status is {REFUSED} if there is no such window."
    add = parser.add_argument
    add_mission_id(parser)
    add("file", metavar="FILE", help="an Order or an AddOrder in JSON or YAML; - is standard input")
    flags.add_moment(parser, "when the question is asked")
    add("--width", type=flags.number, default=0, metavar="T", help="a slot's length (default: the shortest)")
    add("--cycles", type=flags.whole(1), default=0, metavar="N", help="cycles to look at (default: 2)")
    add("--limit", type=flags.whole(1), default=0, metavar="N", help="the most offers (default: 5)")
    flags.add_json(parser, "the SuggestWindowsResponse")
    flags.add_solve_options(parser, time_limit=2, threads="1")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    order = read_new_order(args.file)
    with connected(args) as client:
        answer = client.suggest_windows(
            args.mission_id,
            order,
            at=args.at,
            width=args.width,
            cycles=args.cycles,
            limit=args.limit,
            options=flags.solve_options(args),
        )
        if args.json:
            say_json(answer)
        elif answer.offers:
            say(*offer_table(client.get_mission(args.mission_id).mission, answer.offers))
            say(f"These hold at revision {answer.revision} and moment {answer.at:.15g}.")
        else:
            say(f"No window was found: {reason_text(answer.reason)}")
    return 0 if answer.offers else REFUSED
