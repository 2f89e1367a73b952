"""Reads a VROOM problem, and refuses what VROOM would."""

from __future__ import annotations

import math

from mstserver.formats.names import hint
from mstserver.formats.nodes import Node, distinct
from mstserver.formats.vroom.problem import Break, Costs, Problem, Span, Task, TaskTime, Vehicle
from mstserver.formats.vroom.roads import Map, check_shared_places, profile_of
from mstserver.wire.size import need_room_for

_STOP_KEYS = (
    *("id", "description", "location", "location_index", "time_windows"),
    *("setup", "service", "setup_per_type", "service_per_type"),
)
_JOB_KEYS = (*_STOP_KEYS, "amount", "delivery", "pickup", "skills", "priority")
_SHIPMENT_KEYS = ("pickup", "delivery", "amount", "skills", "priority")
_VEHICLE_KEYS = (
    *("id", "description", "profile", "type", "start", "start_index", "end", "end_index"),
    *("capacity", "costs", "skills", "time_window", "breaks", "speed_factor"),
    *("max_tasks", "max_travel_time", "max_distance", "steps"),
)
_BREAK_KEYS = ("id", "description", "service", "time_windows", "max_load")
_STEP_KEYS = ("type", "id", "service_at", "service_after", "service_before")
_STEP_TYPES = ("start", "job", "pickup", "delivery", "break", "end")


def parse(root: Node) -> Problem:
    root.only(["jobs", "shipments", "vehicles", "matrices", "matrix", "options"])
    for name in root["options"].names() if root["options"] else []:
        if root["options"][name].value not in (False, None, name == "g"):
            raise root["options"][name].error("is not supported: these are settings of VROOM's own server")
    if not root["matrix"] and not root["matrices"]:
        places = {str(job["location"].value) for job in root["jobs"].optional_items()}
        need_room_for("jobs", len(places), given_tables=2)
    jobs = [job.only(_JOB_KEYS) for job in root["jobs"].optional_items()]
    shipments = [shipment.only(_SHIPMENT_KEYS) for shipment in root["shipments"].optional_items()]
    vehicles = [vehicle.only(_VEHICLE_KEYS) for vehicle in root["vehicles"].items()]
    if not vehicles:
        raise root["vehicles"].error("should list at least one vehicle")
    roads = Map(root, vehicles)
    reader = _Reader(roads, len(vehicles[0]["capacity"].optional_items()))
    problem = Problem(
        [reader.job(job) for job in jobs],
        [reader.shipment(shipment) for shipment in shipments],
        [reader.vehicle(vehicle) for vehicle in vehicles],
        roads.roads,
        bool(root["options"]["g"].value),
    )
    for group in (vehicles, jobs, *([shipment[end] for shipment in shipments] for end in _SHIPMENT_KEYS[:2])):
        distinct((node["id"] for node in group), Node.whole)
    check_shared_places(problem)
    return problem


