"""The built wheels. They run on the dependencies that are installed here, with the checkout out of sight."""

import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from email import message_from_bytes
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


def build(source, folder):
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(command, cwd=source, check=True, capture_output=True)
    [wheel] = folder.glob("*.whl")
    return wheel


def install(wheel, folder):
    """Returns the new environment's `bin`."""
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel]
    subprocess.run([*pip, "--no-compile"], check=True, capture_output=True)
    # This does not follow the .pth files of the folder that it names, one of which leads to the checkout.
    [packages] = folder.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "bin"


def output(command, folder, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def sources(package):
    files = (path for path in package.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(package.parent).as_posix() for path in files}


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name for name in archive.namelist() if ".dist-info/" not in name}


@pytest.fixture(scope="module")
def root_wheel(tmp_path_factory):
    return build(ROOT, tmp_path_factory.mktemp("wheel"))


def test_the_root_wheel_holds_both_packages_and_their_data(root_wheel):
    """It has every file of theirs, and nothing else."""
    assert contents(root_wheel) == sources(ROOT / "mstserver") | sources(ROOT / "client" / "mst")


def test_the_demo_runs_from_the_wheel(root_wheel, tmp_path):
    """It tells the story and writes the report, outside the checkout, and compiles nothing."""
    programs, cache = install(root_wheel, tmp_path / "environment"), tmp_path / "cache"
    where = "import mst, mstserver; print(mst.__file__, mstserver.__file__)"
    assert output([programs / "python", "-c", where], tmp_path).count(str(tmp_path)) == 2
    story = " ".join(output([programs / "mst", "demo"], tmp_path, NUMBA_CACHE_DIR=str(cache)).split())
    for words in (
        "are reconstructed",
        "N6 is served by U1 and U2 together",
        "Released N11: it cannot be served together with",
        "These windows would be accepted",
        "Cycle 3 follows the base plan",
    ):
        assert words in story
    assert "served by U1 and U2 at" in (tmp_path / "mst-demo.html").read_text(encoding="utf-8")
    assert not [path for path in cache.rglob("*") if path.is_file()]


def test_the_client_wheel_stands_alone(tmp_path):
    """It has the typed `mst` package only, and asks for nothing but gRPC and protobuf."""
    wheel = build(ROOT / "client", tmp_path)
    assert contents(wheel) == sources(ROOT / "client" / "mst")
    with zipfile.ZipFile(wheel) as archive:
        [name] = [name for name in archive.namelist() if name.endswith("/METADATA")]
        required = message_from_bytes(archive.read(name)).get_all("Requires-Dist")
    names = {Requirement(text).name for text in required}
    assert names == {"googleapis-common-protos", "grpcio", "protobuf", "tzdata"}


@pytest.mark.parametrize("project", ["pyproject.toml", "client/pyproject.toml"])
def test_the_floors_are_those_of_the_generated_code(project):
    """That code refuses to load on a protobuf or a grpcio older than the one that generated it."""
    required = map(Requirement, tomllib.loads((ROOT / project).read_text())["project"]["dependencies"])
    floors = {r.name: bound.version for r in required for bound in r.specifier if bound.operator == ">="}
    generated = "".join(path.read_text() for path in (ROOT / "client" / "mst" / "v1").glob("*.py"))
    assert set(re.findall(r"Protobuf Python Version: (\S+)", generated)) == {floors["protobuf"]}
    assert set(re.findall(r"GRPC_GENERATED_VERSION = '(.+)'", generated)) == {floors["grpcio"]}
