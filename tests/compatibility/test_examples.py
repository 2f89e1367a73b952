"""The examples as they were released. The command's test reads those that are data."""

import runpy

import pytest

from tests.compatibility import surface
from tests.compatibility.released import RELEASED


def test_the_released_text_of_each_example_is_kept(examples):
    """Before you change an example, copy it to the same path under tests/compatibility/examples."""
    assert surface.example_digests(examples) == RELEASED["examples"]


@pytest.mark.parametrize(
    ("script", "says"),
    [
        ("python/quickstart.py", "VERDICT_ACCEPTED\n['leak', 'boiler']\n"),
        ("cpmpy/fuzzy_equation.py", "X = OFN([157, 155, 155, 140]), negative"),
        ("cpmpy/own_objective.py", "A leak at 10, which Ben must not take: ana: "),
    ],
)
def test_a_released_script_runs(examples, script, says, capsys):
    """It prints what it did at its release."""
    runpy.run_path(str(examples / script), run_name="__main__")
    assert says in capsys.readouterr().out
