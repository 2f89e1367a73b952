"""From a problem to its model."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

from mstserver.model.clock import make_clock
from mstserver.model.constraints import FAMILIES, Constraints
from mstserver.model.graph import Kept, build_graph
from mstserver.model.routing import RoutingModel
from mstserver.model.settings import Budget
from mstserver.model.symmetry import break_symmetry
from mstserver.problem.arrays import Problem

BATCH = 1000
"""Constraints between two looks at the clock."""


def build_model(
    problem: Problem,
    rules: Sequence[Callable[[RoutingModel], None]],
    budget: Budget,
    *,
    kept: Kept | None = None,
    until: int | None = None,
    keep_twins: bool = False,
) -> RoutingModel:
    """Every rule, and no objective yet. Raises `OutOfTime`."""
    graph = build_graph(problem, kept, budget)
    m = RoutingModel(problem, graph, make_clock(problem, graph, until), budget)
    add_families(m, FAMILIES, budget)
    for team, orders in (kept or {}).items():
        m.add(m.serves[order].get(team, False) for order in orders)
    for rule in rules:
        rule(m)
    # A house rule or a kept route may tell twins apart.
    if not (rules or kept or keep_twins):
        break_symmetry(m)
    return m


def add_families(
    m: RoutingModel, families: Sequence[Callable[[RoutingModel], Constraints]], budget: Budget
) -> None:
    for family in families:
        constraints = family(m)
        while batch := list(itertools.islice(constraints, BATCH)):
            budget.check()
            m.add(batch)
