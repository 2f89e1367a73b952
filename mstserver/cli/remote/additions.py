"""`mst import --live`: asks a live mission to take the orders of a sheet that it does not have yet."""

import argparse
import re
from collections.abc import Iterator

import mst
from mst.v1.disturbance_pb2 import AddOrder
from mst.v1.mission_pb2 import Mission, Order
from mstserver.cli import flags, when
from mstserver.cli.answers import is_applied, verdict_lines
from mstserver.cli.remote.connection import add_connection_flags, connected
from mstserver.cli.terminal import REFUSED, say
from mstserver.domain.errors import Fault, InvalidInput
from mstserver.formats.sheets import Options, import_orders
from mstserver.report.words import count

_SECONDS = 10.0


def add_live_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "adding to a live mission", f"The exit status is {REFUSED} if any order is refused."
    )
    add = group.add_argument
    add(
        "--live",
        type=flags.identifier,
        metavar="ID",
        help="add the orders that this mission does not have yet",
    )
    add("--validate-only", action="store_true", help='ask "what if", and change nothing')
    add(
        "--time-limit",
        type=flags.seconds,
        default=_SECONDS,
        metavar="S",
        help=f"seconds to plan for (default: {_SECONDS:g})",
    )
    flags.add_moment(parser, "when they are added")
    add_connection_flags(parser)


def add_sheet(args: argparse.Namespace, options: Options) -> int:
    with connected(args) as client:
        found = client.get_mission(args.live)
        part, origin = import_orders(
            args.orders, args.teams, found.mission, lambda id: _terms(client, args.live, id), **options
        )
        if not part.orders:
            say("There is nothing new to add.")
            return 0
        try:
            answer = client.report_disturbance(
                args.live,
                *_requests(part),
                at=when.moment_in(found, args.at),
                take_what_fits=True,
                validate_only=args.validate_only,
                options=mst.options(time_limit=args.time_limit),
            )
        except mst.InvalidInput as error:
            with origin.restating():
                raise InvalidInput(
                    Fault(_in_part(field), message) for field, message in error.faults
                ) from None
    added = len({order.id for order in part.orders} - {entry.order for entry in answer.refused}) * is_applied(
        answer
    )
    outcome = "This was a trial, and nothing changed. It would add" if args.validate_only else "Added"
    say(
        *verdict_lines(found.mission, answer), f"{outcome} {added} of {count(len(part.orders), 'new order')}."
    )
    return 0 if added == len(part.orders) else REFUSED


def _terms(client: mst.Client, mission_id: str, order_id: str) -> Order | None:
    """With the day that the order is on now as its date."""
    try:
        found = client.get_order(mission_id, order_id)
    except mst.InvalidInput as error:
        if [field for field, _ in error.faults] == ["order_id"]:
            return None
        raise
    found.order.date = found.date
    return found.order


def _requests(part: Mission) -> Iterator[AddOrder]:
    """A link comes with the later of its orders. Each order brings its place, since others may be refused."""
    places = {place.id: place for place in part.network.locations}
    position = {order.id: number for number, order in enumerate(part.orders)}
    links: dict[int, list[mst.Link]] = {}
    for link in part.links:
        links.setdefault(max(position.get(link.first, 0), position[link.second]), []).append(link)
    for number, order in enumerate(part.orders):
        yield AddOrder(order=order, new_location=places.get(order.location), links=links.get(number))


def _in_part(field: str) -> str:
    """A field of the request as one of the mission that the sheet gave."""
    return re.sub(r"^disturbance\.changes(\[\d+\])\.add_order(?:\.order)?", r"mission.orders\1", field)
