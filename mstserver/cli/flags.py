"""Flags and kinds of value that several commands share."""

import argparse
import math
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

import mst
from mst.v1.service_pb2 import SolveOptions

_A_YEAR = 365 * 86400
_MOST_THREADS = 1024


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


def moment(text: str) -> float | datetime:
    with suppress(argparse.ArgumentTypeError):
        return number(text)
    with suppress(ValueError, OverflowError):
        if (stamp := datetime.fromisoformat(text)).tzinfo:
            return stamp.astimezone(UTC)
    example = "a timestamp with its offset, such as 2027-03-01T08:00+01:00"
    raise argparse.ArgumentTypeError(f"must be a number in mission time, or {example}; not {text!r}")


def identifier(text: str) -> str:
    """Bytes that are no character reach Python as surrogates, which a message cannot hold."""
    if not text.isprintable():
        raise argparse.ArgumentTypeError(f"must be printable text, not {text!r}")
    return text


def add_solve_options(parser: argparse.ArgumentParser, *, time_limit: float, threads: str) -> None:
    """The keywords are the defaults that the help names. Whoever plans applies them."""
    add = parser.add_argument_group("how to solve").add_argument
    add("--time-limit", type=seconds, metavar="S", help=f"seconds to plan for (default: {time_limit:g})")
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


def add_cycle(parser: argparse.ArgumentParser) -> None:
    meaning = "the cycle, from 1 (default: that of the latest moment)"
    parser.add_argument("--cycle", type=whole(1), default=0, metavar="N", help=meaning)


def add_moment(parser: argparse.ArgumentParser, meaning: str) -> None:
    kinds = "a number in mission time, or a timestamp with its offset"
    parser.add_argument("--at", type=moment, metavar="TIME", help=f"{meaning}: {kinds}")
