"""How the model explains a refusal: by the orders in the way, and by the rules that bind."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class Conflict(NamedTuple):
    orders: tuple[int, ...]
    minimal: bool  # proved: without any one of them, a plan exists


class RuleKind(Enum):
    """A kind of rule in `problem.arrays`. The comments say whom a `BindingRule` of that kind names."""

    HOUSE_RULE = "house_rule"  # nobody; see `BindingRule.numbers`
    MISSING_ROADS = "missing_roads"  # nobody
    WAY_HOME = "way_home"  # teams that cannot get home without making a visit: `may_idle`
    FIRST_VISIT = "first_visit"  # teams that are already driving to an order: `first`
    MAX_VISITS = "max_visits"  # teams
    CAPACITY = "capacity"  # teams
    MAX_DURATION = "max_duration"  # teams
    BREAKS = "breaks"  # teams
    LINKS = "links"  # the orders at both ends; see also `BindingRule.numbers`
    SAME_TEAM_AS_PAST = "same_team_as_past"  # orders
    PINNED_TEAMS = "pinned_teams"  # orders
    SHIFT_END = "shift_end"  # teams: `latest_return`
    READY = "ready"  # teams: the shift's opening, or the end of what they are doing
    ALLOWED_TEAMS = "allowed_teams"  # orders; a team that is out is allowed nowhere
    QUALIFICATIONS = "qualifications"  # orders, `min_teams` included
    WINDOWS = "windows"  # orders


class BindingRule(NamedTuple):
    kind: RuleKind
    teams: tuple[int, ...] = ()
    orders: tuple[int, ...] = ()
    numbers: tuple[int, ...] = ()  # positions in `Problem.links`, or in `Settings.rules`


class Binding(NamedTuple):
    """The problem has no plan under these rules alone, with every other rule lifted."""

    rules: tuple[BindingRule, ...]
    minimal: bool  # proved: with any one of these kinds lifted as well, a plan exists
