"""One thread's search, as Python sees it."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import Outcome, Routes, Status, visits_in
from mstserver.search import kernel
from mstserver.search.borders import Starts
from mstserver.search.compiler.layout import directory
from mstserver.search.cooling import Rank
from mstserver.search.listing import from_listing, to_listing
from mstserver.search.state import INFINITY, NONE
from mstserver.search.state.facts import BEGIN, VISIT
from mstserver.search.state.tuning import tuning_for
from mstserver.search.tables import Tables

THOROUGH_WORK = 10_000_000
"""For all insertions into given routes. Each may use half of what is left, or `tuning.job_work` if more."""

THOROUGH_ARRANGEMENTS = 64
MOST_REPRICINGS = 3
EVENING_ROUNDS = 12


def _never() -> bool:
    return False


class Worker:
    def __init__(self, tables: Tables, routes: Routes | None) -> None:
        """Lays out what still holds of the routes."""
        self.tables, self.problem = tables, tables.problem
        self.tuning = tuning_for(len(self.problem.order_ids), bool(tables.rules.prices_time))
        self._spare_work = THOROUGH_WORK
        self.search: Any  # a `Search`, whose tables are numpy arrays on this side
        routes = ((),) * len(self.problem.team_ids) if routes is None else routes
        # Taking visits out again could break others, so an order that cannot be completed means a new start.
        while hopeless := {order for order in self._lay(routes) if self.insert_order(order) == INFINITY}:
            routes = tuple(tuple(order for order in route if order not in hopeless) for route in routes)

    def _lay(self, routes: Routes) -> list[int]:
        listing = to_listing(self.problem, routes)
        self.search = self.tables.empty_search(self.tuning, len(listing))
        self._directory = directory(self.search)
        self._address = self._directory.ctypes.data
        self.run = self.search.run
        self.search.listing[: len(listing)] = listing
        self.run.thorough, self.run.arrangements = True, THOROUGH_ARRANGEMENTS
        self.run.branches = THOROUGH_WORK
        self.run.is_strict, self.run.share_weight = True, self.tuning.most_share_weight
        return self.search.pool[: kernel.lay_routes(self._address)].tolist()

    def insert_order(self, order: int, *, keep: bool = True) -> float:
        run = self.run
        before, run.job_work = run.work, max(self.tuning.job_work, self._spare_work // 2)
        cost = kernel.insert_order(self._address, order, keep, True)
        self._spare_work -= run.work - before
        return cost

    def missing(self) -> list[int]:
        return np.flatnonzero(self.search.stops["team"][: len(self.problem.order_ids)] == NONE).tolist()

    def priority(self, order: int) -> tuple[bool, int]:
        return bool(self.problem.orders.required[order]), int(self.problem.orders.prize[order])

    def insert_cheapest_first(self, should_stop: Callable[[], bool] = _never) -> None:
        """Required orders first, then by prize, then by cost; again while that opens places for others."""
        waiting = sorted(self.missing(), key=self.priority, reverse=True)
        while waiting and not should_stop():
            for _, equals in itertools.groupby(waiting, self.priority):
                self._insert_equals(list(equals), should_stop)
            missing = set(self.missing())
            waiting = [order for order in waiting if order in missing] if len(missing) < len(waiting) else []

    def _insert_equals(self, orders: list[int], should_stop: Callable[[], bool]) -> None:
        """Prices go stale as routes fill, so the cheapest is priced again before it is believed."""
        heap = [(-INFINITY, 0, order) for order in orders]
        while heap and not should_stop():
            _, pricings, order = heapq.heappop(heap)
            if heap and pricings <= MOST_REPRICINGS:
                cost = self.insert_order(order, keep=False)
                if cost == INFINITY:
                    continue
                if cost > heap[0][0]:
                    heapq.heappush(heap, (cost, pricings + 1, order))
                    continue
            self.insert_order(order)

    def insert_quickly(self, random: np.random.Generator, should_stop: Callable[[], bool]) -> None:
        """Required orders first, then by prize, and otherwise in any sequence.

        Orders that must pay go in even at a loss, since few of them would pay for the first route.
        """
        self.be_quick()
        for order in sorted(random.permutation(self.missing()).tolist(), key=self.priority, reverse=True):
            if should_stop():
                return
            kernel.insert_order(self._address, order, True, False)

    def be_quick(self) -> None:
        run, tuning = self.run, self.tuning
        run.thorough, run.branches = False, tuning.branches
        run.arrangements, run.job_work = tuning.arrangements, tuning.job_work
        run.is_strict, run.share_weight = False, tuning.share_weight
        run.phase_end = run.phase_length = tuning.share_patience * (1 + len(self.problem.order_ids))

    def keep(self, *, even_if_worse: bool = True) -> None:
        """Makes the present plan the one to go on from, and by default the best too."""
        kernel.keep_plan(self._address, even_if_worse)

    def warm_up(self, seed: int, focus: Sequence[int], until_complete: bool) -> None:
        """Gets ready to anneal from the kept plan."""
        run, search = self.run, self.search
        self.be_quick()
        run.random, run.until_complete, run.focus_count = seed, until_complete, len(focus)
        run.centre = seed % max(1, len(self.problem.order_ids))
        search.focus[: len(focus)] = focus
        self.measure()

    def inherit(self, other: Worker) -> None:
        """Takes over what a worker on the same problem has learnt of the orders."""
        self.search.neighbours[:] = other.search.neighbours
        for field in ("has_neighbours", "weight"):
            self.search.order_marks[field] = other.search.order_marks[field]

    def measure(self) -> None:
        """Takes the scales of the search from the kept plan."""
        search = self.search
        lengths = search.routes["visits"]
        is_visit = (search.stops["team"] != NONE) & (search.tasks["kind"] == VISIT)
        count, stops, tasks = max(1, lengths.sum()), search.stops[is_visit], search.tasks[is_visit]
        self.run.mean_route = max(1.0, count / max(1, np.count_nonzero(lengths)))
        self.run.mean_leg = max(1.0, stops["leg"].sum() / count)
        lateness = np.maximum(0, stops["start"] - tasks["due"]) * tasks["late_price"]
        working = stops["leg"] * search.teams["working_price"][stops["team"]]
        costs = stops["leg_cost"] + working + self.tuning.lateness_heat * lateness
        # The way out from a base is often far longer than the legs that the search can change.
        inner = costs[search.tasks["kind"][stops["previous"]] != BEGIN]
        typical = max(inner.sum() / max(1, len(inner)), self.tuning.least_unit * costs.sum() / count)
        self.run.unit = typical or max(0.0, search.score.cost) / count or 1.0

    def anneal(self, iterations: int, work: int) -> int:
        """Returns the number of iterations made."""
        before = self.run.iteration
        kernel.anneal(self._address, iterations, work)
        return int(self.run.iteration - before)

    def even_out(self, seed: int) -> None:
        """Brings the kept plan within the limits of fair shares, if it could then beat the best.

        It tries the steepest penalty first, and only then gives up orders.
        """
        kept, best, run, tuning = self.search.kept_score, self.search.best_score, self.run, self.tuning
        for is_strict in (False, True):
            gains = best.excess or best.prize < kept.prize or (not is_strict and kept.cost < best.cost)
            if not (kept.excess and gains):
                return
            self.warm_up(seed, (), until_complete=False)
            run.is_strict, run.phase_end, run.share_weight = is_strict, 2**62, tuning.most_share_weight
            run.temperature, run.cooling = tuning.warm * run.unit, 1.0
            for _ in range(EVENING_ROUNDS):
                if kept.excess:
                    self.anneal(10 + len(self.problem.order_ids) // 4, 2**62)

    def rank(self) -> Rank:
        """Of the best plan."""
        best = self.search.best_score
        shortfall = best.required_missing + best.teams_idle + (best.excess > 0)
        return int(shortfall), -int(best.prize), float(best.cost)

    def is_done(self) -> bool:
        return bool(self.run.until_complete) and self.rank()[0] == 0

    def best_routes(self) -> Routes:
        return from_listing(self.search.listing[: kernel.list_best(self._address)])

    def starts(self) -> Starts:
        """Of the plan that annealing last accepted."""
        owners, count = self.tables.owners, len(self.problem.order_ids)
        visits = self.search.stops[: len(owners)]
        is_made = visits["team"] != NONE
        earliest, latest = np.full(count, FOREVER), np.zeros(count, np.int64)
        np.minimum.at(earliest, owners[is_made], visits["start"][is_made])
        np.maximum.at(latest, owners[is_made], visits["start"][is_made])
        return earliest, latest

    def outcome(self, iterations: int = 0) -> Outcome:
        search = self.search
        # The running total has gathered rounding errors.
        worst = search.best_score.worst_lateness * self.problem.prices.worst_lateness
        routes = self.best_routes()
        costs = [*search.best_routes["cost"].tolist(), worst, search.best_score.spread_cost]
        if self.problem.value is not None:
            costs += np.delete(self.problem.value, visits_in(itertools.chain(*routes))).tolist()
        status = Status.UNKNOWN if self.rank()[0] else Status.FEASIBLE
        return Outcome(status, routes, int(search.best_score.prize), math.fsum(costs), iterations)
