import copy
import inspect
import pickle
import subprocess
import sys
import uuid
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import mst
from mst.v1 import service_pb2 as pb
from tests.service.requests import creation, long_solve, mission
from tests.support.servers import PATIENCE


def worked_example(close=100):
    """The schedule in docs/concepts.md."""
    road = mst.Edge(origin="base", destination="a", time=mst.ofn(8, 10, 15), both_ways=True)
    boiler = mst.Order(
        id="boiler", location="a", windows=[mst.window(50, close)], service=mst.ofn(20, 20, 30)
    )
    return mst.Mission(
        id=uuid.uuid4().hex,
        period=200,
        network=mst.Network(locations=[mst.Location(id="base"), mst.Location(id="a")], edges=[road]),
        teams=[mst.Team(id="u1", start="base", end="base")],
        orders=[boiler],
    )


def add(order_id, **fields):
    return mst.AddOrder(order=mst.Order(id=order_id, location="a", **fields))


def test_both_clients_have_every_call_with_the_same_arguments():
    """A call that is added to the service, or to one client only, is noticed."""
    for method in pb.DESCRIPTOR.services_by_name["PlanningService"].methods:
        name = "".join(f"_{c.lower()}" if c.isupper() else c for c in method.name)[1:]
        ours, theirs = (inspect.signature(getattr(kind, name)) for kind in (mst.Client, mst.AsyncClient))
        assert ours.parameters == theirs.parameters


def test_calls_without_a_stored_mission(client):
    """Solve, its stream and the checker all give the manual's schedule."""
    described = worked_example()
    plan = client.solve(described)
    assert plan.routes[0].return_time.points == [78, 80, 80, 95]
    steps = list(client.stream_solve(described))
    assert [step.done for step in steps] == [False] * (len(steps) - 1) + [True]
    assert steps[-1].plan.routes == plan.routes
    assert client.check_plan(described, plan.routes).plan.routes == plan.routes
    late = client.check_plan(worked_example(close=79), {"u1": ["boiler"]})
    assert [violation.rule for violation in late.violations] == ["window"]
    assert [backend.name for backend in client.list_backends() if backend.is_default] == ["ortools"]


def test_closing_a_streamed_solve_stops_it(client, server):
    """Its worker is free again, though the time limit is longer than this test would wait."""
    steps = client.stream_solve(long_solve().mission, options=mst.options(engine="exact", time_limit=290))
    assert not next(steps).done
    steps.close()
    server.wait_for_workers()


def test_a_mission_from_creation_to_deletion(client):
    """Each argument reaches the field that it stands for."""
    described = worked_example()
    name = described.id
    assert client.create_mission(described).revision == 1
    assert client.get_plan(name, cycle=3).routes[0].take_off.points[0] == 435
    trial = client.report_disturbance(name, add("pump"), at=5, validate_only=True)
    assert (trial.verdict, trial.revision) == (mst.Verdict.VERDICT_ACCEPTED, 1)
    client.report_disturbance(name, add("pump"), add("tap"), at=5, cycle=2, from_now_on=True)
    assert [len(client.get_mission(name, cycle=q).mission.orders) for q in (1, 2, 3)] == [1, 3, 3]
    offers = client.suggest_windows(name, add("sink").order, at=6, width=40, cycles=1, limit=2).offers
    assert [(offer.cycle, offer.window.close - offer.window.open) for offer in offers] == [(1, 40)] * 2
    assert client.simulate(name, runs=7).runs == 7
    assert pb.MissionSummary(id=name, revision=2) in client.list_missions()
    assert client.delete_mission(name) is None
    assert name not in [summary.id for summary in client.list_missions()]


def test_a_refusal_is_a_verdict(client):
    """It raises nothing, and says why."""
    client.create_mission(described := worked_example())
    answer = client.report_disturbance(described.id, add("pump", qualifications=["gas"]))
    assert (answer.verdict, answer.reason.qualifications) == (mst.Verdict.VERDICT_INFEASIBLE, ["gas"])


