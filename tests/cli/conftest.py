import io
import json
import os
import sys
from typing import NamedTuple

import pytest

from mstserver.cli import main
from tests.client.relay import dead_address
from tests.model.conftest import backend
from tests.support.servers import Server

__all__ = ["backend"]


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def rows(self):
        """The lines of the output, with the padding of tables taken out."""
        return [" ".join(line.split()) for line in self.out.splitlines()]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs `mst` in this process, in an empty folder. Unless told otherwise, it finds no server."""

    def command(*words, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        try:
            status = main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capsys.readouterr())

    for name in [name for name in os.environ if name.startswith("MST_")]:
        monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)
    with dead_address() as address:
        monkeypatch.setenv("MST_SERVER", address)
        yield command


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("cli")) as running:
        yield running


@pytest.fixture
def remote(run, server, monkeypatch):
    """`run`, against the shared server."""
    monkeypatch.setenv("MST_SERVER", server.address)
    return run
