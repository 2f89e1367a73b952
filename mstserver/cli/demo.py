"""`mst demo`: the paper's example, or a simulated firm's day, on a server of its own."""

import argparse
import shutil
import signal
import sys
import textwrap
import time
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Thread
from typing import Any

import mst
from mstserver import demo
from mstserver.cli import flags
from mstserver.cli.answers import verdict_lines
from mstserver.cli.output import Output
from mstserver.cli.plans import plan_lines
from mstserver.cli.remote.connection import translated_errors
from mstserver.cli.terminal import say
from mstserver.demo.firm import MISSION_ID
from mstserver.demo.live_day import LiveDay
from mstserver.domain.errors import CannotPlan, invalid
from mstserver.report import html_report
from mstserver.service import StartError, running_server
from mstserver.service.settings import Address

_WIDTH = 100
_INTRODUCTION = (
    "This is the example of Bocewicz, Nielsen, Jasiulewicz-Kaczmarek and Banaszak (Applied Sciences 10(24), "
    "8872, 2020). The teams, their routes and the first request are the paper's. The coordinates, the "
    "durations and most windows are reconstructed to fit, and the second request is added."
)
_SPEED = 30
_OPENS_AT = 9 * 60 + 45
# Only the newest revision can be undone, so the day waits after each change by the user.
_PAUSE_SECONDS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="the report (default: mst-demo.html)")
    add("--backend", type=flags.identifier, default="", metavar="NAME", help="the solver; see `mst backends`")
    add = parser.add_argument_group("a live day").add_argument
    add("--live", action="store_true", help="open the board on a simulated firm's day, until Ctrl-C")
    speed = f"how many times faster than life (default: {_SPEED})"
    add("--speed", type=flags.whole(1, 100_000), metavar="N", help=speed)
    add("--port", type=flags.whole(1, 65_535), metavar="N", help="the board's port (default: any free one)")
    add("--no-browser", action="store_true", help="only print the board's address")


def run(args: argparse.Namespace) -> int:
    if args.live and args.output:
        raise invalid("--output", "a live day writes no report")
    for flag in ("speed", "port", "no-browser"):
        if getattr(args, flag.replace("-", "_")) and not args.live:
            raise invalid(f"--{flag}", "needs --live")
    if args.live:
        # The server and its temporary database are cleared away however the demo is stopped.
        # SIGINT is set too, because a shell's background jobs start with it ignored.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            _play_live_day(args)
    else:
        _tell_story(args)
    return 0


@contextmanager
def _own_server(**settings: Any) -> Iterator[tuple[Address, mst.Client]]:
    try:
        with running_server(**settings) as address, mst.Client(address) as client, translated_errors():
            yield address, client
    except StartError as error:
        raise CannotPlan(f"the server did not start: {error}") from None


def _tell_story(args: argparse.Namespace) -> None:
    output, steps = Output("mst-demo.html" if args.output is None else args.output), []
    say(*textwrap.wrap(_INTRODUCTION, _WIDTH))
    with _own_server(precompile=False) as (address, client):
        say("", f"A server is listening on {address}.")
        for chapter in demo.story(client, args.backend):
            say("", *_lines(chapter))
            steps.append(chapter.step)
    output.write(html_report(steps))
    if output.path:
        say("", f"Open {output.path.resolve()} to step through these plans.")
        say(f"To dispatch a simulated firm's day on the live board, run `{_command()} demo --live`.")


def _command() -> str:
    """`make demo` runs an `mst` that is not on the user's path."""
    return sys.argv[0] if Path(sys.argv[0]).name == "mst" and not shutil.which("mst") else "mst"


def _play_live_day(args: argparse.Namespace) -> None:
    speed = args.speed or _SPEED
    say("Planning a made-up repair firm's week. The first time, this also compiles the search.")
    with _own_server(http=f"127.0.0.1:{args.port or 0}") as (address, client):
        day = LiveDay(client, args.backend)
        while day.now < _OPENS_AT:
            day.advance()
        board = f"{address.http}/#mission={MISSION_ID}"
        say(
            "",
            f"The board:            {board}",
            f"A technician's phone: {address.http}/phone",
            f"The API:              {address}",
            "",
            f"Monday runs at {speed} times its speed, and waits {_PAUSE_SECONDS} s after you change it.",
            "Take a job, drag one to another technician, or mark somebody ill. Ctrl-C ends the demo.",
        )
        if not args.no_browser:
            # Some browsers return only when they are closed.
            Thread(target=webbrowser.open, args=(board,), daemon=True).start()
        while not day.is_over:
            time.sleep(60 / speed)
            while day.was_changed_by_others():
                time.sleep(_PAUSE_SECONDS)
            day.advance()
        say("", "Monday is over. The board stays open until Ctrl-C.")
        Event().wait()


def _lines(chapter: demo.Chapter) -> Iterator[str]:
    """A chapter with no `before` text changes nothing, so its plan is not printed."""
    step = chapter.step
    yield from (step.title, "-" * len(step.title))
    if chapter.before:
        yield from (*textwrap.wrap(chapter.before, _WIDTH), "")
        if chapter.answer:
            yield from (*verdict_lines(step.mission, chapter.answer), "")
        if not (chapter.answer and chapter.answer.released):
            yield from (*plan_lines(step.mission, step.plan), "")
    yield from textwrap.wrap(chapter.after, _WIDTH)
