"""The calls that read a stored mission's cycles."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from mst.v1 import mission_pb2, plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver.domain import roster
from mstserver.domain.mission import RosterDay, RosterException, Team
from mstserver.domain.state import State
from mstserver.domain.validation import cycle_faults
from mstserver.operations.live import Live
from mstserver.planning.week import places
from mstserver.schedule.simulation import simulate as simulate_day
from mstserver.wire.calendar import read_cycle, read_range, timestamp
from mstserver.wire.mission import link_message, write_mission
from mstserver.wire.plan import plan_message
from mstserver.wire.reader import Reader


def get_mission(live: Live, request: pb.GetMissionRequest) -> pb.GetMissionResponse:
    state, mission = live.state, live.state.mission
    cycle = _asked_cycle(state, request)
    links = (link for link in state.links if cycle in (state.homes[link.first], state.homes[link.second]))
    response = pb.GetMissionResponse(
        revision=live.revision,
        now=mission.scale.value(state.now),
        now_time=timestamp(mission.calendar, state.now),
        travel_factor=state.day(cycle).network.factor,
        links=[link_message(mission.scale, link) for link in links],
    )
    _write_terms(live, cycle, response.mission, every_place=cycle >= state.cycle)
    return response


def get_plan(live: Live, request: pb.GetPlanRequest) -> pb.GetPlanResponse:
    return pb.GetPlanResponse(plan=_plan(live, _asked_cycle(live.state, request)))


def list_plans(live: Live, request: pb.ListPlansRequest) -> pb.ListPlansResponse:
    state, reader = live.state, _reader(live.state)
    first, last = read_range(reader, request, "")
    first = first or min(state.cycle, last or state.cycle)
    _check_cycle(reader, state, first, "date" if request.date else "cycle")
    most = first + roster.LONGEST_HORIZON - 1
    if last > most:
        name = "last_date" if request.last_date else "last_cycle"
        reader.fault(
            name, f"the range has {last - first + 1} cycles, and the most is {roster.LONGEST_HORIZON}"
        )
    reader.finish()
    planned = state.horizon[-1] if state.mission.horizon else max([state.cycle, *state.cycles])
    response = pb.ListPlansResponse(first_kept_cycle=state.first_kept)
    for cycle in range(first, (last or min(most, max(first, planned))) + 1):
        response.plans.append(_plan(live, cycle))
        if request.with_missions:
            _write_terms(live, cycle, response.missions.add(), every_place=False)
    return response


def simulate(live: Live, request: pb.SimulateRequest) -> pb.SimulateResponse:
    mission, reader = live.state.mission, _reader(live.state)
    runs, seed = reader.count(request.runs, "runs", 100_000) or 10_000, reader.count(request.seed, "seed")
    cycle, value = _asked_cycle(live.state, request, reader), mission.scale.value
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


def _asked_cycle(state: State, request: Any, reader: Reader | None = None) -> int:
    """That of a request with `cycle` and `date`. Raises InvalidInput, with any faults that the reader has."""
    reader = reader or _reader(state)
    cycle = read_cycle(reader, request, "") or state.cycle
    _check_cycle(reader, state, cycle, "date" if request.date else "cycle")
    reader.finish()
    return cycle


def _reader(state: State) -> Reader:
    return Reader(state.mission.sampling, state.mission.calendar)


def _check_cycle(reader: Reader, state: State, cycle: int, path: str) -> None:
    reader.add(cycle_faults(state.mission, cycle, path))
    if 0 < cycle < state.first_kept:
        name = state.mission.calendar.name
        reader.fault(
            path, f"{name(cycle)} is past the retention; the first that is kept is {name(state.first_kept)}"
        )


def _plan(live: Live, cycle: int) -> plan_pb2.Plan:
    return plan_message(live.state.day(cycle), cycle, live.revision)


def _write_terms(live: Live, cycle: int, message: mission_pb2.Mission, every_place: bool) -> None:
    state = live.state
    day = state.day(cycle)
    if every_place:
        open_days = (other for key, other in state.days.items() if key.base or key.cycle >= state.cycle)
        added = {edit.location.id for other in open_days for edit in other.network.edits if edit.location}
        day = places.knowing(day, added, places.networks(state))
    standing = state.base(cycle + 1).teams if state.mission.period else {}
    teams = {
        key: _with_roster(state, team, standing.get(key, team), cycle) for key, team in day.teams.items()
    }
    write_mission(live.stored.given(), replace(day, teams=teams), message)


def _with_roster(state: State, team: Team, standing: Team, cycle: int) -> Team:
    """A cycle's team as a caller would give it: with its roster, and any hours of its own as an exception."""
    if not roster.has_roster(standing):
        return team
    given = replace(
        team,
        **{name: getattr(standing, name) for name in ("shift", "breaks", "roster", "exceptions")},
        off=False,
    )
    rostered = roster.team_on(given, cycle, state.mission.calendar)
    if rostered.off == team.off and (
        team.off or (rostered.shift, rostered.breaks) == (team.shift, team.breaks)
    ):
        return given
    hours = RosterDay(off=True) if team.off else RosterDay(team.shift, team.breaks)
    return replace(given, exceptions=(*given.exceptions, RosterException(cycle, cycle, hours)))
