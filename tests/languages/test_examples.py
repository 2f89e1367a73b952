"""Builds the Go and TypeScript examples from protos/ alone, and runs them against a real server."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mst.v1.service_pb2 import DeleteMissionRequest
from tests.client.nginx import behind_nginx
from tests.service.requests import create, report
from tests.support.outside import lacking
from tests.support.servers import Server

ROOT = Path(__file__).resolve().parents[2]
BUILT = shutil.ignore_patterns("node_modules", "generated", "dist", "client")
STORY = """\
revision 1: van visits boiler
pump: VERDICT_ACCEPTED
revision 2: van visits boiler, pump
leak: VERDICT_INFEASIBLE, REASON_CODE_CONFLICT with boiler
leak at the offered time: VERDICT_ACCEPTED
invalid disturbance.changes[0].add_order.order.location: there is no location 'nowhere'
resuming
revision 3: van visits boiler, leak-later, pump
"""
ENVIRONMENT = os.environ | {
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
    "no_grpc_proxy": "127.0.0.1",
}


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_go(folder):
    tools = all(map(shutil.which, ["go", "protoc-gen-go", "protoc-gen-go-grpc"]))
    if not (tools and Path("/usr/share/gocode/src/google.golang.org/protobuf").is_dir()):
        lacking("Debian's Go packages are not installed: run .ci/install-languages")
    run(folder, "sh", "build")
    return ["./client"]


def build_typescript(folder):
    if not shutil.which("npm"):
        lacking("npm is not installed: run .ci/install-languages")
    run(folder, "npm", "ci", "--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts")
    run(folder, "npm", "run", "build")
    return ["node", "dist/client.js"]


@pytest.mark.parametrize(("language", "build"), [("go", build_go), ("typescript", build_typescript)])
def test_a_client_in_another_language_tells_the_whole_story(language, build, tmp_path):
    """It creates, subscribes, disturbs, reads a refusal and a faulty field, and resumes with no repeat.

    One test does both parts, so that the client is built once however the tests are shared out.
    """
    shutil.copytree(ROOT / "protos", tmp_path / "protos")
    folder = shutil.copytree(ROOT / "examples" / language, tmp_path / "examples" / language, ignore=BUILT)
    command = build(folder)
    with Server(tmp_path / "server") as server:
        assert run(folder, *command, server.address) == STORY
        outlives_a_killed_server_behind_nginx(folder, command, server)


def outlives_a_killed_server_behind_nginx(folder, command, server):
    name = create(server.stub)
    with (
        behind_nginx(server) as proxy,
        subprocess.Popen(
            [*command, proxy, name], cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE
        ) as client,
    ):
        try:
            assert client.stdout.readline() == b"revision 1: t0 visits o1\n"
            server.kill()
            server.start().stub.ReportDisturbance(report(name, {"cancel_order": {"order_id": "o1"}}))
            assert client.stdout.readline() == b"revision 2: t0 visits \n"
            server.stub.DeleteMission(DeleteMissionRequest(mission_id=name))
            assert (name.encode() in client.stdout.read(), client.wait()) == (True, 0)
        finally:
            client.kill()