def test_a_datetime_as_the_moment_replaces_a_disturbances_own(client):
    """The caller's message is not changed by it."""
    described = worked_example()
    described.anchor.CopyFrom(mst.anchor(datetime(2027, 3, 1, tzinfo=UTC)))
    client.create_mission(described)
    disturbance = mst.Disturbance(at=3, changes=[{"add_order": add("pump")}])
    client.report_disturbance(described.id, disturbance, at=datetime(2027, 3, 1, 0, 12, tzinfo=UTC))
    assert (client.get_mission(described.id).now, disturbance.at) == (12, 3)


def test_failures_are_typed(client):
    """Each status has its exception, and a failed write carries its request id."""
    client.create_mission(described := worked_example())
    with pytest.raises(mst.AlreadyExists):
        client.create_mission(described)
    with pytest.raises(mst.NotFound, match="nowhere"):
        client.get_plan("nowhere")
    with pytest.raises(mst.StaleRevision) as stale:
        client.report_disturbance(described.id, add("pump"), expected_revision=0, request_id="r-1")
    assert stale.value.request_id == "r-1"
    hopeless = worked_example(close=79)
    hopeless.orders[0].mandatory = True
    with pytest.raises(mst.CannotPlan, match="boiler"):
        client.solve(hopeless)
    with pytest.raises(mst.CannotPlan, match="boiler"):
        list(client.stream_solve(hopeless))


def test_invalid_input_names_every_field(client):
    """The faults also survive the pickling that a process pool does."""
    described = worked_example()
    described.orders[0].location, described.teams[0].end = "nowhere", "elsewhere"
    with pytest.raises(mst.InvalidInput) as raised:
        client.solve(described)
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value)), copy.copy(raised.value)):
        assert {f.field for f in error.faults} == {"mission.orders[0].location", "mission.teams[0].end"}


def test_wrong_kinds_of_argument_are_refused_before_sending(client):
    """An order is no change, and a string is no route."""
    with pytest.raises(TypeError, match="AddOrder"):
        client.report_disturbance("any", mst.Order(id="pump"))
    with pytest.raises(TypeError, match="list of order ids"):
        client.check_plan(worked_example(), {"u1": "boiler"})


def test_list_missions_follows_pages(connect, server):
    """There are more missions than the first page holds."""
    names = [f"page-{number:03}" for number in range(101)]
    for name in names:
        server.stub.CreateMission(creation(mission(name), request_id="once"))
    listed = [summary.id for summary in connect(server.address).list_missions()]
    assert [name for name in listed if name.startswith("page-")] == names


def test_messages_over_four_mebibytes(client):
    """A large matrix goes both ways, and one past the server's limit is a typed error."""

    def with_matrix(size):
        described = worked_example()
        described.network.locations.extend(mst.Location(id=f"p{n}") for n in range(size - 2))
        described.network.matrix.samples.add().times.extend(np.ones(size * size))
        return described

    client.create_mission(large := with_matrix(740), routes={"u1": ["boiler"]})
    stored = client.get_mission(large.id).mission
    assert stored.ByteSize() > 4 << 20
    assert stored.network.matrix == large.network.matrix
    client.delete_mission(large.id)
    with pytest.raises(mst.Overloaded):
        client.solve(with_matrix(1500))


def test_the_client_needs_no_numpy_and_no_server_package(server):
    """It makes a real call in a process where neither can be imported."""
    program = f"""
import sys
sys.modules.update(dict.fromkeys(["numpy", "mstserver", "cpmpy", "ortools", "numba", "yaml", "grpc_status"]))
import mst
network = mst.Network(locations=[{{"id": "a"}}, {{"id": "b"}}], matrix=mst.matrix([[0, 2], [3, 0]]))
team, order = mst.Team(id="u", start="a", end="a"), mst.Order(id="o", location="b")
with mst.Client({server.address!r}) as client:
    print(client.solve(mst.Mission(network=network, teams=[team], orders=[order])).cost.travel)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True, timeout=PATIENCE) == "5.0\n"


def test_the_quickstart_prints_what_its_comments_say(tmp_path):
    """The script in the README runs as it stands."""
    script = Path(__file__).parents[2] / "examples" / "python" / "quickstart.py"
    promised = [line.split("  # ")[1] for line in script.read_text().splitlines() if "print(" in line]
    output = subprocess.check_output([sys.executable, script], text=True, cwd=tmp_path, timeout=PATIENCE)
    assert output.splitlines() == promised != []
