"""`mst serve`: runs the server until SIGTERM or Ctrl-C."""

import argparse
import asyncio
import gc
import os
import signal
import sys
from contextlib import suppress
from dataclasses import Field, fields
from typing import Any

from mstserver import roads
from mstserver.domain.errors import InvalidInput
from mstserver.service import Settings, StartError
from mstserver.service.logs import log_to_stderr
from mstserver.service.settings import flag

_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
# --router is shared with other subcommands.
_PLAIN_SETTINGS = [setting for setting in fields(Settings) if setting.name != "router"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Each flag can also be set in the environment: --max-orders is MST_MAX_ORDERS. Flags win."
    roads.add_flag(parser)
    for setting in _PLAIN_SETTINGS:
        text = setting.metadata["help"] + (f" (default: {setting.default})" if setting.default != "" else "")
        kind: dict[str, Any] = {"type": setting.type, "metavar": setting.metadata["value"]}
        if setting.type is bool:
            kind = {"action": argparse.BooleanOptionalAction}
        parser.add_argument(flag(setting.name), help=text, **kind)


def run(args: argparse.Namespace) -> int:
    try:
        chosen = {setting.name: _chosen(setting, args) for setting in _PLAIN_SETTINGS}
        settings = Settings(router=roads.specs(args), **chosen)
        log_to_stderr(settings.log_level)
        with suppress(asyncio.CancelledError):
            asyncio.run(_serve(settings))
    except (StartError, InvalidInput) as error:
        print(f"mst serve: {error}", file=sys.stderr)
        return 2
    return 0


def _chosen(setting: Field[Any], args: argparse.Namespace) -> Any:
    if (given := getattr(args, setting.name)) is not None:
        return given
    variable = f"MST_{setting.name.upper()}"
    if not (text := os.environ.get(variable)):
        return setting.default
    kind: Any = setting.type
    try:
        return _TRUTH[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}[kind]
        raise StartError(f"{variable} must be {wanted}.") from None


async def _serve(settings: Settings) -> None:
    from mstserver.service.server import serving

    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    starting = asyncio.current_task()

    def on_signal() -> None:
        stop.set()
        # Preparing a map can take many minutes.
        if starting:
            starting.cancel()
        # A second signal ends the process at once, which loses nothing that was acknowledged.
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_DFL)

    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, on_signal)
    async with serving(settings) as address:
        starting = None
        gc.freeze()
        web = f"HTTP on {address.http}\n" if address.http else ""
        print(f"Listening on {address}\n{web}", end="", flush=True)
        await stop.wait()
