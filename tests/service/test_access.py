import datetime
import ipaddress
import subprocess

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from grpc_health.v1 import health_pb2, health_pb2_grpc

from mst.v1 import service_pb2 as pb
from mst.v1.service_pb2_grpc import PlanningServiceStub
from mstserver.service import Settings, StartError
from mstserver.service.access import Tokens
from tests.service.requests import add, creation, mission, refusal
from tests.support.servers import CHANNEL_OPTIONS, MST, PATIENCE, Server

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
"""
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
    with Server(folder, log_level="debug", **files) as server, secure_channel(server) as channel:
        server.stub = PlanningServiceStub(channel)
        for name in ("east/1", "north/1", "south/1"):
            server.stub.CreateMission(creation(mission(name)), metadata=bearer("admin"))
        yield server


def bearer(who):
    return [("authorization", f"Bearer {who}-secret-0123456789")]


def status(server, method, mission_id, metadata):
    """Calls a method with a request that has only a mission's id, and returns the name of the status."""
    request = getattr(pb, METHODS[method].input_type.name)()
    if method == "CreateMission":
        request.mission.id = mission_id
    elif method in ON_MISSIONS:
        request.mission_id = mission_id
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
    text = guarded.log_path.read_text()
    assert '"token": "north-reader"' in text
    assert "secret-0123456789" not in text and "PRIVATE KEY" not in text


def test_mutual_tls_admits_only_trusted_clients(tmp_path):
    """A client with no certificate, or with one from another authority, cannot connect."""
    _, friend, stranger = (self_signed(tmp_path, name) for name in ("server", "friend", "stranger"))
    files = {"tls_cert": tmp_path / "server.pem", "tls_key": tmp_path / "server.key"}
    with Server(tmp_path, tls_client_ca=tmp_path / "friend.pem", **files) as server:
        for identity, expected in (((), "UNAVAILABLE"), (stranger, "UNAVAILABLE"), (friend, "OK")):
            with secure_channel(server, *identity) as channel:
                call = PlanningServiceStub(channel).ListMissions.future(pb.ListMissionsRequest())
                assert call.code().name == expected


def test_beyond_loopback_needs_guards_or_the_flag():
    """Settings refuse an open address unless it has TLS and authentication, or `insecure`."""
    tls = {"tls_cert": "c", "tls_key": "k"}
    for listen in ("0.0.0.0:1", "[::]:1", "localhost.example:1"):
        for weak in ({}, tls, {"tokens": "t"}):
            with pytest.raises(StartError, match="--insecure"):
                Settings(listen=listen, **weak)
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
