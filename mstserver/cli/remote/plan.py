"""`mst plan`: a live mission's plan for one day, or several days at a glance."""

import argparse

from mstserver.cli import flags
from mstserver.cli.plans import plan_lines, week_lines
from mstserver.cli.remote.connection import add_connection_flags, add_mission_id, connected
from mstserver.cli.remote.history import chosen_day, current_step, week_plans, week_steps
from mstserver.cli.terminal import say, say_json
from mstserver.domain.errors import invalid
from mstserver.report.words import Clock


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_id(parser)
    flags.add_cycle(parser)
    flags.add_week(parser)
    flags.add_json(parser, "the Plan, or for several days the ListPlansResponse,")
    flags.add_shapes(parser, "for one day's JSON")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    name = args.mission_id
    if args.shapes and (args.days or not args.json):
        raise invalid("--shapes", "needs --json, and one day; `mst report --shapes` draws them")
    with connected(args) as client:
        if args.days and args.json:
            say_json(week_plans(client, name, args.cycle, args.days, with_missions=False))
        elif args.days:
            days = week_steps(client, name, args.cycle, args.days)
            heading = f"{name} at revision {days[0].plan.revision}. Each team's visits and hours:"
            say(heading, "", *week_lines(days))
        elif args.json:
            say_json(client.get_plan(name, road_shapes=args.shapes, **chosen_day(client, name, args.cycle)))
        else:
            step = current_step(client, name, args.cycle)
            clock = Clock(step.mission, step.plan.cycle)
            day = f", {clock.day(step.plan.cycle)}" if step.mission.period else ""
            now = "" if step.now is None else f", as of {clock.time(step.now)}"
            say(
                f"{name} at revision {step.plan.revision}{day}{now}", "", *plan_lines(step.mission, step.plan)
            )
    return 0