class _Reader:
    """Vehicles are read last, since their steps name tasks."""

    def __init__(self, places: Map, dimensions: int) -> None:
        self._places, self._dimensions = places, dimensions
        self._tasks: dict[tuple[str, int], Task] = {}
        self._stepped: dict[str, str] = {}  # the step that has each task

    def job(self, node: Node) -> Task:
        if node["amount"] and (node["delivery"] or node["pickup"]):
            raise node["amount"].error(
                "is the old name of delivery, and cannot be given with delivery or pickup"
            )
        return self._task("job", node, node, node["delivery"] or node["amount"], node["pickup"])

    def shipment(self, node: Node) -> tuple[Task, Task]:
        pickup, delivery = (node[end].only(_STOP_KEYS) for end in ("pickup", "delivery"))
        return (
            self._task("pickup", pickup, node, Node(None), node["amount"]),
            self._task("delivery", delivery, node, node["amount"], Node(None)),
        )

    def vehicle(self, node: Node) -> Vehicle:
        start, end = (
            self._places.place(node, key) if node[key] or node[f"{key}_index"] else None
            for key in ("start", "end")
        )
        if start is None and end is None:
            raise node.error("needs a start or an end, by its index if there are matrices")
        rests = [rest.only(_BREAK_KEYS) for rest in node["breaks"].optional_items()]
        distinct((rest["id"] for rest in rests), Node.whole)
        if self._dimensions and not node["capacity"]:
            raise node["capacity"].error("is required, because the first vehicle has one")
        costs = node["costs"].only(Costs._fields) if node["costs"] else node["costs"]
        return Vehicle(
            id=node["id"].whole(),
            description=_optional_text(node["description"]),
            type=_optional_text(node["type"]),
            profile=profile_of(node),
            start=start,
            end=end,
            capacity=self._amount(node["capacity"]),
            skills=_skills(node),
            window=_span(node["time_window"]) if node["time_window"] else None,
            # VROOM takes breaks in the order of their first windows, however they are listed.
            breaks=sorted(map(self._break, rests), key=lambda rest: min(rest.windows, default=(0, math.inf))),
            time_percent=int(1 / node["speed_factor"].number(1, least=0.01, most=5) * 100 + 0.5),
            max_tasks=_limit(node["max_tasks"]),
            max_travel_time=_limit(node["max_travel_time"]),
            max_distance=_limit(node["max_distance"]),
            costs=Costs(*(costs[name].whole(usual) for name, usual in Costs._field_defaults.items())),
            steps=[task for step in node["steps"].optional_items() if (task := self._step(step))],
        )

    def _task(self, kind: str, node: Node, terms: Node, delivery: Node, pickup: Node) -> Task:
        """`terms` has the skills and the priority: it is the job itself, or the shipment."""
        task = self._tasks[kind, node["id"].whole()] = Task(
            path=node.path,
            type=kind,
            id=node["id"].whole(),
            description=_optional_text(node["description"]),
            place=self._places.place(node, "location"),
            setup=_task_time(node, "setup"),
            service=_task_time(node, "service"),
            delivery=self._amount(delivery),
            pickup=self._amount(pickup),
            skills=_skills(terms),
            priority=terms["priority"].whole(0, most=100),
            windows=_windows(node),
        )
        return task

    def _break(self, node: Node) -> Break:
        return Break(
            path=node.path,
            id=node["id"].whole(),
            description=_optional_text(node["description"]),
            service=node["service"].whole(0),
            windows=_windows(node),
            max_load=self._amount(node["max_load"]) if node["max_load"] else [],
        )

    def _step(self, node: Node) -> Task | None:
        """As in VROOM's own solving, only the order of the tasks counts."""
        kind = node.only(_STEP_KEYS)["type"].text()
        if kind not in _STEP_TYPES:
            raise node["type"].error(f"cannot be {kind!r}; {hint(kind, _STEP_TYPES)}")
        if kind in ("start", "break", "end"):
            return None
        task = self._tasks.get((kind, node["id"].whole()))
        if task is None:
            raise node["id"].error(f"there is no {kind} {node['id'].whole()}")
        if (first := self._stepped.setdefault(task.name, node.path)) != node.path:
            raise node["id"].error(f"{kind} {task.id} is already in {first}")
        return task

    def _amount(self, node: Node) -> list[int]:
        amount = [part.whole() for part in node.items()] if node else [0] * self._dimensions
        if len(amount) != self._dimensions:
            raise node.error(
                f"has {len(amount)} dimensions, and the first vehicle's capacity has {self._dimensions}"
            )
        return amount


def _task_time(node: Node, key: str) -> TaskTime:
    usual, by_type = node[key].whole(0), node[f"{key}_per_type"]
    return TaskTime(
        usual, {name: by_type[name].whole(usual) for name in (by_type.names() if by_type else ())}
    )


def _limit(node: Node) -> int | None:
    return node.whole() if node else None


def _skills(node: Node) -> frozenset[int]:
    return frozenset(skill.whole() for skill in node["skills"].optional_items())


def _windows(node: Node) -> list[Span]:
    if node["time_windows"].value == []:
        raise node["time_windows"].error("should list at least one window, or be left out")
    return [_span(window) for window in node["time_windows"].optional_items()]


def _span(node: Node) -> Span:
    node.span()
    first, last = (moment.whole() for moment in node.items())
    return first, last


def _optional_text(node: Node) -> str:
    return node.text() if node else ""
