import json

from benchmarks import everyday
from benchmarks.runner import OURS, Bench
from mstserver import search


def test_both_solvers_serve_every_job(tmp_path, capsys):
    """Both answers pass the independent checker, and their costs are printed with the start-up."""
    search.prepare()
    bench = Bench("everyday", out=tmp_path, seeds=[1], quick=True)
    everyday.run(bench)
    assert bench.faults == []
    ours, theirs, start = map(json.loads, (tmp_path / "everyday.jsonl").read_text().splitlines())
    assert (ours["solver"], theirs["solver"]) == (OURS, "vroom")
    printed = capsys.readouterr().out
    assert f"| {ours['cost']:,.0f} | {theirs['cost']:,.0f} |" in printed
    assert f"| 1 | {start['elapsed']:.2f} | {start['cpu']:.2f} |" in printed


def test_a_seed_names_a_problem():
    assert everyday.everyday_problem(35, 1) == everyday.everyday_problem(35, 1)
    assert everyday.everyday_problem(35, 1) != everyday.everyday_problem(35, 2)
