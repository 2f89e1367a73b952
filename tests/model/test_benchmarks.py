"""The benchmarks of the model run, and their missions get the same verdicts as from the paper's model."""

import re

from benchmarks import backends, grid
from benchmarks.rounds import Answer
from tests.model.conftest import need


def test_the_grid_agrees_with_the_papers_model(capsys):
    """The smoke run compares its verdicts, and finds no difference."""
    assert grid.main(["--quick"]) == 0
    assert re.search(r"the same verdict where both decide \| ([4-8]) of \1 \| met", capsys.readouterr().out)


def test_a_different_verdict_fails_the_grid(monkeypatch, capsys):
    """A reference that accepts everything is noticed."""
    monkeypatch.setattr(grid, "ask_the_paper", lambda *_: Answer(True, 1.0))
    monkeypatch.setattr(grid, "QUICK", grid.QUICK._replace(orders=()))
    assert grid.main(["--quick"]) == 1
    assert "the verdicts differ" in capsys.readouterr().out


def test_the_backends_agree(capsys):
    """The smoke run has a column for each backend, and each gives the others' answers."""
    names = ["ortools", "minizinc", "pumpkin"]
    for name in names:
        need(name)
    assert backends.main(["--quick"]) == 0
    assert " | ".join(names) in capsys.readouterr().out
