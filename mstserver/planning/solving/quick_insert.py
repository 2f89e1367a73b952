"""The quickest way to accept a new order on a large mission: one team takes it in a gap, and nobody moves."""

from __future__ import annotations

from dataclasses import replace

from mstserver.domain.cost import replan_prices
from mstserver.domain.mission import Order, Window, window_from
from mstserver.domain.past import Progress
from mstserver.domain.plan import Day, Engine
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.sequence import VisitSequence
from mstserver.planning.replan import Replan
from mstserver.planning.solving.openings import Opening, Openings

_TRIES = 3


def quick_insert(replan: Replan, key: str) -> Day | None:
    """A checked plan with the order in the cheapest gap that makes nobody late. None proves nothing."""
    day, order = replan.day, replan.day.orders[key]
    if order.min_teams > 1 or len(order.pinned_teams) > 1 or not order.starts:
        return None
    shift_price, priced = replan_prices(day)[1], list[tuple[float, Opening]]()
    for gap in Openings(replan, key, Window(order.starts[0].open, order.due)).all:
        if len(priced) == _TRIES and gap.cost >= priced[-1][0]:
            break
        window = window_from(order.starts, gap.earliest)
        if window and window.open <= gap.latest and _serves_alone(day, gap.team, order):
            free = max(gap.earliest, window.open) + order.service.ticks[GOVERNING]
            shifts = _delayed_visits(replan.past.of(gap.team), gap, free)
            priced = sorted([*priced, (gap.cost + shift_price * shifts, gap)])[:_TRIES]
    for _, gap in priced:
        sequence = _with_order(replan.past.of(gap.team), gap, key)
        plan, violations = replan.finish(
            {**replan.past.sequences, gap.team: sequence}, replan.promises | {key}
        )
        if plan and not violations:
            return replace(plan, engine=Engine.SEARCH)
    return None


def _serves_alone(day: Day, team: str, order: Order) -> bool:
    held = day.teams[team].qualifications
    return all(name in held for name in order.qualifications) and set(order.pinned_teams) <= {team}


def _delayed_visits(progress: Progress, gap: Opening, free: int) -> int:
    """How many of the team's later visits would start later, its breaks aside."""
    delayed = 0
    for stop in progress.ahead[gap.stop :]:
        start = free + (stop.travel[GOVERNING] if delayed else gap.onward)
        if stop.kind != StopKind.VISIT or start <= stop.start[GOVERNING]:
            break
        delayed, free = delayed + 1, start + stop.service[GOVERNING]
    return delayed


def _with_order(progress: Progress, gap: Opening, order: str) -> VisitSequence:
    """For a team with no other visit, the scheduler places the breaks."""
    before = sum(len(stop.breaks) + 1 for stop in progress.ahead[: gap.stop]) + gap.breaks
    return (*progress.sequence[:before], order, *progress.sequence[before:])
