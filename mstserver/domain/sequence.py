"""What a team has yet to do, in order and without times. It is all that an engine decides."""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import dataclass
from enum import Enum


class Pause(Enum):
    BREAK = "break"


BREAK = Pause.BREAK
"""The team takes its next break here."""


@dataclass(frozen=True, slots=True)
class Refill:
    """The team refills here."""

    place: int  # a position among the team's own refill places, from 0


SequenceItem = str | Pause | Refill
"""A visit, given as its order's id; a break; or a refill."""

VisitSequence = tuple[SequenceItem, ...]
"""Empty for a team with no visit left: such a team takes no breaks. Each refill has a visit on its trip."""


def orders_in(sequence: Iterable[SequenceItem]) -> list[str]:
    return [item for item in sequence if isinstance(item, str)]


def sequence_of(items: Iterable[SequenceItem]) -> VisitSequence:
    """Leaves out the refills that open a trip without visits."""
    sequence = tuple(items)
    if Refill in map(type, sequence):
        sequence = _without_empty_trips(sequence)
    return sequence if any(isinstance(item, str) for item in sequence) else ()


def _without_empty_trips(sequence: VisitSequence) -> VisitSequence:
    kept, has_visits = [], False
    for item in reversed(sequence):
        if has_visits or not isinstance(item, Refill):
            kept.append(item)
        if item is not BREAK:
            has_visits = isinstance(item, str)
    return tuple(reversed(kept))


def only(sequence: VisitSequence, orders: Container[str]) -> VisitSequence:
    """The sequence without its visits to other orders."""
    return sequence_of([item for item in sequence if not isinstance(item, str) or item in orders])
