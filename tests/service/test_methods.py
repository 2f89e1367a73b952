import subprocess
import sys

from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from mst.v1 import service_pb2 as pb
from tests.service.requests import add, create, creation, faulty_fields, mission, plan, refusal, served, watch
from tests.support.servers import PATIENCE, wait_until


def test_every_planning_method_reaches_the_planner(server):
    """Each method gives the answer of its own operation."""
    stub, described = server.stub, mission(orders=2)
    assert len(stub.Solve(pb.SolveRequest(mission=described)).plan.routes[0].visits) == 2
    *steps, last = stub.StreamSolve(pb.StreamSolveRequest(mission=described))
    assert last.done and len(last.plan.routes[0].visits) == 2 and not any(step.done for step in steps)
    assert stub.CheckPlan(pb.CheckPlanRequest(mission=described, routes=last.plan.routes)).valid
    assert stub.CreateMission(pb.CreateMissionRequest(mission=described)).plan.revision == 1
    assert len(stub.GetMission(pb.GetMissionRequest(mission_id=described.id)).mission.orders) == 2
    assert stub.Simulate(pb.SimulateRequest(mission_id=described.id, runs=10)).runs == 10
    question = {"order": {"id": "new", "location": "p1", "service": {"points": [5]}}}
    assert stub.SuggestWindows(pb.SuggestWindowsRequest(mission_id=described.id, add_order=question)).offers
    backends = stub.ListBackends(pb.ListBackendsRequest()).backends
    assert [backend.name for backend in backends if backend.is_default] == ["ortools"]


def test_a_week_comes_back_whole(server):
    """Solving gives the later cycles too, and a stream for one team starts with each of them."""
    stub, described = server.stub, mission(orders=2, teams=2, period=1440, horizon=2)
    described.orders[0].cycle, described.orders[1].cycle = 1, 2
    described.orders[1].allowed_teams.append("t1")

    def orders(plans):
        return [[visit.order for route in plan.routes for visit in route.visits] for plan in plans]

    *_, last = stub.StreamSolve(pb.StreamSolveRequest(mission=described))
    for answer in (last, stub.Solve(pb.SolveRequest(mission=described))):
        assert orders([answer.plan, *answer.later_plans]) == [["o1"], ["o2"]]
    stub.CreateMission(pb.CreateMissionRequest(mission=described))
    assert orders(stub.ListPlans(pb.ListPlansRequest(mission_id=described.id)).plans) == [["o1"], ["o2"]]
    assert orders(next(watch(stub, described.id, 1, "unknown", {"team_id": "t1"})).updates)[1] == ["o2"]


def test_health_and_reflection_are_served(server):
    """Standard tools can see that the service is well, and what it offers."""
    check = health_pb2_grpc.HealthStub(server.channel).Check
    for service in ("", "mst.v1.PlanningService"):
        assert (
            check(health_pb2.HealthCheckRequest(service=service)).status
            == health_pb2.HealthCheckResponse.SERVING
        )
    reflected = ProtoReflectionDescriptorDatabase(server.channel)
    assert "mst.v1.PlanningService" in reflected.get_services()
    assert reflected.FindFileContainingSymbol("mst.v1.PlanningService").service[0].method


def test_failures_have_their_own_statuses(server):
    """A missing mission, a taken id and an impossible mandatory order are told apart."""
    stub, described = server.stub, mission()
    refusal("NOT_FOUND", plan, stub, described.id)
    refusal("NOT_FOUND", stub.ReportDisturbance, add(described.id, "a"))
    refusal("NOT_FOUND", stub.DeleteMission, pb.DeleteMissionRequest(mission_id=described.id))
    stub.CreateMission(creation(described))
    refusal("ALREADY_EXISTS", stub.CreateMission, creation(described))
    described.orders[0].mandatory = True
    described.orders[0].qualifications.append("nobody has this")
    refusal("FAILED_PRECONDITION", stub.Solve, pb.SolveRequest(mission=described))


