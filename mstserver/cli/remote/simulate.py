"""`mst simulate`: how often each visit of a live plan is late under sampled durations."""

import argparse

from mst.v1.service_pb2 import SimulateResponse
from mstserver.cli import flags
from mstserver.cli.remote.connection import add_connection_flags, add_mission_id, connected
from mstserver.cli.remote.history import chosen_day, current_step
from mstserver.cli.terminal import say, say_json, table
from mstserver.report.scene import Scene
from mstserver.report.words import count, number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_mission_id(parser)
    flags.add_cycle(parser)
    add("--runs", type=flags.whole(1), default=0, metavar="N", help="how many replays (default: 10000)")
    add("--seed", type=flags.whole(), default=0, metavar="N", help="seeds the draws (default: 0)")
    flags.add_json(parser, "the SimulateResponse")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as client:
        day = chosen_day(client, args.mission_id, args.cycle)
        answer = client.simulate(args.mission_id, **day, runs=args.runs, seed=args.seed)
        if args.json:
            say_json(answer)
        else:
            say(*_lines(Scene(current_step(client, args.mission_id, args.cycle)), answer))
    return 0


def _lines(scene: Scene, answer: SimulateResponse) -> list[str]:
    rows = [
        [
            visit.team,
            visit.order,
            scene.time(visit.mean_start),
            _share(visit.late_probability),
            scene.length(visit.worst_lateness) if visit.worst_lateness else "",
        ]
        for visit in answer.visits
    ]
    header = ["Team", "Order", "Mean start", "Late", "Worst lateness"]
    return [
        *table(header, rows, right=header[2:]),
        f"In {count(answer.runs, 'run')} of revision {answer.revision}, "
        f"{_share(answer.any_late_probability)} had a late visit. Mean cost {number(answer.mean_cost)}.",
    ]


def _share(share: float) -> str:
    """A share above zero is never printed as 0.0%."""
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"
