"""`mst undo`: takes back a mission's newest revision."""

import argparse

import mst
from mst.v1.service_pb2 import ReportDisturbanceResponse, WatchPlanResponse
from mstserver.cli import flags
from mstserver.cli.answers import event_title
from mstserver.cli.remote.connection import add_connection_flags, add_mission_id, add_request_id, connected
from mstserver.cli.remote.deciding import say_verdict
from mstserver.cli.remote.history import event_of
from mstserver.cli.terminal import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_mission_id(parser)
    add(
        "--revision", type=flags.revision, default=0, metavar="N", help="fail unless N is the newest revision"
    )
    add("--validate-only", action="store_true", help="show what would be taken back, and change nothing")
    add_request_id(parser)
    flags.add_json(parser, "the ReportDisturbanceResponse")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as client:
        found = client.get_mission(args.mission_id)
        answer = client.report_disturbance(
            args.mission_id,
            mst.Undo(revision=args.revision),
            validate_only=args.validate_only,
            request_id=args.request_id,
        )
        if args.json or answer.verdict != mst.Verdict.VERDICT_ACCEPTED:
            return say_verdict(found.mission, answer, args.json)
        # Someone else may have made a revision since the caller last looked, so say which one this was.
        undone = event_of(client, args.mission_id, answer.revision - (not args.validate_only))
    _keep_routes_of(undone, answer)
    status = say_verdict(found.mission, answer, as_json=False)
    verb = "This was a trial, and would take back" if args.validate_only else "Taken back"
    say(f"{verb}: {event_title(found.mission, undone)}")
    return status


def _keep_routes_of(undone: WatchPlanResponse, answer: ReportDisturbanceResponse) -> None:
    """An undo is answered with every route of every day. Only those that it puts back are news."""
    if undone.snapshot or undone.later_cycles_changed:
        return
    changed = {(plan.cycle, route.team) for plan in undone.updates for route in plan.routes}
    for plan in answer.updates:
        for position in reversed(range(len(plan.routes))):
            if (plan.cycle, plan.routes[position].team) not in changed:
                del plan.routes[position]
