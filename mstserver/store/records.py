"""What goes into the store and comes out of it."""

from collections.abc import Mapping
from typing import NamedTuple


class Head(NamedTuple):
    """Where a mission stands. Its key tells it apart from any mission that had or will have the same id."""

    id: str
    key: int
    revision: int


class Revision(NamedTuple):
    """The parts that a revision changes, where None deletes, and the event that announces it."""

    parts: Mapping[str, bytes | None]
    event: bytes


class Answer(NamedTuple):
    """The first response to a request id, and a digest of the request that got it."""

    request_id: str
    fingerprint: bytes
    response: bytes


class Changes(NamedTuple):
    """What brings a copy of a mission up to `revision`. If `whole`, the parts replace the copy."""

    revision: int
    parts: Mapping[str, bytes | None]
    whole: bool
