"""`mst import`: turns a dispatcher's spreadsheets into a mission file, or adds them to a live mission."""

import argparse
import sys
from datetime import date
from pathlib import Path

from google.protobuf.json_format import MessageToJson

from mstserver import roads
from mstserver.cli import flags
from mstserver.cli.output import Output
from mstserver.cli.remote.additions import add_live_flags, add_sheet
from mstserver.cli.terminal import say
from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.formats.sheets import NeedsMapping, Options, import_mission
from mstserver.report.words import count

_FOR_A_NEW_MISSION = ("output", "id", "matrix", "router", "speed", "spread", "zone")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("orders", metavar="ORDERS", help="the sheet of orders, as CSV or xlsx")
    add("teams", metavar="TEAMS", nargs="?", help="the sheet of teams (default: in the same workbook)")
    add("-o", "--output", metavar="FILE", help="where to write the mission (default: standard output)")
    add("--id", type=flags.identifier, default="", help="names the mission on a server")
    add("--mapping", metavar="FILE", help="says what your headings and words mean; a failed import drafts it")
    add("--matrix", metavar="FILE", help="a sheet of travel times in minutes")
    add("--speed", type=flags.number, metavar="KMH", help="travel in straight lines at this speed")
    add("--spread", type=_points, default=(), metavar="A,B,C", help="multiplies travel times: 0.9,1,1.3")
    add("--date", type=_date, metavar="YYYY-MM-DD", help="the day, or the first (default: the sheet's first)")
    add("--days", type=flags.whole(1, 366), metavar="N", help="how many days an order with no date may wait")
    add(
        "--dates",
        choices=["day-first", "month-first"],
        help="how to read 01/03/2027, if the sheet does not show",
    )
    add("--zone", help="the IANA zone of the dates, such as Europe/Warsaw (default: UTC)")
    add("--encoding", metavar="NAME", help="the code page of a CSV file that is not Unicode, such as cp1250")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if the sheet does not show")
    add("--ignore-column", action="append", default=[], metavar="HEADING", help="pass it over; repeatable")
    roads.add_flag(parser)
    add_live_flags(parser)


def run(args: argparse.Namespace) -> int:
    output = Output(args.output, args.orders, args.teams, args.matrix, args.mapping)
    is_missing = args.mapping is not None and not Path(args.mapping).exists()
    options = Options(
        date=args.date,
        days=args.days,
        day_first=args.dates and args.dates == "day-first",
        mapping=None if is_missing else args.mapping,
        encoding=args.encoding,
        decimal=args.decimal,
        ignore_columns=args.ignore_column,
        remark=lambda line: say(line, file=sys.stderr),
        wants_draft=is_missing,
    )
    try:
        return _add(args, options) if args.live else _create(args, options, output)
    except NeedsMapping as error:
        if args.mapping and not is_missing:
            raise
        folder = output.path.parent if output.path else Path()
        path = Path(args.mapping or folder / f"{Path(args.orders).stem}.mapping.yaml")
        raise InvalidInput([*error.faults, Fault("", _keep_draft(error.draft, path))]) from None


def _create(args: argparse.Namespace, options: Options, output: Output) -> int:
    if args.validate_only or args.at is not None:
        raise invalid("--validate-only" if args.validate_only else "--at", "needs --live")
    # The variable's routers give way to a speed or a matrix.
    specs = roads.specs(args) if args.router or (args.speed is None and args.matrix is None) else []
    with roads.Blocking(specs, options["remark"]) as routers:
        mission = import_mission(
            args.orders,
            args.teams or args.orders,
            matrix=args.matrix,
            mission_id=args.id,
            speed=args.speed,
            spread=args.spread,
            zone=args.zone,
            routers=routers if specs else None,
            **options,
        )
    output.write(MessageToJson(mission, ensure_ascii=False) + "\n")
    sizes = f"{count(len(mission.orders), 'order')} and {count(len(mission.teams), 'team')}"
    say(f"Imported {sizes}.", file=sys.stdout if output.path else sys.stderr)
    return 0


def _add(args: argparse.Namespace, options: Options) -> int:
    if given := [name for name in _FOR_A_NEW_MISSION if getattr(args, name)]:
        raise InvalidInput(Fault(f"--{name}", "is for a new mission, and not for --live") for name in given)
    return add_sheet(args, options)


def _keep_draft(draft: str, path: Path) -> str:
    """Says what became of it. A mapping that exists may have been corrected, so it is never replaced."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(draft)
    except FileExistsError:
        return f"there is a mapping in {path} already; import again with --mapping {path}"
    except OSError as error:
        return (
            f"a draft of a mapping could not be written to {path}: {error.strerror}; name a file (--mapping)"
        )
    return f"wrote a draft of a mapping to {path}; correct it, and import again with --mapping {path}"


def _points(text: str) -> list[float]:
    return [flags.number(point) for point in text.split(",")]


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a date such as 2027-03-01, not {text!r}") from None
