"""`mst delete`: deletes a live mission and its history."""

import argparse

from mst.v1.service_pb2 import DeleteMissionResponse
from mstserver.cli import flags
from mstserver.cli.remote.connection import add_connection_flags, add_mission_id, connected
from mstserver.cli.terminal import say, say_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_id(parser)
    flags.add_json(parser, "the DeleteMissionResponse")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as client:
        client.delete_mission(args.mission_id)
    if args.json:
        say_json(DeleteMissionResponse())
    else:
        say(f"Deleted {args.mission_id}.")
    return 0
