import json
import os
import pty
import re
import select
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict

from mst.v1.plan_pb2 import Plan
from mstserver import operations
from tests.cli.files import MISSION, sequences, write
from tests.service.requests import long_solve
from tests.support.servers import MST, PATIENCE

# Going round by the first customer takes 3, and the other way 27.
ONE_WAY = [[0, 1, 9], [9, 0, 1], [1, 9, 0]]
HOME_CARE = {
    "central_offices": [{"id": "d"}],
    "services": [{"id": "s", "default_duration": 5}],
    "caregivers": [{"id": "c", "abilities": ["s"]}],
    "patients": [{"id": p, "time_window": [0, 99], "required_caregivers": [{"service": "s"}]} for p in "pq"],
    "distances": ONE_WAY,
}
VROOM = {
    "vehicles": [{"id": 1, "start_index": 0, "end_index": 0}],
    "jobs": [{"id": 7, "location_index": 1}, {"id": 8, "location_index": 2}],
    "matrices": {"car": {"durations": ONE_WAY}},
}
VRPLIB = """NAME : tiny
TYPE : VRPTW
DIMENSION : 3
VEHICLES : 1
CAPACITY : 9
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4
DEMAND_SECTION
1 0
2 1
3 1
TIME_WINDOW_SECTION
1 0 99
2 20 99
3 0 10
DEPOT_SECTION
1
-1
"""


@pytest.fixture
def requests(monkeypatch):
    """What reaches the planner, in place of planning."""
    seen = []
    monkeypatch.setattr(operations, "solve_week", lambda *arguments: seen.append(arguments) or [Plan()])
    return seen


def test_the_table(run):
    """It has the manual's schedule, each unserved order with its reason, the engine and the proof."""
    result = run("solve", write("m.yaml", MISSION))
    assert result.rows[1:4] == [
        "u1 (take-off) base 35",
        "boiler a 50 to 100 50 70 (70 to 80)",
        "(return) base 80 (78 to 95)",
    ]
    [unserved] = [row for row in result.rows if row.startswith("gas ")]
    assert "qualification" in unserved
    assert result.rows[-2:] == [
        "Served 1 of 2 orders with 1 of 1 team. Cost 20.",
        "Engine: exact. Proven optimal.",
    ]
    assert (result.status, result.err) == (0, "")


def test_standard_output_holds_only_the_document(run):
    """It can be piped, and equals what -o writes."""
    piped = run("solve", write("m.yaml", MISSION), "--format", "plan")
    assert sequences(piped.json) == {"u1": ["boiler"]}
    assert "Served 1 of 2" in piped.err
    assert "Served 1 of 2" in run("solve", "m.yaml", "-o", "plan.json").out
    assert Path("plan.json").read_text() == piped.out


def test_each_format_is_answered_in_its_own(run):
    """The name of the file says nothing, and each can also be answered as a plan."""
    care = run("solve", write("care", HOME_CARE), "--format", "hhcrsp").json
    assert [(v["patient"], v["arrival_time"]) for v in care["routes"][0]["locations"]] == [("p", 1), ("q", 7)]
    run("solve", write("vroom", VROOM), "-o", "answer")
    steps = json.loads(Path("answer").read_text())["routes"][0]["steps"]
    assert [step["id"] for step in steps if step["type"] == "job"] == [7, 8]
    assert run("solve", write("vrp", VRPLIB), "--format", "vrplib").rows[0] == "Route #1: 2 1"
    assert run("solve", "care", "--format", "plan").json["cost"]["travel"] == 3


