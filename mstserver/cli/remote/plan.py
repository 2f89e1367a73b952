"""`mst plan`: a live mission's plan."""

import argparse

from mstserver.cli import flags
from mstserver.cli.plans import plan_lines
from mstserver.cli.remote.connection import add_connection_flags, add_mission_id, connected
from mstserver.cli.remote.history import current_step
from mstserver.cli.terminal import say, say_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_id(parser)
    flags.add_cycle(parser)
    flags.add_json(parser, "the Plan")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as client:
        if args.json:
            say_json(client.get_plan(args.mission_id, cycle=args.cycle))
            return 0
        step = current_step(client, args.mission_id, args.cycle)
    cycle = f", cycle {step.plan.cycle}" if step.mission.period else ""
    say(f"{args.mission_id} at revision {step.plan.revision}{cycle}", "")
    say(*plan_lines(step.mission, step.plan))
    return 0
