import json
import re
from pathlib import Path

import pytest

import mstserver

ROOT = Path(__file__).parent.parent
MISSION = {
    "network": {
        "locations": [{"id": "base"}, {"id": "a"}],
        "edges": [{"origin": "base", "destination": "a", "time": [8, 10, 15], "bothWays": True}],
    },
    "teams": [{"id": "u1", "start": "base", "end": "base"}],
    "orders": [{"id": "boiler", "location": "a", "service": 20}],
}


def test_solve_takes_a_dict_or_a_file(tmp_path):
    """Both give the same proved plan, with bare numbers and lists for OFNs."""
    file = tmp_path / "mission.json"
    file.write_text(json.dumps(MISSION))
    plan = mstserver.solve(MISSION)
    assert plan == mstserver.solve(file)
    assert (plan.routes[0].visits[0].finish.points, plan.optimal) == ([28, 30, 30, 35], True)


@pytest.mark.parametrize(
    "option", [{"engine": "fast"}, {"time_limit": float("nan")}, {"backend": "nonesuch"}]
)
def test_a_bad_option_is_named(option):
    """It is an InvalidInput like any other."""
    with pytest.raises(mstserver.InvalidInput, match=next(iter(option))):
        mstserver.solve(MISSION, **option)


def test_the_concepts_pages_example_runs():
    """Its own assertions are the check."""
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "concepts.md").read_text("utf-8"), re.DOTALL
    )
    exec(code, {})
