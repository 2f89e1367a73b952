from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.service.requests import add, create, refusal, watch
from tests.store.postgres import Cluster
from tests.support.servers import Server, wait_until


def test_the_server_rides_out_a_database_crash(cluster, tmp_path):
    """Calls are UNAVAILABLE and health says so; then all goes on, streams too, with no password logged."""
    with Cluster() as own, Server(tmp_path, db=own.new_database(), poll_seconds=0.05) as server:

        def serving():
            answer = health_pb2_grpc.HealthStub(server.channel).Check(health_pb2.HealthCheckRequest())
            return answer.status == answer.SERVING

        mission_id = create(server.stub)
        stream = watch(server.stub, mission_id)
        next(stream)
        own.crash()
        refusal("UNAVAILABLE", server.stub.ReportDisturbance, add(mission_id, "a", request_id="r"))
        wait_until(lambda: not serving())
        own.start()
        wait_until(serving)
        assert server.stub.ReportDisturbance(add(mission_id, "a", request_id="r")).revision == 2
        assert next(stream).request_id == "r"
    assert server.log("database down") and own.password not in server.log_path.read_text()
