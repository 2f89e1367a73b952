"""What a VRPLIB file means, and its solution. Ids are those of a solution: nodes from 0, vehicles from 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mst.v1.mission_pb2 import Mission, Window
from mst.v1.ofn_pb2 import Ofn
from mst.v1.plan_pb2 import Plan
from mstserver.formats.vrplib.sections import Sections

Values = NDArray[np.float64]

_MOST_NODES = 12_000
_TYPES = ("CVRP", "ACVRP", "VRPTW", "CVRPTW", "MDVRP", "MDVRPTW", "SDVRPTW")
_PER_VEHICLE = ("CAPACITY_SECTION", "VEHICLES_DEPOT_SECTION", "VEHICLES_ALLOWED_CLIENTS_SECTION")
_KNOWN = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "CAPACITY", "VEHICLES_MAX_DURATION"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("NODE_COORD_TYPE", "NODE_COORD_SECTION"),
    *("DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "DEMAND_SECTION", "DEPOT_SECTION", "TIME_WINDOW_SECTION"),
    *("SERVICE_TIME", "SERVICE_TIME_SECTION", *_PER_VEHICLE),
)
# For each layout of a triangle, the cells that it lists.
_TRIANGLES: dict[str, Callable[[int], tuple[NDArray, NDArray]]] = {
    "LOWER_ROW": partial(np.tril_indices, k=-1),
    "LOWER_DIAG_ROW": np.tril_indices,
    "UPPER_ROW": partial(np.triu_indices, k=1),
    "UPPER_DIAG_ROW": np.triu_indices,
}


class Rounding(NamedTuple):
    """How a family's published solutions count distance and time."""

    decimals: int
    truncates: bool = False
    cost_in_ticks: bool = False

    def apply(self, values: Values) -> Values:
        scale = 10**self.decimals
        return np.floor(values * scale + (1e-9 if self.truncates else 0.5)) / scale

    def cost(self, total: float) -> str:
        return f"{total * 10**self.decimals:.0f}" if self.cost_in_ticks else f"{total:.{self.decimals}f}"


def read(text: str, name: str) -> tuple[Mission, Callable[[Plan], str]]:
    file = Sections(text, name)
    file.only(_KNOWN)
    kind, size = file.text("TYPE").upper(), file.count("DIMENSION", _MOST_NODES)
    if kind not in _TYPES:
        raise file.error("TYPE", f"{kind} is not supported; the choices are {', '.join(_TYPES)}")
    # A file that was cut short would otherwise pass for an easier problem.
    for section in ("DEMAND_SECTION", *(["TIME_WINDOW_SECTION"] if kind.endswith("TW") else [])):
        file.text(section)
    distances = _distances(file, size)
    rounding = _rounding(kind, file, distances)
    mission = Mission(id=file.text("NAME", ""), resolution=1 / 10**rounding.decimals)
    _add_locations(mission, file, size)
    times = mission.network.matrix.samples.add().times
    for row in distances:
        times.extend(rounding.apply(row).tolist())
    depots, windows = _depots(file, size), _windows(file, size, rounding)
    _add_orders(mission, file, depots, windows, rounding)
    _add_teams(mission, file, depots, windows, rounding)
    _restrict_sites(mission, file, size)
    return mission, partial(_write, rounding, any(section in file for section in _PER_VEHICLE))


def _rounding(kind: str, file: Sections, distances: Values) -> Rounding:
    if kind in ("VRPTW", "CVRPTW"):
        return Rounding(1, truncates=True)
    if kind in ("CVRP", "ACVRP"):
        return Rounding(3 if "EDGE_WEIGHT_SECTION" in file and (distances % 1).any() else 0)
    return Rounding(3, cost_in_ticks=True)


def _distances(file: Sections, size: int) -> Values:
    kind = file.text("EDGE_WEIGHT_TYPE").upper()
    if kind == "EUC_2D":
        if "EDGE_WEIGHT_SECTION" in file:
            raise file.error("EDGE_WEIGHT_SECTION", "needs EDGE_WEIGHT_TYPE : EXPLICIT")
        x, y = file.table("NODE_COORD_SECTION", size, 2, signed=True).T
        return np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)
    if kind != "EXPLICIT":
        raise file.error("EDGE_WEIGHT_TYPE", f"{kind} is not supported; the choices are EUC_2D and EXPLICIT")
    layout, values = file.text("EDGE_WEIGHT_FORMAT").upper(), file.flat("EDGE_WEIGHT_SECTION")
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        choices = ", ".join(["FULL_MATRIX", *_TRIANGLES])
        raise file.error("EDGE_WEIGHT_FORMAT", f"{layout} is not supported; the choices are {choices}")
    cells = _TRIANGLES[layout](size) if layout in _TRIANGLES else None
    expected = len(cells[0]) if cells else size * size
    if len(values) != expected:
        raise file.error("EDGE_WEIGHT_SECTION", f"should have {expected} numbers, not {len(values)}")
    if cells is None:
        return np.array(values).reshape(size, size)
    table = np.zeros((size, size))
    table[cells] = table[cells[::-1]] = values
    return table