def test_bad_ids_and_paging_are_named(server):
    """The server's own fields are checked, and each faulty one is in the BadRequest."""
    stub = server.stub
    assert faulty_fields(stub.GetPlan, pb.GetPlanRequest()) == ["mission_id"]
    assert faulty_fields(stub.CreateMission, creation(mission("a\0b"))) == ["mission.id"]
    assert faulty_fields(stub.ReportDisturbance, add("x" * 201, "a", request_id="\n")) == [
        "mission_id",
        "request_id",
    ]
    assert faulty_fields(stub.ListMissions, pb.ListMissionsRequest(page_size=-1)) == ["page_size"]
    for token in ("é", "!!!", "AA==", "_w=="):
        assert faulty_fields(stub.ListMissions, pb.ListMissionsRequest(page_token=token)) == ["page_token"]


def test_a_flood_of_faults_still_arrives_as_invalid_argument(server):
    """The status is cut to what a default client accepts, and keeps the first faults."""
    described = mission(orders=500)
    for order in described.orders:
        order.location = "𝛼" * 150
    fields = faulty_fields(server.stub.Solve, pb.SolveRequest(mission=described))
    assert fields[0] == "mission.orders[0].location" and 5 < len(fields) < 500


def test_bytes_that_are_no_request_are_invalid(server):
    """Truncated, mistyped and non-UTF-8 messages, and no message at all, are the caller's fault."""
    method = "/mst.v1.PlanningService/GetPlan"
    for data in (b"\x0a\x05ab", b"\xff" * 20, b"\x0a\x01\xff", b"\x0b"):
        refusal("INVALID_ARGUMENT", server.channel.unary_unary(method), data)
    refusal("INVALID_ARGUMENT", server.channel.stream_unary(method), iter([]))


def test_pages_cover_every_mission_once(server):
    """Following the tokens gives the same list as one large page."""
    created = {create(server.stub) for _ in range(5)}
    whole = server.stub.ListMissions(pb.ListMissionsRequest(page_size=10**6)).missions
    paged, request = [], pb.ListMissionsRequest(page_size=2)
    while True:
        page = server.stub.ListMissions(request)
        assert 1 <= len(page.missions) <= 2
        paged += page.missions
        if not page.next_page_token:
            break
        request.page_token = page.next_page_token
    assert paged == list(whole) and created <= {summary.id for summary in paged}


def test_calls_are_logged_and_counted(server):
    """A call leaves one JSON line with its ids as text, and moves the metrics."""
    mission_id = create(server.stub)
    request_id = '"}, {"event": "forged %s'
    before = server.metric("mst_verdicts_total", verdict="VERDICT_ACCEPTED")
    server.stub.ReportDisturbance(add(mission_id, "a", request_id=request_id))
    (entry,) = wait_until(lambda: [e for e in server.log("call") if e.get("request_id") == request_id])
    assert (entry["method"], entry["code"], entry["mission"]) == ("ReportDisturbance", "OK", mission_id)
    assert server.metric("mst_verdicts_total", verdict="VERDICT_ACCEPTED") == before + 1
    assert server.metric("mst_calls_total", method="ReportDisturbance", code="OK") >= 1


def test_a_mission_stays_with_its_worker(server):
    """Disturbances that follow one another read no state from the database."""
    mission_id = create(server.stub)
    before = server.metric("mst_states_total", source="cached")
    for name in "abc":
        server.stub.ReportDisturbance(add(mission_id, name))
    assert served(server.stub, mission_id) == ["a", "b", "c", "o1"]
    assert server.metric("mst_states_total", source="cached") == before + 4


def test_a_script_can_run_a_server(tmp_path):
    """`running_server` works in a script with no main guard, and leaves no process or file behind."""
    script = tmp_path / "script.py"
    script.write_text(
        "import grpc, http.client, psutil\n"
        "from mst.v1 import service_pb2, service_pb2_grpc\n"
        "from mstserver.service import running_server\n"
        "open('runs', 'a').write('x')\n"
        "with running_server(precompile=False, http='127.0.0.1:0') as address:\n"
        "    page = http.client.HTTPConnection(address.http.removeprefix('http://'))\n"
        "    page.request('GET', '/health')\n"
        "    assert page.getresponse().status == 200\n"
        "    stub = service_pb2_grpc.PlanningServiceStub(grpc.insecure_channel(address))\n"
        "    assert stub.ListBackends(service_pb2.ListBackendsRequest()).backends\n"
        "assert not psutil.Process().children()\n"
    )
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True, timeout=PATIENCE)
    assert (tmp_path / "runs").read_text() == "x"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["runs", "script.py"]
