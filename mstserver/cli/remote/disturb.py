"""`mst disturb`: reports a disturbance, and prints the verdict."""

import argparse

import mst
from mstserver.cli import flags, inputs
from mstserver.cli.answers import verdict_lines
from mstserver.cli.remote.connection import add_connection_flags, add_mission_id, add_request_id, connected
from mstserver.cli.terminal import REFUSED, say, say_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The exit status is {REFUSED} if the verdict is infeasible or undecided."
    add = parser.add_argument
    add_mission_id(parser)
    add("file", metavar="FILE", help="a Disturbance in JSON or YAML; - is standard input")
    flags.add_moment(parser, "when it happens, in place of the file's moment")
    add("--validate-only", action="store_true", help='ask "what if", and change nothing')
    add("--verdict-only", action="store_true", help="on a refusal, look for no minimal conflict or offers")
    add("--expected-revision", type=flags.revision, metavar="N", help="fail unless the mission is at N")
    add_request_id(parser)
    flags.add_json(parser, "the ReportDisturbanceResponse")
    flags.add_solve_options(parser, time_limit=2, threads="1")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    disturbance = inputs.read(args.file, mst.Disturbance)
    with connected(args) as client:
        # Fetched first, so that nothing can fail between the change and the news of it.
        mission = None if args.json else client.get_mission(args.mission_id).mission
        answer = client.report_disturbance(
            args.mission_id,
            disturbance,
            at=args.at,
            validate_only=args.validate_only,
            verdict_only=args.verdict_only,
            expected_revision=args.expected_revision,
            options=flags.solve_options(args),
            request_id=args.request_id,
        )
    if mission is None:
        say_json(answer)
    else:
        say(*verdict_lines(mission, answer), *["This was a trial: nothing changed."] * args.validate_only)
    return 0 if answer.verdict in (mst.Verdict.VERDICT_ACCEPTED, mst.Verdict.VERDICT_REDUCED) else REFUSED
