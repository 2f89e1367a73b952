"""`mst import`, `mst export` and `mst report`, and the manual."""

import csv
import json
import random
import re
import uuid
from pathlib import Path
from xml.etree import ElementTree

import pytest

import mst
from mstserver.cli import _COMMANDS
from mstserver.cli.remote.history import recent_steps
from tests.cli.files import MISSION, write
from tests.client.test_subscription import add
from tests.service.requests import create, mission

ORDERS = "id,latitude,longitude,duration,priorty\nŁódź,51.1,17,30,red\n"
TEAMS = "id,latitude,longitude,shift start,shift end\nvan,51,17,8:00,16:00\n"
IMPORT = "--speed 60 --spread 0.9,1,1.5 --date 2027-03-01 --zone Europe/Warsaw --ignore-column priorty"


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_command_has_help_and_is_in_the_manual(run, command):
    """So is each of its flags, but for those of `serve`, which has a page of its own."""
    result = run(command, "--help")
    manual = (Path(__file__).parents[2] / "docs" / "cli.md").read_text(encoding="utf-8")
    assert (result.status, f"mst {command}" in manual) == (0, True)
    flags = re.findall(r"\[(--[a-z-]+)", result.out)
    assert command == "serve" or not [flag for flag in flags if flag not in manual]


def test_from_spreadsheets_to_spreadsheets(run):
    """A tenth of a degree is 11.1 km, so at 60 km/h the van arrives at 08:11, or 08:16 at worst."""
    sheets = write("orders.csv", ORDERS), write("teams.csv", TEAMS)
    assert run("import", *sheets, *IMPORT.split(), "-o", "day.json").out == "Imported 1 order and 1 team.\n"
    run("solve", "day.json", "-o", "plan.json")
    run("export", "day.json", "plan.json", "-o", "plan.csv")
    text = Path("plan.csv").read_text(encoding="utf-8")
    assert text == "\ufeff" + run("export", "day.json", "plan.json").out
    [visit] = [row for row in csv.DictReader(text.splitlines()) if row["order"] == "Łódź"]
    assert [visit[f"arrival_{figure}"][11:16] for figure in ("likely", "latest")] == ["08:11", "08:16"]
    run("export", "day.json", "plan.json", "-o", "plan.geojson")
    features = json.loads(Path("plan.geojson").read_text(encoding="utf-8"))["features"]
    assert [17, 51.1] in [feature["geometry"]["coordinates"] for feature in features]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--speed 60", "did you mean 'priority'?"),
        ("--speed 60 --ignore-column priorty --spread 2,1,3", "spread"),
        ("--speed 60 --date 1.3.2027", "argument --date"),
        ("--speed 60 -o orders.csv", "is also an input"),
    ],
)
def test_import_writes_no_mission_that_would_be_refused(run, flags, message):
    """It exits 2 and names the cause."""
    result = run("import", write("orders.csv", ORDERS), write("teams.csv", TEAMS), *flags.split())
    assert (result.status, result.out, message in result.err) == (2, "", True)


def test_report_from_files(run):
    """Several plans become steps, and the output's name or --format chooses a chart."""
    run("solve", write("m.yaml", MISSION), "-o", "one.json")
    run("solve", write("later.yaml", MISSION.replace("open: 50", "open: 60")), "-o", "two.json")
    assert run("report", "m.yaml", "one.json", "two.json").out == "Wrote report.html, with 2 plans.\n"
    assert "starts 10 later" in Path("report.html").read_text(encoding="utf-8")
    run("report", "m.yaml", "one.json", "-o", "chart.svg")
    run("report", "m.yaml", "one.json", "--format", "map")
    charts = [Path(name).read_text(encoding="utf-8") for name in ("chart.svg", "map.svg")]
    assert [ElementTree.fromstring(chart).tag for chart in charts] == ["{http://www.w3.org/2000/svg}svg"] * 2
    assert charts[0] == run("report", "m.yaml", "one.json", "--format=schedule", "-o", "-").out != charts[1]