def test_flags_reach_the_planner(run, requests):
    """Without them it names no limit and has every core."""
    run("solve", write("m.yaml", MISSION))
    flags = "--time-limit 1.5 --threads 3 --seed 4 --engine search --backend pumpkin --iterations 6"
    run("solve", "m.yaml", *flags.split())
    cores = len(os.sched_getaffinity(0))
    assert [budget.threads for _, budget, _ in requests] == [cores, 3]
    assert [MessageToDict(request.options) for request, _, _ in requests] == [
        {"threads": cores},
        {"timeLimit": "1.500s", "threads": 3, "seed": 4, "engine": "ENGINE_SEARCH"}
        | {"backend": "pumpkin", "iterations": "6"},
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.json", "missing.json: cannot be read"),
        ("m.yaml -o nowhere/plan.json", "nowhere/plan.json: cannot be written"),
        ("m.yaml -o .", "cannot be written: Is a directory"),
        ("m.yaml -o ./m.yaml", "is also an input"),
        ("m.yaml --format vroom", "--format: the answer to this file can be written as plan"),
        *((f"m.yaml --time-limit {value}", "argument --time-limit") for value in ("0", "nan", "1e30", "2s")),
        *((f"m.yaml --threads {value}", "argument --threads") for value in ("0", "1.5", "99999999999")),
        ("m.yaml --seed 2147483648", "argument --seed"),
        pytest.param("m.yaml --backend \udcff", "argument --backend", id="not text"),
    ],
)
def test_bad_arguments_are_refused_before_the_solve(run, requests, words, message):
    """Each exits 2 and names its cause, and no time is spent."""
    write("m.yaml", MISSION)
    result = run("solve", *words.split())
    assert (result.status, result.out, requests) == (2, "", [])
    assert message in result.err


def test_a_bad_mission_names_each_fault_and_spares_the_output(run):
    """An old answer is kept, and no empty file appears."""
    write("m.yaml", MISSION.replace("location: a", "location: b"))
    for name in (write("old.json", "kept"), "new.json"):
        result = run("solve", "m.yaml", "-o", name, "--backend", "abacus")
        assert result.status == 2
        fields = [line.split(": ")[1] for line in result.err.splitlines()]
        assert fields == ["mission.orders[0].location", "mission.orders[1].location", "--backend"]
    assert (Path("old.json").read_text(), Path("new.json").exists()) == ("kept", False)


def test_a_mission_with_no_plan_exits_1(run):
    """The message names the mandatory order."""
    result = run("solve", write("m.yaml", MISSION.replace("[gas]", "[gas], mandatory: true")))
    assert (result.status, result.out) == (1, "")
    assert "mandatory order gas" in result.err


def test_ids_cannot_steer_the_terminal(run):
    """An escape or a line end in an id is spelt out."""
    result = run("solve", write("m.yaml", MISSION.replace("id: boiler", r'id: "\e[2J\nx"')))
    assert "\x1b" not in result.out + result.err
    assert r"\x1b[2J\nx" in result.out + result.err


@contextmanager
def on_a_terminal(*words, **environment):
    """Yields the process, and a function that waits for a pattern on its standard error."""
    ours, theirs = pty.openpty()

    def expect(pattern):
        seen = b""
        while not re.search(pattern.encode(), seen):
            assert select.select([ours], [], [], PATIENCE)[0], seen
            seen += os.read(ours, 4096)

    environment = os.environ | {"TERM": "xterm", "NO_COLOR": "1"} | environment
    # A shell's background jobs inherit an ignored Ctrl-C.
    program = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler); {MST[-1]}"
    command = [*MST[:-1], program, *words]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment)
    os.close(theirs)
    try:
        yield process, expect
    finally:
        process.kill()
        process.wait()
        os.close(ours)


def test_a_long_solve_shows_a_bar_and_stops_at_ctrl_c(run):
    """It ends long before its time limit, and writes nothing."""
    write("m.json", MessageToDict(long_solve().mission))
    flags = ["--engine", "exact", "--threads", "1", "--time-limit", "9000", "-o", "plan.json"]
    with on_a_terminal("solve", "m.json", *flags) as (process, expect):
        expect(r"\d of 9000 s +cost \d")
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    assert not Path("plan.json").exists()


def test_it_says_when_it_is_compiling(run, tmp_path):
    """The note comes before the wait, not after it."""
    words = "solve", write("m.yaml", MISSION), "--engine", "search"
    with on_a_terminal(*words, NUMBA_CACHE_DIR=str(tmp_path)) as (_, expect):
        expect("Compiling the search")
    assert not list(tmp_path.glob("*/complete"))
