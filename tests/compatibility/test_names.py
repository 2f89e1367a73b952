"""The released Python names, and the calls that they took."""

import pytest

from tests.compatibility import surface
from tests.compatibility.released import RELEASED


def broken_calls(old, new):
    """The parameters for which a call that the old signature took would fail, or would mean another thing."""
    by_position = [parameter for parameter in old if parameter.startswith("POSITIONAL")]
    lost = [p for p in old if not any(keeps(p, now) for now in new)]
    moved = [p for p, now in zip(by_position, new, strict=False) if not keeps(p, now)]
    added = [now for now in new if not any(keeps(p, now) for p in old)]
    return lost + moved + [now for now in added if "=" not in now and not now.startswith("VAR_")]


def keeps(old, new):
    """A parameter may gain a default, and may not lose or change one."""
    return new == old or new.startswith(f"{old}=")


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a=0, b=1, d=3, *, e=4, c=2, **rest: 0, False),
        (lambda a, d=3, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
        (lambda a, b=1, *, c=3: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda x, b=1, *, c=2: 0, True),
        (lambda a, b=1: 0, True),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(new, breaks):
    """Only new parameters with defaults, after the old positional ones, are harmless."""
    old = surface.parameters(lambda a, b=1, *, c=2: 0)
    assert bool(broken_calls(old, surface.parameters(new))) == breaks


def test_every_released_name_is_there_and_takes_the_same_calls():
    """That covers functions, classes with their bases and members, enums and constants."""
    current = surface.public_names()
    assert [path for path in RELEASED["names"] if path not in current] == []
    for path, old in RELEASED["names"].items():
        new = current[path]
        assert broken_calls(old.get("parameters", []), new.get("parameters", [])) == [], path
        assert set(old.get("bases", ())) <= set(new.get("bases", ())), path
        for fact in old.keys() & {"schema", "value", "kind"}:
            assert new.get(fact) == old[fact], path
