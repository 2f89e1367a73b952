"""Fair shares.

The spread of workloads changes only with the busiest and the idlest team, which tells a search little. So
insertions and acceptance also follow a *guide*, which is no part of a plan's cost and is a sum over teams:

- For a limit, a penalty on work outside a band as wide as the limit. The band follows the workloads, and
  the penalty rises until the plan is even.
- For a price, the squared distance from the mean, scaled to pull about as hard as the price does.
"""

from __future__ import annotations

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
def _guide(share: Share, workload: int) -> float:
    outside = max(0, max(share.floor - workload, workload - share.floor - share.limit))
    distance = workload - share.mean
    return share.penalty * outside + share.curvature * distance * distance


@compiled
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
            squares = _centre(search, index)
            spread = max(highest - share.lowest, share.typical)
            share.curvature = share.price * spread / max(squares, spread * spread / 2) / 2


@inlined
def _best_floor(search: Search, index: int, highest: int) -> int:
    """Places the band so that the least work lies outside it."""
    share = search.shares[index]
    low, high = share.lowest, highest - share.limit
    if high <= low:
        return (low + high + 1) >> 1
    while low < high:
        middle, balance = (low + high) >> 1, 0
        for team in range(search.rules.team_count):
            if search.sharers[index, team].counted:
                workload = _workload(search, index, team, search.totals[team])
                balance += int(workload > middle + share.limit) - int(workload <= middle)
        if balance == 0:
            return middle
        low, high = (middle + 1, high) if balance > 0 else (low, middle)
    return low


@inlined
def _centre(search: Search, index: int) -> float:
    """Sets the share's mean, and returns the sum of the squared distances from it."""
    share, count, total, squares = search.shares[index], 0, 0.0, 0.0
    for team in range(search.rules.team_count):
        if search.sharers[index, team].counted:
            above = float(_workload(search, index, team, search.totals[team]) - share.lowest)
            count, total, squares = count + 1, total + above, squares + above * above
    share.mean = share.lowest + total / count
    return squares - total * total / count
