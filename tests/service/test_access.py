import datetime
import ipaddress
import socket
import subprocess
from functools import partial

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from google.protobuf.json_format import MessageToDict
from grpc_health.v1 import health_pb2, health_pb2_grpc

from mst.v1 import service_pb2 as pb
from mst.v1.service_pb2_grpc import PlanningServiceStub
from mstserver.service import Settings, StartError
from mstserver.service.access import Tokens
from tests.service import web
from tests.service.requests import add, creation, faulty_fields, long_solve, mission, refusal, report, watch
from tests.support.servers import CHANNEL_OPTIONS, MST, PATIENCE, Server, wait_until

TOKENS = """
[admin]
secret = "admin-secret-0123456789"
access = "read-write"

[north-writer]
secret = "writer-secret-0123456789"
access = "read-write"
prefix = "north/"

[north-reader]
secret = "reader-secret-0123456789"
access = "read-only"
prefix = "north/"

[phone]
secret = "phone-secret-0123456789"
access = "read-write"
team = "t0"

[small]
secret = "small-secret-0123456789"
access = "read-write"
max_calls = 1
max_subscribers = 1
max_time_limit = 50
"""
TILES = "https://tiles.example/{z}/{x}/{y}.png?key=secret-0123456789"
METHODS = pb.DESCRIPTOR.services_by_name["PlanningService"].methods_by_name
ON_MISSIONS = [
    "CreateMission",
    *(n for n, m in METHODS.items() if "mission_id" in m.input_type.fields_by_name),
]


def self_signed(folder, name):
    """Writes NAME.key and NAME.pem, and returns their contents."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    pem = serialization.Encoding.PEM
    certificate = builder.add_extension(loopback, False).sign(key, hashes.SHA256()).public_bytes(pem)
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / f"{name}.key").write_bytes(private)
    (folder / f"{name}.pem").write_bytes(certificate)
    return private, certificate


def secure_channel(server, key=None, certificate=None):
    credentials = grpc.ssl_channel_credentials((server.folder / "server.pem").read_bytes(), key, certificate)
    return grpc.secure_channel(server.address, credentials, CHANNEL_OPTIONS)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A server with TLS and tokens, whose `stub` speaks TLS."""
    folder = tmp_path_factory.mktemp("guarded")
    self_signed(folder, "server")
    (folder / "tokens.toml").write_text(TOKENS)
    files = {
        "tls_cert": folder / "server.pem",
        "tls_key": folder / "server.key",
        "tokens": folder / "tokens.toml",
    }
    with (
        Server(folder, log_level="debug", http="127.0.0.1:0", map_tiles=TILES, **files) as server,
        secure_channel(server) as channel,
    ):
        server.stub = PlanningServiceStub(channel)
        for name in ("east/1", "north/1", "south/1"):
            server.stub.CreateMission(creation(mission(name)), metadata=bearer("admin"))
        yield server


def bearer(who):
    return [("authorization", f"Bearer {who}-secret-0123456789")]


def status(server, method, mission_id, metadata):
    """Calls a method with only a mission's id, and returns the status, which must be the same over HTTP."""
    request = getattr(pb, METHODS[method].input_type.name)()
    if method == "CreateMission":
        request.mission.id = mission_id
    elif method in ON_MISSIONS:
        request.mission_id = mission_id
    name = grpc_status(server, method, request, metadata)
    if METHODS[method].server_streaming:
        with web.stream(server, method, MessageToDict(request), dict(metadata)) as response:
            error = next(web.events(response)).get("error", {})
    else:
        error = web.call(server, method, MessageToDict(request), dict(metadata)).json
    assert error.get("code", "ok").upper() == name
    return name


def grpc_status(server, method, request, metadata):
    try:
        answer = getattr(server.stub, method)(request, metadata=metadata)
        if METHODS[method].server_streaming:
            next(answer)
    except grpc.RpcError as error:
        return error.code().name
    return "OK"


@pytest.mark.parametrize("method", METHODS)
def test_every_method_needs_a_token(guarded, method):
    """No token, a wrong one and a wrong scheme are all UNAUTHENTICATED."""
    for metadata in ([], bearer("guessed"), [("authorization", "Basic admin-secret-0123456789")]):
        assert status(guarded, method, "north/1", metadata) == "UNAUTHENTICATED"


