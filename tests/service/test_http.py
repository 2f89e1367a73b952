"""The Connect protocol and the board's files. Tokens, TLS and limits are tested beside gRPC's."""

import gzip
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from aiohttp.test_utils import make_mocked_request
from google.protobuf import descriptor_pb2
from google.protobuf.json_format import MessageToDict, ParseDict

from mst.v1 import service_pb2 as pb
from mstserver.service import Settings, StartError
from mstserver.service.web import pages
from tests.service.requests import add, create, creation, long_solve, mission, plan, served
from tests.service.web import SERVICE, call, envelope, events, fields, send, stream
from tests.support.outside import lacking
from tests.support.servers import PATIENCE, wait_until


def run(*command, **keywords):
    if not shutil.which(command[0]):
        lacking(f"{command[0]} is not installed: run .ci/install-languages")
    return subprocess.run(command, capture_output=True, timeout=2 * PATIENCE, **keywords)


def test_every_method_answers_as_it_does_over_grpc(server):
    described = mission(orders=2)
    name, routes = described.id, creation(described).routes
    created = call(server, "CreateMission", MessageToDict(creation(described))).json
    assert created["plan"] == MessageToDict(plan(server.stub, name))
    order = {"order": {"id": "new", "location": "p1"}}
    requests = {
        "Solve": pb.SolveRequest(mission=described),
        "CheckPlan": pb.CheckPlanRequest(mission=described, routes=routes),
        "GetMission": pb.GetMissionRequest(mission_id=name),
        "ListMissions": pb.ListMissionsRequest(),
        "GetPlan": pb.GetPlanRequest(mission_id=name),
        "ListPlans": pb.ListPlansRequest(mission_id=name),
        "GetOrder": pb.GetOrderRequest(mission_id=name, order_id="o1"),
        "ReportDisturbance": add(name, "a", request_id="r"),
        "SuggestWindows": pb.SuggestWindowsRequest(mission_id=name, add_order=order, limit=1),
        "Simulate": pb.SimulateRequest(mission_id=name, runs=10),
        "ListBackends": pb.ListBackendsRequest(),
    }
    for method, request in requests.items():
        expected = getattr(server.stub, method)(request)
        assert call(server, method, MessageToDict(request)).json == MessageToDict(expected)
        binary = call(server, method, request.SerializeToString(), {"Content-Type": "application/proto"})
        assert type(expected).FromString(binary.body) == expected
    with stream(server, "StreamSolve", {"mission": MessageToDict(described)}) as response:
        *_, last, end = events(response)
    assert last["done"] and end == {}
    assert call(server, "DeleteMission", {"missionId": name}).json == {}
    assert call(server, "GetPlan", {"missionId": name}).status == 404


def test_a_stream_says_at_once_that_it_is_open_and_resumes(server):
    """Headers come before any event, and the end of the stream carries its status."""
    name = create(server.stub)
    with stream(server, "WatchPlan", {"missionId": name}) as response:
        first, key = next(events(response)), response.headers["mst-mission-key"]
    request = {"missionId": name, "afterRevision": first["revision"], "afterRevisionId": first["revisionId"]}
    with stream(server, "WatchPlan", request, {"mst-mission-key": key}) as response:
        server.stub.ReportDisturbance(add(name, "a", request_id="r"))
        assert next(events(response))["requestId"] == "r"
        server.stub.DeleteMission(pb.DeleteMissionRequest(mission_id=name))
        assert [event["error"]["code"] for event in events(response)] == ["not_found"]


