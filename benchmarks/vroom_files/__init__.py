"""Seeded random VROOM files that use every key, solved here and by VROOM. Neither answer may break a rule."""

import argparse
import json
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mst
import mstserver
from benchmarks.tables import met, table
from benchmarks.vroom_files.check import broken_rules, rank
from benchmarks.vroom_files.peer import solved_by_vroom
from benchmarks.vroom_files.problems import Json, random_problem
from mstserver.api import solve_instance
from mstserver.formats import read_instance, write_solution

# For each size: the most jobs and shipments, the files, and the search's iterations. With a count of
# iterations, and with a proof where there is none, an answer does not depend on the machine.
SIZES = {"3 to 8": (8, 300, 0), "10 to 25": (25, 60, 25_000), "30 to 80": (80, 20, 100_000)}


class Outcome(NamedTuple):
    verdict: str  # better, equal, worse or invalid
    detail: str


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.vroom_files", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run of seconds")
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=list(SIZES), metavar="SIZE")
    args = parser.parse_args(argv)
    rows, faults = [], []
    for name in args.sizes:
        size, files, iterations = SIZES[name]
        options = {"engine": "search", "iterations": iterations} if iterations else {}
        solved = solved_by_vroom([random_problem(seed, size) for seed in range(1 if args.quick else files)])
        started = time.process_time()
        outcomes = [
            compare(*pair, time_limit=1 if args.quick else 60 if iterations else 10, **options)
            for pair in solved
        ]
        seconds = (time.process_time() - started) / len(outcomes)
        counts = Counter(outcome.verdict for outcome in outcomes)
        tally = [counts[verdict] for verdict in ("better", "equal", "worse", "invalid")]
        rows.append([name, len(outcomes), iterations or None, seconds, *tally, met(not any(tally[2:]))])
        faults += [(name, seed, *outcome) for seed, outcome in enumerate(outcomes) if outcome.detail]
    columns = [
        "jobs and shipments",
        "files",
        "iterations",
        "our CPU, s a file",
        "better",
        "equal",
        "worse",
        "invalid",
        "target",
    ]
    table(columns, rows, "Random VROOM files: our answer beside VROOM's at its highest exploration level")
    for name, seed, verdict, detail in faults:
        print(f"\n- Size {name}, seed {seed}: {verdict}: {detail}")
    return int(any(verdict == "invalid" for _, _, verdict, _ in faults))


def our_answer(problem: Json, **options: Any) -> Json:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.json"
        path.write_text(json.dumps(problem))
        instance = read_instance(path)
    [plan] = solve_instance(instance, mst.options(threads=1, **options))
    return json.loads(write_solution(instance, plan, "vroom"))


def compare(problem: Json, theirs: Json, **options: Any) -> Outcome:
    """By priority, then tasks served, then cost, as the checker counts them for both."""
    if broken := broken_rules(problem, theirs):
        return Outcome("invalid", f"VROOM's own answer: {broken[0]}")
    try:
        ours = our_answer(problem, **options)
    except (mstserver.InvalidInput, mstserver.CannotPlan) as error:
        return Outcome("invalid", f"refused: {error}")
    if broken := broken_rules(problem, ours):
        return Outcome("invalid", broken[0])
    mine, other = rank(problem, ours), rank(problem, theirs)
    if mine[:2] == other[:2] and abs(mine[2] - other[2]) < 1:
        return Outcome("equal", "")
    return Outcome("better", "") if mine < other else Outcome("worse", f"{mine} against {other}")
