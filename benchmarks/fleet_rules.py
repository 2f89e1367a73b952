"""Refills, shipments, costs by team and order values, against the best known solutions and the peers."""

from benchmarks.instances import against_pyvrp, contest, print_gaps, print_targets, with_solutions
from benchmarks.runner import Bench

SHARE_OF_PYVRP = 0.6

FAMILIES = {
    "Refills": ("vrplib/MTVRPTWR-*.vrp", ["pyvrp"]),
    "Shipments": ("pdptw/*.txt", ["pyvrp", "vroom"]),
    "Costs by team": ("vrplib/HFVRP-*.vrp", ["pyvrp"]),
    "Order values": ("vrplib/PCVRPTW-*.vrp", ["pyvrp"]),
}


def run(bench: Bench) -> None:
    assert bench.data
    for name, (pattern, peers) in FAMILIES.items():
        # `--only` may well name no instance of a family.
        if bench.only and not any(
            text in path.stem for path in bench.data.glob(pattern) for text in bench.only
        ):
            continue
        instances, solvers = with_solutions(bench, pattern), bench.solvers(*peers)
        for limit in bench.seconds(10) if instances else ():
            rows = contest(bench, instances, solvers, limit)
            print_gaps(f"{name}, {limit:g} s on one core", instances, solvers, rows)
            print_targets(against_pyvrp(rows, SHARE_OF_PYVRP), rows)
