"""The tables about nodes: what is done at each, and in which windows."""

from __future__ import annotations

from typing import Any

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import Ints, Problem, Windows
from mstserver.search.compiler.layout import contiguous, rows, unused
from mstserver.search.state import NONE
from mstserver.search.state.facts import (
    BACK,
    BEGIN,
    REFILL,
    VISIT,
    Task,
    Window,
)


def task_fields(problem: Problem, owners: Ints, order_table: Any) -> dict[str, Any]:
    """`owners` has the order of each visit node."""
    refills, breaks, lengths = problem.refills, problem.break_windows, problem.durations
    offsets, windows = problem.windows.offsets, _windows(problem.windows)
    if lengths:
        windows["latest_finish"] = lengths.latest_finish
    places = _blank(0 if refills is None else len(refills.location), REFILL)
    if refills:
        _set_windows(places, refills.windows, np.arange(len(places)))
        places["service"] = refills.duration
        places["windows"] += len(order_table)
        offsets = np.append(offsets, offsets[-1] + refills.windows.offsets[1:])
        windows = np.concatenate([windows, _windows(refills.windows)], dtype=windows.dtype)
    teams = problem.teams
    begins, backs = _blank(len(teams.ready), BEGIN), _blank(len(teams.ready), BACK)
    # An opening before every possible start makes `starts` look at the closing at least once.
    begins["opening"], backs["opening"], backs["closing"] = teams.ready, -FOREVER, teams.latest_return
    # Each refill is followed by a visit of its own. A warm start attaches one before it tests that visit.
    most = 0 if refills is None else min(len(owners), int(np.minimum(refills.most, len(owners)).sum())) + 1
    stock = _blank(most, REFILL)
    return {
        "tasks": np.concatenate(
            [_visits(problem, owners, order_table), begins, backs, stock], dtype=stock.dtype
        ),
        "window_offsets": contiguous(int, offsets),
        "windows": windows,
        "break_offsets": contiguous(int, breaks.offsets),
        "break_windows": _windows(breaks),
        "refill_tasks": places,
        "refill_locations": contiguous(int, refills.location) if refills else unused(int),
    }


def _windows(windows: Windows) -> Any:
    earliest, latest = windows.earliest_start, windows.latest_start
    return rows(
        Window, len(earliest), earliest_start=earliest, latest_start=latest, latest_finish=2 * FOREVER
    )


def _blank(count: int, kind: int) -> Any:
    return rows(
        Task, count, kind=kind, order=NONE, sibling=NONE, due=FOREVER, previous_start=FOREVER, closing=FOREVER
    )


def _set_windows(tasks: Any, windows: Windows, owners: Ints) -> None:
    first, last = windows.offsets[owners], windows.offsets[owners + 1]
    tasks["opening"] = np.where(last > first, np.append(windows.earliest_start, 0)[first], -FOREVER)
    tasks["closing"] = np.where(last > first, np.append(windows.latest_start, 0)[last - 1], -FOREVER)
    tasks["windows"], tasks["has_several_windows"] = owners, last - first > 1


def _visits(problem: Problem, owners: Ints, order_table: Any) -> Any:
    orders, count, nodes = problem.orders, len(order_table), np.arange(len(owners))
    visits = _blank(len(owners), VISIT)
    _set_windows(visits, problem.windows, owners)
    if problem.durations:
        bounded = np.concatenate([[0], np.cumsum(problem.durations.latest_finish < FOREVER)])
        visits["has_several_windows"] |= np.diff(bounded[problem.windows.offsets])[owners] > 0
    visits["order"], visits["service"] = owners, orders.service[owners]
    visits["has_ties"] = (order_table["last_tie"] > order_table["first_tie"])[owners]
    is_priced = (nodes < count) | orders.separate[owners]
    visits["due"] = np.where(is_priced, orders.due[owners], FOREVER)
    visits["late_price"] = orders.late_price[owners]
    if problem.prices.shift or problem.rates:
        visits["previous_start"] = np.where(is_priced, orders.previous_start[owners], FOREVER)
    further = nodes[count:]
    follows_on = (further > count) & (owners[further - 1] == owners[further])
    visits["sibling"][np.where(follows_on, further - 1, owners[further])] = further
    return visits