@pytest.mark.parametrize("method", ON_MISSIONS)
def test_a_token_is_held_to_its_prefix_and_its_access(guarded, method):
    """Outside its prefix a token cannot even tell what exists; inside, a read-only one cannot write."""
    for outside in ("south/1", "south/none", "north"):
        assert status(guarded, method, outside, bearer("writer")) == "PERMISSION_DENIED"
    writes = method in ("CreateMission", "DeleteMission", "ReportDisturbance")
    assert (status(guarded, method, "north/1", bearer("reader")) == "PERMISSION_DENIED") == writes
    assert status(guarded, method, "north/none", bearer("writer")) in ("NOT_FOUND", "INVALID_ARGUMENT")


def test_a_reader_may_ask_what_if_and_lists_only_its_own(guarded):
    """`validate_only` is a read, and no page token leads out of the prefix."""
    stub, reader = guarded.stub, bearer("reader")
    assert stub.ReportDisturbance(add("north/1", "a", validate_only=True), metadata=reader).revision == 1
    for token in ("", "YQ=="):
        page = stub.ListMissions(pb.ListMissionsRequest(page_token=token, page_size=1), metadata=reader)
        assert ([summary.id for summary in page.missions], page.next_page_token) == (["north/1"], "")


def test_tls_is_required_and_health_needs_no_token(guarded):
    """A plain-text caller gets nowhere, and a load balancer needs no secret."""
    request = health_pb2.HealthCheckRequest()
    refusal("UNAVAILABLE", health_pb2_grpc.HealthStub(guarded.channel).Check, request)
    with secure_channel(guarded) as channel:
        assert (
            health_pb2_grpc.HealthStub(channel).Check(request).status
            == health_pb2.HealthCheckResponse.SERVING
        )


def test_the_log_names_tokens_and_holds_no_secret(guarded):
    """Neither a right token, a wrong one nor the private key is logged, even at debug level."""
    assert status(guarded, "GetPlan", "north/1", bearer("guessed")) == "UNAUTHENTICATED"
    assert status(guarded, "GetPlan", "north/1", bearer("reader")) == "OK"
    with web.tls(guarded).wrap_socket(
        socket.create_connection(web.address(guarded)), server_hostname="127.0.0.1"
    ) as raw:
        raw.sendall(b"GET / HTTP/1.1\r\nAuthorization Bearer admin-secret-0123456789\r\n\r\n")
        assert b" 400 " in raw.recv(100)
    text = guarded.log_path.read_text()
    assert '"token": "north-reader"' in text
    assert "secret-0123456789" not in text and "PRIVATE KEY" not in text


def test_a_page_learns_its_rights_and_the_tiles_only_with_a_token(guarded):
    assert web.send(guarded, "GET", "/settings.json").status == 401
    answer = web.send(guarded, "GET", "/settings.json", headers=dict(bearer("phone")))
    assert answer.json == {"mapTiles": TILES, "mapCredit": "", "prefix": "", "team": "t0", "writes": True}
    assert "img-src 'self' data: https://tiles.example;" in answer.headers["content-security-policy"]
    assert web.send(guarded, "GET", "/health").json == {"status": "SERVING"}


def test_a_token_for_one_team_sees_its_route_and_nothing_else(guarded):
    """Plans, missions, events and the answers to its reports name no other team, order or place."""
    stub, phone, described = guarded.stub, bearer("phone"), mission("team/1", orders=4, teams=2)
    stub.CreateMission(creation(described), metadata=bearer("admin"))
    done = report("team/1", {"finished": {"order_id": "o1"}}, request_id="tap", options={})
    done.disturbance.at = 200
    answers = [
        stub.GetPlan(pb.GetPlanRequest(mission_id="team/1"), metadata=phone),
        next(watch(stub, "team/1", metadata=phone)),
        *(stub.ReportDisturbance(done, metadata=phone) for _ in range(2)),
        next(watch(stub, "team/1", 1, metadata=phone)),
        stub.GetMission(pb.GetMissionRequest(mission_id="team/1"), metadata=phone),
        stub.ListPlans(pb.ListPlansRequest(mission_id="team/1", with_missions=True), metadata=phone),
        stub.GetOrder(pb.GetOrderRequest(mission_id="team/1", order_id="o3"), metadata=phone),
    ]
    for answer in answers:
        assert '"o3"' in str(answer) and not any(
            f'"{name}"' in str(answer) for name in ("t1", "o2", "o4", "p2")
        )
    assert answers[4].disturbance.changes[0].finished.team_id == "t0"