@pytest.mark.parametrize("command", ["export", "report"])
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("m.yaml", "a mission file and a plan file"),
        ("m.yaml routes.yaml --live day", "or --live ID"),
        ("m.yaml routes.yaml --cycle 2", "needs --live"),
        ("m.yaml routes.yaml -o plan.pdf", "should end in"),
        ("m.yaml routes.yaml", "has no schedule"),
        ("m.yaml foreign.yaml", "the team u9"),
        ("m.yaml empty.json", "holds no routes"),
        ("m.yaml m.yaml", "is not a field of Plan"),
    ],
)
def test_what_cannot_be_drawn_is_refused(run, command, words, message):
    """It exits 2 and names the cause."""
    write("m.yaml", MISSION), write("foreign.yaml", "routes: [team: u9]"), write("empty.json", {})
    write("routes.yaml", "routes: [{team: u1, visits: [order: boiler]}]")
    result = run(command, *words.split())
    assert (result.status, message in result.err) == (2, True)


def test_a_live_mission_is_exported_and_stepped_through(remote):
    """The export is of the latest revision, and --last bounds the page."""
    remote("create", write("m.yaml", MISSION), "--id", name := uuid.uuid4().hex)
    remote("disturb", name, "-", stdin="changes: [add_order: {order: {id: pump, location: a}}]")
    assert ",visit,pump," in remote("export", "--live", name).out
    assert ",visit,pump," not in remote("export", "--live", name, "--cycle", 2).out
    assert "2 of 2: Revision 2 at 0: add order pump" in remote("report", "--live", name, "-o", "-").out
    assert "with 1 plan." in remote("report", "--live", name, "--last", 1).out


@pytest.mark.parametrize("seed", range(4))
def test_rebuilt_revisions_are_the_plans_that_the_server_gave(server, seed):
    """Every one is rebuilt where changes stay in their cycle, and none is wrong where they do not."""
    draw, name = random.Random(seed), create(server.stub, orders=4, teams=3, period=500)
    with mst.Client(server.address) as client:
        truth = {(1, cycle): client.get_plan(name, cycle=cycle) for cycle in (1, 2, 3)}
        changes = {cycle: [1] for cycle in (1, 2, 3)}
        for revision in range(2, 10):
            scope = {"cycle": draw.randint(1, 3), "from_now_on": seed > 1 and draw.random() < 0.3}
            client.report_disturbance(name, add(f"new{revision}", f"p{draw.randint(1, 4)}"), **scope)
            truth |= {(revision, cycle): client.get_plan(name, cycle=cycle) for cycle in (1, 2, 3)}
            changes[scope["cycle"]].append(revision)
        for cycle in (1, 2, 3):
            plans = [step.plan for step in recent_steps(client, name, cycle, 20)]
            assert [plan.routes for plan in plans] == [truth[plan.revision, cycle].routes for plan in plans]
            assert plans[-1] == truth[9, cycle]
            assert seed > 1 or [plan.revision for plan in plans[:-1]] == changes[cycle][:-1]


@pytest.mark.parametrize("own_cycle", [1, 2])
def test_a_cycle_with_orders_of_its_own_is_not_drawn_as_the_first(server, own_cycle):
    """Its plan at creation is in no event, so that revision is left out."""
    described = mission(orders=2, teams=2, period=500)
    described.orders[0].cycle = own_cycle
    with mst.Client(server.address) as client:
        client.create_mission(described)
        client.report_disturbance(described.id, add("pump"), cycle=2)
        assert [step.plan.revision for step in recent_steps(client, described.id, 2, 20)] == [2]


def test_an_earlier_step_does_not_show_a_later_window(server):
    """The visit would seem to have missed it."""
    name = create(server.stub)
    with mst.Client(server.address) as client:
        client.report_disturbance(name, mst.ChangeWindow(order_id="o1", windows=[mst.window(300, 400)]))
        steps = recent_steps(client, name, 0, 20)
    assert [list(step.mission.orders[0].windows) for step in steps] == [[], [mst.window(300, 400)]]
