"""The stages of a search, and their temperatures."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from mstserver.search.state.tuning import Tuning

MOST_ROUNDS = 10
MOST_STAGES = 20
MOST_SHARED_STAGES = 80
"""Visits that are tied across a border can hardly move until the plan is cut anew."""

LEAST_STAGE_ITERATIONS = 100
LEAST_SHARED_ITERATIONS = 40
"""For each order, in a stage that has to pay for cutting the plan into parts."""

Rank = tuple[int, int, float]
"""Of a plan: the rules that it misses, its prize negated, and its cost. Lower is better."""


class Stage(NamedTuple):
    """`begin` and `end` are shares of the whole search. Temperatures fall geometrically between them."""

    begin: float
    end: float
    first_temperature: float
    last_temperature: float
    restarts: bool = False  # every thread goes back to the best plan first
    gathers: bool = False  # every thread but the one that found it does

    def after(self, used: float) -> Stage:
        """The stage in a search that has used this share of its time on something else."""
        return self._replace(begin=1 - (1 - self.begin) * (1 - used), end=1 - (1 - self.end) * (1 - used))

    def temperature(self, progress: float) -> float:
        share = max(0.0, progress - self.begin) / (self.end - self.begin)
        return self.first_temperature * (self.last_temperature / self.first_temperature) ** share


class Lap(NamedTuple):
    """A part of a timed search with its own cooling. It is over when its seconds or its iterations are."""

    began: float
    seconds: float
    done_before: int = 0
    iterations: float = math.inf  # of one thread

    def progress(self, now: float, done: int) -> float:
        return max((now - self.began) / self.seconds, (done - self.done_before) / self.iterations)


def has_gained(tuning: Tuning, before: Rank, after: Rank) -> bool:
    return after[:2] < before[:2] or after[2] < before[2] - tuning.least_gain * abs(before[2])


def plan_stages(
    tuning: Tuning,
    iterations: float,
    orders: int,
    *,
    parts: int,
    is_warm: bool,
    is_repair: bool,
    mean_route: float = 1,
) -> list[Stage]:
    """Stages come in rounds, each of which ends by freezing the plan.

    A long search of a small problem has several, since one round may settle on a poor layout for good. The
    last of them is gentler, and refines the best plan. A search too short to recover from heat gets less.
    A repair has one round, because a hot one would scramble the plan.
    """
    rounds = (
        1
        if is_repair or parts > 1
        else int(np.clip(iterations // (tuning.round_length * orders**2), 1, MOST_ROUNDS))
    )
    least = LEAST_STAGE_ITERATIONS if parts == 1 else LEAST_SHARED_ITERATIONS * orders
    count = int(np.clip(iterations / rounds // least, 2, MOST_STAGES if parts == 1 else MOST_SHARED_STAGES))
    hottest = max(tuning.hot, tuning.heat_for_a_visit * min(mean_route, tuning.hottest_route))
    hot = max(tuning.warm, hottest * min(1, iterations / orders / tuning.patience))
    heats = [tuning.warm if is_warm else hot, *[hot] * (rounds - 1)]
    if rounds > 1:
        heats[-1] = min(hot, tuning.reheated)
    stages: list[Stage] = []
    for number, heat in enumerate(heats):
        temperatures = [*np.geomspace(heat, tuning.cold, count).tolist(), float(tuning.frozen)]
        for step, pair in enumerate(itertools.pairwise(temperatures)):
            shares = len(stages) / (rounds * count), (len(stages) + 1) / (rounds * count)
            is_last = number == rounds - 1
            stages.append(
                Stage(*shares, *pair, is_last and number > 0 and step == 0, is_last and step > count / 2)
            )
    return stages
