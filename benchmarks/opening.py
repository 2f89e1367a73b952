"""The first plan of a live day, which every solver starts from."""

from collections.abc import Sequence
from dataclasses import asdict

import mstserver
from benchmarks.child import report
from benchmarks.dispatch import sequences_of
from benchmarks.runner import Bench, Job, Row
from benchmarks.workday import Workday

LIMIT = 60


def openings(bench: Bench, days: Sequence[Workday], known: int) -> list[Row]:
    """For each day, the arguments `terms` and `sequences`, with a plan of its first orders."""
    iterations = 200 if bench.quick else 30_000
    jobs = [
        Job(
            "opening.plan",
            {"terms": asdict(day), "known": known, "iterations": iterations},
            {"step": "first plan", "seed": day.seed},
            LIMIT,
        )
        for day in days
    ]
    rows = zip(days, bench.run(jobs), strict=True)
    return [{"terms": asdict(day), "sequences": row["sequences"]} for day, row in rows if "fault" not in row]


def plan(terms: Row, known: int, iterations: int) -> None:
    day = Workday(**terms)
    mission = day.mission(day.all[:known])
    made = mstserver.solve(mission, time_limit=LIMIT, engine="search", threads=1, iterations=iterations)
    report(sequences=sequences_of(made))
