"""Splits a record into parts: one for each field, and for a map one for each entry.

A record is stored as its differences from a blank one, which the reader can make too. So a part exists only
where the two differ. Its name is the field's number, then for an entry a digest of the key, and it holds the
record's message with nothing else set. An entry that only the blank has is an empty part.
"""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, compress, repeat
from operator import is_not
from typing import Any, Protocol

from google.protobuf.message_factory import GetMessageClass

from mstserver.domain.network import Edit, Network
from mstserver.stored import codec
from mstserver.stored.v2 import network_pb2

Changes = Mapping[str, bytes | None]
"""Parts by name, where None deletes."""

# Not a slash: the release that wrote format 1 must reach its check of the format before it reads any part.
_SEPARATOR = ":"

_MISSING = object()


class Splitter(Protocol):
    def changes(self, name: str, old: Any, new: Any, blank: Any) -> Iterator[tuple[str, bytes | None]]:
        """The parts, at or under a name, that differ between two values."""

    def applied(self, value: Any, changes: Changes, blank: Any) -> Any:
        """The value after changes, which are named by what follows the value's own name."""


def grouped(changes: Changes) -> dict[str, dict[str, bytes | None]]:
    """Changes by the first piece of their names, each under the rest of its name."""
    groups: dict[str, dict[str, bytes | None]] = {}
    for name, data in changes.items():
        first, _, rest = name.partition(_SEPARATOR)
        groups.setdefault(first, {})[rest] = data
    return groups


def entry_name(key: object) -> str:
    """An id may be too long for a database's index, or hold characters that it refuses."""
    return hashlib.blake2b(str(key).encode(), digest_size=16).hexdigest()


def _differ(one: Any, other: Any) -> bool:
    return one is not other and one != other


class Fields:
    """Splits a dataclass. The fields named in `apart` are left to the caller."""

    def __init__(self, record: type, descriptor: Any, apart: Collection[str] = ()) -> None:
        self._name = descriptor.name
        self._fields = {
            str(argument.field.number): (argument.field.name, _splitter(argument))
            for argument in codec.arguments(record, descriptor, apart)
        }

    def changes(self, name: str, old: Any, new: Any, blank: Any) -> Iterator[tuple[str, bytes | None]]:
        for number, (field, splitter) in self._fields.items():
            before, after = getattr(old, field), getattr(new, field)
            if before is not after:
                yield from splitter.changes(name + _SEPARATOR + number, before, after, getattr(blank, field))

    def applied(self, value: Any, changes: Changes, blank: Any) -> Any:
        fields = {}
        for number, own in grouped(changes).items():
            if number not in self._fields:
                raise codec.from_newer_version(f"this version knows no field {number} of a {self._name}")
            field, splitter = self._fields[number]
            fields[field] = splitter.applied(getattr(value, field), own, getattr(blank, field))
        return replace(value, **fields)


def _splitter(argument: codec.Argument) -> Splitter:
    if argument.field.message_type is network_pb2.EditedNetwork.DESCRIPTOR:
        return _NetworkEdits()
    whole = _Whole(argument)
    return _Entries(whole) if codec.is_map(argument.field) else whole


class _Whole:
    def __init__(self, argument: codec.Argument) -> None:
        self._field, self._hint = argument.field, argument.hint
        self._codec = codec.field_codec(argument.hint, argument.field)
        self._message = GetMessageClass(argument.field.containing_type)

    def encode(self, value: Any) -> bytes:
        fields = {} if value is None else {self._field.name: self._codec.write(value)}
        return codec.encode(self._message(**fields))

    def decode(self, data: bytes) -> Any:
        return codec.read_field(codec.decode(self._message, data), self._field, self._hint, self._codec)

    def changes(self, name: str, old: Any, new: Any, blank: Any) -> Iterator[tuple[str, bytes | None]]:
        if old != new:
            yield name, self.encode(new) if _differ(new, blank) else None

    def applied(self, value: Any, changes: Changes, blank: Any) -> Any:
        data = changes[""]
        return blank if data is None else self.decode(data)


class _Entries:
    def __init__(self, whole: _Whole) -> None:
        self._whole = whole

    def changes(self, name: str, old: Any, new: Any, blank: Any) -> Iterator[tuple[str, bytes | None]]:
        # Of thousands of entries nearly all are the very same objects, so no Python code runs for each.
        keys = list(compress(new, map(is_not, map(old.get, new, repeat(_MISSING)), new.values())))
        if len(old) + sum(key not in old for key in keys) > len(new):
            keys += old.keys() - new.keys()
        for key in keys:
            value, part = new.get(key, _MISSING), name + _SEPARATOR + entry_name(key)
            if value == old.get(key, _MISSING):
                continue
            if _differ(value, blank.get(key, _MISSING)):
                yield part, b"" if value is _MISSING else self._whole.encode({key: value})
            else:
                yield part, None

    def applied(self, value: Any, changes: Changes, blank: Any) -> Any:
        entries = dict(value)
        for data in filter(None, changes.values()):
            entries.update(self._whole.decode(data))
        # These parts hold no key, so it is found by its digest. It is most often among the newest.
        keyless = {name: data for name, data in changes.items() if not data}
        for key in chain(reversed(value), blank):
            if not keyless:
                break
            if (name := entry_name(key)) in keyless:
                if keyless.pop(name) is None and key in blank:
                    entries[key] = blank[key]
                else:
                    entries.pop(key, None)
        return entries


@dataclass(frozen=True)
class _Edited:
    edits: Mapping[int, Edit]
    factor: float

    @staticmethod
    def of(network: Network, skipped: int = 0) -> _Edited:
        return _Edited(dict(enumerate(network.edits[skipped:], skipped)), network.factor)


@cache
def _edited_fields() -> Fields:
    return Fields(_Edited, network_pb2.EditedNetwork.DESCRIPTOR)


class _NetworkEdits:
    """Splits a network that was made by editing the blank's."""

    def changes(self, name: str, old: Any, new: Any, blank: Any) -> Iterator[tuple[str, bytes | None]]:
        shared = len(old.edits) if new.edits[: len(old.edits)] == old.edits else 0
        return _edited_fields().changes(name, *(_Edited.of(each, shared) for each in (old, new, blank)))

    def applied(self, value: Any, changes: Changes, blank: Any) -> Any:
        wanted = _edited_fields().applied(_Edited.of(value), changes, _Edited.of(blank))
        edits = tuple(wanted.edits[number] for number in range(len(wanted.edits)))
        # Going on from the network at hand keeps the matrices that it has worked out.
        network = value if edits[: len(value.edits)] == value.edits else blank
        for edit in edits[len(network.edits) :]:
            network = network.edited(edit)
        return network if network.factor == wanted.factor else network.with_factor(wanted.factor)
