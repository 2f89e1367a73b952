"""The benchmarks of the optional rules. Their runs are made in this process, since starting one is dear."""

import importlib
import sys

import pytest

from benchmarks import fair_shares, fleet_rules, rates, runner
from benchmarks.runner import ROOT, Bench
from mstserver import search
from tests.benchmarks import tiny


@pytest.fixture
def bench(tmp_path, monkeypatch):
    def execute(job, core):
        module, function = job.function.rsplit(".", 1)
        row, source = {}, importlib.import_module(f"benchmarks.{module}")
        with monkeypatch.context() as patch:
            for owner in (source, importlib.import_module("benchmarks.child")):
                patch.setattr(owner, "report", lambda **fields: row.update(fields))
            patch.setattr("signal.setitimer", lambda *_: None)
            patch.setattr("sys.path", [*sys.path])
            getattr(source, function)(**job.arguments)
        return row

    search.prepare()
    monkeypatch.setattr(runner, "_execute", execute)
    return Bench("test", tiny.write_data(tmp_path), beside=ROOT, seeds=[1], limits=[0.3], quick=True)


def test_every_solver_finds_the_best_solution_of_each_tiny_family(bench, capsys):
    fleet_rules.run(bench)
    totals = [line for line in capsys.readouterr().out.splitlines() if line.startswith("| all |")]
    assert (bench.faults, [line.count("+0.00%") for line in totals]) == ([], [4, 6, 4, 4])


def test_fair_shares_are_measured_from_the_routes(bench, capsys):
    fair_shares.run(bench)
    cells = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if line.startswith("| 4 |")]
    spreads = {row[1]: (float(row[5]), float(row[6].rstrip(" |"))) for row in cells}
    assert spreads[fair_shares.EVEN_VISITS][0] <= 1
    assert spreads["service within 30 minutes"][1] <= 30


def test_rates_are_measured_for_both_checkouts_and_each_kind_of_traffic(bench, capsys, monkeypatch):
    monkeypatch.setattr(rates, "FIRST_ITERATIONS", 100)
    rates.run(bench)
    named = [
        line.split(" | ")[0]
        for line in capsys.readouterr().out.splitlines()
        if line.endswith(("met |", "** |"))
    ]
    assert named == [
        "| a day of 30 orders",
        "| that day with breaks",
        *(f"| {rush}" for rush in rates.RUSH_HOURS),
    ]
