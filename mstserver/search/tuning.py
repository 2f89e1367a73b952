"""The search's parameters."""

from __future__ import annotations

from mstserver.search.layout import record
from mstserver.search.state import Tuning

SETTINGS = {
    "neighbours": 64,
    "near": 30,
    "mean_removed": 10,
    "longest_string": 10,
    "split_chance": 0.5,
    "blink_chance": 0.01,
    "wait_weight": 0.2,
    "branches": 6,
    "arrangements": 8,
    "job_work": 50_000,
    "focus_chance": 0.5,
    "x0": 1.0,
    "x1": 0.1,
    "x2": 1.0,
    "x3": 0.02,
    "x4": 2.0,
    "x5": 1.0,
    "x6": 0.1,
    "x7": 3.0,
}
HEAT = {"hot": 1.0, "warm": 0.1, "cold": 0.02}


def tuning_for(order_count: int) -> Tuning:
    tuning: Tuning = record(Tuning, **SETTINGS)
    tuning.neighbours = min(tuning.neighbours, order_count)
    tuning.near = min(tuning.near, tuning.neighbours)
    tuning.wild_chance = min(0.5, 20 / max(1, order_count) ** 2)
    return tuning
