"""How the model explains a refusal: by the orders in the way, and by the rules that bind."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class Conflict(NamedTuple):
    orders: tuple[int, ...]
    minimal: bool  # proved: without any one of them, a plan exists


class RuleKind(Enum):
    """A kind of rule in `problem.arrays`. The comments say whom a `BindingRule` of that kind names.

    Kinds are lifted in this order, so where either of two would explain a refusal, the later is named.
    """

    HOUSE_RULE = "house_rule"  # nobody; `numbers` are positions in `Settings.rules`
    FAIR_SHARES = "fair_shares"  # nobody; `numbers` are positions in `Problem.fair_shares`
    MISSING_ROADS = "missing_roads"  # nobody
    RUSH_HOURS = "rush_hours"  # nobody
    WAY_HOME = "way_home"  # teams that cannot get home without making a visit: `may_idle`
    FIRST_VISIT = "first_visit"  # teams that are already driving to an order: `first`
    MAX_MOVES = "max_moves"  # nobody
    MAX_VISITS = "max_visits"  # teams
    MAX_DISTANCE = "max_distance"  # teams
    MAX_DRIVING = "max_driving"  # teams
    SETUP = "setup"  # orders
    MAX_REFILLS = "max_refills"  # teams
    REFILL_HOURS = "refill_hours"  # teams
    RELEASES = "releases"  # orders whose goods are ready too late
    GOODS_NOT_ON_BOARD = "goods_not_on_board"  # orders that need a refill first: `first_trip`
    BREAK_LOADS = "break_loads"  # teams with a break that has a `max_load`
    CAPACITY = "capacity"  # teams
    MAX_DURATION = "max_duration"  # teams
    BREAKS = "breaks"  # teams
    ONLY_IF = "only_if"  # the orders at both ends; here and in the next three, `numbers` are the rows
    LINKS = "links"  # the orders at both ends
    SHIPMENTS = "shipments"  # the orders at both ends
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
    numbers: tuple[int, ...] = ()


class Binding(NamedTuple):
    """The problem has no plan under these rules alone, with every other rule lifted."""

    rules: tuple[BindingRule, ...]
    minimal: bool  # proved: with any one of these kinds lifted as well, a plan exists
