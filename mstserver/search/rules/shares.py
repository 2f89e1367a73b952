"""Fair shares.

The spread of workloads changes only with the busiest and the idlest team, which tells a search little. So
insertions and acceptance also follow a *guide*, which is no part of a plan's cost and is a sum over teams:

- For a limit, a penalty on work outside a band as wide as the limit. The band follows the workloads, and
  the penalty rises until the plan is even.
- For a price, that price on the mean of the n largest workloads less the mean of the n smallest. As the
  search cools, n falls to 1, and the guide becomes the true price.
"""

from __future__ import annotations

import math

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import Workload
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.state import INFINITY, Search
from mstserver.search.state.plan import Totals
from mstserver.search.state.scratch import Share

VISITS, SERVICE = int(Workload.VISITS), int(Workload.SERVICE)


@inlined
def _workload(search: Search, index: int, team: int, totals: Totals) -> int:
    sharer, measure = search.sharers[index, team], search.shares[index].measure
    if totals.visits == 0:
        return sharer.if_idle
    if measure == VISITS:
        return sharer.done + totals.visits
    return sharer.done + totals.service + (0 if measure == SERVICE else totals.driving)


@inlined
def _outside(workload: int, low: int, high: int) -> int:
    return max(0, max(low - workload, workload - high))


@inlined
def _guide(share: Share, workload: int) -> float:
    penalty = share.penalty * _outside(workload, share.floor, share.floor + share.limit)
    return penalty + share.slope * _outside(workload, share.low, share.high)


@inlined
def is_outside_band(search: Search, team: int) -> bool:
    """Whether the team pays the penalty of some share's limit."""
    outside = False
    for index in range(search.rules.share_count):
        share, workload = search.shares[index], _workload(search, index, team, search.totals[team])
        if search.sharers[index, team].counted and share.limit < FOREVER:
            outside |= _outside(workload, share.floor, share.floor + share.limit) > 0
    return outside


@inlined
def guide_change(search: Search, team: int, old: Totals, new: Totals, is_strict: bool) -> float:
    """What the guide charges for a change to one route. If strict, going over a limit costs INFINITY."""
    change = 0.0
    for index in range(search.rules.share_count):
        if search.sharers[index, team].counted:
            share = search.shares[index]
            before, after = _workload(search, index, team, old), _workload(search, index, team, new)
            lowest_other = share.second_lowest if team == share.lowest_team else share.lowest
            if is_strict and after > lowest_other + share.limit:
                return INFINITY
            change += _guide(share, after) - _guide(share, before)
    return change


@compiled
def _extremes(search: Search, index: int) -> tuple[int, int, int, int]:
    """The team with the lowest workload, that workload, the second lowest and the highest."""
    lowest_team, lowest, second, highest = 0, FOREVER, FOREVER, -FOREVER
    for team in range(search.rules.team_count):
        if search.sharers[index, team].counted:
            workload = _workload(search, index, team, search.totals[team])
            lowest_team = team if workload < lowest else lowest_team
            second, lowest = min(second, max(lowest, workload)), min(lowest, workload)
            highest = max(highest, workload)
    search.run.work += search.rules.team_count // 4
    return lowest_team, lowest, second, highest


@compiled
def appraise_shares(search: Search) -> None:
    """Brings the score's `spread_cost` and `excess` up to date."""
    score, cost, excess = search.score, 0.0, 0.0
    for index in range(search.rules.share_count):
        share = search.shares[index]
        _, lowest, _, highest = _extremes(search, index)
        cost += share.price * (highest - lowest)
        over = 0
        for team in range(search.rules.team_count if highest - lowest > share.limit else 0):
            if search.sharers[index, team].counted:
                over += max(0, _workload(search, index, team, search.totals[team]) - lowest - share.limit)
        excess += over / share.typical
    score.cost += cost - score.spread_cost
    score.spread_cost, score.excess = cost, excess


@compiled
def fit_guides(search: Search) -> None:
    """Fits each guide to the present workloads."""
    run = search.run
    for index in range(search.rules.share_count):
        share = search.shares[index]
        share.lowest_team, share.lowest, share.second_lowest, highest = _extremes(search, index)
        if share.limit < FOREVER:
            share.floor = _best_floor(search, index, highest)
            share.penalty = run.share_weight * run.unit / share.typical
        if share.price:
            heat = min(1.0, math.sqrt(run.temperature / run.unit))
            outliers = max(1, int(search.tuning.outlier_share * heat * share.teams))
            low = _ranked(search, index, outliers, highest)
            high = _ranked(search, index, share.teams - 1 - outliers, highest)
            middle = (low + high) >> 1
            share.low, share.high, share.slope = min(low, middle), max(high, middle), share.price / outliers


@inlined
def _best_floor(search: Search, index: int, highest: int) -> int:
    """Places the band so that the least work lies outside it."""
    share = search.shares[index]
    low, high = share.lowest, highest - share.limit
    if high <= low:
        return (low + high + 1) >> 1
    while low < high:
        middle = (low + high) >> 1
        balance = (
            share.teams
            - _count_up_to(search, index, middle + share.limit)
            - _count_up_to(search, index, middle)
        )
        if balance == 0:
            return middle
        low, high = (middle + 1, high) if balance > 0 else (low, middle)
    return low


@compiled
def _ranked(search: Search, index: int, rank: int, highest: int) -> int:
    """The workload that has this many others before it, in rising order."""
    low, high = search.shares[index].lowest, highest
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if _count_up_to(search, index, middle) > rank else (middle + 1, high)
    return low


@compiled
def _count_up_to(search: Search, index: int, workload: int) -> int:
    count = 0
    for team in range(search.rules.team_count):
        count += search.sharers[index, team].counted & (
            _workload(search, index, team, search.totals[team]) <= workload
        )
    return count
