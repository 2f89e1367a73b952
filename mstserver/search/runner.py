"""Runs workers in short bursts: limits, temperatures, threads and progress."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mstserver.problem.arrays import Outcome, Problem, Routes
from mstserver.search.cooling import Lap, Rank, Stage
from mstserver.search.districts import count_districts, join, split
from mstserver.search.locality import with_places_in_order
from mstserver.search.tables import Tables
from mstserver.search.worker import Worker

BURST_WORK = 200_000
LEAST_BURSTS = 100
"""In a lap. The temperature is set between them."""

LONG_ITERATIONS = 30
"""For each order, in a search that pays for a copy of the matrices."""

PROGRESS_SECONDS = 0.2
POLL_SECONDS = 0.005
OPEN_ENDED_SECONDS = 60.0
USUAL_ITERATIONS_PER_SECOND = 60_000

clock = time.monotonic


@dataclass(frozen=True)
class SearchOptions:
    start: Routes | None
    time_limit: float | None
    iterations: int | None
    threads: int
    seed: int
    until_complete: bool
    until_settled: bool
    focus: Sequence[int]
    on_progress: Callable[[Outcome], None] | None
    should_stop: Callable[[], bool] | None

    @property
    def is_repair(self) -> bool:
        return self.until_complete or bool(self.focus)


class Runner:
    """The caller's thread runs the first worker and makes all the callbacks."""

    def __init__(self, problem: Problem, request: SearchOptions) -> None:
        self.began = clock()
        self.request = request
        self.seconds = request.time_limit or OPEN_ENDED_SECONDS
        self.lap = Lap(self.began, self.seconds)
        is_long = self.expected_iterations() >= LONG_ITERATIONS * len(problem.order_ids)
        self.problem = with_places_in_order(problem) if is_long and not request.is_repair else problem
        self.stopped = threading.Event()
        self.completed = threading.Event()  # some thread has what this stage was to find
        self.random = np.random.default_rng(request.seed % 2**64)
        self.tables = Tables(self.problem)
        self.done = [0] * request.threads
        self.reported: Rank | None = None
        self.next_report = self.began

    @contextmanager
    def threads(self) -> Iterator[None]:
        """Stages can be run inside this block, and no thread outlives it."""
        with ThreadPoolExecutor(max(1, self.request.threads - 1), "search") as self.pool:
            try:
                yield
            finally:
                self.stopped.set()

    def begin_lap(self, share_of_time_left: float = 1.0, iterations: float = math.inf) -> None:
        now = clock()
        seconds = max(POLL_SECONDS, (self.began + self.seconds - now) * share_of_time_left)
        self.lap = Lap(now, seconds, max(self.done), iterations)

    def expected_iterations(self) -> float:
        """Of one thread, in this lap."""
        if self.request.iterations is None:
            return min(self.lap.iterations, self.lap.seconds * USUAL_ITERATIONS_PER_SECOND)
        return self.request.iterations / self.request.threads

    def run_stages(self, first: Worker, stages: list[Stage], parts: int) -> Worker:
        return self._race(first, stages) if parts == 1 else self._share(first, stages)

    def progress(self) -> float:
        """The share of the lap that is over."""
        if self.request.iterations is None:
            return self.lap.progress(clock(), max(self.done))
        return max(self.done) * self.request.threads / max(1, self.request.iterations)

    def _race(self, first: Worker, stages: list[Stage]) -> Worker:
        """Each thread has the whole problem."""
        first.warm_up(self.seed(), self.request.focus, self.request.until_complete)
        best, workers = first, [first, *(self.copy(first) for _ in range(1, self.request.threads))]
        for stage in stages:
            if stage.restarts or stage.gathers:
                workers = [one if one is best and not stage.restarts else self.copy(best) for one in workers]
            self.run_stage(workers, stage)
            best = min(workers, key=Worker.rank)
            self.report(best)
            if best.is_done() or self.is_over():
                break
        return self.evened(workers)

    def evened(self, workers: list[Worker]) -> Worker:
        """The best of the workers, once each that is over the limit of a fair share has tried to meet it."""
        has_optional = not self.problem.orders.required.all()
        if self.tables.rules.share_count and (
            has_optional or (self.done[0] and not self.request.until_complete)
        ):
            for worker in workers:
                worker.even_out(self.seed())
            best = min(workers, key=Worker.rank)
            if has_optional and best.search.best_score.excess:
                workers = [best, self._from_required_orders(best.best_routes())]
        return min(workers, key=Worker.rank)

    def _from_required_orders(self, routes: Routes) -> Worker:
        """Keeps only the required orders, and adds others as far as fair shares allow."""
        required = self.problem.orders.required
        kept = tuple(tuple(i for i in route if not isinstance(i, int) or required[i]) for route in routes)
        worker = Worker(self.tables, kept)
        worker.insert_cheapest_first(self.is_over)
        worker.keep()
        return worker

    def _share(self, first: Worker, stages: list[Stage]) -> Worker:
        """Each thread has a district, and each stage cuts the plan anew. The last stage has no borders."""
        best = whole = self.copy(first)
        for stage in stages[:-1]:
            count = self.count_districts(whole)
            parts = split(first.problem, whole.best_routes(), whole.starts(), count, self.random)
            own = [(Tables(part.problem), part.routes) for part in parts]
            workers = [self.worker(*own[index % count]) for index in range(self.request.threads)]
            self.run_stage(workers, stage)
            is_last = self.is_over()
            for worker in workers if not is_last else ():
                # Going on from the best plan would undo every step uphill.
                worker.keep()
            found = [min(workers[index::count], key=Worker.rank).best_routes() for index in range(count)]
            whole = self.worker(first.tables, join(parts, found))
            best = min(best, whole, key=Worker.rank)
            self.report(best)
            if is_last:
                return best
        return min(best, self._race(whole, stages[-1:]), key=Worker.rank)

    def count_districts(self, worker: Worker) -> int:
        """A required order that is still absent may need a team from anywhere."""
        if self.request.threads == 1 or worker.rank()[0] or self.request.focus:
            return 1
        return count_districts(worker.problem, worker.best_routes(), self.request.threads)

    def seed(self) -> int:
        return int(self.random.integers(2**63))

    def worker(self, tables: Tables, routes: Routes) -> Worker:
        worker = Worker(tables, routes)
        worker.keep()
        worker.warm_up(self.seed(), self.request.focus, self.request.until_complete)
        return worker

    def copy(self, worker: Worker, tables: Tables | None = None) -> Worker:
        copy = self.worker(tables or worker.tables, worker.best_routes())
        copy.inherit(worker)
        return copy

    def run_stage(self, workers: list[Worker], stage: Stage) -> None:
        self.completed.clear()
        others = [
            self.pool.submit(self._work, workers[index], index, stage) for index in range(1, len(workers))
        ]
        self._work(workers[0], 0, stage)
        while wait(others, POLL_SECONDS).not_done:
            self.is_over()
        for other in others:
            other.result()

    def _work(self, worker: Worker, index: int, stage: Stage) -> None:
        """With an iteration limit the clock sets nothing but the end, so that a run can be repeated."""
        request, run = self.request, worker.run
        if not (worker.problem.order_ids and worker.problem.team_ids):
            return
        worker.measure()
        if request.iterations is None:
            left, run.cooling = 2**62, 1.0
        else:
            quota = (request.iterations + request.threads - 1 - index) // request.threads
            left = round(quota * stage.end) - self.done[index]
            run.temperature = run.unit * stage.first_temperature
            run.cooling = (stage.last_temperature / stage.first_temperature) ** (1 / max(1, left))
        while left > 0 and not worker.is_done():
            if self.completed.is_set() or (self.is_over() if index == 0 else self.stopped.is_set()):
                return
            if request.iterations is None:
                progress = self.progress()
                if progress >= stage.end:
                    return
                run.temperature = run.unit * stage.temperature(progress)
            made = worker.anneal(int(min(left, 1 + self.lap.iterations / LEAST_BURSTS)), BURST_WORK)
            left, self.done[index] = left - made, self.done[index] + made
            if index == 0:
                self.report(worker)
        if request.iterations is None:
            self.completed.set()

    def is_over(self) -> bool:
        limit, should_stop = self.request.time_limit, self.request.should_stop
        if (limit is not None and clock() - self.began >= limit) or (should_stop and should_stop()):
            self.stopped.set()
        return self.stopped.is_set()

    def report(self, worker: Worker, *, at_once: bool = False) -> None:
        """A worker on other tables has only a district, or other prices."""
        if self.request.on_progress is None or worker.tables is not self.tables:
            return
        if clock() < self.next_report and not at_once:
            return
        if self.reported is None or worker.rank() < self.reported:
            self.reported, self.next_report = worker.rank(), clock() + PROGRESS_SECONDS
            self.request.on_progress(worker.outcome(sum(self.done)))
