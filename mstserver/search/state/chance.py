"""Random numbers from a generator inside the search, so that threads repeat exactly."""

from __future__ import annotations

from mstserver.search.compiler.native import inlined
from mstserver.search.state import Search


@inlined
def uniform(search: Search) -> float:
    """A number in (0, 1), from the high bits of a 64-bit linear congruential generator."""
    run = search.run
    run.random = run.random * 6364136223846793005 + 1442695040888963407
    return (((run.random >> 24) & (2**40 - 1)) + 0.5) / 2**40


@inlined
def below(search: Search, count: int) -> int:
    return int(uniform(search) * count)