def test_curl_makes_a_call_and_follows_a_stream(server):
    name = create(server.stub)
    curl = ["curl", "--silent", "--noproxy", "*", "--compressed", "--data-binary", "@-", "--header"]
    body = json.dumps(MessageToDict(add(name, "żółw")), ensure_ascii=False).encode()
    done = run(
        *curl, "Content-Type: application/json", f"{server.url}{SERVICE}/ReportDisturbance", input=body
    )
    assert json.loads(done.stdout)["verdict"] == "VERDICT_ACCEPTED" and "żółw" in served(server.stub, name)
    watching = ["Content-Type: application/connect+json", "--header", "Connect-Timeout-Ms: 1000"]
    done = run(*curl, *watching, f"{server.url}{SERVICE}/WatchPlan", input=envelope({"missionId": name}))
    assert b'"revision":"2"' in done.stdout and b"deadline_exceeded" in done.stdout


def test_connect_web_calls_streams_resumes_and_reads_errors(server, tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("connect_web"), tmp_path / "client")
    installed = run("npm", "ci", "--no-audit", "--no-fund", "--ignore-scripts", cwd=folder)
    assert installed.returncode == 0, installed.stderr
    schema = descriptor_pb2.FileDescriptorSet()

    def include(file):
        if file.name not in [known.name for known in schema.file]:
            for dependency in file.dependencies:
                include(dependency)
            described = schema.file.add()
            file.CopyToProto(described)
            for message in described.message_type:
                for field in message.field:
                    field.json_name = (
                        file.message_types_by_name[message.name].fields_by_name[field.name].json_name
                    )

    include(pb.DESCRIPTOR)
    (folder / "schema.binpb").write_bytes(schema.SerializeToString())
    story = [
        "event 1",
        "VERDICT 1 at revision 2",
        "resumed at 2 with request r",
        "InvalidArgument google.rpc.BadRequest",
        "NotFound",
    ]
    done = run(
        "node", "client.mjs", server.url, create(server.stub), create(server.stub), cwd=folder, text=True
    )
    assert done.stdout.splitlines() == story * 2, done.stderr


def test_bad_requests_are_named_and_change_nothing(server):
    name = create(server.stub)
    misspelt = MessageToDict(add(name, "a")) | {"validateOnli": True}
    assert fields(call(server, "ReportDisturbance", misspelt)) == ["validateOnli"]
    assert fields(call(server, "GetPlan", {"missionId": name, "cycle": "x"})) == ["cycle"]
    for body in (b"", b"{", b"[]", b"\xff", b"[" * 100_000, b'{"missionId": "\\ud800"}', b'{"cycle": NaN}'):
        assert fields(call(server, "GetPlan", body))
    assert fields(call(server, "GetPlan", b"not gzip", {"Content-Encoding": "gzip"})) == ["request"]
    assert call(server, "GetPlan", {}, {"Connect-Timeout-Ms": "soon"}).status == 400
    assert call(server, "GetPlan", {}, {"Content-Encoding": "lzma"}).status == 501
    assert call(server, "Nothing", {}).status == 404
    assert send(server, "GET", f"{SERVICE}/ListMissions").status == 405
    assert call(server, "WatchPlan", {"missionId": name}).status == 415
    bare = call(server, "WatchPlan", {"missionId": name}, {"Content-Type": "application/connect+json"})
    assert b"invalid_argument" in bare.body
    assert served(server.stub, name) == ["o1"]


def test_large_json_goes_both_ways_through_a_worker(server):
    places = [{"id": f"p{n}"} for n in range(200)]
    times = [1 + n % 997 / 8 for n in range(200 * 200)]
    described = mission(network={"locations": places, "matrix": {"samples": [{"times": times}]}})
    body = gzip.compress(json.dumps(MessageToDict(creation(described))).encode())
    assert call(server, "CreateMission", body, {"Content-Encoding": "gzip"}).status == 200
    answer = call(server, "GetMission", {"missionId": described.id}, {"Accept-Encoding": "gzip"})
    stored = ParseDict(json.loads(gzip.decompress(answer.body)), pb.GetMissionResponse())
    assert stored.mission.network == described.network
    assert all(server.metric("mst_job_seconds_count", operation=name) for name in ("from_json", "to_json"))


