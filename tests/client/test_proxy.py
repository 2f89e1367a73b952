"""Behind nginx a lost server shows as a reset stream, which gRPC calls INTERNAL."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import mst
from mst.v1.service_pb2_grpc import PlanningServiceStub
from tests.client.blocking import Blocking
from tests.client.nginx import behind_nginx
from tests.service.requests import create, refusal, watch
from tests.support.servers import CHANNEL_OPTIONS, PATIENCE, Server, wait_until

PUMP = mst.AddOrder(order=mst.Order(id="pump", location="p1"))


def test_both_clients_resume_when_the_server_behind_nginx_is_killed(tmp_path):
    """A bare stream ends with INTERNAL. The clients go on with no gap and no repeat."""
    with (
        Server(tmp_path) as server,
        behind_nginx(server) as proxy,
        grpc.insecure_channel(proxy, CHANNEL_OPTIONS) as channel,
        ThreadPoolExecutor(2) as pool,
        mst.Client(proxy, patience=PATIENCE) as client,
        Blocking(proxy) as other,
    ):
        name = create(server.stub)
        bare = watch(PlanningServiceStub(channel), name)
        following = [each.watch_plan(name) for each in (client, other)]
        assert [next(bare).revision, *(next(updates).event.revision for updates in following)] == [1, 1, 1]
        server.kill()
        refusal("INTERNAL", next, bare)
        waiting = [pool.submit(next, updates) for updates in following]
        server.start()
        client.report_disturbance(name, PUMP)
        assert [update.result(PATIENCE).plan for update in waiting] == [client.get_plan(name)] * 2


def test_a_quiet_stream_that_nginx_cuts_is_resumed(connect, server, caplog):
    """By default nginx does that after a minute with no revision. A deletion still ends the subscription."""
    with ThreadPoolExecutor(1) as pool, behind_nginx(server, idle="300ms") as proxy:
        direct, name = connect(server.address), create(server.stub)
        updates = connect(proxy).watch_plan(name)
        next(updates)
        waiting = pool.submit(next, updates)
        wait_until(lambda: waiting.done() or "Lost the stream" in caplog.text)
        direct.report_disturbance(name, PUMP)
        assert waiting.result(PATIENCE).plan == direct.get_plan(name)
        direct.delete_mission(name)
        with pytest.raises(mst.NotFound):
            next(updates)
