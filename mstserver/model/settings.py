"""What callers pass to the model besides the problem."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mstserver.domain.deadline import Deadline

if TYPE_CHECKING:
    from mstserver.model.formulation.variables import RoutingModel


@dataclass(frozen=True, kw_only=True)
class Settings:
    backend: str = "ortools"
    time_limit: float  # seconds, building the model included
    threads: int = 1
    seed: int = 0
    rules: Sequence[Callable[[RoutingModel], None]] = ()  # house rules; each adds its constraints
    should_stop: Callable[[], bool] | None = None  # may be called from another thread

    def deadline(self) -> Deadline:
        """The deadline of a call that begins now."""
        return Deadline.after(self.time_limit, self.should_stop)