def test_a_caller_that_leaves_frees_its_worker(server):
    with stream(server, "StreamSolve", MessageToDict(long_solve(250, pb.StreamSolveRequest))) as response:
        next(events(response))
    wait_until(lambda: server.metric("mst_admitted_calls", lane="long") == 0)
    server.wait_for_workers()


def test_another_sites_page_cannot_act(server):
    """Neither with a foreign origin, nor by a form, nor under a name that its owner points at this server."""
    name = create(server.stub)
    request, port = {"missionId": name}, server.url.rpartition(":")[2]
    rebound = {"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"}
    origins = ["https://other.example", "null", "http://127.0.0.1:1", "https://friend.example.other.example"]
    for headers in (
        rebound,
        {"Host": "127.0.0.1.other.example"},
        *({"Origin": origin} for origin in origins),
    ):
        for answer in (
            call(server, "DeleteMission", request, headers),
            send(server, "OPTIONS", f"{SERVICE}/DeleteMission", headers=headers),
            send(server, "GET", "/settings.json", headers=headers),
        ):
            assert answer.status == 403 and "access-control-allow-origin" not in answer.headers
    for form in ("text/plain", "application/x-www-form-urlencoded", "multipart/form-data"):
        assert call(server, "DeleteMission", request, {"Content-Type": form}).status == 415
    proxied = {"Host": "plans.example", "Origin": "https://plans.example"}
    for headers in ({"Origin": server.url}, {"Host": f"localhost:{port}"}, proxied):
        assert call(server, "GetPlan", request, headers).status == 200
    friend = {"Origin": "https://friend.example"}
    for answer in (
        send(server, "OPTIONS", f"{SERVICE}/GetPlan", headers=friend),
        call(server, "GetPlan", request, friend),
    ):
        assert answer.status < 300 and answer.headers["access-control-allow-origin"] == friend["Origin"]


def test_labels_are_never_logged(server):
    """Not when they are stored, and not when an error quotes one."""
    server.stub.ReportDisturbance(add(create(server.stub), "a", {"labels": {"Kowalska": "Kowalska"}}))
    for labels in ({"Kowalska": ["Kowalska"]}, "Kowalska", {"Kowalska" * 20: "Kowalska" * 300}):
        described = MessageToDict(mission())
        described["orders"][0]["labels"] = labels
        call(server, "Solve", {"mission": described})
    text = server.log_path.read_text()
    assert "mission.orders[0].labels" in text and "Kowalska" not in text


def test_only_the_boards_own_files_are_served(tmp_path, monkeypatch):
    for name in ("index.html", "phone.html", "board.js", "__init__.py"):
        (tmp_path / name).write_text(name)
    monkeypatch.setattr(pages, "_BOARD", tmp_path)
    board = pages.Pages()

    def get(path, headers=None):
        return board.answer(make_mocked_request("GET", path, headers))

    assert [get(path).body for path in ("/", "/phone", "/board.js")] == [
        b"index.html",
        b"phone.html",
        b"board.js",
    ]
    assert get("/board.js").content_type == "text/javascript"
    assert get("/", {"If-None-Match": get("/").headers["ETag"]}).status == 304
    assert get("/report/chart.css").content_type == "text/css"
    assert get("/__init__.py") is get("/report/page.py") is get("/../board.js") is None


def test_pages_run_under_a_strict_policy(server):
    policy = send(server, "GET", "/health").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy and "http" not in policy


@pytest.mark.parametrize(
    "bad",
    [
        {"http": "8080"},
        {"http": "", "map_tiles": "https://tiles.example/{z}/{x}/{y}"},
        {"http_origins": "*"},
        {"http_origins": "https://app.example/"},
        {"http_hosts": "plans.example:8080"},
        {"map_tiles": "https://tiles.example/tile.png"},
        {"map_tiles": "https://tiles.example; script-src */{z}/{x}/{y}"},
    ],
)
def test_doubtful_settings_are_refused(bad):
    with pytest.raises(StartError):
        Settings(**{"http": "127.0.0.1:0"} | bad)
