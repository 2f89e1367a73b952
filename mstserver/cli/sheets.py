"""`mst import`: turns a dispatcher's spreadsheets into a mission file."""

import argparse
import sys
from datetime import date

from google.protobuf.json_format import MessageToJson

from mstserver.cli import flags
from mstserver.cli.output import Output
from mstserver.cli.terminal import say
from mstserver.formats.sheets import import_mission
from mstserver.report.scene import count
from mstserver.wire.mission import read_mission


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("orders", metavar="ORDERS", help="the sheet of orders, as CSV or xlsx")
    add("teams", metavar="TEAMS", nargs="?", help="the sheet of teams (default: in the same workbook)")
    add("-o", "--output", metavar="FILE", help="where to write the mission (default: standard output)")
    add("--id", type=flags.identifier, default="", help="names the mission on a server")
    add("--matrix", metavar="FILE", help="a sheet of travel times in minutes")
    add("--speed", type=flags.number, metavar="KMH", help="straight-line speed; required without --matrix")
    add("--spread", type=_points, default=(), metavar="A,B,C", help="multiplies travel times: 0.9,1,1.3")
    add("--date", type=_date, metavar="YYYY-MM-DD", help="the day; with it, plans carry clock times")
    add("--zone", help="the day's IANA zone, such as Europe/Warsaw (default: UTC)")
    add("--encoding", metavar="NAME", help="the code page of a CSV file that is not Unicode, such as cp1250")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if the sheet does not show")
    add("--ignore-column", action="append", default=[], metavar="HEADING", help="pass it over; repeatable")


def run(args: argparse.Namespace) -> int:
    output = Output(args.output, args.orders, args.teams, args.matrix)
    mission = import_mission(
        args.orders,
        args.teams or args.orders,
        matrix=args.matrix,
        mission_id=args.id,
        speed=args.speed,
        spread=args.spread,
        date=args.date,
        zone=args.zone,
        encoding=args.encoding,
        decimal=args.decimal,
        ignore_columns=args.ignore_column,
    )
    read_mission(mission)
    output.write(MessageToJson(mission, ensure_ascii=False) + "\n")
    sizes = f"{count(len(mission.orders), 'order')} and {count(len(mission.teams), 'team')}"
    say(f"Imported {sizes}.", file=sys.stdout if output.path else sys.stderr)
    return 0


def _points(text: str) -> list[float]:
    return [flags.number(point) for point in text.split(",")]


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a date such as 2027-03-01, not {text!r}") from None
