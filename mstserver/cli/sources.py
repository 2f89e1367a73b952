"""The plans that `export` and `report` take: from files, or from a live mission."""

import argparse
from collections.abc import Iterator

from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import Plan
from mst.v1.service_pb2 import GetMissionResponse
from mstserver.cli import flags, inputs, when
from mstserver.cli.remote.connection import add_connection_flags, connected
from mstserver.cli.remote.history import current_step, recent_steps, week_steps
from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.formats import read_instance
from mstserver.formats.origin import check_mission
from mstserver.report import Step


def add_source(parser: argparse.ArgumentParser, plans: str) -> None:
    add = parser.add_argument
    add("files", metavar="FILE", nargs="*", help=f"a mission, then {plans}")
    add("--live", type=flags.identifier, metavar="ID", help="take a mission from the server instead")
    flags.add_cycle(parser)
    add_connection_flags(parser)


def read_steps(args: argparse.Namespace, most: int) -> list[Step]:
    """A live mission gives up to `most` of its latest revisions."""
    if args.live and not args.files:
        with connected(args) as client:
            if most == 1:
                return [current_step(client, args.live, args.cycle)]
            return recent_steps(client, args.live, args.cycle, most)
    if args.live or len(args.files) < 2:
        raise invalid("", "give either a mission file and a plan file, or --live ID")
    mission = read_instance(args.files[0]).mission
    check_mission(mission)
    return [
        Step(mission, plan, title=path * (len(args.files) > 2))
        for path in args.files[1:]
        for plan in _read_plans(mission, path, args.cycle)
    ]


def read_live_week(args: argparse.Namespace) -> list[Step]:
    if args.files or not args.live:
        raise invalid("", "--week and --days need --live ID; a plan file that holds a week is taken whole")
    with connected(args) as client:
        return week_steps(client, args.live, args.cycle, args.days)


def _read_plans(mission: Mission, path: str, day: when.Day | int) -> list[Plan]:
    """All the days that the file holds, or the one chosen."""
    plans = inputs.read_plans(path)
    flag = "--cycle" if isinstance(day, int) else "--date"
    if day and len(plans) == 1:
        raise invalid(flag, "needs --live, or a plan file that holds several days")
    if problems := list(dict.fromkeys(problem for plan in plans for problem in _problems(mission, plan))):
        raise InvalidInput(Fault(path, problem) for problem in problems[:10])
    if not day:
        return plans
    wanted = (
        day if isinstance(day, int) else str(when.date_in(GetMissionResponse(mission=mission), day, flag))
    )
    if chosen := [plan for plan in plans if wanted in (plan.cycle, plan.date)]:
        return chosen
    raise invalid(flag, f"{path} has no plan for {wanted}")


def _problems(mission: Mission, plan: Plan) -> Iterator[str]:
    """What would make a wrong picture: a plan of another mission, or routes with no schedule."""
    teams = {team.id for team in mission.teams}
    places = {place.id for place in mission.network.locations}
    if teams and not plan.routes:
        yield "holds no routes"
    for route in plan.routes:
        if route.team not in teams:
            yield f"has the team {route.team}, which the mission lacks"
        moments = [time for rest in route.breaks for time in (rest.start, rest.finish)]
        moments += [
            time
            for refill in route.refills
            for time in (refill.departure, refill.arrival, refill.start, refill.finish)
        ]
        moments += [time for leg in route.empty_legs for time in (leg.departure, leg.arrival)]
        for visit in route.visits:
            moments += [route.take_off, visit.departure, visit.arrival, visit.wait, visit.start, visit.finish]
        if not all(moment.points for moment in moments):
            yield "has no schedule; `mst solve --format plan` and `mst plan --json` write plans that do"
            return
        stops = [visit.location for visit in route.visits] + [leg.location for leg in route.empty_legs]
        stops += [refill.location for refill in route.refills]
        yield from (
            f"has the location {stop}, which the mission lacks" for stop in stops if stop not in places
        )
