"""VROOM's answers, from `pyvroom` in a process of its own, with a hard limit."""

import contextlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def solved_by_vroom(problems: list[Json]) -> list[tuple[Json, Json]]:
    """Each problem with its answer. Every fourth has gained `steps`: a route that VROOM found in a hurry."""
    limit = 60 + sum(len(problem["jobs"]) + len(problem["shipments"]) for problem in problems)
    done = subprocess.run(
        [sys.executable, "-P", __file__],
        input=json.dumps(problems),
        stdout=subprocess.PIPE,
        text=True,
        timeout=limit,
        check=True,
    )
    return [(problem, answer) for problem, answer in json.loads(done.stdout)]


def _solve(problem: Json, level: int) -> Json:
    import vroom

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.json"
        path.write_text(json.dumps(problem))
        return vroom.Input.from_json(path).solve(exploration_level=level, nb_threads=1).to_dict()


def _with_answer(problem: Json, wants_steps: bool) -> tuple[Json, Json]:
    for route in _solve(problem, 0)["routes"][:1] if wants_steps else ():
        steps = [{key: step[key] for key in ("type", "id") if key in step} for step in route["steps"]]
        vehicles = [v | {"steps": steps} if v["id"] == route["vehicle"] else v for v in problem["vehicles"]]
        # VROOM places breaks by a rule of thumb, and so refuses a few of its own routes.
        with contextlib.suppress(Exception):
            return problem | {"vehicles": vehicles}, _solve(problem | {"vehicles": vehicles}, 5)
    return problem, _solve(problem, 5)


if __name__ == "__main__":
    print(json.dumps([_with_answer(problem, n % 4 == 3) for n, problem in enumerate(json.load(sys.stdin))]))
