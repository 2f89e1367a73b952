"""What fuzzy durations cost the search. The crisp twin of a mission has its governing durations."""

import time
from dataclasses import asdict

from benchmarks import dispatch
from benchmarks.child import report, solving
from benchmarks.runner import Bench, Job, Row, mean, where
from benchmarks.tables import met, table
from benchmarks.workday import Workday
from mstserver import search
from mstserver.domain.plan import Day
from mstserver.operations.stateless import sound_mission
from mstserver.planning.replan import Replan
from mstserver.problem.build import to_sequences

LEAST_SHARE = 0.8


def run(bench: Bench) -> None:
    sizes, limit = [30] if bench.quick else [100, 1000], bench.seconds(3)[0]
    jobs = [
        Job(
            "fuzzy.iterate",
            {"terms": asdict(Workday(size, size // 10, seed, fuzzy)), "limit": limit},
            {"orders": size, "durations": "fuzzy" if fuzzy else "crisp", "seed": seed},
            limit,
        )
        for size in sizes
        for seed in bench.seeds
        for fuzzy in (False, True)
    ]
    rows, lines = bench.run(jobs), []
    for size in sizes:
        crisp, fuzzy = (mean(where(rows, orders=size, durations=kind), "rate") for kind in ("crisp", "fuzzy"))
        if crisp and fuzzy:
            share = fuzzy / crisp
            lines.append([size, round(crisp), round(fuzzy), f"{share:.2f}", met(share >= LEAST_SHARE)])
    columns = ["orders", "crisp", "fuzzy", "fuzzy over crisp", f"target: at least {LEAST_SHARE}"]
    table(columns, lines, f"Iterations a second, over {limit:g} s on one core")


def iterate(terms: Row, limit: float) -> None:
    """Calls the search itself, because a plan does not say how many iterations made it."""
    day = Workday(**terms)
    unplanned = Day.unplanned(sound_mission(day.mission(day.all), ()), 1)
    problem = Replan(unplanned).ask(frozenset(), unplanned.orders.keys()).problem
    search.prepare()
    with solving(limit):
        started = time.perf_counter()
        outcome = search.solve(problem, time_limit=limit, seed=day.seed)
        report(rate=outcome.iterations / (time.perf_counter() - started))
    assert outcome.routes
    found = to_sequences(problem, outcome.routes)
    dispatch.first_routes(
        day, [[int(order) for order in found[str(team)] if order] for team in range(day.teams)]
    )
