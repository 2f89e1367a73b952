import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support.servers import Server

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "maintenance"


@pytest.fixture
def run(tmp_path):
    """Runs a script as a user would, with the installed `mst` and a real server."""

    def run_script(*words):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("MST_")}
        environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
        environment["MST_SERVER"] = server.address
        done = subprocess.run(["sh", *words], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    with Server(tmp_path / "server") as server:
        yield run_script


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_day_goes_as_its_readme_says(run, tmp_path):
    """Each verdict is the one told, and the exports account for every order."""
    verdicts = r"(Accepted|Infeasible|Undecided|Reduced)"
    told = re.findall(rf"\| {verdicts}", (EXAMPLE / "README.md").read_text("utf-8"))
    output = run(EXAMPLE / "run.sh")
    assert re.findall(rf"^{verdicts}", output, re.MULTILINE) == told
    assert len(told) == len(list((EXAMPLE / "disturbances").iterdir()))

    rows = table(tmp_path / "plan.csv")
    served = {row["order"] for row in rows if row["kind"] == "visit"}
    unserved = {row["order"] for row in rows if row["kind"] == "unserved"}
    ordered = {row["Order"] for row in table(EXAMPLE / "orders.csv")} - {"WO-118"} | {"WO-120"}
    assert (served, unserved) == (ordered - unserved, {"WO-115", "WO-119"})
    assert {row["order"] for row in rows if row["with"]} == {"WO-106", "WO-111"}
    features = json.loads((tmp_path / "plan.geojson").read_text("utf-8"))["features"]
    assert {feature["properties"].get("order") for feature in features} == ordered | {None}
    assert (tmp_path / "report.html").read_text("utf-8").count("<section") == 5


def test_the_manuals_pictures_can_be_drawn_again(run, tmp_path):
    """They highlight the same orders as the committed ones."""

    def highlighted(path):
        groups = ElementTree.parse(path).iterfind(".//*[@data-order]")
        return {g.get("data-order") for g in groups if {"added", "moved"} & set(g.get("class").split())}

    images = ROOT / "docs" / "images"
    run(images / "draw.sh", tmp_path)
    for name, order in {"schedule.svg": "WO-120", "routes.svg": "WO-120", "paper.svg": "N6"}.items():
        assert highlighted(tmp_path / name) == highlighted(images / name) == {order}
