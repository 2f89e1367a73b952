"""What goes into the store and comes out of it."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


def new_stamp() -> int:
    return secrets.randbits(63)


def revision_id(revision: int, stamp: int) -> str:
    """Returns the identity of a revision as callers see it."""
    return f"{revision}-{stamp:016x}"


class Head(NamedTuple):
    """A mission at one revision.

    The key tells the mission apart from any other that had or will have the same id. The stamp tells the
    revision apart from any other with the same number: a database that loses commits reuses their numbers.
    """

    id: str
    key: int
    revision: int
    stamp: int

    @property
    def revision_id(self) -> str:
        return revision_id(self.revision, self.stamp)


@dataclass(frozen=True)
class Revision:
    """The parts that a revision changes, where None deletes, and the event that announces it.

    `tick_due` is the Unix time from which `Store.claim_tick` returns the mission, unless it changes first.
    """

    parts: Mapping[str, bytes | None]
    event: bytes
    stamp: int = field(default_factory=new_stamp)
    tick_due: float | None = None


class Event(NamedTuple):
    """The stored announcement of the revision `head`."""

    head: Head
    data: bytes


class Answer(NamedTuple):
    """The first response to a request id, and a digest of the request that got it."""

    request_id: str
    fingerprint: bytes
    response: bytes


class Changes(NamedTuple):
    """What brings a copy of a mission up to `head`. If `whole`, the parts replace the copy."""

    head: Head
    parts: Mapping[str, bytes | None]
    whole: bool
