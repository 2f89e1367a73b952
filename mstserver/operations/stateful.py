"""The calls about a stored mission. One that changes it returns a Commit for the caller to store."""

from __future__ import annotations

from collections.abc import Iterable

from mst.v1 import service_pb2 as pb
from mstserver.domain.errors import InvalidInput
from mstserver.domain.mission import Mission
from mstserver.domain.state import State
from mstserver.domain.ticks import FOREVER
from mstserver.domain.validation import cycle_faults
from mstserver.operations.events import revised
from mstserver.operations.host import FIRST_PLAN_SECONDS, REPLAN_SECONDS, Call, Host, option_faults
from mstserver.operations.live import Commit, Live, commit
from mstserver.operations.stateless import sound_mission
from mstserver.planning import first_plan
from mstserver.planning.background import improve as improve_state
from mstserver.planning.explain import offers
from mstserver.schedule.record.status import with_statuses
from mstserver.schedule.simulation import simulate as simulate_day
from mstserver.stored import StoredMission
from mstserver.wire.calendar import window_message
from mstserver.wire.disturbance import clock_time, read_suggestion
from mstserver.wire.mission import write_mission
from mstserver.wire.plan import plan_message, reason_message
from mstserver.wire.reader import Reader
from mstserver.wire.route import read_routes

_PUBLISHING_SECONDS = 1.0


def create(request: pb.CreateMissionRequest, host: Host) -> tuple[pb.CreateMissionResponse, Commit]:
    call = Call(host)
    mission = sound_mission(request.mission, request.routes, option_faults(request.options, host))
    with call.planning(request.options, FIRST_PLAN_SECONDS) as options:
        state = first_plan.create(mission, read_routes(request.routes, mission), options)
    live = Live(StoredMission.create(request.mission, state), 1)
    event = snapshot(live)
    event.cause = pb.CAUSE_CREATED
    return pb.CreateMissionResponse(plan=event.updates[0]), Commit(dict(live.stored.parts), event, live)


def snapshot(live: Live) -> pb.WatchPlanResponse:
    state = live.state
    plan = plan_message(state.day(state.cycle), state.cycle, live.revision)
    return pb.WatchPlanResponse(
        revision=live.revision,
        updates=[plan],
        snapshot=True,
        later_cycles_changed=bool(state.mission.period),
        now=state.mission.scale.value(state.now),
    )


def get_mission(live: Live, request: pb.GetMissionRequest) -> pb.GetMissionResponse:
    state = live.state
    day = state.day(_cycle(state, request.cycle))
    now = state.mission.scale.value(state.now)
    response = pb.GetMissionResponse(revision=live.revision, now=now, travel_factor=day.network.factor)
    write_mission(live.stored.given(), day, response.mission)
    return response


def get_plan(live: Live, request: pb.GetPlanRequest) -> pb.GetPlanResponse:
    cycle = _cycle(live.state, request.cycle)
    day = live.state.day(cycle)
    if cycle < live.state.cycle and not day.mission.by_reports:
        day = with_statuses(day, live.state.now - day.mission.offset(cycle))
    return pb.GetPlanResponse(plan=plan_message(day, cycle, live.revision))


def improve(live: Live, host: Host) -> Commit | None:
    state, mission = live.state, live.state.mission
    with Call(host).planning(pb.SolveOptions(seed=live.revision % 2**31), REPLAN_SECONDS) as options:
        horizon = state.now
        if state.clocked and mission.anchor:
            # The teams drive on while we think.
            lead = (options.time_left + _PUBLISHING_SECONDS) / mission.anchor.unit.total_seconds()
            horizon = clock_time(state) + mission.scale.up(lead)
        better = improve_state(state, horizon, options)
    if better is None or (state.clocked and clock_time(state) > horizon):
        return None
    better, event = revised(live, better, live.revision + 1)
    cycle = mission.cycle_of(horizon)
    event.cause = pb.CAUSE_IMPROVEMENT
    event.admitted.extend(sorted(state.day(cycle).unserved.keys() - better.day(cycle).unserved.keys()))
    return commit(live, better, event)


def suggest(live: Live, request: pb.SuggestWindowsRequest, host: Host) -> pb.SuggestWindowsResponse:
    call, state, mission = Call(host), live.state, live.state.mission
    reader = Reader(mission.sampling)
    disturbance = read_suggestion(reader, state, request)
    width = reader.time(request.width, "width", up=True)
    cycles = reader.count(request.cycles, "cycles", 31) or 2
    limit = reader.count(request.limit, "limit", 100) or 5
    reader.add(option_faults(request.options, host))
    reader.finish()
    with call.planning(request.options, REPLAN_SECONDS) as options:
        found, reason = offers.suggest(
            state, disturbance, width, cycles if mission.period else 1, limit, options
        )
    return pb.SuggestWindowsResponse(
        revision=live.revision,
        offers=offer_messages(mission, found),
        reason=reason_message(reason) if reason else None,
        at=mission.scale.value(disturbance.at),
    )


def simulate(live: Live, request: pb.SimulateRequest) -> pb.SimulateResponse:
    mission = live.state.mission
    reader = Reader(mission.sampling)
    runs, seed = reader.count(request.runs, "runs", 100_000) or 10_000, reader.count(request.seed, "seed")
    reader.add(cycle_faults(mission, request.cycle, "cycle"))
    reader.finish()
    cycle, value = request.cycle or live.state.cycle, mission.scale.value
    result = simulate_day(live.state.day(cycle), runs, seed)
    visits = [
        pb.VisitRisk(
            order=visit.order,
            team=visit.team,
            late_probability=visit.late_probability,
            mean_start=value(mission.offset(cycle) + visit.mean_start),
            worst_lateness=value(visit.worst_lateness),
        )
        for visit in result.visits
    ]
    return pb.SimulateResponse(
        revision=live.revision,
        runs=runs,
        visits=visits,
        mean_late_visits=result.mean_late_visits,
        any_late_probability=result.any_late_probability,
        mean_cost=value(result.mean_cost),
    )


def _cycle(state: State, cycle: int) -> int:
    if faults := list(cycle_faults(state.mission, cycle, "cycle")):
        raise InvalidInput(faults)
    return cycle or state.cycle


def offer_messages(mission: Mission, found: Iterable[offers.Offer]) -> list[pb.Offer]:
    scale, messages = mission.scale, []
    for offer in found:
        window = window_message(scale, offer.window)
        message = pb.Offer(
            cycle=offer.cycle, window=window, added_cost=scale.value(offer.added_cost), teams=offer.teams
        )
        for ticks, stamp in zip(offer.window, (message.open_at, message.close_at), strict=True):
            time = scale.value(mission.offset(offer.cycle) + ticks)
            if ticks < FOREVER and mission.anchor and mission.anchor.covers(time):
                stamp.FromDatetime(mission.anchor.moment(time))
        messages.append(message)
    return messages
