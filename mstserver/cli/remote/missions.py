"""`mst list`: a server's missions."""

import argparse

from mstserver.cli import flags
from mstserver.cli.remote.connection import add_connection_flags, connected
from mstserver.cli.terminal import say, say_json, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_json(parser, "a list of MissionSummary")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as client:
        missions = client.list_missions()
    if args.json:
        say_json(missions)
    else:
        rows = [[mission.id, str(mission.revision)] for mission in missions]
        say(*table(["Mission", "Revision"], rows, right=["Revision"]) or ["There are no missions."])
    return 0
