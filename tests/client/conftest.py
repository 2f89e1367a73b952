"""Each test that takes `connect` or `client` runs once with each of the two clients."""

from contextlib import ExitStack

import pytest

import mst
from tests.client.blocking import Blocking
from tests.support.servers import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("client"), history=20, max_message_mb=16) as running:
        yield running


@pytest.fixture(params=[mst.Client, Blocking], ids=["sync", "asyncio"])
def connect(request):
    with ExitStack() as stack:
        yield lambda *arguments, **settings: stack.enter_context(request.param(*arguments, **settings))


@pytest.fixture
def client(connect, server):
    return connect(server.address)
