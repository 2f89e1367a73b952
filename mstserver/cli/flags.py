"""Flags and kinds of value that several commands share."""

import argparse
import math
from collections.abc import Callable

import mst
from mst.v1.service_pb2 import SolveOptions
from mstserver.cli import when

_A_YEAR = 365 * 86400
_MOST_THREADS = 1024
_MOST_DAYS = 62

FIRST_PLAN_SECONDS = 10
"""The most that a first plan takes when no limit is named."""


def whole(least: int = 0, most: int = 2**31 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most}, not {text!r}")
        return int(text)

    return parse


revision = whole(0, 2**63 - 1)


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"must be a number, such as 2.5, not {text!r}")
    return value


def seconds(text: str) -> float:
    if not 0.001 <= (value := number(text)) <= _A_YEAR:
        raise argparse.ArgumentTypeError(f"must be from 0.001 to {_A_YEAR} seconds, not {text}")
    return value


def identifier(text: str) -> str:
    """Refuses undecodable bytes too. They reach Python as surrogates, which protobuf cannot encode."""
    if not text.isprintable():
        raise argparse.ArgumentTypeError(f"must be printable text, not {text!r}")
    return text


def add_solve_options(parser: argparse.ArgumentParser, *, first_plan: bool, threads: str) -> None:
    """The keywords only choose the defaults that the help names. The server or `mst solve` applies them."""
    limit = f"until the plan stops improving, and at most {FIRST_PLAN_SECONDS}" if first_plan else "2"
    add = parser.add_argument_group("how to solve").add_argument
    add("--time-limit", type=seconds, metavar="S", help=f"seconds to plan for (default: {limit})")
    add("--threads", type=whole(1, _MOST_THREADS), metavar="N", help=f"cores to use (default: {threads})")
    add("--seed", type=whole(), default=0, metavar="N", help="seeds the random choices (default: 0)")
    add(
        "--engine",
        choices=["auto", "exact", "search"],
        default="auto",
        help="the CPMpy model, the compiled search, or whichever suits (default: auto)",
    )
    add(
        "--backend",
        type=identifier,
        default="",
        metavar="NAME",
        help="the exact engine's solver; see `mst backends`",
    )


def solve_options(args: argparse.Namespace) -> SolveOptions:
    return mst.options(
        time_limit=args.time_limit,
        engine=args.engine,
        backend=args.backend,
        threads=args.threads or 0,
        seed=args.seed,
    )


def add_json(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--json", action="store_true", help=f"print {what} as JSON")


def add_cycle(parser: argparse.ArgumentParser, default: str = "that of the latest moment") -> None:
    """`args.cycle` is then a number, 0 if no day was chosen, or a `when.Day` for `history.chosen_day`."""
    _add_day(parser, "", f"the day (default: {default})")


def add_days(parser: argparse.ArgumentParser, first: str, last: str) -> None:
    """`args.cycle` and `args.last_cycle` are then the ends of a range, for `when.days_in`."""
    _add_day(parser, "", first)
    _add_day(parser, "last-", last)


def _add_day(parser: argparse.ArgumentParser, prefix: str, meaning: str) -> None:
    add, name = parser.add_mutually_exclusive_group().add_argument, f"{prefix}cycle".replace("-", "_")
    kinds = "a date, a weekday, today or tomorrow"
    add(f"--{prefix}date", dest=name, type=when.day, default=0, metavar="DAY", help=f"{meaning}: {kinds}")
    add(f"--{prefix}cycle", type=whole(1), default=0, metavar="N", help="the same, as a number from 1")


def add_week(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--week", dest="days", action="store_const", const=7, help="seven days at a glance, from that day on")
    add("--days", type=whole(1, _MOST_DAYS), metavar="N", help="the same, for N days")


def add_shapes(parser: argparse.ArgumentParser, where: str) -> None:
    parser.add_argument(
        "--shapes", action="store_true", help=f"ask the server's routers for the roads, {where}"
    )


def add_moment(parser: argparse.ArgumentParser, meaning: str) -> None:
    kinds = "a clock time such as 08:30 or 'tue 08:30', a timestamp, or a number in mission time"
    parser.add_argument("--at", type=when.moment, metavar="TIME", help=f"{meaning}: {kinds}")
