import json
from pathlib import Path

import pytest

import mstserver
from mst.v1.plan_pb2 import Route, Visit
from mst.v1.service_pb2 import CheckPlanRequest
from mstserver import operations
from mstserver.formats import read_instance, write_solution

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "formats"
CASES = Path(__file__).parent / "cases"


def saved(folder, name, content):
    """A file that holds bytes, text as UTF-8, or anything else as JSON."""
    if not isinstance(content, str | bytes):
        content = json.dumps(content)
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def example(name):
    text = (EXAMPLES / name).read_text("utf-8")
    return json.loads(text) if name.endswith(".json") else text


def refusal(call, *arguments, **options):
    with pytest.raises(mstserver.InvalidInput) as caught:
        call(*arguments, **options)
    return str(caught.value)


def answer(path):
    """The proved best plan, in the file's own format."""
    instance = read_instance(path)
    plan = mstserver.solve(instance.mission, engine="exact", threads=1, time_limit=60)
    assert plan.optimal
    return write_solution(instance, plan, instance.format)


def checked(mission, routes):
    """CheckPlan's answer for each team's orders."""
    given = [Route(team=team, visits=[Visit(order=o) for o in orders]) for team, orders in routes.items()]
    return operations.check_plan(CheckPlanRequest(mission=mission, routes=given))


def broken_rules(mission, routes):
    return {violation.rule for violation in checked(mission, routes).violations}
