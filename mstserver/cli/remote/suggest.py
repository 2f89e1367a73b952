"""`mst suggest`: the booking desk. It finds when a new order would be accepted, and can book it."""

import argparse

import mst
from mst.v1.mission_pb2 import Window
from mst.v1.service_pb2 import Offer, SuggestWindowsResponse
from mstserver.cli import flags, when
from mstserver.cli.answers import offer_table
from mstserver.cli.inputs import read_new_order
from mstserver.cli.plans import reason_text
from mstserver.cli.remote.connection import add_connection_flags, add_mission_id, connected
from mstserver.cli.remote.deciding import say_verdict
from mstserver.cli.terminal import REFUSED, say, say_json
from mstserver.report.words import Clock


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The exit status is {REFUSED} if there is no such window."
    add = parser.add_argument
    add_mission_id(parser)
    add("file", metavar="FILE", help="an Order or an AddOrder in JSON or YAML; - is standard input")
    add(
        "--slot",
        type=when.slot,
        action="append",
        default=[],
        metavar="[NAME=]FROM-TO",
        help="one of your own slots, such as AM=08:00-12:00; give it once for each",
    )
    flags.add_days(parser, "the first day to look at", "the last day to look at")
    add("--book", action="store_true", help="book the cheapest offer")
    flags.add_moment(parser, "when the question is asked")
    add("--width", type=flags.number, default=0, metavar="T", help="a slot's length (default: the shortest)")
    add("--cycles", type=flags.whole(1), default=0, metavar="N", help="how many days to look at (default: 2)")
    add(
        "--limit",
        type=flags.whole(1),
        default=0,
        metavar="N",
        help="the most offers (default: 5, or 100 slots)",
    )
    flags.add_json(parser, "the SuggestWindowsResponse, or for a booking the ReportDisturbanceResponse,")
    flags.add_solve_options(parser, first_plan=False, threads="1")
    add_connection_flags(parser)


def run(args: argparse.Namespace) -> int:
    with connected(args) as client:
        found = client.get_mission(args.mission_id)
        mission = found.mission
        request = read_new_order(args.file, calendar=lambda: (mission, when.today_in(found)))
        slots = [(slot.name, when.window_in(mission, slot, "--slot")) for slot in args.slot]
        first, last = when.days_in(found, args.cycle, args.last_cycle)
        answer = client.suggest_windows(
            args.mission_id,
            request,
            at=when.moment_in(found, args.at),
            slots=[window for _, window in slots],
            width=args.width,
            cycles=args.cycles,
            limit=args.limit,
            options=flags.solve_options(args),
            # One day that is named is the only day, so that --book never takes the next.
            **mst.days(first, last if last or args.cycles else first),
        )
        if args.book and answer.offers:
            return _book(client, args, mission, request, answer)
    if args.json:
        say_json(answer)
    elif answer.offers:
        say(*offer_table(mission, answer.offers, [_slot_name(slots, offer) for offer in answer.offers]))
        moment = Clock(mission).dated_time(answer.at) if mission.HasField("anchor") else f"{answer.at:.15g}"
        say(f"These hold at revision {answer.revision} and moment {moment}.")
    else:
        say(f"No window was found: {reason_text(answer.reason)}")
    return 0 if answer.offers else REFUSED


def _slot_name(slots: list[tuple[str, Window]], offer: Offer) -> str:
    """The name of the shortest slot that holds the offer, which may be narrower than its slot."""
    window = offer.window
    holding = [
        (s.close - s.open, name) for name, s in slots if s.open <= window.open and window.close <= s.close
    ]
    return min(holding, default=(0, ""))[1]


def _book(
    client: mst.Client,
    args: argparse.Namespace,
    mission: mst.Mission,
    request: mst.AddOrder,
    offers: SuggestWindowsResponse,
) -> int:
    offer, clock = offers.offers[0], Clock(mission, offers.offers[0].cycle)
    answer = client.report_disturbance(
        args.mission_id,
        mst.book(request, offer),
        at=offers.at,
        expected_revision=offers.revision,
        expected_revision_id=offers.revision_id,
        options=flags.solve_options(args),
    )
    status = say_verdict(mission, answer, args.json)
    if not (args.json or status):
        say(f"Booked {request.order.id}{clock.on_day(offer.cycle)}, {clock.window(offer.window)}.")
    return status
