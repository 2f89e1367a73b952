"""Live planning for mobile service teams.

Data goes one way: wire → domain → problem → model or search → schedule → checker → store → stream.
docs/architecture.md describes the packages, and lists the names that are public.
"""

from typing import TYPE_CHECKING, Any

from mstserver.domain.errors import CannotPlan, InvalidInput
from mstserver.domain.ofn import OFN, Orientation

if TYPE_CHECKING:
    from mstserver.api import solve, solve_week

__all__ = ["OFN", "CannotPlan", "InvalidInput", "Orientation", "solve", "solve_week"]


def __getattr__(name: str) -> Any:
    # The planner takes a moment to import, and most commands never need it.
    if name not in ("solve", "solve_week"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mstserver import api

    return getattr(api, name)
