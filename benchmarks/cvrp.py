"""Vehicle routing with capacities alone, against the best known solutions and PyVRP."""

from benchmarks.instances import LONG, contest, print_beside_pyvrp, vehicle_routing
from benchmarks.runner import Bench


def run(bench: Bench) -> None:
    instances = vehicle_routing(bench, "CVRP")
    for limit in bench.seconds(10, LONG) if instances else ():
        print_beside_pyvrp(
            "Capacities", bench, instances, contest(bench, instances, bench.solvers("pyvrp"), limit)
        )
