"""House rules: constraints that a package registers through an entry point and a mission names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from importlib.metadata import entry_points
from typing import Any

from mstserver.domain.errors import Fault
from mstserver.domain.mission import HouseRule, Mission
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation
from mstserver.problem.arrays import Problem

GROUP = "mstserver.rules"


def rule_faults(mission: Mission, path: str) -> list[Fault]:
    """Unknown rules and bad parameters. `path` is that of the mission's `rules` field."""
    faults = []
    for number, rule in enumerate(mission.rules):
        try:
            _load([rule])
        except ValueError as error:
            faults.append(Fault(f"{path}[{number}]", str(error)))
    return faults


def constraints(day: Day, past: Past, problem: Problem) -> list[Callable[[Any], None]]:
    """The mission's rules for the model of `problem`, which was built from `day` and `past`."""
    return [rule.constrainer(day, past, problem) for rule in _load(day.mission.rules)]


def violations(day: Day) -> list[Violation]:
    """How a finished plan, past included, breaks the mission's rules."""
    return [violation for rule in _load(day.mission.rules) for violation in rule.check(day)]


def _load(rules: Sequence[HouseRule]) -> list[Any]:
    loaded = []
    for rule in rules:
        found = entry_points(group=GROUP, name=rule.name)
        if not found:
            raise ValueError(f"no house rule {rule.name!r} is installed")
        loaded.append(found[rule.name].load()(rule.parameters))
    return loaded
