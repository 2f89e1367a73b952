"""Runs workers in short bursts: limits, cooling, threads and progress."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from mstserver.problem.arrays import Outcome, Problem, Routes
from mstserver.search.cooling import Stage, plan_stages
from mstserver.search.districts import count_districts, join, split
from mstserver.search.fleet import teams_are_dear, without_a_route
from mstserver.search.tables import Tables
from mstserver.search.worker import Worker

BURST_WORK = 200_000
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
    focus: Sequence[int]
    on_progress: Callable[[Outcome], None] | None
    should_stop: Callable[[], bool] | None


class Driver:
    """The caller's thread runs the first worker and makes all the callbacks."""

    def __init__(self, problem: Problem, request: SearchOptions) -> None:
        self.problem, self.request = problem, request
        self.began = clock()
        self.seconds = request.time_limit or OPEN_ENDED_SECONDS
        self.stopped = threading.Event()
        self.completed = threading.Event()  # some thread has what this stage was to find
        self.random = np.random.default_rng(request.seed % 2**64)
        self.tables = Tables(problem)
        self.done = [0] * request.threads
        self.reported: tuple[int, int, float] | None = None
        self.next_report = self.began

    def solve(self) -> Outcome:
        request, orders = self.request, len(self.problem.order_ids)
        first = Worker(self.tables, request.start)
        is_warm = len(first.missing()) < orders / 2
        if request.start is not None:
            first.keep()
        if is_warm:
            first.insert_cheapest_first(self._is_over)
        else:
            first.insert_quickly(self.random, self._is_over)
        first.keep(even_if_worse=request.start is None)
        first.run.until_complete = request.until_complete
        self._report(first)
        if not orders or not self.problem.team_ids or self._is_done(first) or self._is_over():
            return self._evened([first]).outcome()
        parts = 1 if request.threads == 1 else self._count_districts(first)
        if request.iterations is None:
            iterations = self.seconds * USUAL_ITERATIONS_PER_SECOND * parts
        else:
            iterations = request.iterations / request.threads * parts
        is_repair = request.until_complete or bool(request.focus)
        stages = plan_stages(
            first.tuning, iterations, orders, parts=parts, is_warm=is_warm, is_repair=is_repair
        )
        with ThreadPoolExecutor(max(1, request.threads - 1), "search") as self.pool:
            try:
                if not is_repair and teams_are_dear(first):
                    first = self._shrink_fleet(first)
                    stages = [stage.after(min(self._progress(), first.tuning.fleet_end)) for stage in stages]
                best = self._race(first, stages) if parts == 1 else self._share(first, stages)
            finally:
                self.stopped.set()
        return best.outcome(sum(self.done))

    def _shrink_fleet(self, best: Worker) -> Worker:
        """Takes away one route after another, until the others cannot take over its orders in time."""
        tuning, heat = best.tuning, best.tuning.fleet_heat
        best.warm_up(self._seed(), (), until_complete=False)
        self._run_stage([best], Stage(0, tuning.fleet_begin, heat, heat))
        while best.rank()[0] == 0 and self._progress() < tuning.fleet_end and not self._is_over():
            routes, begin = best.best_routes(), self._progress()
            if (smaller := without_a_route(self.problem, routes, self.random)) is None:
                break
            tables = Tables(smaller)
            start = tuple(
                route if most else () for route, most in zip(routes, smaller.teams.max_visits, strict=True)
            )
            workers = [self._worker(tables, start) for _ in range(self.request.threads)]
            for worker in workers:
                worker.inherit(best)
                worker.run.until_complete = True
            self._run_stage(
                workers, Stage(begin, min(tuning.fleet_end, begin + tuning.fleet_patience), heat, heat)
            )
            winner = min(workers, key=Worker.rank)
            found = self._worker(self.tables, winner.best_routes())
            if found.rank() >= best.rank():
                break
            found.inherit(winner)
            best = found
            self._report(best)
        return best

    def _progress(self) -> float:
        """The share of the search that is over."""
        if self.request.iterations is None:
            return (clock() - self.began) / self.seconds
        return max(self.done) * self.request.threads / max(1, self.request.iterations)

    def _race(self, first: Worker, stages: list[Stage]) -> Worker:
        """Each thread has the whole problem."""
        first.warm_up(self._seed(), self.request.focus, self.request.until_complete)
        best, workers = first, [first, *(self._copy(first) for _ in range(1, self.request.threads))]
        for stage in stages:
            if stage.restarts or stage.gathers:
                workers = [one if one is best and not stage.restarts else self._copy(best) for one in workers]
            self._run_stage(workers, stage)
            best = min(workers, key=Worker.rank)
            self._report(best)
            if self._is_done(best) or self._is_over():
                break
        return self._evened(workers)

    def _evened(self, workers: list[Worker]) -> Worker:
        """The best of the workers, once each that is over the limit of a fair share has tried to meet it."""
        has_optional = not self.problem.orders.required.all()
        if self.tables.rules.share_count and (
            has_optional or (self.done[0] and not self.request.until_complete)
        ):
            for worker in workers:
                worker.even_out(self._seed())
            best = min(workers, key=Worker.rank)
            if has_optional and best.search.best_score.excess:
                workers = [best, self._from_required_orders(best.best_routes())]
        return min(workers, key=Worker.rank)

    def _from_required_orders(self, routes: Routes) -> Worker:
        """Keeps only the required orders, and adds others as far as fair shares allow."""
        required = self.problem.orders.required
        kept = tuple(tuple(i for i in route if not isinstance(i, int) or required[i]) for route in routes)
        worker = Worker(self.tables, kept)
        worker.insert_cheapest_first(self._is_over)
        worker.keep()
        return worker

    def _share(self, first: Worker, stages: list[Stage]) -> Worker:
        """Each thread has a part of the plan, and each stage cuts the plan anew."""
        best = whole = first
        for stage in stages:
            count = self._count_districts(whole)
            parts = split(self.problem, whole.best_routes(), count, self.random)
            own = [(Tables(part.problem), part.routes) for part in parts]
            workers = [self._worker(*own[index % count]) for index in range(self.request.threads)]
            self._run_stage(workers, stage)
            is_last = stage is stages[-1] or self._is_over()
            for worker in workers if not is_last else ():
                # Going on from the best plan would undo every step uphill.
                worker.keep()
            found = [min(workers[index::count], key=Worker.rank).best_routes() for index in range(count)]
            whole = self._worker(self.tables, join(parts, found))
            best = min(best, whole, key=Worker.rank)
            self._report(best)
            if is_last:
                break
        return best

    def _count_districts(self, worker: Worker) -> int:
        """A required order that is still absent may need a team from anywhere."""
        if worker.rank()[0] or self.request.focus:
            return 1
        return count_districts(self.tables, worker.best_routes(), self.request.threads)

    def _seed(self) -> int:
        return int(self.random.integers(2**63))

    def _worker(self, tables: Tables, routes: Routes) -> Worker:
        worker = Worker(tables, routes)
        worker.keep()
        worker.warm_up(self._seed(), self.request.focus, self.request.until_complete)
        return worker

    def _copy(self, worker: Worker) -> Worker:
        copy = self._worker(self.tables, worker.best_routes())
        copy.inherit(worker)
        return copy

    def _run_stage(self, workers: list[Worker], stage: Stage) -> None:
        self.completed.clear()
        others = [
            self.pool.submit(self._work, workers[index], index, stage) for index in range(1, len(workers))
        ]
        self._work(workers[0], 0, stage)
        while wait(others, POLL_SECONDS).not_done:
            self._is_over()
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
        while left > 0 and not self._is_done(worker):
            if self.completed.is_set() or (self._is_over() if index == 0 else self.stopped.is_set()):
                return
            if request.iterations is None:
                progress = self._progress()
                if progress >= stage.end:
                    return
                run.temperature = run.unit * stage.temperature(progress)
            made = worker.anneal(left, BURST_WORK)
            left, self.done[index] = left - made, self.done[index] + made
            if index == 0 and worker.tables is self.tables:
                self._report(worker)
        if request.iterations is None:
            self.completed.set()

    def _is_done(self, worker: Worker) -> bool:
        return bool(worker.run.until_complete) and worker.rank()[0] == 0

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
