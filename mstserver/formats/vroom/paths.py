"""The key of a VROOM file that each field of its mission came from."""

from __future__ import annotations

from functools import partial

from mstserver.formats.origin import FieldPath, Origin
from mstserver.formats.vroom.problem import Problem

_KEYS = {
    "duration": "service",
    "windows": "time_windows",
    "shift": "time_window",
    "max_visits": "max_tasks",
    "fixed_cost": "costs.fixed",
}
_ENDS = {"open": 0, "close": 1}


def origin(problem: Problem) -> Origin:
    wording = [("the shift's opening", "the vehicle's time_window opens,"), (r"\bteam", "vehicle")]
    return Origin(partial(_place, problem), wording)


def _place(problem: Problem, path: FieldPath) -> str:
    match path:
        case ["teams", int(number), "breaks", int(index), *inner]:
            return problem.vehicles[number].breaks[index].path + _inner(inner)
        case ["teams", int(number), *inner]:
            return f"vehicles[{number}]{_inner(inner)}"
        case ["orders", int(number), *inner]:
            return f"jobs[{number}]{_inner(inner)}"
    return problem.durations_path


def _inner(path: FieldPath) -> str:
    steps = [_ENDS.get(str(step), step) for step in path]
    return "".join(f"[{step}]" if isinstance(step, int) else f".{_KEYS.get(step, step)}" for step in steps)
