"""Builds the Go and TypeScript examples from protos/ alone, and runs them against a real server."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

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


def run(folder, *command):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "no_grpc_proxy": "127.0.0.1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=240)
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
    run(folder, "npm", "ci", "--no-audit", "--no-fund", "--ignore-scripts")
    run(folder, "npm", "run", "build")
    return ["node", "dist/client.js"]


@pytest.mark.parametrize(("language", "build"), [("go", build_go), ("typescript", build_typescript)])
def test_a_client_in_another_language_tells_the_whole_story(language, build, tmp_path):
    """It creates, subscribes, disturbs, reads a refusal and a faulty field, and resumes with no repeat."""
    shutil.copytree(ROOT / "protos", tmp_path / "protos")
    folder = shutil.copytree(ROOT / "examples" / language, tmp_path / "examples" / language, ignore=BUILT)
    command = build(folder)
    with Server(tmp_path / "server") as server:
        assert run(folder, *command, server.address) == STORY
