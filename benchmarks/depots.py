"""Several depots and site restrictions, against the best known solutions and PyVRP."""

from benchmarks.instances import against_pyvrp, contest, print_gaps, print_targets, vehicle_routing
from benchmarks.runner import Bench


def run(bench: Bench) -> None:
    instances, solvers = vehicle_routing(bench, "MDVRPTW", "SDVRPTW"), bench.solvers("pyvrp")
    for limit in bench.seconds(10) if instances else ():
        rows = contest(bench, instances, solvers, limit)
        print_gaps(f"Several depots and site restrictions, {limit:g} s on one core", instances, solvers, rows)
        print_targets(against_pyvrp(rows, 1), rows)
