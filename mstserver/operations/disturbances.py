"""ReportDisturbance, and the ticks that a server sends to a mission that is tied to its clock."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from mst.v1 import disturbance_pb2
from mst.v1 import service_pb2 as pb
from mstserver import roads
from mstserver.domain.disturbance import AddTeam, ChangeTeam, Disturbance, SetOnDuty, Undo
from mstserver.domain.errors import CannotPlan, Fault, InvalidInput
from mstserver.domain.state import State
from mstserver.operations.booking import offer_messages
from mstserver.operations.events import describe, released_messages, revised
from mstserver.operations.host import REPLAN_SECONDS, Call, Host, option_faults
from mstserver.operations.live import Commit, Live, commit
from mstserver.planning import offers
from mstserver.planning.decide import decide
from mstserver.planning.disturbances.ticks import tick_due
from mstserver.schedule.freeze import freeze
from mstserver.wire.calendar import timestamp
from mstserver.wire.disturbance import clock_time, read_disturbance
from mstserver.wire.plan import plan_message, reason_message, unserved_message


def disturb(
    live: Live, request: pb.ReportDisturbanceRequest, host: Host
) -> tuple[pb.ReportDisturbanceResponse, Commit | None]:
    call, state = Call(host), live.state
    disturbance = roads.with_roads(state, _read(state, request, host), host.roads)
    revision = live.revision + (not request.validate_only)
    if isinstance(disturbance.changes[0], Undo):
        response = pb.ReportDisturbanceResponse(verdict=pb.VERDICT_ACCEPTED)
        return _answered(live, request, response, *_undone(live, disturbance.changes[0], revision))
    with call.planning(request.options, REPLAN_SECONDS) as options:
        decision = decide(state, disturbance, options, explain=not request.verdict_only)
        response = pb.ReportDisturbanceResponse(
            verdict=pb.Verdict.ValueType(decision.verdict),
            revision=live.revision,
            reason=reason_message(decision.reason) if decision.reason else None,
            refused=[unserved_message(state.mission, *entry) for entry in sorted(decision.refused.items())],
            waiting=decision.waiting,
        )
        if decision.reason and not request.verdict_only:
            # Offers hold at the revision that the caller is told, so after any drop that is stored.
            standing = state if request.validate_only or not decision.state else decision.state
            found = offers.counter_offers(standing, disturbance, decision.reason, options)
            response.offers.extend(offer_messages(state.mission, found))
    if decision.state is None:
        return response, None
    following, event = revised(live, decision.state, revision, disturbance.changes)
    event.released.extend(released_messages(state, (plan.cycle for plan in event.updates), decision.released))
    event.admitted.extend(sorted(decision.admitted))
    event.expired.extend(sorted(decision.expired))
    event.refused.extend(response.refused)
    event.warnings.extend([*_jump_warnings(state, disturbance), *decision.warnings])
    return _answered(live, request, response, following, event)


def tick(live: Live, host: Host) -> Commit | None:
    """The revision for the time that has passed, if a report is overdue by the server's clock."""
    due = tick_due(live.state)
    if due is None or clock_time(live.state) < due:
        return None
    ticking = disturbance_pb2.Disturbance(changes=[disturbance_pb2.Change(tick=disturbance_pb2.Tick())])
    return disturb(live, pb.ReportDisturbanceRequest(disturbance=ticking), host)[1]


def _read(state: State, request: pb.ReportDisturbanceRequest, host: Host) -> Disturbance:
    faults = option_faults(request.options, host)
    if request.max_moves < 0:
        faults.append(Fault("max_moves", f"must not be negative, and is {request.max_moves}"))
    try:
        disturbance = read_disturbance(state, request.disturbance)
    except InvalidInput as error:
        raise InvalidInput([*error.faults, *faults]) from None
    if request.take_what_fits and disturbance.from_now_on:
        faults.append(Fault("take_what_fits", "chooses for one cycle, so it cannot go with `from_now_on`"))
    if faults:
        raise InvalidInput(faults)
    max_moves = request.max_moves if request.HasField("max_moves") else None
    return replace(disturbance, take_what_fits=request.take_what_fits, max_moves=max_moves)


def _answered(
    live: Live,
    request: pb.ReportDisturbanceRequest,
    response: pb.ReportDisturbanceResponse,
    state: State,
    event: pb.WatchPlanResponse,
) -> tuple[pb.ReportDisturbanceResponse, Commit | None]:
    response.revision = event.revision
    for name in ("updates", "released", "admitted", "moved", "late", "overtime", "warnings"):
        getattr(response, name).extend(getattr(event, name))
    if request.validate_only:
        return response, None
    event.cause, event.verdict, event.request_id = pb.CAUSE_DISTURBANCE, response.verdict, request.request_id
    event.disturbance.CopyFrom(request.disturbance)
    return response, commit(live, state, event)


def _undone(live: Live, undo: Undo, revision: int) -> tuple[State, pb.WatchPlanResponse]:
    """The state before the newest revision. Its event is a snapshot, since a team may be gone."""
    if undo.revision not in (0, live.revision):
        raise CannotPlan(
            f"only the newest revision can be undone, which is {live.revision}, not {undo.revision}"
        )
    old, state = live.state, live.stored.previous_state()
    if state is None:
        raise CannotPlan(f"revision {live.revision} has no earlier state to go back to")
    changed = {
        key.cycle
        for key in old.days.keys() | state.days.keys()
        if old.days.get(key) is not state.days.get(key)
    }
    cycles = sorted(cycle for cycle in {*state.horizon, state.cycle, *changed} if cycle >= state.first_kept)
    event = pb.WatchPlanResponse(
        revision=revision,
        updates=[plan_message(state.day(cycle), cycle, revision) for cycle in cycles],
        snapshot=True,
        later_cycles_changed=bool(state.mission.period),
        now=state.mission.scale.value(state.now),
        now_time=timestamp(state.mission.calendar, state.now),
    )
    describe(event, old, state, (), why=f"revision {live.revision} was undone")
    for before, after in ((old.day(cycle), state.day(cycle)) for cycle in cycles):
        lost = {
            key: entry
            for key, entry in after.unserved.items()
            if key in before.crews and key not in before.unserved
        }
        event.released.extend(released_messages(old, cycles, lost))
        event.admitted.extend(
            sorted(key for key in before.unserved if key in after.crews and key not in after.unserved)
        )
    had, has = ({key for cycle in cycles for key in each.day(cycle).orders} for each in (old, state))
    if gone := sorted(had - has):
        event.warnings.append(
            f"These orders came with revision {live.revision}, and are gone: {', '.join(gone)}."
        )
    return state, event


def _jump_warnings(state: State, disturbance: Disturbance) -> Iterator[str]:
    """A change that is meant for a later day, and is sent with that day's moment, moves the clock there."""
    mission = state.mission
    cycle, current = mission.cycle_of(disturbance.at), state.cycle
    ahead = any(isinstance(change, SetOnDuty | ChangeTeam | AddTeam) for change in disturbance.changes)
    if disturbance.clocked or cycle <= current + (not ahead):
        return
    unfinished = freeze(state.day(current), state.now - mission.offset(current)).crews_ahead
    name = mission.calendar.name
    if unfinished or any(state.day(c).crews for c in range(current + 1, min(cycle, current + 8))):
        yield (
            f"The mission's clock has moved from {name(current)} to {name(cycle)}, and what was planned "
            "before that can no longer change. If the change was only meant for a later day, "
            "undo this revision, and send it with the present moment and that day's `cycle`."
        )
