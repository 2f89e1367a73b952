"""The manual's pages on the model say what the code does."""

import re
from pathlib import Path

import pytest

from mstserver.model.formulation.constraints import FAMILIES

ROOT = Path(__file__).parents[2]
MODEL_PAGE = (ROOT / "docs" / "model.md").read_text("utf-8")


@pytest.mark.parametrize(
    "code", re.findall(r"```python\n(.*?)```", MODEL_PAGE, re.DOTALL), ids=["library", "week", "fuzzy"]
)
def test_the_code_runs(code):
    """Each listing runs as it stands, and its assertions hold."""
    exec(code, {})


def test_every_family_of_constraints_is_named():
    """A rule that joins the model also joins the comparison with the paper."""
    assert [family.__name__ for family in FAMILIES if f"`{family.__name__}`" not in MODEL_PAGE] == []


def test_the_rule_shown_is_the_tested_one():
    """The page on house rules holds the example file in full."""
    example = (ROOT / "examples" / "cpmpy" / "most_teams.py").read_text("utf-8")
    assert example in (ROOT / "docs" / "house-rules.md").read_text("utf-8")
