"""Checks an answer in VROOM's form against its problem, by VROOM's manual and with none of our code."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

Json = dict[str, Any]


def broken_rules(problem: Json, answer: Json) -> list[str]:
    tasks = _tasks(problem)
    served = [(step["type"], step["id"]) for route in answer["routes"] for step in _task_steps(route)]
    listed = Counter([*served, *((task["type"], task["id"]) for task in answer["unassigned"])])
    faults = [] if listed == Counter(list(tasks)) else ["not every task is listed exactly once"]
    if len({route["vehicle"] for route in answer["routes"]}) < len(answer["routes"]):
        faults.append("a vehicle has two routes")
    for route in answer["routes"]:
        faults += [
            f"vehicle {route['vehicle']}: {fault}"
            for fault in _Route(problem, route, "computing_times" in answer["summary"]).faults()
        ]
    if answer["summary"]["cost"] != sum(route["cost"] for route in answer["routes"]):
        faults.append("the summary's cost is not that of the routes")
    return faults


def rank(problem: Json, answer: Json) -> tuple[int, int, float]:
    """Less is better."""
    routes = [_Route(problem, route) for route in answer["routes"]]
    tasks = [task for route in routes for task in route.tasks]
    return (
        -sum(task.get("priority", 0) for task in tasks),
        -len(tasks),
        round(sum(r.cost() for r in routes), 2),
    )


def _tasks(problem: Json) -> dict[tuple[str, int], Json]:
    tasks = {("job", job["id"]): job for job in problem.get("jobs", [])}
    for shipment in problem.get("shipments", []):
        shared = {key: shipment[key] for key in ("skills", "priority") if key in shipment}
        for end in ("pickup", "delivery"):
            load = {end: shipment["amount"]} if "amount" in shipment else {}
            tasks[end, shipment[end]["id"]] = shipment[end] | shared | load
    return tasks


def _task_steps(route: Json) -> list[Json]:
    return [step for step in route["steps"] if step["type"] in ("job", "pickup", "delivery")]


class _Route:
    def __init__(self, problem: Json, route: Json, is_vrooms: bool = False) -> None:
        self.is_vrooms = is_vrooms
        self.problem, self.route, self.all_tasks = problem, route, _tasks(problem)
        self.vehicle = vehicle = next(v for v in problem["vehicles"] if v["id"] == route["vehicle"])
        self.tasks = [self.all_tasks[step["type"], step["id"]] for step in _task_steps(route)]
        self.matrices = problem["matrices"][vehicle.get("profile", "car")]
        self.slowness = round(1 / vehicle.get("speed_factor", 1), 2)
        self.path = [
            vehicle.get("start_index"),
            *(t["location_index"] for t in self.tasks),
            vehicle.get("end_index"),
        ]

    def legs(self, matrix: str) -> list[float]:
        scale = self.slowness if matrix == "durations" else 1
        return [0 if None in (a, b) else self.matrices[matrix][a][b] * scale for a, b in pairwise(self.path)]

    def lengths(self) -> list[int]:
        """Of each task: its set-up, if the vehicle comes from elsewhere, and its service."""

        def time(task: Json, key: str) -> int:
            return task.get(f"{key}_per_type", {}).get(self.vehicle.get("type"), task.get(key, 0))

        return [
            time(task, "setup") * (before != task["location_index"]) + time(task, "service")
            for before, task in zip(self.path, self.tasks, strict=False)
        ]

    def cost(self) -> float:
        prices = self.vehicle.get("costs", {})
        cost = prices.get("fixed", 0) + prices.get("per_task_hour", 0) * sum(self.lengths()) / 3600
        if "costs" in self.matrices:
            return cost + sum(self.legs("costs"))
        cost += prices.get("per_hour", 3600) * sum(self.legs("durations")) / 3600
        return cost + (prices["per_km"] * sum(self.legs("distances")) / 1000 if prices.get("per_km") else 0)

    def faults(self) -> Iterator[str]:
        vehicle = self.vehicle
        if any(not set(task.get("skills", [])) <= set(vehicle.get("skills", [])) for task in self.tasks):
            yield "lacks a skill"
        if len(self.tasks) > vehicle.get("max_tasks", len(self.tasks)):
            yield "has too many tasks"
        for limit, matrix in (("max_travel_time", "durations"), ("max_distance", "distances")):
            if limit in vehicle and sum(self.legs(matrix)) > vehicle[limit] + 1e-6:
                yield f"is past its {limit}"
        # VROOM states a cost from rounded legs, and adds breaks to the task time, though it plans without
        # them.
        prices, stated = vehicle.get("costs", {}), self.route["cost"]
        if self.is_vrooms:
            stated -= (
                prices.get("per_task_hour", 0)
                * sum(b.get("service", 0) for b in self._breaks().values())
                / 3600
            )
        if (
            abs(stated - self.cost())
            > 1 + self.is_vrooms * len(self.path) * prices.get("per_hour", 3600) / 3600
        ):
            yield f"states the cost {self.route['cost']}, which is {self.cost()}"
        made = [(step["type"], step["id"]) for step in _task_steps(self.route)]
        for shipment in self.problem.get("shipments", []):
            ends = [(end, shipment[end]["id"]) for end in ("pickup", "delivery")]
            if [stop for stop in made if stop in ends] not in ([], ends):
                yield f"does not pick up and then deliver {ends}"
        if sorted(step["id"] for step in self.route["steps"] if step["type"] == "break") != sorted(
            self._breaks()
        ):
            yield "does not take each of its breaks once"
            return
        yield from self._load_faults()
        yield from self._time_faults()

    def _breaks(self) -> dict[int, Json]:
        return {rest["id"]: rest for rest in self.vehicle.get("breaks", [])}

    def _load_faults(self) -> Iterator[str]:
        for dimension, capacity in enumerate(self.vehicle.get("capacity", [])):

            def amount(step: Json, key: str, dimension: int = dimension) -> int:
                amounts = self.all_tasks.get((step["type"], step.get("id")), {}).get(key)
                return amounts[dimension] if amounts else 0

            load = sum(amount(step, "delivery") for step in self.route["steps"] if step["type"] == "job")
            for step in self.route["steps"]:
                load += amount(step, "pickup") - amount(step, "delivery")
                most = self._breaks()[step["id"]].get("max_load") if step["type"] == "break" else None
                if load > min(capacity, most[dimension] if most else capacity):
                    yield f"is overloaded at {step['type']} {step.get('id')}"
                if step["load"][dimension] != load:
                    yield f"states a wrong load at {step['type']} {step.get('id')}"

    def _time_faults(self) -> Iterator[str]:
        """Stated times are whole seconds, so with a speed factor they may be a second off."""
        steps, slack = self.route["steps"], 1e-6 if self.slowness == int(self.slowness) else 1
        opening, close = self.vehicle.get("time_window", (0, float("inf")))
        if steps[0]["arrival"] < opening or steps[-1]["arrival"] > close:
            yield "works outside its time window"
        legs, lengths = iter(self.legs("durations")), iter(self.lengths())
        free, driven = steps[0]["arrival"], 0
        for step in steps[1:]:
            start, name = step["arrival"] + step["waiting_time"], f"{step['type']} {step.get('id')}"
            terms = (
                self._breaks()[step["id"]]
                if step["type"] == "break"
                else self.all_tasks.get((step["type"], step.get("id")), {})
            )
            driven += step["arrival"] - free
            if step["arrival"] < free or step["waiting_time"] < 0:
                yield f"goes back in time at {name}"
            if not any(a <= start <= b for a, b in terms.get("time_windows", [(0, start)])):
                yield f"starts {name} outside its windows"
            if step["type"] == "break":
                free = start + terms.get("service", 0)
                continue
            if driven < next(legs) - slack:
                yield f"cannot reach {name} in time"
            free, driven = start + next(lengths, 0), 0
