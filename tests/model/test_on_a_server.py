"""Backends and house rules through a real server."""

import sys
from pathlib import Path

import pytest

import mst
from mstserver.formats.messages import to_message
from tests.model.conftest import need
from tests.model.missions import line_mission, line_order, visits
from tests.support.servers import Server

EXACT = {"engine": "exact", "time_limit": 60}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Of a server whose own choice is Pumpkin, and which cannot find the MiniZinc program."""
    need("pumpkin")
    environment = {"PATH": str(Path(sys.executable).parent)}
    folder = tmp_path_factory.mktemp("server")
    with (
        Server(folder, environment, backend="pumpkin") as server,
        mst.Client(server.address) as made,
    ):
        yield made


def mission(**changes):
    return to_message(line_mission(**changes), mst.Mission, "mission")


def test_the_server_chooses_unless_the_request_does(client):
    """Times beyond 32 bits stop the server's Pumpkin, and the request succeeds once it names OR-Tools."""
    far = mission(count=2)
    far.orders[1].windows.add(open=10**7 + 0.001, close=10**8)
    with pytest.raises(mst.CannotPlan, match="'pumpkin' stops at"):
        client.solve(far, options=mst.options(**EXACT))
    assert client.solve(far, options=mst.options(backend="ortools", **EXACT)).optimal


def test_a_missing_backend_is_listed_and_refused(client):
    """The list and the error both say how to install it, and no other solver stands in."""
    listed = {backend.name: backend for backend in client.list_backends()}
    assert [name for name in listed if listed[name].is_default] == ["pumpkin"]
    assert not listed["minizinc"].usable and "mstserver[minizinc]" in listed["minizinc"].install
    with pytest.raises(mst.InvalidInput, match=r"mstserver\[minizinc\]") as error:
        client.solve(mission(), options=mst.options(backend="minizinc"))
    assert [fault.field for fault in error.value.faults] == ["options.backend"]


def test_a_house_rule_binds_plans_and_verdicts(client):
    """The first plan is balanced, a lone order that would tip it is refused, and a pair is accepted."""
    rule = {"name": "balanced_workload", "parameters": {"max_difference": "0"}}
    options = mst.options(time_limit=60)
    plan = client.create_mission(mission(id="fair", rules=[rule]), options=options)
    assert [len(route) for route in visits(plan).values()] == [2, 2]
    adds = [to_message({"order": line_order(name, 1)}, mst.AddOrder, "change") for name in "xy"]
    verdicts = [
        client.report_disturbance("fair", *changes, at=0, options=options, verdict_only=True).verdict
        for changes in (adds[:1], adds)
    ]
    assert verdicts == [mst.Verdict.VERDICT_INFEASIBLE, mst.Verdict.VERDICT_ACCEPTED]
    assert [len(route) for route in visits(client.get_plan("fair")).values()] == [3, 3]
