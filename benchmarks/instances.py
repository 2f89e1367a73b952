"""Runs solvers on public instances, and compares their checked costs with the published best."""

import csv
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import checks
from benchmarks.runner import OURS, Bench, Job, Row, mean, title, values, where
from benchmarks.tables import met, table

SOLVERS = {OURS: "ours.solve_file"} | {
    peer: f"peer_{peer}.solve_file" for peer in ("pyvrp", "vroom", "ortools")
}

LONG = 60
"""Seconds."""


class Instance(NamedTuple):
    path: Path
    best: float

    @property
    def name(self) -> str:
        return self.path.stem


def home_care(bench: Bench) -> list[Instance]:
    assert bench.data
    listing = bench.data / "hhcrsp" / "best.csv"
    rows = csv.DictReader(listing.read_text().splitlines() if listing.exists() else [])
    found = [Instance(listing.with_name(row["instance"]), float(row["published_best"])) for row in rows]
    return chosen(bench, found, "hhcrsp/best.csv")


def vehicle_routing(bench: Bench, *families: str) -> list[Instance]:
    return with_solutions(bench, *(f"vrplib/{family}-*.vrp" for family in families))


def with_solutions(bench: Bench, *patterns: str) -> list[Instance]:
    assert bench.data
    found = [Instance(path, _best(path)) for pattern in patterns for path in sorted(bench.data.glob(pattern))]
    return chosen(bench, found, " or ".join(patterns))


def _best(path: Path) -> float:
    """It is worked out from the `.sol`'s routes if that has any, since some state theirs in another unit."""
    solution = path.with_suffix(".sol").read_text(errors="replace")
    return float(solution.split()[1]) if solution.startswith("Cost ") else checks.cost(path, solution)


def chosen(bench: Bench, found: list[Instance], source: str) -> list[Instance]:
    named = [one for one in found if any(text in one.name for text in bench.only or [""])]
    if not named:
        bench.faults.append(f"{source} in {bench.data} has no instance{' for --only' * bool(found)}")
    return [min(named, key=lambda one: one.path.stat().st_size)] if bench.quick and named else named


def contest(
    bench: Bench, instances: Sequence[Instance], solvers: Sequence[str], limit: float, trace: bool = False
) -> list[Row]:
    """A row for each instance, seed and solver, with the `cost` and `gap` of its solution if it has one."""
    by_name = {instance.name: instance for instance in instances}
    jobs = [
        Job(
            SOLVERS[solver],
            {"path": str(instance.path), "limit": limit, "seed": seed} | ({"trace": True} if trace else {}),
            {"instance": instance.name, "solver": solver, "limit": limit, "seed": seed},
            limit,
        )
        for instance in instances
        for seed in bench.seeds
        for solver in solvers
        # These two take no seed.
        if solver not in ("ortools", "vroom") or seed == bench.seeds[0]
    ]
    return bench.run(jobs, lambda row: checked(by_name[row["instance"]], row, bench.judge))


def checked(instance: Instance, row: Row, judge: Path | None) -> Row:
    if "solution" not in row:
        return {}
    try:
        cost = checks.cost(instance.path, row["solution"])
        if judge:
            judged = _judged(judge, instance.path, row["solution"])
            checks.require(abs(judged - cost) < 0.01, f"the judge prices it at {judged}, not {cost}")
    except checks.Invalid as broken:
        return {"fault": f"invalid solution: {broken}"}
    return {"cost": cost, "gap": 100 * (cost / instance.best - 1)}


def _judged(judge: Path, instance: Path, solution: str) -> float:
    with tempfile.NamedTemporaryFile("w") as file:
        print(solution, file=file, flush=True)
        done = subprocess.run([sys.executable, judge, instance, file.name], capture_output=True, text=True)
    checks.require(not done.returncode, f"the judge says {done.stderr.strip()}")
    return float(done.stdout)


def percent(gap: float | None) -> str:
    return (
        "no plan" if gap is None else f"{round(gap, 2) + 0:+.2f}%".replace("-", "−").replace("−0.00", "+0.00")
    )


def worst_gap(rows: Sequence[Row]) -> float | None:
    return max(values(rows, "gap"), default=None)


def print_beside_pyvrp(kind: str, bench: Bench, instances: Sequence[Instance], rows: list[Row]) -> None:
    limit = rows[0]["limit"]
    print_gaps(f"{kind}, {limit:g} s on one core", instances, bench.solvers("pyvrp"), rows, bench.held_out)
    print_targets(against_pyvrp(rows, 0.25 if limit < LONG else 0.5), rows)


def print_gaps(
    heading: str,
    instances: Sequence[Instance],
    solvers: Sequence[str],
    rows: list[Row],
    held_out: Sequence[str] = (),
) -> None:
    def cells(runs: list[Row]) -> list[str]:
        each = [where(runs, solver=solver) for solver in solvers]
        return [percent(gap) for own in each for gap in (mean(own, "gap"), worst_gap(own))]

    lines = [
        [one.name, f"{round(one.best, 3):,.10g}", *cells(where(rows, instance=one.name))] for one in instances
    ]
    if apart := [row for row in rows if any(text in row["instance"] for text in held_out)]:
        lines += [
            ["tuned on", "", *cells([row for row in rows if row not in apart])],
            ["held out", "", *cells(apart)],
        ]
    columns = [f"{title(solver)}, {what}" for solver in solvers for what in ("mean", "worst")]
    table(["instance", "best known", *columns], [*lines, ["all", "", *cells(rows)]], heading)
    for solver in solvers:
        if stopped := where(rows, solver=solver, stopped=True):
            print(f"\n{title(solver)} was stopped in {len(stopped)} runs, and its last plan counts.")


def print_targets(targets: Sequence[Sequence[str]], rows: list[Row]) -> None:
    """The part's own targets, and that of keeping the time limit."""
    limit = rows[0]["limit"]
    slowest = max(values(where(rows, solver=OURS), "elapsed"), default=None)
    allowed = 1.1 * limit + 0.2
    punctual = [
        f"every call within {allowed:g} s",
        "a run failed" if slowest is None else f"{slowest:.2f} s at most",
        met(slowest is not None and slowest <= allowed),
    ]
    table(["target", "result", ""], [*targets, punctual])


def against_pyvrp(rows: list[Row], share: float) -> list[list[str]]:
    """The target of a mean gap at most this share of PyVRP's, where PyVRP always found a plan."""
    if not where(rows, solver="pyvrp"):
        return []
    lost = {row["instance"] for row in where(rows, solver="pyvrp") if "gap" not in row}
    shared = [row for row in rows if row["instance"] not in lost]
    ours, theirs = (mean(where(shared, solver=solver), "gap") for solver in (OURS, "pyvrp"))
    complete = mean(where(rows, solver=OURS), "gap") is not None
    return [
        [
            "mean gap no worse than PyVRP's" if share == 1 else f"mean gap at most {share:g} of PyVRP's",
            f"{percent(ours)} against {percent(theirs)}"
            + f", without {', '.join(sorted(lost))}" * bool(lost),
            met(complete and ours is not None and theirs is not None and ours <= share * theirs),
        ]
    ]
