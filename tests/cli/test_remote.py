import json
import uuid
from pathlib import Path

import pytest

from mstserver.cli.remote import connection
from tests.cli.files import MISSION, sequences, write
from tests.client.relay import Relay
from tests.service.test_access import self_signed
from tests.support.servers import Server

PUMP = "changes: [add_order: {order: {id: pump, location: a, windows: [{open: 120, close: 150}]}}]"
TOO_SOON = "changes: [add_order: {order: {id: leak, location: a, service: 5, windows: [{close: 10}]}}]"
SECRET = "a-secret-of-this-test-0123"


@pytest.fixture
def name(remote):
    """The id of a new live mission."""
    chosen = uuid.uuid4().hex
    assert remote("create", write("m.yaml", MISSION), "--id", chosen).status == 0
    return chosen


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(connection, "_PATIENCE_SECONDS", 0)


def test_create_list_plan_and_delete(remote, name):
    """Each shows the same facts as text and as JSON."""
    assert f"{name} 1" in remote("list").rows
    assert {"id": name, "revision": "1"} in remote("list", "--json").json
    assert "boiler a 250 to 300 250 270 (270 to 280)" in remote("plan", name, "--cycle", 2).rows
    assert sequences(remote("plan", name, "--json").json) == {"u1": ["boiler"]}
    again = remote("create", "m.yaml", "--id", name)
    assert (again.status, name in again.err) == (1, True)
    assert remote("delete", name, "--json") == (0, "{}\n", "")
    assert remote("delete", name) == (1, "", f"mst delete: There is no mission {name!r}.\n")


def test_create_needs_an_id_and_can_adopt_routes(remote):
    """The given routes are kept even where the planner would serve more."""
    assert remote("create", write("m.yaml", MISSION))[:2] == (2, "")
    created = remote("create", "m.yaml", "--id", uuid.uuid4().hex, "--routes", "-", "--json", stdin="u1: []")
    assert sequences(created.json) == {"u1": []}


def test_disturb_and_watch(remote, name):
    """A trial changes nothing, a request id makes a repeat harmless, and the stream tells what happened."""
    assert "nothing changed" in remote("disturb", name, "-", "--validate-only", stdin=PUMP).out
    for _ in range(2):
        result = remote("disturb", name, write("d.yaml", PUMP), "--at", 7, "--request-id", "r-1")
        assert result.rows == ["Accepted. The mission is at revision 2.", "u1 in cycle 1: boiler, pump"]
    assert remote("watch", name, "--count", 1).rows[0] == "Revision 2 at 7: add order pump (accepted)"
    lines = remote("watch", name, "--after", 0, "--count", 2, "--json").out.splitlines()
    assert [json.loads(line)["cause"] for line in lines] == ["CAUSE_CREATED", "CAUSE_DISTURBANCE"]
    assert remote("disturb", name, "-", "--expected-revision", 1, stdin=TOO_SOON).status == 1


def test_a_refusal_exits_3_and_a_fact_never_does(remote, name):
    """The refusal has its reason and an offer, and the fact names the promise that it cost."""
    refused = remote("disturb", name, "-", stdin=TOO_SOON)
    assert refused.status == 3
    assert refused.rows[1].startswith("Why: the earliest possible finish is 20")
    assert "1 10 20 u1 0" in refused.rows
    bare = remote("disturb", name, "-", "--json", "--verdict-only", stdin=TOO_SOON)
    assert (bare.status, bare.json["verdict"], "offers" in bare.json) == (3, "VERDICT_INFEASIBLE", False)
    reduced = remote("disturb", name, "-", stdin="changes: [team_out: {team_id: u1}]")
    assert (reduced.status, reduced.rows[1].split(":")[0]) == (0, "Released boiler")


def test_bad_input_exits_2_whoever_finds_it(remote, name):
    """Both the reader of the file and the server name the field."""
    for text, field in [
        ("changes: [cancel_order: {order: x}]", "changes[0].cancel_order.order:"),
        ("changes: [cancel_order: {order_id: x}]", "changes[0].cancel_order.order_id:"),
    ]:
        result = remote("disturb", name, "-", stdin=text)
        assert (result.status, field in result.err) == (2, True)
    assert "with its offset" in remote("disturb", name, "-", "--at", "2027-03-01T08:00", stdin=PUMP).err


