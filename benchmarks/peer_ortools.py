"""OR-Tools' routing library on a home-care instance, with guided local search.

Each service is a node, and a patient's two are tied by side constraints. The library has no term for the
worst lateness, so it minimises travel and total lateness.
"""

import json
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from benchmarks.child import report, solving

TICKS = 1000


class Node(NamedTuple):
    place: int
    patient: str = ""
    service: str = ""
    duration: int = 0
    opening: int = 0
    close: int = 0


class HomeCare:
    """The instance in ticks. Node 0 is the office."""

    def __init__(self, data: dict[str, Any]) -> None:
        usual = {service["id"]: service["default_duration"] for service in data["services"]}
        self.caregivers = data["caregivers"]
        self.nodes = [Node(0)]
        self.lags: dict[int, tuple[int, int]] = {}  # of a second service, after the node before it
        for place, patient in enumerate(data["patients"], 1):
            for need in patient["required_caregivers"]:
                times = _ticks([need.get("duration", usual[need["service"]]), *patient["time_window"]])
                self.nodes.append(Node(place, patient["id"], need["service"], *times))
            if len(patient["required_caregivers"]) == 2:
                least, greatest = _ticks(patient["synchronization"].get("distance", [0, 0]))
                self.lags[len(self.nodes) - 1] = least, greatest
        roads = list(map(_ticks, data["distances"]))
        self.travel = [[roads[a.place][b.place] for b in self.nodes] for a in self.nodes]

    def able(self, node: int) -> list[int]:
        return [k for k, one in enumerate(self.caregivers) if self.nodes[node].service in one["abilities"]]


def solve_file(path: str, limit: float, seed: int) -> None:
    care = HomeCare(json.loads(Path(path).read_text()))
    routes = _first_routes(care)
    report(solution=_written(care, routes))
    manager = pywrapcp.RoutingIndexManager(len(care.nodes), len(care.caregivers), 0)
    routing = _model(care, manager, max(_earliest_starts(care, routes)))
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * limit))
    with solving(limit):
        routing.CloseModelWithParameters(parameters)
        start = routing.ReadAssignmentFromRoutes([list(map(manager.NodeToIndex, r)) for r in routes], True)
        best = routing.SolveFromAssignmentWithParameters(start, parameters)
    if best:
        for caregiver, route in enumerate(routes):
            route.clear()
            index = routing.Start(caregiver)
            while not routing.IsEnd(index := best.Value(routing.NextVar(index))):
                route.append(manager.IndexToNode(index))
        report(solution=_written(care, routes))


def _model(care: HomeCare, manager: pywrapcp.RoutingIndexManager, last_start: int) -> pywrapcp.RoutingModel:
    routing = pywrapcp.RoutingModel(manager)
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(care.travel))
    steps = [[node.duration + leg for leg in row] for node, row in zip(care.nodes, care.travel, strict=True)]
    horizon = 2 * (last_start + max(map(max, steps)))
    routing.AddDimension(routing.RegisterTransitMatrix(steps), horizon, horizon, True, "time")
    clock, solver = routing.GetDimensionOrDie("time"), routing.solver()
    for number, node in enumerate(care.nodes[1:], 1):
        index = manager.NodeToIndex(number)
        clock.CumulVar(index).SetMin(node.opening)
        clock.SetCumulVarSoftUpperBound(index, node.close, 1)
        routing.VehicleVar(index).SetValues(care.able(number))
    for number, (least, greatest) in care.lags.items():
        first, second = manager.NodeToIndex(number - 1), manager.NodeToIndex(number)
        solver.Add(clock.CumulVar(second) >= clock.CumulVar(first) + least)
        solver.Add(clock.CumulVar(second) <= clock.CumulVar(first) + greatest)
        solver.Add(routing.VehicleVar(first) != routing.VehicleVar(second))
    return routing


def _first_routes(care: HomeCare) -> list[list[int]]:
    """Appends patients by their windows, each at the least cost.

    The library's own first solutions lead to far worse plans here, or to none in time.
    """
    routes: list[list[int]] = [[0] for _ in care.caregivers]
    free = [0] * len(routes)

    def priced(nodes: list[int], crew: tuple[int, ...]) -> tuple[int, tuple[int, ...], list[int]]:
        legs = [care.travel[routes[k][-1]][node] for k, node in zip(crew, nodes, strict=True)]
        patient = care.nodes[nodes[0]]
        starts = [max(free[k] + leg, patient.opening) for k, leg in zip(crew, legs, strict=True)]
        if len(nodes) == 2:
            least, greatest = care.lags[nodes[1]]
            starts = [max(starts[0], starts[1] - greatest), max(starts[1], starts[0] + least)]
        return sum(legs) + sum(max(0, start - patient.close) for start in starts), crew, starts

    firsts = [node for node in range(1, len(care.nodes)) if node not in care.lags]
    for first in sorted(firsts, key=lambda node: care.nodes[node].close):
        nodes = [first, first + 1] if first + 1 in care.lags else [first]
        crews = (crew for crew in product(*map(care.able, nodes)) if len(set(crew)) == len(crew))
        _, crew, starts = min(priced(nodes, crew) for crew in crews)
        for caregiver, node, start in zip(crew, nodes, starts, strict=True):
            routes[caregiver].append(node)
            free[caregiver] = start + care.nodes[node].duration
    return [route[1:] for route in routes]


def _earliest_starts(care: HomeCare, routes: list[list[int]]) -> list[int]:
    """The cheapest schedule of these routes, whatever times the library chose."""
    arcs = [
        (here, there, care.nodes[here].duration + care.travel[here][there])
        for route in routes
        for here, there in zip([0, *route], route, strict=False)
    ]
    for second, (least, greatest) in care.lags.items():
        arcs += [(second - 1, second, least), (second, second - 1, -greatest)]
    starts = [node.opening for node in care.nodes]
    for _ in care.nodes:
        before = list(starts)
        for here, there, lag in arcs:
            starts[there] = max(starts[there], starts[here] + lag)
        if starts == before:
            break
    return starts


def _written(care: HomeCare, routes: list[list[int]]) -> str:
    stops = [
        {"patient": node.patient, "service": node.service, "arrival_time": start / TICKS}
        for node, start in zip(care.nodes, _earliest_starts(care, routes), strict=True)
    ]
    written = [
        {"caregiver_id": caregiver["id"], "locations": [stops[node] for node in route]}
        for caregiver, route in zip(care.caregivers, routes, strict=True)
    ]
    return json.dumps({"routes": written})


def _ticks(times: list[float]) -> list[int]:
    return [round(time * TICKS) for time in times]
