"""Live planning for mobile service teams.

Data goes one way: wire → domain → problem → model or search → schedule → checker → store → stream.
The public names are those exported here and by `mstserver.modelling`; docs/architecture.md has the full list.
"""

from mstserver.domain.errors import CannotPlan, InvalidInput
from mstserver.domain.ofn import OFN, Orientation

__all__ = ["OFN", "CannotPlan", "InvalidInput", "Orientation"]