def test_a_token_for_one_team_reports_only_on_its_own_work(guarded):
    stub, phone = guarded.stub, bearer("phone")
    stub.CreateMission(creation(mission("team/2", orders=4, teams=2)), metadata=bearer("admin"))
    own = {"finished": {"order_id": "o1"}}
    for request in (
        report("team/2", {"finished": {"order_id": "o2"}}),
        report("team/2", {"finished": {"order_id": "no such order"}}),
        report("team/2", {"finished": {"order_id": "o1", "team_id": "t1"}}),
        report("team/2", own, {"cancel_order": {"order_id": "o3"}}),
        report("team/2", {"team_out": {"team_id": "t0"}}),
        report("team/2", own, max_moves=9),
        report("team/2", own, options={"seed": 1}),
        add("team/2", "new", validate_only=True),
    ):
        refusal("PERMISSION_DENIED", stub.ReportDisturbance, request, metadata=phone)
    refusal(
        "PERMISSION_DENIED",
        stub.GetOrder,
        pb.GetOrderRequest(mission_id="team/2", order_id="o2"),
        metadata=phone,
    )
    refusal("PERMISSION_DENIED", next, watch(stub, "team/2", only={"team_id": "t1"}, metadata=phone))
    for method in (
        "Solve",
        "StreamSolve",
        "CheckPlan",
        "CreateMission",
        "DeleteMission",
        "SuggestWindows",
        "Simulate",
    ):
        assert status(guarded, method, "team/2", phone) == "PERMISSION_DENIED"
    assert stub.GetPlan(pb.GetPlanRequest(mission_id="team/2"), metadata=phone).plan.revision == 1


def test_a_team_may_report_an_order_that_was_taken_from_it(guarded):
    """It may have done the work before it heard. Its stream told it of the move."""
    stub, phone, admin = guarded.stub, bearer("phone"), bearer("admin")
    described = mission("team/3", orders=4, teams=2, tracking="TRACKING_REPORTS")
    stub.CreateMission(creation(described), metadata=admin)
    stub.ReportDisturbance(
        report("team/3", {"pin_order": {"order_id": "o3", "team_ids": ["t1"]}}), metadata=admin
    )
    assert "o3" in [move.order for move in next(watch(stub, "team/3", 1, metadata=phone)).moved]
    done = report("team/3", {"finished": {"order_id": "o3"}})
    done.disturbance.at = 60
    stub.ReportDisturbance(done, metadata=phone)
    order = stub.GetOrder(pb.GetOrderRequest(mission_id="team/3", order_id="o3"), metadata=admin)
    assert (order.teams, order.reported) == (["t0"], True)


def test_one_tokens_flood_does_not_delay_anothers_verdict(guarded):
    """A call that arrives behind twenty of another token, on the same mission, is decided second."""
    stub = guarded.stub
    stub.CreateMission(creation(mission("flood")), metadata=bearer("admin"))
    guarded.wait_for_workers()
    workers, calls = guarded.workers(), []
    for worker in workers:
        worker.suspend()
    for who, count in (("admin", 20), ("small", 1)):
        request = report("flood", {"change_travel": {"factor": 1.1}})
        calls += [stub.ReportDisturbance.future(request, metadata=bearer(who)) for _ in range(count)]
        wait_until(lambda sent=calls: guarded.metric("mst_admitted_calls", lane="quick") == len(sent))
    for worker in workers:
        worker.resume()
    assert [call.result().revision for call in calls][-1] == 3


