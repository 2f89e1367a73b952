"""`mst order`: where one order stands, for telling its customer."""

import argparse
from collections.abc import Iterator

import mst
from mst.v1.service_pb2 import GetOrderResponse
from mstserver.cli import flags
from mstserver.cli.plans import reason_text
from mstserver.cli.remote.connection import add_connection_flags, add_mission_id, connected
from mstserver.cli.remote.history import chosen_day
from mstserver.cli.terminal import say, say_json
from mstserver.report.scene import Scene, Step
from mstserver.report.words import count, listed, status_text

_VERBS = {mst.VisitStatus.VISIT_STATUS_IN_PROGRESS: "Start", mst.VisitStatus.VISIT_STATUS_DONE: "Started"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_id(parser)
    parser.add_argument("order_id", type=flags.identifier, metavar="ORDER", help="the order's id")
    flags.add_cycle(parser, "the next that has the order")
    flags.add_json(parser, "the GetOrderResponse")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as client:
        answer = client.get_order(
            args.mission_id, args.order_id, **chosen_day(client, args.mission_id, args.cycle)
        )
        if args.json:
            say_json(answer)
            return 0
        mission = client.get_mission(args.mission_id, cycle=answer.cycle).mission
    say(*_lines(Scene(Step(mission, mst.Plan(cycle=answer.cycle))), args.order_id, answer))
    return 0


def _lines(scene: Scene, order: str, answer: GetOrderResponse) -> Iterator[str]:
    yield f"{order}{scene.on_day(answer.cycle)}: {_standing(answer)}"
    if answer.HasField("unserved"):
        yield f"Why: {reason_text(answer.unserved.reason)}"
        if answer.unserved.HasField("wait_until"):
            yield f"It is on the wait list until {scene.time(answer.unserved.wait_until)}."
    elif answer.expected.points and not answer.cancelled:
        verb = _VERBS.get(answer.status, "Expected to start")
        queue = f", after {count(answer.visits_before, 'other visit')}" if answer.visits_before else ""
        yield f"{verb} at {scene.fuzzy_time(answer.expected)}{queue}."
    if windows := scene.window_text(order):
        late = f" Late by {scene.length(answer.lateness)}." if answer.lateness else ""
        yield f"Window {windows}.{late}"
    for name, text in scene.labels(order):
        yield from f"{name}: {text}".replace("\n", "\n  ").splitlines()


def _standing(answer: GetOrderResponse) -> str:
    status = status_text(answer.status, answer.reported)
    if answer.cancelled:
        return f"cancelled, when it was {status}." if status else "cancelled."
    if not answer.teams:
        return "not served."
    return f"{status or 'planned'}, with {listed(answer.teams)}."