def test_a_suggested_window_is_accepted_as_printed(remote, name):
    """Its figures are not rounded for show."""
    order = {"id": "tap", "location": "a", "service": 12.345}
    cycle, opening, close, *_ = remote("suggest", name, write("o.json", order), "--limit", 1).rows[1].split()
    request = {"add_order": {"order": order | {"windows": [{"open": opening, "close": close}]}}}
    assert remote("disturb", name, write("d.json", {"cycle": cycle, "changes": [request]})).status == 0
    hopeless = {"order": {"id": "x", "location": "a", "qualifications": ["gas"]}}
    result = remote("suggest", name, write("o.json", hopeless), "--json")
    assert (result.status, result.json["reason"]["code"]) == (3, "REASON_CODE_QUALIFICATION")


def test_check(remote, name):
    """It takes a plan or plain lists, and a broken rule exits 3."""
    write("plan.json", remote("plan", name, "--json").out)
    assert remote("check", "m.yaml", "plan.json").rows[-1] == "The routes break no rule."
    broken = remote("check", "m.yaml", "-", "--json", stdin="u1: [boiler, gas]")
    assert (broken.status, [found["rule"] for found in broken.json["violations"]]) == (3, ["crew"])
    for routes in ("{}", "u1: [boiler]\nu1: []", "u9: [boiler]", "u1: boiler"):
        assert remote("check", "m.yaml", "-", stdin=routes).status == 2


def test_simulate(remote):
    """Service drawn from (20, 20, 30) overruns a window of 25 a quarter of the time."""
    risky = "risk: 1" + MISSION.replace("close: 100", "close: 75").replace("8, 10, 15", "10")
    remote("create", write("m.yaml", risky), "--id", name := uuid.uuid4().hex)
    share = remote("simulate", name, "--runs", 4000, "--json").json["anyLateProbability"]
    assert share == pytest.approx(0.25, abs=0.03)
    assert f"In 4000 runs of revision 1, {share:.1%} had" in remote("simulate", name, "--runs", 4000).out


def test_backends(remote):
    """This machine and a server on it have the same ones."""
    assert remote("backends", "--json").json == remote("backends", "--live", "--json").json
    assert remote("backends").rows[1].startswith("ortools (default) yes")


def test_a_server_that_is_not_there(run, impatient):
    """The message says where it looked."""
    result = run("list")
    assert result.status == 1
    assert "no answer from 127.0.0.1:" in result.err
    assert run("list", "--server", "nonsense").status == 2


def test_a_lost_verdict_says_how_to_ask_again(remote, server, name, impatient):
    """Following the advice gives the first answer, and adds the order once."""
    with Relay(server, losses=1) as relay:
        lost = remote("disturb", name, "-", "--json", "--server", relay.address, stdin=PUMP)
    request_id = lost.err.split("--request-id ")[1].split()[0]
    again = remote("disturb", name, "-", "--json", "--request-id", request_id, stdin=PUMP).json
    assert (lost.status, again["verdict"], again["revision"]) == (1, "VERDICT_ACCEPTED", "2")


def test_mutual_tls_and_tokens(run, tmp_path, monkeypatch, impatient):
    """Each setting comes from a flag or the environment, each is needed, and no message shows a token."""
    self_signed(tmp_path, "server"), self_signed(tmp_path, "client")
    write("tokens.toml", f'[me]\nsecret = "{SECRET}"\naccess = "read-write"')
    files = {"tls_cert": "server.pem", "tls_key": "server.key", "tls_client_ca": "client.pem"}
    with Server(tmp_path, tokens="tokens.toml", **files) as server:
        monkeypatch.setenv("MST_SERVER", server.address)
        mutual = ["--ca", "server.pem", "--cert", "client.pem", "--key", "client.key"]
        Path("token").write_text(f"\ufeff{SECRET}\r\n", encoding="utf-8")
        assert run("list", "--json", *mutual, "--token-file", "token") == (0, "[]\n", "")
        assert "MST_TOKEN" in run("list", *mutual).err
        monkeypatch.setenv("MST_TOKEN", SECRET)
        assert [run("list", *words).status for words in ([], ["--tls", "on"], mutual[:2])] == [1, 1, 1]
        for flag, value in zip(mutual[::2], mutual[1::2], strict=True):
            monkeypatch.setenv(f"MST_{flag[2:].upper()}", value)
        assert run("list").status == 0
        wrong = [write("wrong", f"{SECRET}x"), write("spaced", f"{SECRET} x"), write("empty", ""), SECRET]
        results = [run("list", "--token-file", path) for path in wrong]
        assert [result.status for result in results] == [1, 2, 2, 2]
        assert not any(SECRET in result.err for result in results)
        assert run("list", "--ca", "tokens.toml").status == run("list", "--key", "missing").status == 2