def test_a_token_has_limits_of_its_own(guarded):
    """Its calls, streams and time limits are bounded, and another token's are not."""
    stub, small, question = guarded.stub, bearer("small"), pb.GetPlanRequest(mission_id="north/1")
    assert faulty_fields(partial(stub.Solve, metadata=small), long_solve(51)) == ["options.time_limit"]
    solve, first = stub.Solve.future(long_solve(50), metadata=small), watch(stub, "north/1", metadata=small)
    next(first)
    wait_until(lambda: guarded.metric("mst_admitted_calls", lane="long"))
    refusal("RESOURCE_EXHAUSTED", stub.GetPlan, question, metadata=small)
    refusal("RESOURCE_EXHAUSTED", next, watch(stub, "north/1", metadata=small))
    assert status(guarded, "GetPlan", "north/1", bearer("reader")) == "OK"
    assert solve.cancel() and first.cancel()


def test_mutual_tls_admits_only_trusted_clients(tmp_path):
    """A client with no certificate, or with one from another authority, cannot connect."""
    _, friend, stranger = (self_signed(tmp_path, name) for name in ("server", "friend", "stranger"))
    files = {"tls_cert": tmp_path / "server.pem", "tls_key": tmp_path / "server.key"}
    with Server(tmp_path, tls_client_ca=tmp_path / "friend.pem", http="127.0.0.1:0", **files) as server:
        for identity, expected in (((), "UNAVAILABLE"), (stranger, "UNAVAILABLE"), (friend, "OK")):
            with secure_channel(server, *identity) as channel:
                call = PlanningServiceStub(channel).ListMissions.future(pb.ListMissionsRequest())
                assert call.code().name == expected
        assert web.call(server, "ListMissions", {}, identity="friend").status == 200
        for identity in (None, "stranger"):
            with pytest.raises(OSError):
                web.call(server, "ListMissions", {}, identity=identity)


def test_beyond_loopback_needs_guards_or_the_flag():
    """Settings refuse an open address unless it has TLS and authentication, or `insecure`."""
    tls = {"tls_cert": "c", "tls_key": "k"}
    for listen in ("0.0.0.0:1", "[::]:1", "localhost.example:1"):
        for weak in ({}, tls, {"tokens": "t"}):
            with pytest.raises(StartError, match="--insecure"):
                Settings(listen=listen, **weak)
            with pytest.raises(StartError, match="--insecure"):
                Settings(http=listen, **weak)
        for enough in (tls | {"tokens": "t"}, tls | {"tls_client_ca": "a"}, {"insecure": True}):
            Settings(listen=listen, **enough)
    for listen in ("127.0.0.2:1", "[::1]:1", "localhost:1"):
        Settings(listen=listen)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "hunter2-hunter2-hunter2",
        '[a]\nsecret = "hunter2"\naccess = "read-only"',
        '[a]\nsecret = "hunter2-hunter2-hunter2"',
        '[a]\nsecret = "hunter2-hunter2-hunter2"\naccess = "read-only"\nprefx = "north"',
        '[a]\nsecret = "hunter2-hunter2-hunter2"\naccess = "read-only"\nteam = ""',
        '[a]\nsecret = "hunter2-hunter2-hunter2"\naccess = "read-only"\nmax_calls = 0',
        "".join(f'[{name}]\nsecret = "hunter2-hunter2-hunter2"\naccess = "read-only"\n' for name in "ab"),
    ],
)
def test_a_doubtful_token_file_is_refused_without_being_quoted(tmp_path, text):
    """An empty file or a misspelt prefix must not open the server, and the error shows no secret."""
    (tmp_path / "tokens.toml").write_text(text)
    with pytest.raises(StartError) as refused:
        Tokens(str(tmp_path / "tokens.toml"))
    assert "hunter2" not in str(refused.value)


def test_a_server_that_cannot_start_says_why(tmp_path, server):
    """Bad settings, unusable files and a taken port each exit 2 with a message and no traceback."""
    self_signed(tmp_path, "one"), self_signed(tmp_path, "two")
    for flags, message in (
        (["--backend=abacus"], "no backend 'abacus'"),
        (["--workers=1"], "--workers must be from 2"),
        (["--tls-cert=one.pem", "--tls-key=two.key"], "match the certificate"),
        (["--db=sqlite:///no/such/folder.db"], "unable to open"),
        ([f"--listen={server.address}"], "Cannot listen"),
    ):
        command = [*MST, "serve", "--listen=127.0.0.1:0", "--no-precompile", *flags]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
        assert ended.returncode == 2 and message in ended.stderr and "Traceback" not in ended.stderr
