"""What a team has yet to do, in order and without times. It is all that an engine decides."""

from __future__ import annotations

from collections.abc import Container, Iterable
from enum import Enum


class Pause(Enum):
    BREAK = "break"


BREAK = Pause.BREAK
"""The team takes its next break here."""

SequenceItem = str | Pause
"""A visit, given as its order's id, or a break."""

VisitSequence = tuple[SequenceItem, ...]
"""Empty for a team with no visit left: such a team takes no breaks."""


def orders_in(sequence: Iterable[SequenceItem]) -> list[str]:
    return [item for item in sequence if isinstance(item, str)]


def sequence_of(items: Iterable[SequenceItem]) -> VisitSequence:
    sequence = tuple(items)
    return sequence if any(isinstance(item, str) for item in sequence) else ()


def only(sequence: VisitSequence, orders: Container[str]) -> VisitSequence:
    """The sequence without its visits to other orders."""
    return sequence_of([item for item in sequence if not isinstance(item, str) or item in orders])
