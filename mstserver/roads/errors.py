"""How a router can fail."""

from mstserver.domain.errors import CannotPlan


class RouterError(CannotPlan):
    """A router is away, refuses, or talks nonsense. The text names it, and never holds its URL."""


class TooLarge(Exception):
    """A table must be asked for in parts. `cells` is the router's limit, or a guess at it."""

    def __init__(self, cells: int) -> None:
        self.cells = cells
