"""Starting a server takes seconds, so tests share these. Each test uses missions of its own."""

import pytest

from tests.store.databases import cluster, new_database
from tests.support.servers import Server

__all__ = ["cluster"]


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A server with the default limits, which speaks HTTP too."""
    web = {"http": "127.0.0.1:0", "http_hosts": "plans.example", "http_origins": "https://friend.example"}
    with Server(tmp_path_factory.mktemp("server"), **web) as running:
        yield running


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def replicas(request, tmp_path_factory):
    """Two servers on one database. On PostgreSQL they do not poll, so only NOTIFY can wake a subscriber."""
    folder = tmp_path_factory.mktemp(request.param)
    settings = {"db": new_database(request, folder), "history": 8}
    settings["poll_seconds"] = 0.05 if request.param == "sqlite" else 10_000
    with Server(folder / "one", **settings) as one, Server(folder / "two", **settings) as two:
        yield one, two
