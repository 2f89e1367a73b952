"""Creating a stored mission, and improving it. Each returns a Commit for the caller to store."""

from __future__ import annotations

from mst.v1 import service_pb2 as pb
from mstserver.operations.events import revised
from mstserver.operations.host import FIRST_PLAN_SECONDS, REPLAN_SECONDS, Call, Host, option_faults
from mstserver.operations.live import Commit, Live, commit
from mstserver.operations.stateless import given_routes, sound_mission
from mstserver.planning import background, first_plan
from mstserver.planning.week.promises import admitted
from mstserver.stored import StoredMission
from mstserver.wire.calendar import timestamp
from mstserver.wire.disturbance import clock_time
from mstserver.wire.plan import plan_message

_PUBLISHING_SECONDS = 1.0


def create(request: pb.CreateMissionRequest, host: Host) -> tuple[pb.CreateMissionResponse, Commit]:
    call = Call(host)
    mission = sound_mission(request.mission, request.routes, option_faults(request.options, host))
    with call.planning(request.options, FIRST_PLAN_SECONDS) as options:
        state = first_plan.first_state(mission, given_routes(mission, request.routes), options)
    live = Live(StoredMission.create(request.mission, state), 1)
    event = snapshot(live)
    event.cause = pb.CAUSE_CREATED
    response = pb.CreateMissionResponse(plan=event.updates[0], later_plans=event.updates[1:])
    return response, Commit(dict(live.stored.parts), event, live)


def snapshot(live: Live) -> pb.WatchPlanResponse:
    state, mission = live.state, live.state.mission
    return pb.WatchPlanResponse(
        revision=live.revision,
        updates=[
            plan_message(day, cycle, live.revision) for cycle, day in first_plan.shown_plans(state).items()
        ],
        snapshot=True,
        later_cycles_changed=bool(mission.period),
        now=mission.scale.value(state.now),
        now_time=timestamp(mission.calendar, state.now),
    )


def improve(live: Live, host: Host) -> Commit | None:
    state, mission = live.state, live.state.mission
    with Call(host).planning(pb.SolveOptions(seed=live.revision % 2**31), REPLAN_SECONDS) as options:
        moment = state.now
        if state.clocked and mission.anchor:
            # The teams drive on while we think.
            lead = (options.time_left + _PUBLISHING_SECONDS) / mission.anchor.unit.total_seconds()
            moment = clock_time(state) + mission.scale.up(lead)
        better = background.improve(state, moment, options)
    if better is None or (state.clocked and clock_time(state) > moment):
        return None
    better, event = revised(live, better, live.revision + 1)
    event.cause = pb.CAUSE_IMPROVEMENT
    event.admitted.extend(sorted(set(admitted(state, better))))
    return commit(live, better, event)
