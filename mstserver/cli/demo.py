"""`mst demo`: the paper's example on a server of its own."""

import argparse
import textwrap
from collections.abc import Iterator

import mst
from mstserver import demo
from mstserver.cli import flags
from mstserver.cli.answers import verdict_lines
from mstserver.cli.output import Output
from mstserver.cli.plans import plan_lines
from mstserver.cli.remote.connection import translated_errors
from mstserver.cli.terminal import say
from mstserver.domain.errors import CannotPlan
from mstserver.report import html_report
from mstserver.service import StartError, running_server

_WIDTH = 100
_INTRODUCTION = (
    "This is the example of Bocewicz, Nielsen, Jasiulewicz-Kaczmarek and Banaszak (Applied Sciences 10(24), "
    "8872, 2020). The teams, their routes and the first request are the paper's. The coordinates, the "
    "durations and most windows are reconstructed to fit, and the second request is added."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", default="mst-demo.html", metavar="FILE", help="the report (default: mst-demo.html)")
    add("--backend", type=flags.identifier, default="", metavar="NAME", help="the solver; see `mst backends`")


def run(args: argparse.Namespace) -> int:
    output, steps = Output(args.output), []
    say(*textwrap.wrap(_INTRODUCTION, _WIDTH))
    try:
        with running_server(precompile=False) as address, mst.Client(address) as client, translated_errors():
            say("", f"A server is listening on {address}.")
            for chapter in demo.story(client, args.backend):
                say("", *_lines(chapter))
                steps.append(chapter.step)
    except StartError as error:
        raise CannotPlan(f"the server did not start: {error}") from None
    output.write(html_report(steps))
    if output.path:
        say("", f"Open {output.path.resolve()} to step through these plans.")
    return 0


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
