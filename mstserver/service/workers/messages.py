"""What the server and a worker say to each other: pickles, each after its length. Protobuf stays bytes."""

import pickle
import struct
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, NamedTuple

from mstserver.store import Changes, Head, Revision

LENGTH = struct.Struct("!Q")


class Operation(StrEnum):
    SOLVE = auto()
    STREAM_SOLVE = auto()
    CHECK_PLAN = auto()
    CREATE = auto()
    GET_MISSION = auto()
    GET_PLAN = auto()
    LIST_PLANS = auto()
    GET_ORDER = auto()
    SNAPSHOT = auto()
    DISTURB = auto()
    IMPROVE = auto()
    TICK = auto()
    SUGGEST = auto()
    SIMULATE = auto()
    LIST_BACKENDS = auto()
    FROM_JSON = auto()
    TO_JSON = auto()


class Setup(NamedTuple):
    """The first message to a worker. `limits` has the most locations, orders and teams."""

    backend: str
    threads: int
    memory_bytes: int
    cache_bytes: int
    limits: dict[str, int]


class Target(NamedTuple):
    """The mission that a job is about. With no changes, the worker's own copy is at `head` already."""

    head: Head
    changes: Changes | None


class Job(NamedTuple):
    """`stored_as` is set if the revision that the previous job proposed was stored.

    `team` is set if the caller's token is limited to one. `roads` were fetched for its new places.
    """

    operation: Operation
    request: bytes
    seconds: float
    target: Target | None
    stored_as: Head | None
    team: str
    roads: tuple[Any, ...]


@dataclass(frozen=True)
class Step:
    """A StreamSolveResponse on the way to the result."""

    data: bytes


@dataclass(frozen=True)
class Result:
    response: bytes = b""
    proposal: Revision | None = None
    wants_improvement: bool = False
    verdict: str = ""
    # After a tick that changed nothing: when to try again.
    tick_due: float | None = None


@dataclass(frozen=True)
class Defect:
    """An unexpected exception in a job."""

    traceback: str


@dataclass(frozen=True)
class Done:
    """Ends start-up and each job. `cached` has the copies that changed: a head, or None if dropped."""

    outcome: Result | Defect | Exception
    cached: dict[int, Head | None]
    search_ready: bool


def encode(message: Setup | Job | Step | Done) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data
