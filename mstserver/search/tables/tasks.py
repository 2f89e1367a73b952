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
    places = _blank(0 if refills is None else len(refills.location))
    if refills:
        _set_windows(places, refills.windows, np.arange(len(places)))
        places["service"] = refills.duration
        places["windows"] += len(order_table)
        offsets = np.append(offsets, offsets[-1] + refills.windows.offsets[1:])
        windows = np.concatenate([windows, _windows(refills.windows)], dtype=windows.dtype)
    return {
        "tasks": _tasks(problem, owners, order_table),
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


def _blank(count: int) -> Any:
    """Refills with no window and no price, from which every task is made."""
    return rows(
        Task,
        count,
        kind=REFILL,
        order=NONE,
        sibling=NONE,
        due=FOREVER,
        previous_start=FOREVER,
        closing=FOREVER,
    )


def _set_windows(tasks: Any, windows: Windows, owners: Ints) -> None:
    first, last = windows.offsets[owners], windows.offsets[owners + 1]
    tasks["opening"] = np.where(last > first, np.append(windows.earliest_start, 0)[first], -FOREVER)
    tasks["closing"] = np.where(last > first, np.append(windows.latest_start, 0)[last - 1], -FOREVER)
    tasks["windows"], tasks["has_several_windows"] = owners, last - first > 1


def _tasks(problem: Problem, owners: Ints, order_table: Any) -> Any:
    teams, visit_count, team_count = problem.teams, len(owners), len(problem.team_ids)
    spare = 0
    if problem.refills:
        # Each refill is followed by a visit of its own. A warm start attaches one before it tests that visit.
        spare = 1 + min(visit_count, int(np.minimum(problem.refills.most, visit_count).sum()))
    tasks = _blank(visit_count + 2 * team_count + spare)
    visits, begins, backs, _ = np.split(tasks, visit_count + team_count * np.arange(3))
    visits["kind"], begins["kind"], backs["kind"] = VISIT, BEGIN, BACK
    # An opening before every possible start makes `starts` look at the closing at least once.
    begins["opening"], backs["opening"], backs["closing"] = teams.ready, -FOREVER, teams.latest_return
    _fill_visits(problem, visits, owners, order_table)
    return tasks


def _fill_visits(problem: Problem, visits: Any, owners: Ints, order_table: Any) -> None:
    orders, count, nodes = problem.orders, len(order_table), np.arange(len(owners))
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
