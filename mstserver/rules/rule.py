"""What a house rule provides."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from mstserver.domain.mission import Mission
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation

if TYPE_CHECKING:
    from mstserver.model.formulation.variables import RoutingModel


class BadParameter(ValueError):
    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name


class Rule(Protocol):
    """One rule, stated twice. The two must agree: a stricter `constrain` refuses what could be done."""

    def __init__(self, parameters: Mapping[str, str], mission: Mission) -> None:
        """Raises `BadParameter`, or any `ValueError`, with a sentence for the caller."""

    def constrain(self, m: RoutingModel, day: Day, past: Past) -> Iterable[Any]:
        """CPMpy constraints on the future. The model has no variables for the frozen `past`."""

    def check(self, day: Day) -> Iterable[Violation]:
        """How a whole cycle's plan breaks the rule, whichever engine made it."""
