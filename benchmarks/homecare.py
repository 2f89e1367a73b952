"""Home care with qualifications and synchronised visits, against the published best and OR-Tools routing."""

import json

from benchmarks.instances import contest, home_care, percent, print_gaps, print_targets, worst_gap
from benchmarks.runner import OURS, Bench, mean, where
from benchmarks.tables import met

LARGE = 50


def run(bench: Bench) -> None:
    instances, solvers = home_care(bench), bench.solvers("ortools")
    patients = {one.name: len(json.loads(one.path.read_text())["patients"]) for one in instances}
    instances.sort(key=lambda one: patients[one.name])
    for limit in bench.seconds(10) if instances else ():
        rows = contest(bench, instances, solvers, limit)
        print_gaps(f"Home care, {limit:g} s on one core", instances, solvers, rows)
        ours = where(rows, solver=OURS)
        targets = []
        if large := [row for row in ours if patients[row["instance"]] >= LARGE]:
            gap = mean(large, "gap")
            target = f"mean at least 1% below the published best, at {LARGE} patients and up"
            targets.append([target, percent(gap), met(gap is not None and gap <= -1)])
        worst = worst_gap(ours)
        targets.append(
            ["no run more than 2% above it", percent(worst), met(worst is not None and worst <= 2)]
        )
        print_targets(targets, rows)
