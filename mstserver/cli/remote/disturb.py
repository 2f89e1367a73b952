"""`mst disturb`: reports a disturbance, and prints the verdict."""

import argparse

import mst
from mstserver.cli import inputs, when
from mstserver.cli.remote.connection import add_mission_id
from mstserver.cli.remote.deciding import FetchMission, add_decision_flags, decide


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_mission_id(parser)
    add("file", metavar="FILE", help="a Disturbance in JSON or YAML; - is standard input")
    add("--date", type=when.day, metavar="DAY", help="the day that changes, if it is a later one")
    add("--take-what-fits", action="store_true", help="accept the requests that fit, and name the others")
    add_decision_flags(parser)


def run(args: argparse.Namespace) -> int:
    def change(fetch: FetchMission) -> mst.Disturbance:
        disturbance = inputs.read(
            args.file, mst.Disturbance, calendar=lambda: (fetch().mission, when.today_in(fetch()))
        )
        if args.date:
            disturbance.cycle, disturbance.date = 0, when.date_in(fetch(), args.date, "--date").isoformat()
        return disturbance

    return decide(args, change, take_what_fits=args.take_what_fits)
