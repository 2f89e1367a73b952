"""Steers a search under fair shares.

A search first serves all that it can, while a rising penalty evens out the workloads. If the plan stays over
a limit, a *strict* phase gives up orders to meet it. The two take turns, in ever longer phases.
"""

from __future__ import annotations

from mstserver.search.compiler.native import compiled
from mstserver.search.rules.shares import appraise_shares, fit_guides, guide_change, is_outside_band
from mstserver.search.state import NONE, Search
from mstserver.search.state.chance import below, uniform
from mstserver.search.state.facts import VISIT

LONGEST_PERIOD = 64
"""The most iterations between two fittings of the guides."""


@compiled
def steer_shares(search: Search) -> None:
    """Comes before an iteration."""
    run, tuning, kept, best = search.run, search.tuning, search.kept_score, search.best_score
    is_stuck = kept.excess > 0 and (best.excess > 0 or best.prize < kept.prize)
    if run.iteration >= run.phase_end:
        run.phase_length += run.phase_length // 2 if run.is_strict else 0
        run.is_strict, run.phase_end = is_stuck and not run.is_strict, run.iteration + run.phase_length
    if run.is_strict:
        fit_guides(search)
    elif run.iteration % min(LONGEST_PERIOD, 1 + search.rules.order_count // 8) == 0:
        weight = run.share_weight * (tuning.share_growth if kept.excess > 0 else 1 / tuning.share_growth)
        if not is_stuck and run.temperature > tuning.share_heat * run.unit:
            # A steep penalty would hold a hot search in the first even plan that it found.
            weight = min(weight, tuning.share_weight)
        run.share_weight = min(max(weight, tuning.least_share_weight), tuning.most_share_weight)
        fit_guides(search)
    is_pressing = kept.excess > 0 and run.share_weight > tuning.share_weight
    run.uneven_seed = (
        _draw_uneven_seed(search) if is_pressing and uniform(search) < tuning.uneven_chance else NONE
    )


@compiled
def _draw_uneven_seed(search: Search) -> int:
    """An order of a team outside the band, or any order if that team is idle."""
    count = search.rules.team_count
    team = below(search, count)
    for _ in range(count):
        if is_outside_band(search, team):
            break
        team = (team + 1) % count
    node = search.teams[team].begin
    for _ in range(1 + below(search, search.routes[team].visits)):
        node = search.stops[node].next
    return (
        search.tasks[node].order
        if search.tasks[node].kind == VISIT
        else below(search, search.rules.order_count)
    )


@compiled
def judge_shares(search: Search) -> float:
    """Comes after an iteration: updates the score, and returns what to add to its change in cost.

    The guide stands in for the price of the spread, which would stop every change that first widens it.
    """
    appraise_shares(search)
    change = 0.0 if search.run.thorough else search.kept_score.spread_cost - search.score.spread_cost
    for position in range(search.run.dirty_count):
        team = search.dirty[position]
        change += guide_change(search, team, search.kept_totals[team], search.totals[team], False)
    return change
