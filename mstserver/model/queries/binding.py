"""The rules that make a problem infeasible, found by lifting them in turn.

A rule stays lifted if there is still no plan without it. Those that remain are a proof of their own. Whole
kinds are tried first, so that a short time limit loses only which teams or orders are concerned.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from mstserver.domain.deadline import Deadline
from mstserver.model.answers import Binding, RuleKind
from mstserver.model.queries.feasible import find_feasible
from mstserver.model.queries.lifting import Holders, binding_rule, holders_of, with_only
from mstserver.model.settings import Settings
from mstserver.problem.arrays import Problem, Status

TRIAL_SHARE = 0.4
"""The share of the time left that one trial may use."""


def find_binding(problem: Problem, settings: Settings, deadline: Deadline) -> Binding | None:
    every = holders_of(problem)
    every[RuleKind.HOUSE_RULE] = list(range(len(settings.rules)))
    kept = {kind: every[kind] for kind in RuleKind if every.get(kind)}

    def trial(members: Holders, share: float = TRIAL_SHARE) -> Status:
        if not deadline.left:
            return Status.UNKNOWN
        house_rules = [settings.rules[number] for number in members.get(RuleKind.HOUSE_RULE, ())]
        lifted = with_only(problem, every, members)
        return find_feasible(lifted, replace(settings, rules=house_rules), deadline.share(share), None).status

    if trial(kept, share=1) is not Status.INFEASIBLE:
        return None
    minimal = True
    for kind in list(kept):
        others = {other: members for other, members in kept.items() if other is not kind}
        status = trial(others)
        minimal &= status is not Status.UNKNOWN
        if status is Status.INFEASIBLE:
            kept = others
    for kind in kept:
        _narrow(kept, kind, trial)
    return Binding(tuple(binding_rule(problem, kind, members) for kind, members in kept.items()), minimal)


def _narrow(kept: dict[RuleKind, list[int]], kind: RuleKind, trial: Callable[[Holders], Status]) -> None:
    """Drops the members that are not needed, halving each group that cannot go as a whole."""
    groups = [kept[kind]]
    for group in groups:
        rest = [member for member in kept[kind] if member not in group]
        if rest and trial({**kept, kind: rest}) is Status.INFEASIBLE:
            kept[kind] = rest
        elif len(group) > 1:
            groups += [group[: len(group) // 2], group[len(group) // 2 :]]
