"""VROOM, through `pyvroom`, on Li and Lim's pickups and deliveries."""

import json
import tempfile
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import vroom

from benchmarks import li_lim
from benchmarks.child import report, solving

SCALE = 100
"""VROOM counts in whole numbers, and its costs must fit 32 bits."""

LARGE = 500
"""With more stops, the first solutions of VROOM's best level alone take longer than a short limit."""


def solve_file(path: str, limit: float, seed: int) -> None:
    instance = li_lim.read(path)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "problem.json"
        file.write_text(json.dumps(_problem(instance)))
        problem = vroom.Input.from_json(file)
    with solving(limit):
        level = 5 if len(instance.nodes) <= LARGE else 1
        answer = problem.solve(level, nb_threads=1, timeout=timedelta(seconds=limit)).to_dict()
    if not answer["unassigned"]:
        routes = [[step["id"] for step in route["steps"][1:-1]] for route in answer["routes"]]
        report(solution=li_lim.written(routes))


def _problem(instance: li_lim.Instance) -> dict[str, Any]:
    """Times are rounded up, so that a solution holds at the exact ones."""

    def window(node: li_lim.Node) -> list[int]:
        return [SCALE * node.opening, SCALE * node.close]

    def step(node: li_lim.Node) -> dict[str, Any]:
        place = {"id": node.number, "location_index": node.number}
        return place | {"service": SCALE * node.service, "time_windows": [window(node)]}

    vehicle = {"start_index": 0, "end_index": 0, "capacity": [instance.capacity]}
    vehicle |= {"time_window": window(instance.nodes[0]), "costs": {"fixed": SCALE * li_lim.VEHICLE_COST}}
    return {
        "vehicles": [vehicle | {"id": number} for number in range(instance.vehicles)],
        "shipments": [
            {"amount": [one.load], "pickup": step(one), "delivery": step(other)}
            for one, other in instance.shipments()
        ],
        "matrices": {"car": {"durations": np.ceil(SCALE * instance.distances()).astype(int).tolist()}},
    }
