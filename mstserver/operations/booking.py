"""SuggestWindows: the slots in which a new order could be booked."""

from __future__ import annotations

from collections.abc import Iterable

from mst.v1 import service_pb2 as pb
from mstserver import roads
from mstserver.domain.disturbance import AddOrder, Disturbance
from mstserver.domain.mission import Mission
from mstserver.domain.roster import LONGEST_HORIZON, empty_range
from mstserver.domain.validation import cycle_faults
from mstserver.operations.host import REPLAN_SECONDS, Call, Host, option_faults
from mstserver.operations.live import Live
from mstserver.planning import offers
from mstserver.planning.desk import Offer
from mstserver.wire.calendar import date_text, read_range, timestamp, window_message
from mstserver.wire.disturbance import read_suggestion
from mstserver.wire.plan import reason_message
from mstserver.wire.reader import Reader

_MOST_SLOTS = 48
_MOST_OFFERS = 100


def suggest(live: Live, request: pb.SuggestWindowsRequest, host: Host) -> pb.SuggestWindowsResponse:
    call, state, mission = Call(host), live.state, live.state.mission
    reader = Reader(mission.sampling, mission.calendar)
    disturbance = read_suggestion(reader, state, request)
    search = offers.Search(
        cycles=_read_cycles(reader, mission, request, disturbance),
        limit=reader.count(request.limit, "limit", _MOST_OFFERS) or (_MOST_OFFERS if request.slots else 5),
        width=reader.time(request.width, "width", up=True),
        slots=tuple(dict.fromkeys(reader.windows(request.slots, "slots"))),
    )
    if len(request.slots) > _MOST_SLOTS:
        reader.fault("slots", f"has {len(request.slots)}, and the most is {_MOST_SLOTS}")
    if request.slots and request.width:
        reader.fault("width", "`slots` have their own widths, so give one of the two")
    reader.add(option_faults(request.options, host))
    reader.finish()
    disturbance = roads.with_roads(state, disturbance, host.roads)
    with call.planning(request.options, REPLAN_SECONDS) as options:
        found, reason = offers.suggest(state, disturbance, search, options)
    return pb.SuggestWindowsResponse(
        revision=live.revision,
        offers=offer_messages(mission, found),
        reason=reason_message(reason) if reason else None,
        at=mission.scale.value(disturbance.at),
        at_time=timestamp(mission.calendar, disturbance.at),
    )


def offer_messages(mission: Mission, found: Iterable[Offer]) -> list[pb.Offer]:
    calendar = mission.calendar
    return [
        pb.Offer(
            cycle=offer.cycle,
            date=date_text(calendar, offer.cycle),
            window=window_message(mission.scale, offer.window),
            added_cost=mission.scale.value(offer.added_cost),
            teams=offer.teams,
            open_at=timestamp(calendar, mission.offset(offer.cycle) + offer.window.open),
            close_at=timestamp(calendar, mission.offset(offer.cycle) + offer.window.close),
        )
        for offer in found
    ]


def _read_cycles(
    reader: Reader, mission: Mission, request: pb.SuggestWindowsRequest, asked: Disturbance
) -> range:
    (change,) = asked.changes
    assert isinstance(change, AddOrder)
    order, count = change.order, reader.count(request.cycles, "cycles", 31)
    first, last = read_range(reader, request, "", LONGEST_HORIZON)
    reader.add(cycle_faults(mission, first, "cycle"))
    if not mission.period:
        return range(1, 2)
    own_last = order.last_cycle or order.cycle
    if order.recurrence:
        own_last = max(order.cycle, first, asked.cycle) + order.recurrence.every - 1
    start = max(asked.cycle, first or order.cycle)
    end = last or (start + count - 1 if count else own_last or (start if first else start + 1))
    if end < start:
        name = "last_date" if request.last_date else "last_cycle" if last else "add_order.order"
        reader.fault(
            name,
            empty_range(mission.calendar, start, end),
        )
    elif first and first < asked.cycle and not (last or count):
        reader.fault("date" if request.date else "cycle", f"{mission.calendar.name(first)} is over")
    elif last and end - start >= LONGEST_HORIZON:
        name = "last_date" if request.last_date else "last_cycle"
        reader.fault(name, f"the range has {end - start + 1} cycles, and the most is {LONGEST_HORIZON}")
    return range(start, min(end + 1, start + LONGEST_HORIZON))
