import importlib
import json
from xml.etree import ElementTree

import pytest

from benchmarks import runner
from benchmarks.__main__ import MODULES, main
from benchmarks.instances import against_pyvrp
from benchmarks.runner import OURS, Bench, Job, where
from mstserver import search
from tests.benchmarks import tiny


@pytest.fixture
def smoke(tmp_path):
    """Runs a part in its quick form, and returns the rows that it saved."""
    search.prepare()

    def run(part, limit=0.1):
        bench = Bench(part, tiny.write_data(tmp_path), tmp_path, seeds=[1], limits=[limit], quick=True)
        importlib.import_module(f"benchmarks.{MODULES[part]}").run(bench)
        assert bench.faults == []
        return [json.loads(line) for line in (tmp_path / f"{part}.jsonl").read_text().splitlines()]

    return run


@pytest.mark.parametrize(
    ("part", "peer"), [("homecare", "ortools"), *((part, "pyvrp") for part in ("vrptw", "cvrp", "depots"))]
)
def test_public_instances(smoke, tmp_path, capsys, part, peer):
    """On a tiny instance both solvers reach the optimum, which the table and the plot show."""
    rows = smoke(part, limit=0.5)
    assert {row["solver"]: row["gap"] for row in rows} == {OURS: 0, peer: 0}
    assert "| all |  | +0.00% | +0.00% | +0.00% | +0.00% |" in capsys.readouterr().out
    if part == "vrptw":
        assert {OURS, "PyVRP"} <= set(ElementTree.parse(tmp_path / "convergence.svg").getroot().itertext())


def test_road_times_differ_by_direction(smoke, capsys):
    """Both solvers go round the quick way, which then counts as the best known."""
    assert {row["solver"]: row["cost"] for row in smoke("road_times", limit=0.5)} == {OURS: 6, "pyvrp": 6}
    assert "| VRPTW-round | 6 | +0.00% | +0.00% | +0.00% | +0.00% |" in capsys.readouterr().out


def test_two_cores(smoke):
    """Each setting reaches the optimum, with and without links."""
    assert [row["gap"] for row in smoke("two_cores", limit=0.5)] == [0] * 6


@pytest.mark.parametrize(("part", "solvers", "times"), [("live", 2, "waits"), ("day", 3, "seconds")])
def test_live_orders(smoke, part, solvers, times):
    """Every solver answers as many live orders, and accepts some with plans that pass the audit."""
    rows = [row for row in smoke(part) if "solver" in row]
    assert len(rows) == solvers
    assert len({len(row[times]) for row in rows}) == 1
    assert all(row["accepted"] for row in rows)


def test_risk(smoke):
    """Under simulation, a plan at risk 0 is never late and one at risk 1 is."""
    late = {row["risk"]: row["late_visits"] for row in smoke("risk")}
    assert late[0] == 0 < late[1]


@pytest.mark.parametrize(("part", "field"), [("scale", "served"), ("fuzzy", "rate")])
def test_measurements(smoke, part, field):
    """Both runs of the part give their figure."""
    assert [row[field] > 0 for row in smoke(part)] == [True, True]


def test_the_command(tmp_path, capsys):
    """The command saves what it prints, resumes from its rows, and fails where a part has no instance."""
    search.prepare()
    arguments = ["compile", "homecare", "--quick", "--data", str(tmp_path), "--out", str(tmp_path)]
    row = {
        "job": Job("compilation.start", {}, {}, 0).key,
        "start": "second",
        "elapsed": 123.0,
        "compiled": False,
    }
    (tmp_path / "compile.jsonl").write_text(json.dumps(row) + '\n{"cut sho')
    assert main([*arguments, "--resume"]) == 1
    printed = capsys.readouterr().out
    assert "| second | 123.0 | compiles nothing | met |" in printed
    assert "has no instance" in printed
    assert printed == (tmp_path / "compile.md").read_text() + (tmp_path / "homecare.md").read_text()


@pytest.mark.parametrize(
    "arguments", ["nonsense", "homecare", "live --jobs 0", "live --limits 0", "live --resume"]
)
def test_bad_arguments(arguments):
    """Arguments that cannot work are refused before anything runs."""
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())


def test_failed_runs(monkeypatch):
    """A crash is a fault. So is the hard limit for us, while a peer is only marked as stopped."""
    bench = Bench("trial")
    bench.run([Job("child.report", {"cost": 1}, {}, 0), Job("child.nonsense", {}, {}, 0)])
    assert [fault.split(":")[1] for fault in bench.faults] == [" AttributeError"]
    monkeypatch.setattr(runner, "LOADING_SECONDS", 0)
    rows = bench.run([Job("compilation.start", {}, {"solver": solver}, 0) for solver in (OURS, "pyvrp")])
    assert [("fault" in row) for row in where(rows, stopped=True)] == [True, False]


def test_a_failure_never_flatters():
    """An instance on which PyVRP has no plan is left out by name, and one on which we have none is a miss."""
    gaps = [("a", OURS, 1), ("a", "pyvrp", 2), ("b", OURS, 9)]
    rows = [{"instance": name, "solver": solver, "gap": gap} for name, solver, gap in gaps]
    rows.append({"instance": "b", "solver": "pyvrp"})
    assert against_pyvrp(rows, 1)[0][1:] == ["+1.00% against +2.00%, without b", "met"]
    del rows[2]["gap"]
    assert against_pyvrp(rows, 1)[0][2] == "**missed**"
