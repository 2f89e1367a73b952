"""The `mst` command.

Each command is a module with `add_arguments(parser)` and `run(args)`, which returns the exit status. Only the
chosen one is imported, so a call to a server never loads a solver. Those in `remote` talk to a server.
"""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from mstserver.cli.terminal import complain
from mstserver.domain.errors import CannotPlan, Fault, InvalidInput

__all__ = ["main"]

_COMMANDS = {
    "demo": ("demo", "run the paper's example against a real server"),
    "serve": ("serve", "run the server"),
    "solve": ("solve", "plan a mission file, with no server"),
    "backends": ("backends", "list the solvers that the exact engine can use here"),
    "import": ("sheets", "turn spreadsheets into a mission file, or add them to a live mission"),
    "export": ("export", "write a plan as CSV or GeoJSON, or day sheets as HTML, xlsx or iCalendar"),
    "report": ("report", "draw a plan as an HTML page or as SVG"),
    "create": ("remote.create", "plan a mission and store it on a server"),
    "list": ("remote.missions", "list a server's missions"),
    "plan": ("remote.plan", "show a live mission's day or week"),
    "order": ("remote.order", "show an order's status, team and expected time"),
    "disturb": ("remote.disturb", "report a disturbance and get the verdict"),
    "suggest": ("remote.suggest", "find when a new order would be accepted, and book it"),
    "move": ("remote.move", "move an order to another day, time or team"),
    "undo": ("remote.undo", "take back a live mission's newest revision"),
    "watch": ("remote.watch", "follow a live mission's revisions"),
    "check": ("remote.check", "check your own routes against a mission"),
    "simulate": ("remote.simulate", "replay a live plan under sampled durations"),
    "delete": ("remote.delete", "delete a live mission"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 2 for bad input, 3 when the answer is no, and 1 for any other failure."""
    if argv is not None:
        return _run(list(argv))
    # The process is ours alone. Searching its modules for garbage as it ends would only cost time.
    atexit.register(gc.freeze)
    return _run(sys.argv[1:])


def _run(words: list[str]) -> int:
    name = "mst"
    try:
        args = _parser(words[0] if words else "").parse_args(words)
        name = f"mst {args.command}"
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except InvalidInput as error:
        complain(name, *map(_fault_text, error.faults))
        return 2
    except CannotPlan as error:
        complain(name, str(error))
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, and the interpreter would otherwise fail again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _fault_text(fault: Fault) -> str:
    """A fault in the request's options is named by the flag that set it."""
    if fault.field.startswith("options."):
        return f"--{fault.field.removeprefix('options.').replace('_', '-')}: {fault.message}"
    return f"--shapes: {fault.message}" if fault.field == "road_shapes" else str(fault)


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mst",
        description="Live planning for mobile service teams.",
        epilog="Start with `mst demo`. Each command has its own --help.",
        allow_abbrev=False,
    )
    if not chosen or chosen.startswith("-"):
        from importlib.metadata import version

        parser.add_argument("--version", action="version", version=f"mst {version('mstserver')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (module_name, text) in _COMMANDS.items():
        sentence = f"{text[0].upper()}{text[1:]}."
        command = commands.add_parser(name, help=text, description=sentence, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"{__name__}.{module_name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
