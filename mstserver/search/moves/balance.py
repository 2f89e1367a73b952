"""Steers a search under fair shares.

A search first serves all that it can, while a rising penalty evens out the workloads. If the plan stays over
a limit, a *strict* phase gives up orders to meet it. The two take turns, in ever longer phases.
"""

from __future__ import annotations

from mstserver.search.compiler.native import compiled
from mstserver.search.rules.shares import appraise_shares, fit_guides, guide_change
from mstserver.search.state import Search

LONGEST_PERIOD = 64
"""The most iterations between two fittings of the guides."""


@compiled
def steer_shares(search: Search) -> None:
    """Comes before an iteration."""
    run, tuning, kept, best = search.run, search.tuning, search.kept_score, search.best_score
    if run.iteration >= run.phase_end:
        is_stuck = kept.excess > 0 and (best.excess > 0 or best.prize < kept.prize)
        run.phase_length += run.phase_length // 2 if run.is_strict else 0
        run.is_strict, run.phase_end = is_stuck and not run.is_strict, run.iteration + run.phase_length
    if run.is_strict:
        fit_guides(search)
    elif run.iteration % min(LONGEST_PERIOD, 1 + search.rules.order_count // 8) == 0:
        weight = run.share_weight * (tuning.share_growth if kept.excess > 0 else 1 / tuning.share_growth)
        run.share_weight = min(max(weight, tuning.least_share_weight), tuning.most_share_weight)
        fit_guides(search)


@compiled
def judge_shares(search: Search) -> float:
    """Comes after an iteration: updates the score, and returns what the guide charges for the changes."""
    appraise_shares(search)
    change = 0.0
    for position in range(search.run.dirty_count):
        team = search.dirty[position]
        change += guide_change(search, team, search.kept_totals[team], search.totals[team], False)
    return change
