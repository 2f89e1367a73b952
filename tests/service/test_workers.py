import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from google.protobuf.json_format import MessageToDict
from grpc_health.v1 import health_pb2, health_pb2_grpc

from mst.v1 import service_pb2 as pb
from tests.service import web
from tests.service.requests import (
    add,
    create,
    long_solve,
    mission,
    on_the_clock,
    plan,
    refusal,
    served,
    watch,
)
from tests.support.servers import PATIENCE, Server, is_running, wait_until


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    settings = {"max_queue": 1, "hang_seconds": 1, "worker_memory_mb": 2000, "cache_mb": 1}
    with Server(tmp_path_factory.mktemp("tight"), log_level="debug", **settings) as running:
        yield running


def begin(server, method, request):
    """Makes a call, and returns it with its worker's process id once that worker has the job."""
    before = len(server.log("job started"))
    call = method.future(request)
    return call, wait_until(lambda: server.log("job started")[before:])[0]["pid"]


def test_a_crash_costs_one_request(tight):
    """The call on a crashed worker gets a clear error, missions are unharmed, and the worker is replaced."""
    mission_id = create(tight.stub)
    call, worker = begin(tight, tight.stub.Solve, long_solve())
    os.kill(worker, signal.SIGKILL)
    assert "solver crashed (Killed" in refusal("INTERNAL", call.result).details()
    assert tight.stub.ReportDisturbance(add(mission_id, "a")).revision == 2
    tight.wait_for_workers()


def test_a_hung_worker_is_killed(tight):
    """A worker that never answers is killed after its time limit, and its disturbance is not applied."""
    mission_id = create(tight.stub)
    tight.wait_for_workers()
    workers = tight.workers()
    for worker in workers:
        worker.suspend()
    request = add(mission_id, "a", options={"time_limit": {"nanos": 10**8}, "engine": "ENGINE_EXACT"})
    call, hung = begin(tight, tight.stub.ReportDisturbance, request)
    for worker in workers:
        if worker.pid != hung:
            worker.resume()
    assert "past its time limit" in refusal("DEADLINE_EXCEEDED", call.result).details()
    assert not psutil.pid_exists(hung) and served(tight.stub, mission_id) == ["o1"]
    tight.wait_for_workers()


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux enforces the memory limit")
def test_running_out_of_memory_costs_one_request(tight):
    """A solve that needs more than a worker may have is RESOURCE_EXHAUSTED, and the next one works."""
    tight.wait_for_workers()
    workers = tight.workers()
    for worker in workers:
        # The limit is brought down to just above what the worker has, which spares the test gigabytes.
        _, most = worker.rlimit(psutil.RLIMIT_DATA)
        assert most == 2000 << 20
        worker.rlimit(psutil.RLIMIT_DATA, (worker.memory_info().data + (10 << 20), most))
    huge = mission(orders=2999)
    assert (
        "out of memory"
        in refusal("RESOURCE_EXHAUSTED", tight.stub.Solve, pb.SolveRequest(mission=huge)).details()
    )
    wait_until(lambda: tight.metric("mst_worker_exits_total", cause="memory"))
    for worker in filter(is_running, workers):
        worker.rlimit(psutil.RLIMIT_DATA, (most, most))
    assert tight.stub.Solve(pb.SolveRequest(mission=mission())).plan.routes[0].visits
    tight.wait_for_workers()


def test_long_solves_starve_nothing_and_a_full_queue_refuses(tight):
    """With the long lane full, more solves are refused while verdicts and health checks are answered."""
    mission_id = create(tight.stub)
    solves = [tight.stub.Solve.future(long_solve(250)) for _ in range(2)]
    wait_until(lambda: tight.metric("mst_admitted_calls", lane="long") == 2)
    refusal("RESOURCE_EXHAUSTED", tight.stub.Solve, long_solve())
    assert tight.stub.ReportDisturbance(add(mission_id, "a")).verdict == pb.VERDICT_ACCEPTED
    health = health_pb2_grpc.HealthStub(tight.channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health.SERVING
    assert all(solve.cancel() for solve in solves)
    tight.wait_for_workers()


def test_a_cancelled_call_frees_its_worker(tight):
    """The long lane moves on once a stream, or a call on a worker that does not listen, is cancelled."""
    stream = tight.stub.StreamSolve(long_solve(250, pb.StreamSolveRequest))
    assert not next(stream).done
    stream.cancel()
    call, worker = begin(tight, tight.stub.Solve, long_solve(250))
    os.kill(worker, signal.SIGSTOP)
    call.cancel()
    assert tight.stub.Solve(pb.SolveRequest(mission=mission()), timeout=100).plan.routes[0].visits
    assert not psutil.pid_exists(worker)


def test_missions_that_overflow_the_cache_are_loaded_again(tight):
    """With room for one mission in each worker, three take turns and stay right."""
    wide = {"locations": [{"id": f"p{n}", "x": n, "y": 0} for n in range(150)], "speed": 1}
    ids = [create(tight.stub, network=wide) for _ in range(3)]
    before = tight.metric("mst_states_total", source="loaded")
    for name in "ab":
        for mission_id in ids:
            tight.stub.ReportDisturbance(add(mission_id, name + mission_id))
    assert all(served(tight.stub, name)[:2] == ["a" + name, "b" + name] for name in ids)
    assert tight.metric("mst_states_total", source="loaded") > before


def test_sigterm_drains(tmp_path):
    """A call in progress is answered, streams are told to resume, and the exit is 0 with no worker left."""
    with Server(tmp_path, log_level="debug", drain_seconds=200, http="127.0.0.1:0") as server:
        mission_id = create(server.stub)
        stream = watch(server.stub, mission_id)
        next(stream)
        workers = server.workers()
        for worker in workers:
            worker.suspend()
        call, busy = begin(server, server.stub.Solve, pb.SolveRequest(mission=mission()))
        with (
            web.stream(server, "WatchPlan", {"missionId": mission_id, "afterRevision": 1}) as watching,
            ThreadPoolExecutor(1) as thread,
        ):
            queued = thread.submit(web.call, server, "Solve", {"mission": MessageToDict(mission())})
            wait_until(lambda: server.metric("mst_admitted_calls", lane="long") == 2)
            os.kill(busy, signal.SIGTERM)
            server.process.terminate()
            wait_until(lambda: server.log("draining"))
            for worker in workers:
                worker.resume()
            assert server.process.wait(PATIENCE) == 0
            assert queued.result().json["plan"]["routes"]
            assert next(web.events(watching))["error"]["code"] == "unavailable"
        assert call.result().plan.routes
        refusal("UNAVAILABLE", next, stream)
        assert not any(map(is_running, workers))


def test_a_killed_server_takes_its_workers_and_loses_nothing(tmp_path):
    """After SIGKILL even a stopped worker dies. A new server has the plan, the answer and the next tick."""
    with Server(tmp_path, log_level="debug") as server:
        mission_id = create(server.stub)
        answer = server.stub.ReportDisturbance(add(mission_id, "a", request_id="r"))
        before = plan(server.stub, mission_id)
        _, busy = begin(server, server.stub.Solve, long_solve(250))
        workers = server.workers()
        ticking = create(server.stub, orders=0, period=1000, **on_the_clock(998))
        if psutil.LINUX:
            os.kill(busy, signal.SIGSTOP)
        server.kill()
        wait_until(lambda: not any(map(is_running, workers)))
        server.start()
        assert plan(server.stub, mission_id) == before
        assert server.stub.ReportDisturbance(add(mission_id, "a", request_id="r")) == answer
        assert next(watch(server.stub, ticking, 1)).disturbance.changes[0].HasField("tick")
