"""The key of a VROOM file that each field of its mission came from."""

from __future__ import annotations

from functools import partial

from mstserver.formats.origin import FieldPath, Origin
from mstserver.formats.vroom.problem import Problem, places_of

_KEYS = {
    "duration": "service",
    "windows": "time_windows",
    "shift": "time_window",
    "max_visits": "max_tasks",
    "max_driving": "max_travel_time",
    "fixed_cost": "costs.fixed",
    "driving": "per_hour",
    "distance": "per_km",
}
_ENDS = {"open": 0, "close": 1}
_WORDING = (
    ("the shift's opening", "the vehicle's time_window opens,"),
    (r"\bshift\b", "time_window"),
    (r"\bteam", "vehicle"),
    (r"\borders? (?=pickup|delivery)", ""),
    (r"\border(?=s? \d)", "job"),
    (r"\bserves (?=\d)", "serves job "),
    (r"\bqualification", "skill"),
)


def origin(problem: Problem) -> Origin:
    has_steps = any(vehicle.steps for vehicle in problem.vehicles)
    return Origin(partial(_place, problem), _WORDING, "the vehicles' steps" * has_steps)


def _place(problem: Problem, path: FieldPath) -> str:
    match path:
        case ["teams", int(number), "breaks", int(index), *inner]:
            return problem.vehicles[number].breaks[index].path + _inner(inner)
        case ["teams", int(number), "costs", "service"]:
            return f"vehicles[{number}].costs.per_task_hour"
        case ["teams", int(number), *inner]:
            return f"vehicles[{number}]{_inner(inner)}"
        case ["orders", int(number), "service_by_team" | "setup_by_team" as field, *_]:
            return f"{problem.tasks[number].path}.{field.replace('by_team', 'per_type')}"
        case ["orders", int(number), *inner]:
            return problem.tasks[number].path + _inner(inner)
        case ["links", int(number), _, *inner]:
            return f"shipments[{number}].amount{_inner(inner)}"
        case ["network", "locations", int(number), *_]:
            places = {place.index: place for place in reversed(places_of(problem.vehicles, problem.tasks))}
            return places[sorted(places)[number]].path
        case ["network", *inner, "router"]:
            profiles = [vehicle.profile for vehicle in problem.vehicles]
            profile = list(dict.fromkeys(profiles))[int(inner[-1]) + 1 if inner else 0]
            return f"vehicles[{profiles.index(profile)}].profile"
    return "matrices" if all(roads.path for roads in problem.roads.values()) else "matrix"


def _inner(path: FieldPath) -> str:
    steps = [_ENDS.get(str(step), step) for step in path]
    return "".join(f"[{step}]" if isinstance(step, int) else f".{_KEYS.get(step, step)}" for step in steps)
