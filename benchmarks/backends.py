"""The exact engine's time on each installed backend, with one thread. Exits 1 if two of them disagree."""

import argparse
import contextlib
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import mst
import mstserver
from benchmarks.rounds import Round
from benchmarks.tables import table
from mstserver import model
from mstserver.demo import MISSION_FILE
from mstserver.formats import read_message
from mstserver.formats.messages import to_message

SECONDS = 3.0
"""With nine questions and three backends, the run ends within 90 s even if no question is answered."""

PLANS = [(14, 3), (19, 4), (30, 4)]
REQUESTS = [(10, 3, 0), (19, 4, 0), (19, 4, 1), (30, 4, 0), (30, 4, 1)]
"""Orders, teams and a seed."""


class Run(NamedTuple):
    answer: str | None  # None unless it is proved
    seconds: float


Task = Callable[[str], Run]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backends", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run of seconds")
    args = parser.parse_args(argv)
    usable = [info for info in model.backends() if info.usable]
    for info in usable:
        model.prepare(info.name)
    runs = {title: [task(info.name) for info in usable] for title, task in tasks(args.quick).items()}
    answers = {title: sorted({run.answer for run in row if run.answer}) for title, row in runs.items()}
    table(
        ["question", "answer", *(info.name for info in usable)],
        [
            [
                title,
                " or ".join(answers[title]) or None,
                *(f"{r.seconds:.2f}" if r.answer else None for r in row),
            ]
            for title, row in runs.items()
        ],
        f"Seconds to a proved answer on each backend; a dash is none within {SECONDS:g} s",
    )
    table(["backend", "version"], [[info.name, info.version or "not installed"] for info in model.backends()])
    disputed = [title for title in answers if len(answers[title]) > 1]
    for title in disputed:
        print(f"\n- **Fault:** the backends disagree on: {title}")
    return int(bool(disputed))


def tasks(quick: bool) -> dict[str, Task]:
    missions = {} if quick else {"the paper's example": read_message(MISSION_FILE, mst.Mission)}
    for orders, teams in [(5, 2)] if quick else PLANS:
        missions[_size(orders, teams)] = to_message(
            Round(orders + 1, teams, 0).mission, mst.Mission, "mission"
        )
    found: dict[str, Task] = {f"best plan, {name}": partial(best_plan, m) for name, m in missions.items()}
    for orders, teams, seed in [(5, 2, 0)] if quick else REQUESTS:
        found[f"request {seed + 1}, {_size(orders, teams)}"] = partial(request, orders, teams, seed)
    return found


def best_plan(mission: mst.Mission, backend: str) -> Run:
    started, answer = time.perf_counter(), None
    with contextlib.suppress(mstserver.CannotPlan):
        plan = mstserver.solve(mission, engine="exact", backend=backend, time_limit=SECONDS, threads=1)
        answer = f"cost {plan.cost.total:g}" if plan.optimal else None
    return Run(answer, time.perf_counter() - started)


def request(orders: int, teams: int, seed: int, backend: str) -> Run:
    """The exact engine goes on to the best replan, so an acceptance may take the whole time limit."""
    day = Round(orders + 1, teams, seed)
    answer = day.ask(day.request(), engine="exact", backend=backend, time_limit=SECONDS)
    return Run({True: "accepted", False: "infeasible", None: None}[answer.feasible], answer.seconds)


def _size(orders: int, teams: int) -> str:
    return f"{orders} orders and {teams} teams"


if __name__ == "__main__":
    sys.exit(main())
