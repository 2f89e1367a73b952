"""Ticks, fuzzy samples and windows."""

import math

TICKS = 1000
NEVER = 10**15


def ticks(value):
    return round(value * TICKS)


def ticks_up(value):
    return math.ceil(value * TICKS - 1e-6)


def value_at(points, side, level):
    """f(level) for side 0 and g(level) for side 1."""
    points = list(points) or [0]
    if len(points) == 1:
        return points[0]
    if len(points) == 3:
        points.insert(1, points[1])
    half = len(points) // 2
    branch = points[:half] if side == 0 else points[: half - 1 : -1]
    if half == 1:
        return branch[0]
    below = min(int(level * (half - 1)), half - 2)
    return branch[below] + (branch[below + 1] - branch[below]) * (level * (half - 1) - below)


def grid(count):
    """The (side, level) of each sample in a result with that many."""
    levels = [step / max(count // 2 - 1, 1) for step in range(count // 2)]
    return [(0, level) for level in levels] + [(1, level) for level in reversed(levels)]


def spans(windows):
    found = [(ticks(w.open), ticks(w.close) if w.HasField("close") else NEVER) for w in windows]
    return sorted(found) or [(0, NEVER)]


def fit(windows, earliest, length):
    """The first start from `earliest` on at which `length` fits in a window, or None."""
    starts = [max(opens, earliest) for opens, closes in windows if max(opens, earliest) + length <= closes]
    return min(starts, default=None)
