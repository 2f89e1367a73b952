"""The two ways in which a call can fail through no fault of the planner."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    field: str
    message: str

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class InvalidInput(ValueError):
    """The input is wrong. Each fault names a field and says why."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class CannotPlan(Exception):
    """The input is well formed, but what it asks for cannot be done."""


def invalid(field: str, message: str) -> InvalidInput:
    return InvalidInput([Fault(field, message)])