def _add_locations(mission: Mission, file: Sections, size: int) -> None:
    section = next((key for key in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION") if key in file), None)
    points = file.rows(section, size, 2, signed=True) if section else None
    for node in range(size):
        location = mission.network.locations.add(id=str(node))
        if points:
            location.x, location.y = points[node]


def _depots(file: Sections, size: int) -> list[int]:
    listed = file.flat("DEPOT_SECTION", signed=True) if "DEPOT_SECTION" in file else [1]
    if listed[-1:] == [-1]:
        listed.pop()
    if not listed or not all(node in range(1, size + 1) for node in listed):
        raise file.error("DEPOT_SECTION", f"should list nodes from 1 to {size}, and may end with -1")
    return [int(node) - 1 for node in listed]


def _windows(file: Sections, size: int, rounding: Rounding) -> list[Window | None]:
    if "TIME_WINDOW_SECTION" not in file:
        return [None] * size
    spans = rounding.apply(file.table("TIME_WINDOW_SECTION", size, 2)).tolist()
    for node, (opening, close) in enumerate(spans, 1):
        if close < opening:
            raise file.error("TIME_WINDOW_SECTION", f"the window of node {node} closes before it opens")
    return [Window(open=opening, close=close) for opening, close in spans]


def _add_orders(
    mission: Mission, file: Sections, depots: list[int], windows: list[Window | None], rounding: Rounding
) -> None:
    demands = file.each("DEMAND", len(windows), 0)
    services = rounding.apply(file.each("SERVICE_TIME", len(windows), 0))
    for section, values in (("DEMAND_SECTION", demands), ("SERVICE_TIME_SECTION", services)):
        if section in file and values[depots].any():
            raise file.error(section, "is not supported at a depot, where it should be 0")
    for node, window in enumerate(windows):
        if node not in depots:
            mission.orders.add(
                id=str(node),
                location=str(node),
                service=Ofn(points=[services[node]]),
                windows=[window] if window else [],
                delivery=[demands[node]],
                mandatory=True,
                start_only=True,
            )


def _add_teams(
    mission: Mission, file: Sections, depots: list[int], windows: list[Window | None], rounding: Rounding
) -> None:
    if "CAPACITY_SECTION" not in file:
        file.text("CAPACITY")
    fleet = _fleet_size(mission, file)
    capacities = file.each("CAPACITY", fleet, 0)
    if len(depots) > 1 and "VEHICLES_DEPOT_SECTION" not in file:
        raise file.error("VEHICLES_DEPOT_SECTION", "is required where there are several depots")
    for number, home in enumerate(file.each("VEHICLES_DEPOT", fleet, depots[0] + 1) - 1):
        if home not in depots:
            raise file.error(
                "VEHICLES_DEPOT_SECTION", f"node {home + 1:g} of vehicle {number + 1} is no depot"
            )
        base = str(int(home))
        team = mission.teams.add(
            id=str(number + 1), start=base, end=base, shift=windows[int(home)], capacity=[capacities[number]]
        )
        if "VEHICLES_MAX_DURATION" in file:
            team.max_duration = float(rounding.apply(np.array(file.number("VEHICLES_MAX_DURATION"))))


def _fleet_size(mission: Mission, file: Sections) -> int:
    """Without VEHICLES the fleet is unlimited, and this many are enough."""
    if "VEHICLES" in file or any(section in file for section in _PER_VEHICLE):
        return file.count("VEHICLES", _MOST_NODES)
    clients, capacity = max(1, len(mission.orders)), file.number("CAPACITY")
    if "TIME_WINDOW_SECTION" in file or "VEHICLES_MAX_DURATION" in file or not capacity:
        return clients
    # Two routes that are at most half full can be joined, at no cost where the triangle inequality holds.
    return min(clients, 2 * math.ceil(sum(order.delivery[0] for order in mission.orders) / capacity) + 1)


def _restrict_sites(mission: Mission, file: Sections, size: int) -> None:
    section = "VEHICLES_ALLOWED_CLIENTS_SECTION"
    if section not in file:
        return
    allowed = [set(nodes) for nodes in file.rows(section, len(mission.teams))]
    if unknown := set().union(*allowed).difference(range(1, size + 1)):
        raise file.error(section, f"there is no node {min(unknown):g}")
    for order in mission.orders:
        node = int(order.id) + 1
        teams = [team.id for team, nodes in zip(mission.teams, allowed, strict=True) if node in nodes]
        if not teams:
            raise file.error(section, f"no vehicle may serve node {node}")
        if len(teams) < len(mission.teams):
            order.allowed_teams.extend(teams)


def _write(rounding: Rounding, vehicles_differ: bool, plan: Plan) -> str:
    """Route k is vehicle k, so idle vehicles keep their lines unless all vehicles are alike."""
    routes = [route for route in plan.routes if route.visits or vehicles_differ]
    lines = [
        " ".join([f"Route #{route.team if vehicles_differ else number}:", *(v.order for v in route.visits)])
        for number, route in enumerate(routes, 1)
    ]
    return "\n".join([*lines, f"Cost {rounding.cost(plan.cost.travel)}", ""])
