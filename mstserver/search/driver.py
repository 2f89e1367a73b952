"""Runs workers in short bursts: limits, cooling, threads and progress."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from mstserver.problem.arrays import Outcome, Problem, Routes
from mstserver.search.build import Tables
from mstserver.search.worker import Worker

BURST_WORK = 200_000
PROGRESS_SECONDS = 0.2
POLL_SECONDS = 0.005
STAGES = 20
LARGEST_SYMMETRY_TEST = 3000

clock = time.monotonic


@dataclass(frozen=True)
class Request:
    start: Routes | None
    time_limit: float | None
    iterations: int | None
    threads: int
    seed: int
    until_complete: bool
    focus: Sequence[int]
    on_progress: Callable[[Outcome], None] | None
    should_stop: Callable[[], bool] | None


class Driver:
    """The caller's thread runs the first worker and makes all the callbacks."""

    def __init__(self, problem: Problem, request: Request) -> None:
        self.problem, self.request = problem, request
        self.began = clock()
        self.stopped = threading.Event()
        self.random = np.random.default_rng(request.seed % 2**64)
        self.tables = Tables(problem)
        self.workers = [Worker(self.tables, request.start)]
        self.done = [0] * request.threads
        self.reported: tuple[int, int, float] | None = None
        self.next_report = self.began

    def solve(self) -> Outcome:
        request, first = self.request, self.workers[0]
        self.is_warm = len(first.missing()) < len(self.problem.order_ids) / 2
        if self.is_warm:
            first.insert_cheapest_first(self._is_over)
        else:
            first.insert_quickly(self.random, self._is_over)
        first.keep()
        self._report(first)
        if not self.problem.order_ids or not self.problem.team_ids or self._is_done(first) or self._is_over():
            return first.outcome()
        self._note_symmetry()
        self._warm_up(first)
        self.workers += [self._copy(first) for _ in range(1, request.threads)]
        with ThreadPoolExecutor(max(1, request.threads - 1), "search") as pool:
            try:
                for stage in range(STAGES):
                    self._run_stage(pool, (stage + 1) / STAGES)
                    best = min(self.workers, key=Worker.rank)
                    if self._is_done(best) or self._is_over():
                        break
                    if stage >= STAGES // 2:
                        self.workers = [one if one is best else self._copy(best) for one in self.workers]
            finally:
                self.stopped.set()
        return min(self.workers, key=Worker.rank).outcome(sum(self.done))

    def _note_symmetry(self) -> None:
        roads = self.problem.roads
        if len(roads.cost) <= LARGEST_SYMMETRY_TEST and not self.request.until_complete:
            matrices = roads[:1] if roads.cost is roads.duration else roads
            self.tables.fields["rules"].symmetric = all(np.array_equal(one, one.T) for one in matrices)

    def _warm_up(self, worker: Worker) -> None:
        request = self.request
        worker.warm_up(int(self.random.integers(2**63)), sorted(set(request.focus)), request.until_complete)

    def _copy(self, worker: Worker) -> Worker:
        copy = Worker(self.tables, worker.outcome().routes)
        copy.keep()
        self._warm_up(copy)
        return copy

    def _run_stage(self, pool: ThreadPoolExecutor, goal: float) -> None:
        others = [pool.submit(self._work, index, goal) for index in range(1, len(self.workers))]
        self._work(0, goal)
        while wait(others, POLL_SECONDS).not_done:
            self._is_over()
        for other in others:
            other.result()
        self._report(min(self.workers, key=Worker.rank))

    def _work(self, index: int, goal: float) -> None:
        request, worker = self.request, self.workers[index]
        run = worker.run
        worker.measure()
        hot = worker.tuning.warm if self.is_warm else worker.tuning.hot
        ratio = worker.tuning.cold / hot
        if request.iterations is None:
            limit = request.time_limit or 60.0
            left, run.cooling = 2**62, 1.0
        else:
            quota = (request.iterations + request.threads - 1 - index) // request.threads
            left = round(quota * goal) - self.done[index]
            run.temperature = run.unit * hot * ratio ** (self.done[index] / max(1, quota))
            run.cooling = ratio ** (1 / max(1, quota))
        while left > 0 and not self._is_done(worker):
            if self._is_over() if index == 0 else self.stopped.is_set():
                return
            if request.iterations is None:
                progress = (clock() - self.began) / limit
                if progress >= goal:
                    return
                run.temperature = run.unit * hot * ratio**progress
            before = run.iteration
            worker.anneal(left, BURST_WORK)
            left -= run.iteration - before
            self.done[index] += int(run.iteration - before)
            if index == 0:
                self._report(worker)
        if request.iterations is None:
            self.stopped.set()

    def _is_done(self, worker: Worker) -> bool:
        return self.request.until_complete and worker.rank()[0] == 0

    def _is_over(self) -> bool:
        limit, should_stop = self.request.time_limit, self.request.should_stop
        if (limit is not None and clock() - self.began >= limit) or (should_stop and should_stop()):
            self.stopped.set()
        return self.stopped.is_set()

    def _report(self, worker: Worker) -> None:
        if self.request.on_progress is None or clock() < self.next_report:
            return
        if self.reported is None or worker.rank() < self.reported:
            self.reported, self.next_report = worker.rank(), clock() + PROGRESS_SECONDS
            self.request.on_progress(worker.outcome(sum(self.done)))
