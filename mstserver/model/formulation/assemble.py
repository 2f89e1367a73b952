"""Puts the variables and the constraints together."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import check_time
from mstserver.model.formulation.constraints import FAMILIES
from mstserver.model.formulation.graph import Kept, build_graph
from mstserver.model.formulation.symmetry import break_symmetry
from mstserver.model.formulation.time_axis import make_time_axis
from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.terms import Constraints
from mstserver.problem.arrays import Problem

BATCH = 1000
"""Constraints between two looks at the clock."""


def build_model(
    problem: Problem,
    rules: Sequence[Callable[[RoutingModel], None]],
    deadline: Deadline,
    *,
    kept: Kept | None = None,
    until: int | None = None,
    keep_twins: bool = False,
) -> RoutingModel:
    """Return the model with every constraint, but no objective yet. Raises `OutOfTime`."""
    graph = build_graph(problem, deadline, kept)
    m = RoutingModel(problem, graph, make_time_axis(problem, graph, until), deadline)
    add_families(m, FAMILIES, deadline)
    for team, orders in (kept or {}).items():
        m.add(m.serves[order].get(team, False) for order in orders)
    for rule in rules:
        rule(m)
    # A house rule or a kept route may tell twins apart.
    if not (rules or kept or keep_twins):
        break_symmetry(m)
    return m


def add_families(
    m: RoutingModel, families: Sequence[Callable[[RoutingModel], Constraints]], deadline: Deadline
) -> None:
    for family in families:
        constraints = family(m)
        while batch := list(itertools.islice(constraints, BATCH)):
            check_time(deadline)
            m.add(batch)
