"""ORACLE_ROUNDS=N plays N times as many seeds, and ORACLE_FIRST_ROUND=K starts at round K of them."""

import os

FIRST = int(os.environ.get("ORACLE_FIRST_ROUND", "0"))
ROUNDS = int(os.environ.get("ORACLE_ROUNDS", "1"))


def batches(count, size):
    """Ranges of seeds, one for each test case."""
    numbers = range(FIRST * count, (FIRST + ROUNDS) * count)
    return [range(number * size, (number + 1) * size) for number in numbers]
