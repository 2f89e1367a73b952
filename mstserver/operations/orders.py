"""Where one order stands, for telling its customer."""

from __future__ import annotations

from itertools import chain

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver.domain.errors import invalid
from mstserver.domain.plan import Day, ReasonCode
from mstserver.domain.record import VisitStatus
from mstserver.domain.route import Stop, StopKind, lateness
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.state import State
from mstserver.domain.validation import cycle_faults
from mstserver.operations.live import Live
from mstserver.schedule.freeze import freeze
from mstserver.schedule.record.silence import slid
from mstserver.schedule.record.status import with_statuses
from mstserver.wire import calendar
from mstserver.wire.disturbance import clock_time
from mstserver.wire.mission import write_order
from mstserver.wire.plan import unserved_message
from mstserver.wire.reader import Reader
from mstserver.wire.route import RouteWriter


def get_order(live: Live, request: pb.GetOrderRequest) -> pb.GetOrderResponse:
    state, mission, key = live.state, live.state.mission, request.order_id
    reader = Reader(mission.sampling, mission.calendar)
    reader.identifier(key, "order_id")
    asked = calendar.read_cycle(reader, request, "")
    reader.add(cycle_faults(mission, asked, "cycle"))
    reader.finish()
    moment = clock_time(state) if mission.server_clock else state.now
    cycle = asked or _cycle_with(state, key, mission.cycle_of(moment))
    day, now = state.day(cycle), max(0, moment - mission.offset(cycle))
    order = day.orders.get(key) or day.cancelled.get(key)
    if order is None:
        raise invalid("order_id", f"there is no order {key!r}" + " in that cycle" * bool(asked))
    # The customer is told of the delay that a team's silence means by now, even before a replan.
    day = with_statuses(slid(day, freeze(day, now)) if cycle == mission.cycle_of(moment) else day, now)
    response = pb.GetOrderResponse(
        revision=live.revision,
        cycle=cycle,
        date=calendar.date_text(mission.calendar, cycle),
        cancelled=key not in day.orders,
        unserved=unserved_message(mission, key, day.unserved[key]) if key in day.unserved else None,
    )
    write_order(mission, order, response.order)
    visits = [(team, stop) for team, stop in day.visits() if stop.order == key]
    if visits:
        _write_visits(day, cycle, visits, response)
    elif any(
        stop.kind == StopKind.FAILED and stop.order == key for r in day.routes.values() for stop in r.stops
    ):
        response.status, response.reported = plan_pb2.VISIT_STATUS_FAILED, True
    return response


def _cycle_with(state: State, key: str, current: int) -> int:
    def has(cycle: int) -> bool:
        day = state.day(cycle)
        carried = key in day.unserved and day.unserved[key].reason.code == ReasonCode.CARRIED
        return key in day.orders and not carried

    own = {plan.cycle for plan in state.days}
    later = sorted({cycle for cycle in own if cycle > current})
    earlier = sorted((cycle for cycle in own if cycle < current), reverse=True)
    cancelled = (cycle for cycle in (current, *later, *earlier) if key in state.day(cycle).cancelled)
    # A visit that is cancelled today says more than one that was made last week.
    gone_today = [current] * (key in state.day(current).cancelled)
    return next(chain(filter(has, (current, *later)), gone_today, filter(has, earlier), cancelled), current)


def _write_visits(
    day: Day, cycle: int, visits: list[tuple[str, Stop]], response: pb.GetOrderResponse
) -> None:
    """An order is done when all its visits are. Until then it has got as far as its furthest open visit."""
    unfinished = [visit for visit in visits if visit[1].status != VisitStatus.DONE] or visits
    team, stop = min(unfinished, key=lambda visit: (-visit[1].status, visit[1].start[GOVERNING]))
    response.status = plan_pb2.VisitStatus.ValueType(stop.status)
    confirmed = [s.reports.confirm(s.status) for _, s in unfinished if s.status == stop.status]
    response.reported = all(confirmed) if stop.status == VisitStatus.DONE else any(confirmed)
    response.teams.extend(member for member, _ in visits)
    response.cancelled = stop.cancelled
    response.lateness = day.mission.scale.value(max(lateness(day.orders[s.order], s) for _, s in visits))
    earlier = day.route(team).visits[: day.route(team).visits.index(stop)]
    if stop.status == VisitStatus.PLANNED:
        response.visits_before = sum(visit.status != VisitStatus.DONE for visit in earlier)
    RouteWriter(day, cycle).moment(stop.start, response.expected, response.expected_at)
