"""Finds the cheapest places for a job: an order, or several that go in together.

It is a depth-first branch and bound with a level for each visit. Gaps are tried in the sequence of their
bounds, so an ordinary order takes one scan and one trial.
"""

from __future__ import annotations

from mstserver.search.crews import is_complete, open_visit
from mstserver.search.gaps import list_gaps
from mstserver.search.native import compiled, inlined
from mstserver.search.routes import commit, count_served, detach, refresh, touch
from mstserver.search.state import INFINITY, MISSING_ROAD, NONE, Level, Search
from mstserver.search.timing import rewind
from mstserver.search.trial import EXHAUSTED, HOLDS, try_visit

TOLERANCE = 1e-4


@compiled
def gather_job(search: Search, order: int) -> None:
    """The order, and the others of its `both_or_neither` group that are not yet served."""
    search.run.job_size, member = 0, order
    while True:
        if not is_complete(search, member):
            search.job[search.run.job_size] = member
            search.run.job_size += 1
        member = search.orders[member].mate
        if member == order:
            return


@compiled
def insert_job(search: Search, limit: float, near: bool, keep: bool) -> float:
    """The least cost under the limit at which the job fits, or INFINITY. With `keep` it is put there."""
    run, levels = search.run, search.levels
    run.trial_cost, run.trial_worst_lateness = 0.0, search.score.worst_lateness
    run.gap_count = 0
    if not _find_floors(search, limit, near):
        return INFINITY
    roads_missing, work_limit = search.score.roads_missing, run.work + run.job_work
    depth = length = 0
    _open_level(search, levels[0], 0, limit, near)
    while depth >= 0:
        level = levels[depth]
        if run.work > work_limit or not _advance(search, level, limit):
            depth -= 1
            if depth >= 0:
                _take_back(search, levels[depth], True)
            continue
        if not _try_level(search, level, limit):
            _take_back(search, level, False)
            continue
        member = level.member + is_complete(search, search.job[level.member])
        if member < run.job_size:
            refresh(search, search.stops[level.node].team)
            depth, run.gap_count = depth + 1, level.last_gap
            _open_level(search, levels[depth], member, limit, near)
            continue
        if run.trial_cost < limit and (run.daring or search.score.roads_missing <= roads_missing):
            limit, length = run.trial_cost, depth + 1
            for index in range(length):
                step = search.steps[index]
                step.node, step.after = levels[index].node, levels[index].after
                step.arrangement = levels[index].arrangement
            if keep and depth == 0 and limit <= level.bound + TOLERANCE and level.is_only_choice:
                _finish(search, length)
                return limit
        _take_back(search, level, False)
    if keep and length:
        for index in range(length):
            step = search.steps[index]
            try_visit(search, step.node, step.after, step.arrangement, INFINITY)
        _finish(search, length)
    return limit if length else INFINITY


@inlined
def _find_floors(search: Search, limit: float, near: bool) -> bool:
    """For each order of the job, a bound on what the later ones add. False if one of them fits nowhere."""
    run = search.run
    run.bounds_are_exact = False
    search.floors[run.job_size - 1] = 0.0
    for member in range(run.job_size - 1, 0, -1):
        floor = 0.0
        if not (run.thorough or run.daring):
            run.bounds_are_exact = True
            list_gaps(search, open_visit(search, search.job[member]), limit, near)
            if run.gap_count == 0:
                return False
            floor, run.gap_count = max(0.0, run.gap_limit), 0
        search.floors[member - 1] = search.floors[member] + floor
    return True


@compiled
def _open_level(search: Search, level: Level, member: int, limit: float, near: bool) -> None:
    run, order = search.run, search.job[member]
    level.member, level.node = member, open_visit(search, order)
    level.cost, level.worst_lateness = run.trial_cost, run.trial_worst_lateness
    level.trail_size, level.first_gap = run.trail_size, run.gap_count
    level.after, level.tries, level.floor = NONE, 0, search.floors[member]
    level.is_last = member == run.job_size - 1 and search.orders[order].solo
    if (run.thorough or run.daring) and not level.is_last and level.cost < MISSING_ROAD:
        # A later visit may bridge a missing road, and so pay back its cost.
        level.floor = -4 * MISSING_ROAD if limit == INFINITY else 0.0
    run.bounds_are_exact = search.rules.uncoupled and level.is_last and not run.thorough
    # A wave can put every node on the trail.
    if level.node != NONE and run.trail_size + search.rules.node_count <= run.trail_room:
        list_gaps(search, level.node, limit - level.cost - level.floor, near)
    level.last_gap = run.gap_count


@inlined
def _advance(search: Search, level: Level, limit: float) -> bool:
    """Moves on to the next arrangement of breaks, or else the next gap. False when none is worth a trial."""
    run, gaps = search.run, search.gaps
    room = limit - level.cost - level.floor - TOLERANCE
    has_another = (
        level.after != NONE and not level.is_only_choice and level.arrangement + 1 < run.arrangements
    )
    if has_another and level.bound < room:
        level.arrangement += 1
        return True
    if level.first_gap == level.last_gap or (level.tries >= run.branches and not level.is_last):
        return False
    cheapest = level.first_gap
    for index in range(level.first_gap + 1, level.last_gap):
        if gaps[index].bound < gaps[cheapest].bound:
            cheapest = index
    run.work += (level.last_gap - level.first_gap) // 4
    level.after, level.bound, level.arrangement = gaps[cheapest].after, gaps[cheapest].bound, 0
    level.last_gap -= 1
    gaps[cheapest] = gaps[level.last_gap]
    team = search.teams[search.stops[level.after].team]
    level.is_only_choice = team.first_break == team.last_break
    return level.bound < room


@inlined
def _try_level(search: Search, level: Level, limit: float) -> bool:
    answer = try_visit(search, level.node, level.after, level.arrangement, limit - level.floor)
    level.is_only_choice |= answer == EXHAUSTED
    level.tries += answer == HOLDS
    return answer == HOLDS


@compiled
def _take_back(search: Search, level: Level, was_refreshed: bool) -> None:
    team = search.stops[level.node].team
    rewind(search, level.trail_size)
    detach(search, level.node)
    search.run.trial_cost, search.run.trial_worst_lateness = level.cost, level.worst_lateness
    if was_refreshed:
        refresh(search, team)


@compiled
def _finish(search: Search, length: int) -> None:
    for index in range(length):
        node = search.steps[index].node
        touch(search, search.stops[node].team)
        if node < search.rules.order_count:
            count_served(search, node, 1)
    commit(search)
