"""What really happened, and what the server said on the way."""

from dataclasses import dataclass, field
from typing import NamedTuple

from mst.v1 import service_pb2 as pb


@dataclass
class Call:
    """A technician at a customer's door."""

    team: str
    order: str
    arrived: float
    started: float | None = None  # None if no work was done
    left: float | None = None
    failed: bool = False
    told: set[str] = field(default_factory=set)  # the kinds of report that have reached the server

    @property
    def completed(self) -> bool:
        return self.started is not None and self.left is not None and not self.failed


class Exchange(NamedTuple):
    kind: str
    order: str
    answer: pb.ReportDisturbanceResponse
    seconds: float


@dataclass
class Truth:
    calls: list[Call] = field(default_factory=list)
    promised: set[str] = field(default_factory=set)
    cancelled: set[str] = field(default_factory=set)
    closes: dict[str, float] = field(default_factory=dict)  # the last start that each customer was promised
    exchanges: list[Exchange] = field(default_factory=list)
    holders: dict[str, list[frozenset[str]]] = field(default_factory=dict)  # each order's crews in turn
    # Each order that the planner gave to another team, and whether that team had had it before.
    handovers: list[tuple[str, bool]] = field(default_factory=list)

    def done(self, order: str) -> bool:
        return any(call.completed for call in self.calls if call.order == order)
