import json
from urllib.parse import urlencode

import pytest

import mst
from tests.board.missions import ANN, ROUTES
from tests.report.browser import Tab
from tests.report.conftest import browser  # noqa: F401
from tests.support.servers import Server, free_port

SECRETS = {who: f"{who}-secret-0123456789" for who in ("desk", "reader", "ann")}
# Chromium logs each call that is refused or finds the server away, and gives advice on forms.
HARMLESS = ("network", "recommendation")
TOKENS = f"""
[desk]
secret = "{SECRETS["desk"]}"
access = "read-write"
[reader]
secret = "{SECRETS["reader"]}"
access = "read-only"
[ann]
secret = "{SECRETS["ann"]}"
access = "read-write"
team = {json.dumps(ANN)}
"""


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("board")
    (folder / "tokens.toml").write_text(TOKENS)
    with Server(folder, http=f"127.0.0.1:{free_port()}", tokens=folder / "tokens.toml") as running:
        yield running


@pytest.fixture
def client(server):
    with mst.Client(server.address, token=SECRETS["desk"]) as connected:
        yield connected


@pytest.fixture
def create(client):
    def create_mission(mission):
        client.create_mission(mission, routes=ROUTES)
        return mission.id

    yield create_mission
    for summary in client.list_missions():
        client.delete_mission(summary.id)


@pytest.fixture
def visit(browser, server, create):  # noqa: F811
    """Opens a page in a new window. None may have run users' text, failed, or called elsewhere."""
    tabs = []

    def open_page(path, who="desk", size=(1400, 900), **address):
        tabs.append(Tab(browser.browser))
        token = {"token": SECRETS[who]} if who else {}
        tabs[-1].open(f"{server.url}/{path}#{urlencode(address | token)}", *size)
        return tabs[-1]

    yield open_page
    found = [
        (
            tab.value("(localStorage.clear(), Boolean(window.hacked || document.querySelector('img')))"),
            [url for url in tab.requests() if not url.startswith((f"{server.url}/", "data:"))],
            [entry for entry in tab.complaints() if entry.get("entry", {}).get("source") not in HARMLESS],
        )
        for tab in tabs
    ]
    for tab in tabs:
        tab.close()
    assert found == [(False, [], [])] * len(tabs)
