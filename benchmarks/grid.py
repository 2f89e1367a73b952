"""Verdicts on the paper's grid of sizes, against the paper's literal model, and then on larger missions.

Both sides get the same request, the same OR-Tools and one thread, and both times include building the model.
Exits 1 if they disagree on a verdict.
"""

import argparse
import itertools
import sys
import time
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

import mst
from benchmarks.rounds import TALLY, Answer, Round, tally
from benchmarks.tables import met, table
from examples.cpmpy import paper_model
from mstserver import operations
from mstserver.domain.state import State
from mstserver.wire.disturbance import read_disturbance

SECONDS = 2.0
"""The service's default limit for a verdict."""

ORDERS_PER_TEAM = 8
REQUESTS_PER_MISSION = 10
DECIDED_SHARE = 0.95


class Scope(NamedTuple):
    nodes: Sequence[int]
    teams: Sequence[int]
    requests: int  # in each cell of the grid
    paper_seconds: float
    orders: Sequence[int]
    missions: int  # of each larger size


FULL = Scope((5, 8, 11, 15, 20), (1, 2, 3, 4), 4, 4.0, (30, 40, 50, 60, 80, 100), 6)
QUICK = Scope((5, 8), (1, 3), 2, 60.0, (24,), 1)


class Pair(NamedTuple):
    nodes: int
    teams: int
    seed: int
    ours: Answer
    paper: Answer

    @property
    def disagrees(self) -> bool:
        return {self.ours.feasible, self.paper.feasible} == {True, False}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.grid", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="picks the missions; default: 0")
    parser.add_argument("--quick", action="store_true", help="a smoke run of seconds")
    args = parser.parse_args(argv)
    scope = QUICK if args.quick else FULL
    operations.compile_search()
    operations.warm_up()

    seeds = range(args.seed * scope.requests, (args.seed + 1) * scope.requests)
    cases = itertools.product(scope.nodes, scope.teams, seeds)
    pairs = [compare(*case, scope.paper_seconds) for case in cases]
    print_grid(pairs, scope)
    print_targets(pairs)
    print_ladder(dict(ladder(scope, args.seed)))
    disagreements = [pair for pair in pairs if pair.disagrees]
    for pair in disagreements:
        print(f"\n- **Fault:** the verdicts differ: {pair}")
    return int(bool(disagreements))


def compare(nodes: int, teams: int, seed: int, paper_seconds: float) -> Pair:
    day = Round(nodes, teams, seed)
    before, request = day.live.state, day.request()
    ours = day.ask(request, time_limit=SECONDS)
    return Pair(nodes, teams, seed, ours, ask_the_paper(before, request, paper_seconds))


def ask_the_paper(state: State, request: mst.Disturbance, seconds: float) -> Answer:
    change = read_disturbance(state, request)
    day, now = state.day(change.cycle), change.at - state.mission.offset(change.cycle)
    started = time.perf_counter()
    answer = paper_model.decide(day, now, change.changes, seconds, num_workers=1)
    return Answer(answer.feasible, time.perf_counter() - started)


def ladder(scope: Scope, seed: int) -> Iterator[tuple[int, list[Answer]]]:
    """Ever larger missions, which fill up with what they accept. It ends once a size cannot pass."""
    allowed = (1 - DECIDED_SHARE) * scope.missions * REQUESTS_PER_MISSION
    for orders in scope.orders:
        answers: list[Answer] = []
        for number in range(seed * scope.missions, (seed + 1) * scope.missions):
            day = Round(orders + 1, _teams(orders), number)
            answers += [day.ask(day.request(), time_limit=SECONDS) for _ in range(REQUESTS_PER_MISSION)]
            if sum(not _in_time(answer) for answer in answers) > allowed:
                yield orders, answers
                return
        yield orders, answers


def print_grid(pairs: list[Pair], scope: Scope) -> None:
    def cell(nodes: int, teams: int) -> str:
        own = [pair for pair in pairs if (pair.nodes, pair.teams) == (nodes, teams)]
        ours, paper = median(p.ours.seconds for p in own), median(p.paper.seconds for p in own)
        return f"{1000 * ours:,.0f} / {1000 * paper:,.0f}"

    table(
        ["nodes", *(f"{teams} team{'s' * (teams > 1)}" for teams in scope.teams)],
        [[nodes, *(cell(nodes, teams) for teams in scope.teams)] for nodes in scope.nodes],
        f"The paper's grid: median ms of {scope.requests} verdicts, mstserver / the paper's model",
    )
    table(
        ["", *TALLY],
        [
            ["mstserver", *tally([pair.ours for pair in pairs])],
            [f"the paper's model, up to {scope.paper_seconds:g} s", *tally([pair.paper for pair in pairs])],
        ],
    )


def print_targets(pairs: list[Pair]) -> None:
    """A reference that ran out of time counts with the time that it had, which flatters it."""
    ours, count = [pair.ours for pair in pairs], len(pairs)
    refused = [pair for pair in pairs if pair.ours.feasible is False]
    proved = [pair for pair in refused if pair.ours.by_model]
    decided = sum(answer.feasible is not None for answer in ours)
    compared = [pair for pair in pairs if None not in (pair.ours.feasible, pair.paper.feasible)]
    agreed = sum(not pair.disagrees for pair in compared)
    p95 = float(np.percentile([answer.seconds for answer in ours], 95))
    table(
        ["target", "result", ""],
        [
            [
                "a third of the requests infeasible",
                f"{len(refused)} of {count}; {len(proved)} pass every quick test and need the model",
                met(3 * len(refused) >= count),
            ],
            ["every verdict decided", f"{decided} of {count}", met(decided == count)],
            [
                "the same verdict where both decide",
                f"{agreed} of {len(compared)}",
                met(agreed == len(compared)),
            ],
            ["p95 within 0.5 s", f"{p95:.3f} s", met(p95 <= 0.5)],
            [
                "the median 10 times faster",
                f"{_gain(pairs):.1f} times; {_gain(proved):.1f} on the refusals that need the model",
                met(_gain(pairs) >= 10),
            ],
        ],
    )


def print_ladder(sizes: dict[int, list[Answer]]) -> None:
    shares = {orders: sum(map(_in_time, answers)) / len(answers) for orders, answers in sizes.items()}
    table(
        ["orders", "teams", *TALLY, f"decided within {SECONDS:g} s"],
        [[orders, _teams(orders), *tally(sizes[orders]), f"{shares[orders]:.0%}"] for orders in sizes],
        "Verdicts on larger missions of the same kind",
    )
    largest = max((orders for orders, share in shares.items() if share >= DECIDED_SHARE), default=0)
    target = f"{DECIDED_SHARE:.0%} decided within {SECONDS:g} s at 50 orders"
    table(["target", "result", ""], [[target, f"up to {largest} orders", met(largest >= 50)]])


def _teams(orders: int) -> int:
    return round(orders / ORDERS_PER_TEAM)


def _in_time(answer: Answer) -> bool:
    return answer.feasible is not None and answer.seconds <= SECONDS


def _gain(pairs: list[Pair]) -> float:
    if not pairs:
        return float("nan")
    return median(pair.paper.seconds for pair in pairs) / median(pair.ours.seconds for pair in pairs)


if __name__ == "__main__":
    sys.exit(main())
