"""Live planning for mobile service teams.

Data goes one way: wire → domain → problem → model or search → schedule → checker → store → stream.
docs/architecture.md describes the packages, and lists the names that are public.
"""

from typing import TYPE_CHECKING

from mstserver import lazy
from mstserver.domain.errors import CannotPlan, InvalidInput
from mstserver.domain.ofn import OFN, Orientation

if TYPE_CHECKING:
    from mstserver.api import solve, solve_week
else:
    __getattr__ = lazy.names(__name__, api=["solve", "solve_week"])

__all__ = ["OFN", "CannotPlan", "InvalidInput", "Orientation", "solve", "solve_week"]
