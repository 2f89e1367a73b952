"""Large-neighbourhood search: some orders are planned anew while the rest keep their teams and sequence."""

from __future__ import annotations

import random
from dataclasses import replace

import numpy as np

from mstserver.domain.deadline import Deadline
from mstserver.model.queries.best import find_best
from mstserver.model.settings import Settings
from mstserver.problem.appraise import appraise, count_moves, spread, workload
from mstserver.problem.arrays import FairShare, Outcome, Problem, Routes, Status, visits_in
from mstserver.problem.earliest import crews_of, stages_of

FIRST_SIZE = 10
"""Orders set free at first. The number grows while parts are solved to optimality, and shrinks otherwise."""

ORDERS_PER_TEAM = 4
SECONDS_PER_PART = 1.5


def improve_by_parts(problem: Problem, routes: Routes, settings: Settings, deadline: Deadline) -> Outcome:
    rng = random.Random(settings.seed)
    best = appraise(problem, routes, Status.FEASIBLE)
    size, parts, proved = FIRST_SIZE, 0, False
    while not proved and deadline.left > 0.01:
        whole = size >= len(problem.order_ids)
        free, teams = _everything(problem) if whole else _choose_part(problem, routes, size, rng)
        status, changed = _solve_part(
            problem, routes, free, teams, settings, deadline.share(1, at_most=SECONDS_PER_PART)
        )
        found = appraise(problem, changed, Status.FEASIBLE)
        if _rank(problem, found) < _rank(problem, best):
            best, routes = found, changed
        settled = status in (Status.OPTIMAL, Status.INFEASIBLE)
        proved = whole and settled
        size, parts = size + 1 if settled else max(3, size * 3 // 4), parts + 1
    if _missing(problem, routes):
        return replace(best, status=Status.UNKNOWN, iterations=parts)
    optimal = proved and status is Status.OPTIMAL and _rank(problem, found) == _rank(problem, best)
    return replace(best, status=Status.OPTIMAL if optimal else Status.FEASIBLE, iterations=parts)


def _missing(problem: Problem, routes: Routes) -> int:
    """How many of the rules that routes in hand may break are broken."""
    served = {order for route in routes for order in visits_in(route)}
    orders = sum(i not in served for i in np.flatnonzero(problem.orders.required).tolist())
    idle = sum(not (route or may) for route, may in zip(routes, problem.teams.may_idle, strict=True))
    stages = [stages_of(problem, k, route) for k, route in enumerate(routes) if problem.fair_shares]
    return orders + idle + sum(spread(share, stages) > share.limit for share in problem.fair_shares)


def _rank(problem: Problem, outcome: Outcome) -> tuple[int, int, float]:
    return _missing(problem, outcome.routes or ()), -outcome.prize, outcome.cost


def _everything(problem: Problem) -> tuple[set[int], set[int]]:
    return set(range(len(problem.order_ids))), set(range(len(problem.team_ids)))


def _choose_part(
    problem: Problem, routes: Routes, size: int, rng: random.Random
) -> tuple[set[int], set[int]]:
    """The orders nearest to a random one, among those of a few teams and the unserved."""
    crews, places = crews_of(problem, routes), problem.orders.location
    unserved = [i for i, crew in enumerate(crews) if not crew]
    centre = rng.choice(unserved) if unserved and rng.random() < 0.3 else rng.randrange(len(crews))
    distance = problem.roads.duration[places[centre], places] * np.array([1 + rng.random() for _ in crews])
    able = np.flatnonzero(problem.crews.allowed[centre]).tolist()
    # One team at random lets work move to a team that is idle or far away.
    teams = set(rng.sample(able, min(1, len(able))))
    free: set[int] = set()
    for order in [centre, *np.argsort(distance, kind="stable").tolist()]:
        if len(teams.union(crews[order])) <= 2 + size // ORDERS_PER_TEAM or order == centre:
            teams.update(crews[order])
            free.add(order)
        if len(free) == size:
            break
    # One end of a shipment cannot change teams without the other.
    for ends in _shipments(problem):
        if free.intersection(ends):
            free.update(ends)
    return free, teams


def _shipments(problem: Problem) -> list[tuple[int, int]]:
    table = problem.shipments
    return (
        [ends for ends in zip(table.pickup.tolist(), table.delivery.tolist(), strict=True) if ends[0] >= 0]
        if table
        else []
    )


def _solve_part(
    problem: Problem, routes: Routes, free: set[int], teams: set[int], settings: Settings, deadline: Deadline
) -> tuple[Status, Routes]:
    crews = crews_of(problem, routes)
    # A house rule may relate any teams, so none can be left out of its sight.
    present = set(range(len(routes))) if settings.rules else _tied_teams(problem, routes, crews, free, teams)
    kept = {k: [i for i in visits_in(routes[k]) if i not in free] for k in sorted(present)}
    allowed = np.zeros_like(problem.crews.allowed)
    allowed[np.ix_(sorted(free), sorted(teams))] = True
    for k, orders in kept.items():
        allowed[orders, k] = True
    hint = tuple(route if k in present else () for k, route in enumerate(routes))
    absent = tuple(() if k in present else route for k, route in enumerate(routes))

    # The routes in hand must stay a solution, so a required order that they miss only gets a large prize.
    served = np.array([bool(crew) and crew[0] in present for crew in crews], bool)
    required, prize = problem.orders.required, problem.orders.prize
    top_prize = sum(prize[sorted(free)].tolist()) + 1
    part = replace(
        problem,
        crews=problem.crews._replace(allowed=allowed & problem.crews.allowed),
        orders=problem.orders._replace(
            required=required & served, prize=np.where(required, top_prize, prize)
        ),
        teams=problem.teams._replace(may_idle=problem.teams.may_idle | np.array([not r for r in hint], bool)),
        max_moves=problem.max_moves - count_moves(problem, absent),
        fair_shares=tuple(_with_work_of(problem, share, absent) for share in problem.fair_shares),
    )
    outcome = find_best(
        part, settings, deadline, hint, kept={k: orders for k, orders in kept.items() if orders}
    )
    changed = outcome.routes or routes
    return outcome.status, tuple(changed[k] if k in present else route for k, route in enumerate(routes))


def _with_work_of(problem: Problem, share: FairShare, absent: Routes) -> FairShare:
    """Teams outside the part are idle in it, but their workloads still count."""
    loads = [workload(share, k, stages_of(problem, k, route)) for k, route in enumerate(absent)]
    return share._replace(if_idle=np.array(loads, np.int64))


def _tied_teams(
    problem: Problem, routes: Routes, crews: list[list[int]], free: set[int], teams: set[int]
) -> set[int]:
    """The teams, and every other whose schedule depends on theirs through joint visits or links."""
    linked: dict[int, list[int]] = {}
    pairs = [*zip(*problem.links[:2], strict=True), *zip(*problem.only_if or (), strict=True)]
    for one, other in np.array(pairs, np.int64).tolist():
        linked.setdefault(one, []).append(other)
        linked.setdefault(other, []).append(one)
    tied = set(teams)
    waiting = [*free, *(order for team in teams for order in visits_in(routes[team]))]
    while waiting:
        order = waiting.pop()
        for team in {k for i in (order, *linked.get(order, ())) for k in crews[i]} - tied:
            tied.add(team)
            waiting += visits_in(routes[team])
    return tied
