"""PyVRP with its default parameters: on a public instance, and on what is left of a live day."""

import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyvrp
from pyvrp.constants import MAX_VALUE
from pyvrp.IteratedLocalSearch import IteratedLocalSearchCallbacks, IteratedLocalSearchParams
from pyvrp.stop import FirstFeasible, MaxRuntime, MultipleCriteria

from benchmarks import checks, li_lim
from benchmarks.child import report, solving
from benchmarks.dispatch import Position
from benchmarks.workday import BASE, SHIFT, Workday

REPORTS = 40


class Progress(IteratedLocalSearchCallbacks):
    """Reports the best solution now and then, so that a run that is stopped still has one."""

    def __init__(self, data: pyvrp.ProblemData, limit: float, unit: int) -> None:
        self.data, self.pause, self.unit = data, limit / REPORTS, unit
        self.started = self.due = time.perf_counter()
        self.trace: list[tuple[float, float]] = []

    def on_iteration(self, current: object, candidate: object, best: pyvrp.Solution, costs: object) -> None:
        if time.perf_counter() >= self.due:
            self.report(best)

    def report(self, best: pyvrp.Solution) -> None:
        if best.is_feasible():
            self.due = time.perf_counter() + self.pause
            self.trace.append((time.perf_counter() - self.started, best.distance() / self.unit))
            report(solution=_written(self.data, best), trace=self.trace)


def solve_file(path: str, limit: float, seed: int, trace: bool = False) -> None:
    """It always has a trace. Its clock starts after its first local search, as PyVRP's own limit does."""
    family = Path(path).name.split("-")[0]
    if path.endswith(".txt"):
        data = _shipments(li_lim.read(path))
    else:
        data = _without_overflow(
            pyvrp.read(path, round_func="dimacs" if family in checks.IN_TENTHS else "exact")
        )
    progress = Progress(data, limit, 10 if family == "VRPTW" else 1)
    params = pyvrp.SolveParams(ils=IteratedLocalSearchParams(callbacks=progress))
    with solving(limit):
        result = pyvrp.solve(data, MaxRuntime(limit), seed, collect_stats=False, params=params)
    progress.report(result.best)


def _shipments(instance: li_lim.Instance, scale: int = 1000) -> pyvrp.ProblemData:
    """Times are rounded up, so that a solution holds at the exact ones."""

    def times(node: li_lim.Node) -> tuple[int, int, int]:
        return scale * node.opening, scale * node.close, scale * node.service

    shipments = [
        pyvrp.Shipment(one.number, other.number, *times(one), *times(other), amount=[scale * one.load])
        for one, other in instance.shipments()
    ]
    opening, close, _ = times(instance.nodes[0])
    fleet = pyvrp.VehicleType(
        instance.vehicles,
        capacity=[scale * instance.capacity],
        fixed_cost=scale * li_lim.VEHICLE_COST,
        tw_early=opening,
        tw_late=close,
        name=",".join(map(str, range(instance.vehicles))),
    )
    locations, exact = (
        [pyvrp.Location(node.x, node.y) for node in instance.nodes],
        scale * instance.distances(),
    )
    distances: Any = np.round(exact).astype(np.int64)
    durations: Any = np.ceil(exact).astype(np.int64)
    return pyvrp.ProblemData(
        locations, [], [pyvrp.Depot(0)], [fleet], [distances], [durations], shipments=shipments
    )


def _without_overflow(data: pyvrp.ProblemData) -> pyvrp.ProblemData:
    """The reader bars a site with a huge time, which overflows under penalties. Over a day is bar enough."""
    if data.num_profiles == 1:
        return data
    barred = min(MAX_VALUE, 2 * max(kind.tw_late for kind in data.vehicle_types()))
    matrices: list[Any] = [np.minimum(matrix, barred) for matrix in data.distance_matrices()]
    return data.replace(distance_matrices=matrices, duration_matrices=matrices)


def _written(data: pyvrp.ProblemData, solution: pyvrp.Solution) -> str:
    # The reader names each vehicle type by its vehicles, counted from 0.
    vehicles = [iter(kind.name.split(",")) for kind in data.vehicle_types()]
    lines = []
    for route in solution.routes():
        nodes = " ".join(str(_node(data, activity)) for activity in list(route)[1:-1])
        lines.append(f"Route #{int(next(vehicles[route.vehicle_type()])) + 1}: {nodes}\n")
    return "".join(lines)


def _node(data: pyvrp.ProblemData, activity: pyvrp.Activity) -> int:
    if activity.is_shipment():
        shipment = data.shipment(activity.idx)
        return (shipment.pickup if activity.is_pickup() else shipment.delivery).location
    return activity.idx if activity.is_depot() else data.num_depots + activity.idx


def _clients(route: pyvrp.Route) -> list[int]:
    return [activity.idx for activity in route if activity.is_client()]


class Replanner:
    """Builds the problem anew for each order, as PyVRP's data cannot change. Travel times are at hand."""

    def __init__(self, day: Workday, seed: int) -> None:
        self.day, self.seed = day, seed
        self.matrices: list[list[Any]] = [[matrix] for matrix in day.matrices()]
        self.locations = [pyvrp.Location(x, y) for x, y in day.points]
        self.clients = [
            pyvrp.Client(place, service_duration=day.service(place), tw_early=opening, tw_late=close)
            for place, (opening, close) in enumerate(day.windows)
        ]

    def replan(
        self, fleet: Sequence[Position], start: Sequence[list[int]], order: int, limit: float, first: bool
    ) -> list[list[int]] | None:
        """Sequences with the orders of `start` and this one: the `first` that hold, or the best in time."""
        orders = sorted({order}.union(*start))
        alike: dict[Position, list[int]] = defaultdict(list)
        for team, position in enumerate(fleet):
            alike[position].append(team)
        data, crews = self._data(orders, alike), list(alike.values())
        client = {order: number for number, order in enumerate(orders)}
        routes = [
            pyvrp.Route(data, [client[order] for order in start[team]], kind)
            for kind, teams in enumerate(crews)
            for team in teams
            if start[team]
        ]
        stop = MultipleCriteria([MaxRuntime(limit), *([FirstFeasible()] if first else [])])
        warm = pyvrp.Solution(data, routes)
        best = pyvrp.solve(data, stop, self.seed, collect_stats=False, initial_solution=warm).best
        if not best.is_feasible():
            return None
        sequences: list[list[int]] = [[] for _ in fleet]
        for route in best.routes():
            sequences[crews[route.vehicle_type()].pop()] = [orders[number] for number in _clients(route)]
        return sequences

    def _data(self, orders: list[int], alike: dict[Position, list[int]]) -> pyvrp.ProblemData:
        """Each team starts from a depot at the place where it is next free."""
        places = list(dict.fromkeys([BASE, *(position.place for position in alike)]))
        kinds = [
            pyvrp.VehicleType(len(teams), start_depot=places.index(place), tw_early=free, tw_late=SHIFT)
            for (place, free), teams in alike.items()
        ]
        clients, depots = [self.clients[order] for order in orders], list(map(pyvrp.Depot, places))
        distances, durations = self.matrices
        return pyvrp.ProblemData(self.locations, clients, depots, kinds, distances, durations)
