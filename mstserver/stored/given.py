"""The mission as the caller gave it, which GetMission returns. Planning never reads it.

Rounding to ticks loses the caller's own numbers, so the message is kept beside the stored mission. A matrix
is not rounded, and may be most of a mission, so the message refers to the stored mission's copy.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from google.protobuf.message import Message
from numpy.typing import NDArray

from mst.v1 import mission_pb2, network_pb2
from mstserver.stored import codec
from mstserver.stored.v2 import mission_pb2 as stored_pb2
from mstserver.stored.v2 import parts_pb2, values_pb2


def given_part(message: mission_pb2.Mission, terms: bytes) -> bytes:
    """`terms` is the part that holds the same mission in the domain's terms."""
    rest, given, squares = mission_pb2.Mission(), parts_pb2.Given(), _squares(terms)
    rest.CopyFrom(message)
    for position, sample in enumerate(_find(rest.network, network_pb2.MatrixSample.DESCRIPTOR)):
        times = np.array(sample.times, "<f8")
        step = math.isqrt(len(times)) + 1
        diagonal = times[::step].tolist()
        times[::step] = 0
        if (digest := _digest(times)) in squares:
            given.shared[position].CopyFrom(parts_pb2.SharedSample(digest=digest, diagonal=diagonal))
            sample.ClearField("times")
    given.mission = codec.encode(rest)
    return codec.encode(given)


def given_message(part: bytes, terms: bytes) -> mission_pb2.Mission:
    given = codec.decode(parts_pb2.Given, part)
    message = mission_pb2.Mission.FromString(given.mission)
    squares = _squares(terms) if given.shared else {}
    for position, sample in enumerate(_find(message.network, network_pb2.MatrixSample.DESCRIPTOR)):
        if shared := given.shared.get(position):
            times = squares[shared.digest].copy()
            np.fill_diagonal(times, shared.diagonal[:])
            sample.MergeFromString(codec.encode(parts_pb2.PackedSample(times=times.tobytes())))
    return message


def _squares(terms: bytes) -> dict[bytes, NDArray]:
    """Every square table of doubles in a stored mission's network, by its digest."""
    arrays = map(
        codec.read_array, _find(stored_pb2.Mission.FromString(terms).network, values_pb2.Array.DESCRIPTOR)
    )
    return {
        _digest(square): square
        for array in arrays
        if array.dtype == "<f8" and array.ndim >= 2 and array.shape[-1] == array.shape[-2] > 0
        for square in array.reshape(-1, *array.shape[-2:])
    }


def _digest(cells: NDArray) -> bytes:
    return hashlib.sha256(cells.data).digest()


def _find(message: Message, kind: Any) -> Iterator[Any]:
    """The messages of one kind at any depth, always in the same order."""
    if message.DESCRIPTOR is kind:
        yield message
        return
    for field, value in message.ListFields():
        if _may_hold(field.message_type, kind):
            if codec.is_map(field):
                value = [value[key] for key in sorted(value)]
            for inner in value if field.is_repeated else [value]:
                yield from _find(inner, kind)


@cache
def _may_hold(descriptor: Any, kind: Any) -> bool:
    if descriptor is None:
        return False
    return descriptor is kind or any(_may_hold(field.message_type, kind) for field in descriptor.fields)
