"""Vehicle routing with time windows, against the best known solutions and PyVRP."""

from benchmarks import plot
from benchmarks.instances import against_pyvrp, contest, print_gaps, print_targets, vehicle_routing
from benchmarks.runner import Bench

LONG = 60


def run(bench: Bench) -> None:
    instances, solvers = vehicle_routing(bench, "VRPTW"), bench.solvers("pyvrp")
    limits = bench.seconds(10, LONG) if instances else ()
    for limit in limits:
        # Checking the plans on the way takes time, so only the longest runs show them.
        trace = limit == max(limits)
        rows = contest(bench, instances, solvers, limit, trace)
        print_gaps(f"VRPTW, {limit:g} s on one core", instances, solvers, rows)
        print_targets(against_pyvrp(rows, 0.75 if limit < LONG else 1), rows)
        if trace and bench.out:
            plot.convergence(instances, solvers, rows, bench.out / "convergence.svg")
            print("\n![The gap to the best known solution over time, for each seed](convergence.svg)")
