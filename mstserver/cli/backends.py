"""`mst backends`: the solvers that the exact engine can use, here or on a server."""

import argparse
from collections.abc import Sequence

from mst.v1.service_pb2 import Backend
from mstserver.cli import flags
from mstserver.cli.remote.connection import add_connection_flags, connected
from mstserver.cli.terminal import say, say_json, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--live", action="store_true", help="ask the server which it has")
    flags.add_json(parser, "a list of Backend")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    backends = _backends(args)
    if args.json:
        say_json(backends)
        return 0
    rows = [
        [
            backend.name + " (default)" * backend.is_default,
            "yes" if backend.usable else "no",
            backend.version,
            backend.install,
        ]
        for backend in backends
    ]
    say(*table(["Backend", "Usable", "Version", "To install"], rows))
    return 0


def _backends(args: argparse.Namespace) -> Sequence[Backend]:
    if args.live:
        with connected(args) as client:
            return client.list_backends()
    from mstserver import operations

    return operations.list_backends(operations.Host().backend).backends
