"""House rules: constraints that a package registers through an entry point and a mission names.

A request carries only a name and strings. The code comes from what the operator has installed.
`__all__` is what a rule's author needs; the functions here are the planner's.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

from mstserver.domain.errors import CannotPlan, Fault
from mstserver.domain.mission import FairShare, HouseRule, Mission
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation
from mstserver.problem.arrays import Problem
from mstserver.rules.rule import BadParameter, Rule
from mstserver.rules.workload import BalancedWorkload

if TYPE_CHECKING:
    from mstserver.model.formulation.variables import RoutingModel

__all__ = ["GROUP", "BadParameter", "Day", "Mission", "Past", "Rule", "Violation"]

GROUP = "mstserver.rules"


def rule_faults(mission: Mission, path: str) -> list[Fault]:
    """Unknown rules and bad parameters. `path` is that of the mission's `rules` field."""
    faults = []
    for number, named in enumerate(mission.rules):
        try:
            _make(named, mission)
        except CannotPlan as error:
            faults.append(Fault(f"{path}[{number}].name", str(error)))
        except BadParameter as error:
            faults.append(Fault(f'{path}[{number}].parameters["{error.name}"]', str(error)))
        except ValueError as error:
            faults.append(Fault(f"{path}[{number}].parameters", str(error)))
    return faults


def fair_shares(mission: Mission) -> tuple[FairShare, ...]:
    """The rules that a problem can state as fair shares. Both engines keep those, at any size."""
    return tuple(rule.share for rule in _rules(mission) if isinstance(rule, BalancedWorkload))


def needs_model(mission: Mission) -> bool:
    """Whether the mission has a rule that only the model can keep."""
    return len(fair_shares(mission)) < len(mission.rules)


def constraints(day: Day, past: Past, problem: Problem) -> list[Callable[[RoutingModel], None]]:
    """The mission's rules for the model of `problem`, which was built from `day` and `past`."""
    return [functools.partial(_constrain, rule, day, past) for rule in _rules(day.mission)]


def violations(day: Day) -> list[Violation]:
    """How a finished plan, past included, breaks the mission's rules."""
    return [violation for rule in _rules(day.mission) for violation in rule.check(day)]


def _constrain(rule: Rule, day: Day, past: Past, m: RoutingModel) -> None:
    m.add(rule.constrain(m, day, past))


def _rules(mission: Mission) -> list[Rule]:
    return [_make(named, mission) for named in mission.rules]


def _make(named: HouseRule, mission: Mission) -> Rule:
    return _find(named.name)(named.parameters, mission)


@functools.cache
def _find(name: str) -> type[Rule]:
    """A stored mission may outlive its rule's package. It then cannot be planned; the rule is not skipped."""
    from importlib.metadata import entry_points  # slow to import, and most missions name no rule

    found = entry_points(group=GROUP)
    if name not in found.names:
        others = ", ".join(sorted(found.names)) or "none"
        raise CannotPlan(f"no house rule {name!r} is installed; there are: {others}")
    try:
        return found[name].load()
    except (ImportError, AttributeError) as error:
        raise CannotPlan(f"the house rule {name!r} is installed, but does not load: {error}") from error
