"""What the commands that change a mission share: their flags, and printing the verdict."""

import argparse
import functools
from collections.abc import Callable
from typing import Any

import mst
from mst.v1.service_pb2 import GetMissionResponse, ReportDisturbanceResponse
from mstserver.cli import flags, when
from mstserver.cli.answers import is_applied, verdict_lines
from mstserver.cli.remote.connection import add_connection_flags, add_request_id, connected
from mstserver.cli.terminal import REFUSED, say, say_json

FetchMission = Callable[[], GetMissionResponse]


def add_decision_flags(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The exit status is {REFUSED} if the verdict is infeasible or undecided."
    add = parser.add_argument
    flags.add_moment(parser, "when it happens")
    add("--validate-only", action="store_true", help='ask "what if", and change nothing')
    add("--verdict-only", action="store_true", help="on a refusal, look for no minimal conflict or offers")
    add("--max-moves", type=flags.whole(), metavar="N", help="give at most N promised visits to other teams")
    add("--expected-revision", type=flags.revision, metavar="N", help="fail unless the mission is at N")
    add_request_id(parser)
    flags.add_json(parser, "the ReportDisturbanceResponse")
    flags.add_solve_options(parser, first_plan=False, threads="1")
    add_connection_flags(parser)


def decide(args: argparse.Namespace, change: Callable[[FetchMission], Any], **keywords: Any) -> int:
    """Sends the change that `change` makes, and returns the exit status."""
    with connected(args) as client:
        # A mission can be large, so a script that gives no local times never waits for it.
        fetch = functools.cache(lambda: client.get_mission(args.mission_id))
        # Fetched first, so that no call can fail between the change and the printing of its verdict.
        mission = mst.Mission() if args.json else fetch().mission
        answer = client.report_disturbance(
            args.mission_id,
            change(fetch),
            at=when.moment_in(fetch(), args.at) if isinstance(args.at, when.LocalMoment) else args.at,
            validate_only=args.validate_only,
            verdict_only=args.verdict_only,
            max_moves=args.max_moves,
            expected_revision=args.expected_revision,
            options=flags.solve_options(args),
            request_id=args.request_id,
            **keywords,
        )
    status = say_verdict(mission, answer, args.json)
    if args.validate_only and not args.json:
        say("This was a trial: nothing changed.")
    return status


def say_verdict(mission: mst.Mission, answer: ReportDisturbanceResponse, as_json: bool) -> int:
    """Returns the exit status."""
    if as_json:
        say_json(answer)
    else:
        say(*verdict_lines(mission, answer))
    return 0 if is_applied(answer) else REFUSED
