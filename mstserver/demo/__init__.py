"""The paper's example, told through the client. Every figure and route in the story is a server's answer.

The source is Bocewicz, Nielsen, Jasiulewicz-Kaczmarek and Banaszak, Applied Sciences 10(24), 8872, 2020. Its
teams, needs, base routes and disturbance are kept. The coordinates, durations and most windows in
`paper.json` are reconstructed to fit them.
"""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import mst
from mst.v1.service_pb2 import ReportDisturbanceResponse
from mstserver.formats import read_message
from mstserver.report import Step

MISSION_FILE = Path(__file__).with_name("paper.json")

# The exact engine stops at its proof, so only a slow machine comes near this.
_SECONDS = 60


class Chapter(NamedTuple):
    """`before` is printed above the verdict and the plan, and `after` comments on them."""

    step: Step
    before: str
    after: str
    answer: ReportDisturbanceResponse | None = None


def story(client: mst.Client, backend: str = "") -> Iterator[Chapter]:
    """Uses the exact engine only, which never has to be compiled."""
    mission = read_message(MISSION_FILE, mst.Mission)
    options = mst.options(engine="exact", backend=backend, time_limit=_SECONDS)
    base = client.create_mission(mission, options=options)
    with closing(client.watch_plan(mission.id, after_revision=0)) as updates:
        yield _base_plan(mission, next(updates).plan)
        yield _cycle(client, mission, base, 2, "Cycle 2, before any request")

        def request(order: str, open: int, close: int, at: int) -> tuple[Step, ReportDisturbanceResponse]:
            change = mst.ChangeWindow(order_id=order, windows=[mst.window(open, close)])
            answer = client.report_disturbance(mission.id, change, at=at, options=options)
            # A verdict that stores nothing sends no event, and waiting for one would never end.
            plan = next(updates).plan if answer.updates else client.get_plan(mission.id)
            title = f"At {at}, {order} asks for the window [{open}, {close}]"
            return Step(client.get_mission(mission.id).mission, plan, at, title), answer

        yield _replan(client, base, *request("N6", 650, 950, at=2500))
        yield _reduce(*request("N11", 750, 950, at=2600))
    yield _cycle(client, mission, base, 3, "Cycle 3")


def _base_plan(mission: mst.Mission, plan: mst.Plan) -> Chapter:
    teams = ", ".join(f"{team.id} {{{', '.join(team.qualifications)}}}" for team in mission.teams)
    before = (
        f"The teams {teams} serve {len(mission.orders)} customers from the base N1, every {mission.period:g} "
        "units of time. Durations are fuzzy, so a moment reads: most likely (earliest to latest)."
    )
    after = "Each wait for a window absorbs uncertainty, so the range narrows there."
    return Chapter(Step(mission, plan, title="The base plan"), before, after)


def _replan(client: mst.Client, base: mst.Plan, step: Step, answer: ReportDisturbanceResponse) -> Chapter:
    broken = client.check_plan(step.mission, base.routes).violations
    before = (
        f"Windows count from the start of the cycle, which was at {step.mission.period:g}. "
        f"{_whereabouts(step)} On the old routes, {'; '.join(v.message for v in broken) or 'all is well'}."
    )
    crew = [team for team, orders in _sequences(step.plan).items() if "N6" in orders]
    together = " together, pooling their qualifications" if len(crew) > 1 else ""
    after = f"N6 is served by {' and '.join(crew) or 'nobody'}{together}. This plan came by the subscription."
    return Chapter(step, before, after, answer)


def _reduce(step: Step, answer: ReportDisturbanceResponse) -> Chapter:
    before = "A request never costs another customer their promise."
    dropped = ", ".join(entry.order for entry in answer.released) or "Nothing"
    after = f"{dropped} is dropped from this cycle, and not carried over: the paper's reduce."
    return Chapter(step, before, after, answer)


def _cycle(client: mst.Client, mission: mst.Mission, base: mst.Plan, cycle: int, title: str) -> Chapter:
    plan = client.get_plan(mission.id, cycle=cycle)
    verb = "follows" if _sequences(plan) == _sequences(base) else "departs from"
    step = Step(client.get_mission(mission.id, cycle=cycle).mission, plan, title=title)
    return Chapter(step, "", f"Cycle {cycle} {verb} the base plan, {(cycle - 1) * mission.period:g} later.")


def _whereabouts(step: Step) -> str:
    now = step.now or 0
    places = [
        f"{route.team} is at {visit.location}"
        for route in step.plan.routes
        for visit in route.visits
        if visit.arrival.points[-1] <= now <= visit.finish.points[0]
    ]
    return f"{', '.join(places)}, and what has started cannot change."


def _sequences(plan: mst.Plan) -> dict[str, list[str]]:
    return {route.team: [visit.order for visit in route.visits] for route in plan.routes}
