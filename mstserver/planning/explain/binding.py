"""Puts into words the rules that a refusal rests on."""

from __future__ import annotations

from collections.abc import Sequence, Set

from mstserver import model
from mstserver.domain.plan import Reason, ReasonCode
from mstserver.planning.options import Options
from mstserver.planning.replan import Subproblem
from mstserver.planning.solving.engines import provable, settings

_SECONDS = 1.0
_MOST_NAMES = 4

# These bind in nearly every conflict between promises, and so explain nothing there.
_USUAL = {"windows", "ready", "qualifications", "allowed_teams"}

_WORDS = {
    "house_rule": "the house rules",
    "missing_roads": "the roads that are missing or closed",
    "way_home": "the way home",
    "first_visit": "the drive already begun",
    "breaks": "the breaks",
    "same_team_as_past": "the same-team link",
    "shift_end": "the end of the shift or max_duration",
    "ready": "the earliest departure",
    "links": "the links",
    "windows": "the windows",
    "qualifications": "the qualifications",
}


def with_binding_rules(reason: Reason, subproblem: Subproblem, wanted: Set[str], options: Options) -> Reason:
    """Adds the rules that keep the wanted orders and those in the reason apart, if there is time."""
    replan, alone = subproblem.replan, reason.code == ReasonCode.RULES
    options = options.time_share(1, _SECONDS)
    small = provable(
        replan.ask({*wanted, *reason.orders}, allow_no_return=subproblem.allow_no_return), options
    )
    binding = (
        model.binding_rules(small.problem, settings(small, options)) if small and options.time_left else None
    )
    if small is None or binding is None:
        return reason
    rules = [rule for rule in binding.rules if alone or rule.kind.value not in _USUAL]
    if not rules:
        return reason
    problem, phrases = small.problem, []
    for rule in rules:
        kind = rule.kind.value
        teams, orders = [problem.team_ids[k] for k in rule.teams], [problem.order_ids[i] for i in rule.orders]
        phrase = _WORDS.get(kind, kind)
        if kind == "shift_end" and all(replan.day.teams[team].max_duration is None for team in teams):
            phrase = "the end of the shift"
        owners = f"team {some(teams)}" if teams else some(orders)
        phrases.append(f"{phrase} of {owners}" if owners else phrase)
    listed = " and ".join(filter(None, (", ".join(phrases[:-1]), phrases[-1])))
    lead = "no plan serves it even with nothing else to do" if alone else reason.message
    moves = any(rule.kind.value == "max_moves" for rule in rules)
    return reason._replace(
        code=ReasonCode.MOVES if moves else reason.code,
        message=f"{lead}, given {'' if binding.minimal else 'some of '}{listed}",
        teams=tuple(dict.fromkeys(problem.team_ids[k] for rule in rules for k in rule.teams)),
    )


def some(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")
