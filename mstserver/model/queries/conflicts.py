"""A minimal set of promises that stands in a request's way.

This is the deletion method of `cpmpy.tools.explain.mus`, on CPMpy's assumptions and cores. That function has
no time limit and reads any failure to solve as a proof, so it cannot serve a request with a deadline.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mstserver.domain.deadline import Deadline
from mstserver.model.answers import Conflict
from mstserver.model.errors import OutOfTime
from mstserver.model.formulation.assemble import build_model
from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.queries.timetable import TIMETABLE_SHARE, build_timetable
from mstserver.model.settings import Settings
from mstserver.model.solvers.loading import open_session
from mstserver.model.solvers.session import Session
from mstserver.problem.arrays import Problem, Status


def find_conflict(
    problem: Problem, wanted: Sequence[int], settings: Settings, deadline: Deadline
) -> Conflict | None:
    """The timetable can prove and narrow a conflict, but only the whole model shows that it is minimal."""
    asked = np.isin(np.arange(len(problem.order_ids)), wanted)
    promises = np.flatnonzero(problem.orders.required & ~asked).tolist()
    optional = replace(problem, orders=problem.orders._replace(required=asked))
    conflict, minimal = None, False
    with contextlib.suppress(OutOfTime):
        if m := build_timetable(optional, deadline):
            session, part = open_session(m, settings, deadline), deadline.share(TIMETABLE_SHARE)
            if conflict := _first_core(session, promises, wanted, part):
                conflict, _ = _shrink(session, conflict, part)
        if conflict == []:
            return Conflict((), minimal=True)
        session = open_session(build_model(optional, settings.rules, deadline), settings, deadline)
        conflict = conflict or _first_core(session, promises, wanted, deadline)
        if conflict is not None:
            conflict, minimal = _shrink(session, conflict, deadline)
    return None if conflict is None else Conflict(tuple(sorted(conflict)), minimal)


def _first_core(
    session: Session, promises: list[int], wanted: Sequence[int], deadline: Deadline
) -> list[int] | None:
    status, core = _core(session, _nearest_first(session.m, promises, wanted), deadline)
    return core if status is Status.INFEASIBLE else None


def _shrink(session: Session, conflict: list[int], deadline: Deadline) -> tuple[list[int], bool]:
    """Drops orders from the end while the rest still conflict, and says whether all that stay are needed."""
    doubtful, needed, minimal = conflict, list[int](), True
    # Without cores, only dropping many orders at once shrinks a large set quickly.
    drop = 1 if session.has_cores else len(doubtful)
    while doubtful and deadline.left:
        drop = min(drop, len(doubtful))
        status, core = _core(session, doubtful[:-drop] + needed, deadline.share(0.5))
        if status is Status.INFEASIBLE:
            doubtful, needed = [i for i in doubtful if i in core], [i for i in needed if i in core]
        elif drop > 1:
            drop //= 2
        else:
            minimal &= status is not Status.UNKNOWN
            doubtful, needed = doubtful[:-1], [doubtful[-1], *needed]
    return doubtful + needed, minimal and not doubtful


def _core(session: Session, orders: list[int], deadline: Deadline) -> tuple[Status, list[int]]:
    served = session.m.served
    try:
        status, core = session.assume(deadline, [served[i] for i in orders])
    except OutOfTime:
        return Status.UNKNOWN, orders
    blamed = {variable.name for variable in core}
    return status, [i for i in orders if served[i].name in blamed]


def _nearest_first(m: RoutingModel, promises: list[int], wanted: Sequence[int]) -> list[int]:
    """Promises far in time from the request are the least likely to matter."""
    asked = [start.time for order in wanted for start in m.starts[order]]

    def distance(order: int) -> int:
        gaps = (max(s.time.lb - a.ub, a.lb - s.time.ub) for s in m.starts[order] for a in asked)
        return min(gaps, default=0)

    return sorted(promises, key=distance)
