"""The quickest way to accept a new order on a large mission: one team takes it in, and nobody moves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from mstserver.domain.cost import replan_prices
from mstserver.domain.mission import Order, Window, Workload
from mstserver.domain.past import Progress
from mstserver.domain.plan import Day, Engine
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.sequence import Refill, VisitSequence, sequence_of
from mstserver.domain.workload import on_duty, workload
from mstserver.planning.replan import Replan
from mstserver.planning.solving.openings import NO_REFILL, Opening, Openings
from mstserver.schedule.passes import earliest_ready, earliest_start

_TRIES = 3


def quick_insert(replan: Replan, key: str, openings: Sequence[Opening] | None = None) -> Day | None:
    """A checked plan with the order in the cheapest opening that makes nobody late. None proves nothing.

    A caller that tries one order with many windows can pass `Openings.all`, made without regard to them.
    """
    day, order = replan.day, replan.day.orders[key]
    if order.min_teams > 1 or len(order.pinned_teams) > 1 or not order.starts:
        return None
    shift_price, priced = replan_prices(day)[1], list[tuple[float, Opening]]()
    shares = _Shares(day)
    if openings is None:
        openings = Openings(replan, key, Window(order.starts[0].open, order.due)).all
    for opening in openings:
        if len(priced) == _TRIES and opening.cost + shares.least >= priced[-1][0]:
            break
        start = earliest_start(order.starts_for(opening.duration), opening.earliest)
        in_time = start is not None and start <= min(opening.latest, order.due_for(opening.duration))
        if (
            start is not None
            and in_time
            and _serves_alone(day, opening.team, order)
            and (uneven := shares.cost(opening)) is not None
        ):
            shifts = _delayed_visits(replan.past.of(opening.team), opening, start + opening.duration)
            priced = sorted([*priced, (opening.cost + uneven + shift_price * shifts, opening)])[:_TRIES]
    for _, opening in priced:
        sequence = _with_order(replan.past.of(opening.team), opening, key)
        plan, violations = replan.finish(
            {**replan.past.sequences, opening.team: sequence}, replan.promises | {key}
        )
        if plan and not violations:
            return replace(plan, engine=Engine.SEARCH)
    return None


class _Shares:
    """What one more visit does to the mission's fair shares, its driving aside."""

    def __init__(self, day: Day) -> None:
        self._workloads = [
            (share, {team: workload(share.measure, day.route(team).stops) for team in on_duty(day)})
            for share in day.mission.fair_shares
        ]
        self.least = -sum(share.price * _spread(loads) for share, loads in self._workloads)
        """A lower bound on `cost`."""

    def cost(self, opening: Opening) -> float | None:
        """None if it would break a limit."""
        cost = 0.0
        for share, loads in self._workloads:
            added = 1 if share.measure == Workload.VISITS else opening.duration
            before, after = (
                _spread(loads),
                _spread({**loads, opening.team: loads.get(opening.team, 0) + added}),
            )
            if after > max(share.limit, before):
                return None
            cost += share.price * (after - before)
        return cost


def _spread(workloads: Mapping[str, int]) -> int:
    return max(workloads.values(), default=0) - min(workloads.values(), default=0)


def _serves_alone(day: Day, team: str, order: Order) -> bool:
    held = day.teams[team].qualifications
    return all(name in held for name in order.qualifications) and set(order.pinned_teams) <= {team}


def _delayed_visits(progress: Progress, opening: Opening, free: int) -> int:
    """How many of the team's later visits would start later, its breaks aside."""
    delayed, travel = 0, opening.onward
    for stop, following in pairwise(progress.ahead[opening.stop :]):
        start = earliest_ready(free, travel, stop.traffic)
        if start <= stop.start[GOVERNING]:
            break
        delayed += stop.kind == StopKind.VISIT
        free, travel = start + stop.service[GOVERNING], following.travel[GOVERNING]
    return delayed


def _with_order(progress: Progress, opening: Opening, order: str) -> VisitSequence:
    """For a team with no other visit, the scheduler places the breaks."""
    sequence, leg = progress.sequence, sum(len(stop.breaks) + 1 for stop in progress.ahead[: opening.stop])
    refill, visit = () if opening.refill == NO_REFILL else (Refill(opening.refill),), leg + opening.breaks
    return sequence_of((*sequence[:leg], *refill, *sequence[leg:visit], order, *sequence[visit:]))
