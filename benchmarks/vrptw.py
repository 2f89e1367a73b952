"""Vehicle routing with time windows, against the best known solutions and PyVRP."""

from benchmarks import plot
from benchmarks.instances import LONG, contest, print_beside_pyvrp, vehicle_routing
from benchmarks.runner import Bench


def run(bench: Bench) -> None:
    instances, solvers = vehicle_routing(bench, "VRPTW"), bench.solvers("pyvrp")
    limits = bench.seconds(10, LONG) if instances else ()
    for limit in limits:
        # Checking the plans on the way takes time, so only the longest runs show them.
        trace = limit == max(limits) and (limit >= LONG or bench.quick)
        rows = contest(bench, instances, solvers, limit, trace)
        print_beside_pyvrp("Time windows", bench, instances, rows)
        if trace and bench.out:
            plot.convergence(instances, solvers, rows, bench.out / "convergence.svg")
            print("\n![The gap to the best known solution over time, for each seed](convergence.svg)")
