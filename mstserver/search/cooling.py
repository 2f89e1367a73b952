"""The stages of a search, and their temperatures."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from mstserver.search.tuning import Tuning

MOST_STAGES = 20
LEAST_STAGE_ITERATIONS = 100


class Stage(NamedTuple):
    """`begin` and `end` are shares of the whole search. Temperatures fall geometrically between them."""

    begin: float
    end: float
    first_temperature: float
    last_temperature: float

    def temperature(self, progress: float) -> float:
        share = max(0.0, progress - self.begin) / (self.end - self.begin)
        return self.first_temperature * (self.last_temperature / self.first_temperature) ** share


def plan_stages(tuning: Tuning, is_warm: bool, iterations: float, orders: int) -> list[Stage]:
    """The last stage freezes the plan. A search too short to recover from much heat gets less."""
    count = int(np.clip(iterations // LEAST_STAGE_ITERATIONS, 2, MOST_STAGES))
    first = (
        tuning.warm
        if is_warm
        else max(tuning.warm, tuning.hot * min(1, iterations / orders / tuning.patience))
    )
    temperatures = [*np.geomspace(first, tuning.cold, count).tolist(), float(tuning.frozen)]
    pairs = enumerate(itertools.pairwise(temperatures))
    return [Stage(number / count, (number + 1) / count, *pair) for number, pair in pairs]
