import signal

import psutil
import pytest

from mst.v1 import service_pb2 as pb
from tests.service.requests import add, create, plan, served, watch
from tests.support.servers import Server, wait_until


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("idle"), log_level="debug", improve_seconds=4) as running:
        yield running


def outcomes(server, mission_id):
    return [entry["outcome"] for entry in server.log("improvement") if entry["mission"] == mission_id]


def test_an_idle_server_improves_the_missions_that_ask(idle):
    """A poor plan gets a cheaper revision of its own, but only if the mission has a `background_gain`."""
    left_alone, improved = create(idle.stub, orders=6), create(idle.stub, orders=6, background_gain=0.01)
    stream = watch(idle.stub, improved)
    first, second = next(stream), next(stream)
    assert second.cause == pb.CAUSE_IMPROVEMENT
    assert second.updates[0].cost.total < first.updates[0].cost.total
    assert plan(idle.stub, left_alone).revision == 1 and not outcomes(idle, left_alone)
    idle.stub.DeleteMission(pb.DeleteMissionRequest(mission_id=improved))


def test_an_improvement_gives_way_and_is_never_stale(idle):
    """A request is answered while an improvement is stuck, and what that started from is not published."""
    idle.wait_for_workers()
    before = len(idle.log("job started"))
    mission_id = create(idle.stub, orders=20, teams=2, background_gain=0.01)

    def jobs():
        return [job for job in idle.log("job started")[before:] if job["operation"] == "improve"]

    worker = psutil.Process(wait_until(jobs)[0]["pid"])
    worker.send_signal(signal.SIGSTOP)
    answer = idle.stub.ReportDisturbance(add(mission_id, "a"))
    if worker.is_running():
        worker.send_signal(signal.SIGCONT)
    assert next(watch(idle.stub, mission_id, answer.revision)).cause == pb.CAUSE_IMPROVEMENT
    assert "interrupted" in outcomes(idle, mission_id) or answer.revision > 2
    assert "a" in served(idle.stub, mission_id)
    idle.stub.DeleteMission(pb.DeleteMissionRequest(mission_id=mission_id))
