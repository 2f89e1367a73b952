"""What the keys and sections of a VRPLIB file mean."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mstserver.formats.vrplib.problem import MOST_NODES, TENTHS, Convention, Problem, Values, Vehicle
from mstserver.formats.vrplib.sections import Sections
from mstserver.wire.size import need_room_for

_THOUSANDTHS = Convention(3, cost_factor=1000)
_CONVENTIONS = {
    **dict.fromkeys(("CVRP", "ACVRP"), Convention(0)),
    **dict.fromkeys(("VRPTW", "CVRPTW"), TENTHS),
    **dict.fromkeys(("MDVRP", "MDVRPTW", "SDVRPTW"), _THOUSANDTHS),
    **dict.fromkeys(("PCVRPTW", "MTVRPTWR"), Convention(1, truncates=True, cost_factor=10)),
    "HFVRP": Convention(None, cost_factor=0.01, cost_decimals=2),
}
_ALSO_REQUIRED = {
    "PCVRPTW": ("PRIZE_SECTION",),
    "MTVRPTWR": ("RELEASE_TIME_SECTION", "VEHICLES_RELOAD_DEPOT_SECTION"),
}
_FOR_ALL_OR_EACH = ("CAPACITY", "VEHICLES_FIXED_COST", "VEHICLES_UNIT_DISTANCE_COST")
_PER_VEHICLE = (
    *(f"{key}_SECTION" for key in _FOR_ALL_OR_EACH),
    *("VEHICLES_DEPOT_SECTION", "VEHICLES_ALLOWED_CLIENTS_SECTION", "VEHICLES_RELOAD_DEPOT_SECTION"),
)
_KNOWN = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "VEHICLES_MAX_DURATION"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("NODE_COORD_TYPE", "NODE_COORD_SECTION"),
    *("DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "DEMAND_SECTION", "DEPOT_SECTION", "TIME_WINDOW_SECTION"),
    *("SERVICE_TIME", "SERVICE_TIME_SECTION", "PRIZE_SECTION", *_FOR_ALL_OR_EACH, *_PER_VEHICLE),
)
# For each layout of a triangle, the cells that it lists.
_TRIANGLES: dict[str, Callable[[int], tuple[NDArray, NDArray]]] = {
    "LOWER_ROW": partial(np.tril_indices, k=-1),
    "LOWER_DIAG_ROW": np.tril_indices,
    "UPPER_ROW": partial(np.triu_indices, k=1),
    "UPPER_DIAG_ROW": np.triu_indices,
}


def read(text: str, name: str) -> Problem:
    file = Sections(text, name)
    kind = file.text("TYPE").upper()
    if kind not in _CONVENTIONS:
        raise file.error("TYPE", f"{kind} is not supported; the choices are {', '.join(_CONVENTIONS)}")
    also = _ALSO_REQUIRED.get(kind, ())
    file.only((*_KNOWN, *also))
    size = file.count("DIMENSION", MOST_NODES)
    need_room_for(file.place("DIMENSION"), size, given_tables=1)
    # A file that was cut short would otherwise pass for an easier problem.
    for section in ("DEMAND_SECTION", *(["TIME_WINDOW_SECTION"] if "TW" in kind else []), *also):
        file.text(section)
    matrix, convention, depots = _matrix(file, size), _CONVENTIONS[kind], _depots(file, size)
    if not convention.decimals and convention.cost_factor == 1 and matrix is not None and (matrix % 1).any():
        convention = Convention(3, cost_decimals=3)

    def of_clients(key: str) -> Values:
        values = file.each(key, size, 0)
        if f"{key}_SECTION" in file and values[depots].any():
            raise file.error(f"{key}_SECTION", "is not supported at a depot, where it should be 0")
        return values

    problem = Problem(
        name=file.text("NAME", ""),
        convention=convention,
        place=file.place,
        first_number=1,
        points=_points(file, size, required=matrix is None),
        matrix=matrix,
        depots=depots,
        demands=of_clients("DEMAND"),
        services=convention.rounded(of_clients("SERVICE_TIME")),
        windows=_windows(file, size, convention),
        max_duration=float(convention.rounded(file.each("VEHICLES_MAX_DURATION", 1, math.inf))[0]),
        prizes=convention.rounded(of_clients("PRIZE")) if "PRIZE_SECTION" in file else None,
        releases=convention.rounded(of_clients("RELEASE_TIME")) if "RELEASE_TIME_SECTION" in file else None,
    )
    return replace(problem, vehicles=_vehicles(file, problem))


def _matrix(file: Sections, size: int) -> Values | None:
    kind = file.text("EDGE_WEIGHT_TYPE").upper()
    if kind == "EUC_2D":
        if "EDGE_WEIGHT_SECTION" in file:
            raise file.error("EDGE_WEIGHT_SECTION", "needs EDGE_WEIGHT_TYPE : EXPLICIT")
        return None
    if kind != "EXPLICIT":
        raise file.error("EDGE_WEIGHT_TYPE", f"{kind} is not supported; the choices are EUC_2D and EXPLICIT")
    layout, values = file.text("EDGE_WEIGHT_FORMAT").upper(), file.flat("EDGE_WEIGHT_SECTION")
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        choices = ", ".join(["FULL_MATRIX", *_TRIANGLES])
        raise file.error("EDGE_WEIGHT_FORMAT", f"{layout} is not supported; the choices are {choices}")
    expected = (
        size * size if layout == "FULL_MATRIX" else size * (size + (1 if "DIAG" in layout else -1)) // 2
    )
    if len(values) != expected:
        raise file.error("EDGE_WEIGHT_SECTION", f"should have {expected} numbers, not {len(values)}")
    if layout == "FULL_MATRIX":
        return np.array(values).reshape(size, size)
    table, cells = np.zeros((size, size)), _TRIANGLES[layout](size)
    table[cells] = table[cells[::-1]] = values
    return table


def _points(file: Sections, size: int, required: bool) -> Values | None:
    if required or "NODE_COORD_SECTION" in file:
        return file.table("NODE_COORD_SECTION", size, 2, signed=True)
    return (
        file.table("DISPLAY_DATA_SECTION", size, 2, signed=True) if "DISPLAY_DATA_SECTION" in file else None
    )


def _depots(file: Sections, size: int) -> list[int]:
    listed = file.flat("DEPOT_SECTION", signed=True) if "DEPOT_SECTION" in file else [1]
    if listed[-1:] == [-1]:
        listed.pop()
    if not listed or not all(node in range(1, size + 1) for node in listed):
        raise file.error("DEPOT_SECTION", f"should list nodes from 1 to {size}, and may end with -1")
    return [int(node) - 1 for node in listed]


def _windows(file: Sections, size: int, convention: Convention) -> Values | None:
    if "TIME_WINDOW_SECTION" not in file:
        return None
    spans = convention.rounded(file.table("TIME_WINDOW_SECTION", size, 2))
    for node in np.flatnonzero(spans[:, 1] < spans[:, 0]).tolist():
        raise file.error("TIME_WINDOW_SECTION", f"the window of node {node + 1} closes before it opens", node)
    return spans


def _vehicles(file: Sections, problem: Problem) -> list[Vehicle]:
    if "CAPACITY_SECTION" not in file:
        file.text("CAPACITY")
    limited = "VEHICLES" in file or any(section in file for section in _PER_VEHICLE)
    fleet = (
        file.count("VEHICLES", MOST_NODES) if limited else _enough_vehicles(problem, file.number("CAPACITY"))
    )
    if len(problem.depots) > 1 and "VEHICLES_DEPOT_SECTION" not in file:
        raise file.error("VEHICLES_DEPOT_SECTION", "is required where there are several depots")

    def depot(section: str, vehicle: int, number: float) -> int:
        if number - 1 not in problem.depots:
            raise file.error(section, f"node {number:g} of vehicle {vehicle + 1} is no depot", vehicle)
        return int(number) - 1

    homes, section = (
        file.each("VEHICLES_DEPOT", fleet, problem.depots[0] + 1),
        "VEHICLES_RELOAD_DEPOT_SECTION",
    )
    reloads = file.rows(section, fleet) if section in file else [[]] * fleet
    capacities, fixed_costs = (file.each(key, fleet, 0).tolist() for key in _FOR_ALL_OR_EACH[:2])
    distance_costs = file.each("VEHICLES_UNIT_DISTANCE_COST", fleet, 1).tolist()
    allowed = _allowed_clients(file, fleet, problem)
    return [
        Vehicle(
            depot("VEHICLES_DEPOT_SECTION", k, homes[k]),
            capacities[k],
            fixed_costs[k],
            distance_costs[k],
            [depot(section, k, number) for number in reloads[k]],
            allowed[k],
        )
        for k in range(fleet)
    ]


def _enough_vehicles(problem: Problem, capacity: float) -> int:
    """A number of vehicles with which some best plan of an unlimited fleet is possible.

    Two routes that are at most half full can be joined at no loss, unless the way from the end of one to the
    beginning of the other is shorter through the depot. So k such routes remain only if there are k clients,
    each of which has such a short cut to k - 1 others.
    """
    clients, depot = problem.clients, problem.depots[0]
    if problem.windows is not None or problem.max_duration < math.inf or not capacity or not clients:
        return max(1, len(clients))
    others = np.array(clients)
    inward, outward = problem.distances(clients, depot), problem.distances(depot, clients)
    short_cuts = [
        np.count_nonzero((problem.distances(client, clients) > home + outward + 1e-9) & (others != client))
        for client, home in zip(clients, inward, strict=True)
    ]
    light = sum(count >= rank for rank, count in enumerate(sorted(short_cuts, reverse=True)))
    return min(len(clients), 2 * math.ceil(problem.demands[clients].sum() / capacity) + light)


def _allowed_clients(file: Sections, fleet: int, problem: Problem) -> list[frozenset[int] | None]:
    section, size = "VEHICLES_ALLOWED_CLIENTS_SECTION", len(problem.demands)
    if section not in file:
        return [None] * fleet
    rows = file.rows(section, fleet)
    listed = set().union(*rows)
    if unknown := listed.difference(range(1, size + 1)):
        raise file.error(section, f"there is no node {min(unknown):g}")
    if barred := [node + 1 for node in problem.clients if node + 1 not in listed]:
        raise file.error(section, f"no vehicle may serve node {barred[0]}")
    return [frozenset(int(number) - 1 for number in row) for row in rows]
