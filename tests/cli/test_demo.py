"""The paper's example and the live day. `tests/test_packaging.py` runs the whole `mst demo` from a wheel."""

import re
import shlex
import signal
import subprocess
import urllib.request
from collections import Counter
from pathlib import Path

import pytest

import mst
from mstserver import demo
from mstserver.cli import main
from mstserver.formats import read_message
from tests.support.servers import MST

ROOT = Path(__file__).parents[2]
# The paper's base routes.
BASE = {"U1": ["N9", "N10", "N4"], "U2": ["N3", "N11"], "U3": ["N5", "N6", "N7", "N8", "N2"]}


def routes(chapter):
    return {route.team: [visit.order for visit in route.visits] for route in chapter.step.plan.routes}


@pytest.fixture
def client(server):
    with mst.Client(server.address) as connected:
        yield connected


def test_the_story_is_the_papers_on_every_backend(client, backend):
    """The base routes, U1 and U2 together at N6, reduce with a reason and a true offer, and cycle 3."""
    try:
        base, _, replan, reduce, later = demo.story(client, backend)
        taken = [mst.ChangeWindow(order_id="N11", windows=[offer.window]) for offer in reduce.answer.offers]
        verdicts = [
            client.report_disturbance("paper", change, validate_only=True).verdict for change in taken
        ]
    finally:
        client.delete_mission("paper")
    assert routes(base) == routes(later) == BASE
    assert (base.step.plan.optimal, replan.step.plan.optimal, later.step.plan.cycle) == (True, True, 3)
    assert "U1 is at N9, U2 is at N3, U3 is at N5" in replan.before
    assert (replan.answer.verdict, list(replan.step.plan.unserved)) == (mst.Verdict.VERDICT_ACCEPTED, [])
    starts = {r.team: v.start for r in replan.step.plan.routes for v in r.visits if v.order == "N6"}
    assert starts.keys() == {"U1", "U2"}
    assert starts["U1"] == starts["U2"]
    assert (reduce.answer.verdict, reduce.answer.reason.minimal) == (mst.Verdict.VERDICT_INFEASIBLE, True)
    assert "N6" in reduce.answer.reason.orders
    assert [entry.order for entry in reduce.step.plan.unserved] == ["N11"]
    assert verdicts == [mst.Verdict.VERDICT_ACCEPTED] * len(taken)
    # An offer is tried for a fraction of a second, which a busy machine can spend on starting MiniZinc.
    assert taken or backend == "minizinc"


def test_u3_can_serve_n6_or_n8_but_not_both(client):
    """This is the paper's reason for the replan, once N6 has its new window."""
    mission = read_message(demo.MISSION_FILE, mst.Mission)
    next(order for order in mission.orders if order.id == "N6").windows[0].CopyFrom(mst.window(650, 950))
    choices = (["N6"], ["N8"], ["N6", "N8"], ["N8", "N6"])
    holds = [client.check_plan(mission, {"U3": ["N5", *choice]}).valid for choice in choices]
    assert holds == [True, True, False, False]


def test_the_commands_of_the_example(remote, tmp_path):
    """The README's commands run as they stand, and do what it says."""
    for folder in ("examples", "mstserver"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    commands = re.findall(r"^mst (.*)", (ROOT / "examples" / "paper" / "README.md").read_text(), re.M)
    results = [remote(*shlex.split(command)) for command in commands]
    assert [result.status for result in results] == [0, 0, 0, 3, 0, 0, 0]
    _, created, accepted, refused, later, report, _ = results
    assert "Proven optimal" in created.out
    assert {"U1 in cycle 2: N9, N6, N10, N4", "U2 in cycle 2: N3, N6, N11"} <= set(accepted.rows)
    assert "Released N11" in refused.out
    assert "Served 10 of 10" in later.out
    assert "with 3 plans" in report.out


def test_the_live_day_opens_in_mid_morning_and_the_board_is_served():
    """It starts with Ctrl-C ignored, as a shell's background job does, and still stops at it."""
    program = f"import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); {MST[-1]}"
    command = [*MST[:-1], program, "demo", "--live", "--speed", "1", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            said = ""
            while "Ctrl-C" not in said:
                said += (line := process.stdout.readline())
                assert line, said
            board, name = re.search(r"(http://127\S+)#mission=(\S+)", said).groups()
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(board + "desk/main.js") as script:
                assert script.status == 200
            with mst.Client(re.search(r"The API: +(\S+)", said)[1]) as client:
                mission, plan = client.get_mission(name).mission, client.get_plan(name, cycle=1)
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert (mission.tracking, mission.max_moves) == (mst.Tracking.TRACKING_REPORTS, 3) and mission.grace.late
    statuses = Counter((visit.status, visit.reported) for route in plan.routes for visit in route.visits)
    assert statuses[mst.VisitStatus.VISIT_STATUS_DONE, True] >= 2
    assert statuses[mst.VisitStatus.VISIT_STATUS_PLANNED, False] >= 10


@pytest.mark.parametrize("flags", [["--speed", "5"], ["--no-browser"], ["--live", "-o", "report.html"]])
def test_flags_of_the_other_demo_are_refused(flags, capsys):
    assert main(["demo", *flags]) == 2
    assert "live" in capsys.readouterr().err
