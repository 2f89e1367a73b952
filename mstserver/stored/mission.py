"""A mission's state together with the parts that the store has for it.

Three parts stand beside those of the state:

    state       the number of the format, as JSON, under the name at which every release looks for it
    given       the mission as the caller gave it
    undo        the changes that lead back to the revision before

A mission in an older format is upgraded in memory when it is loaded. Its next revision replaces all of its
parts in one transaction, so the store holds either format whole, and never a mixture.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mst.v1 import mission_pb2
from mstserver.domain.state import State
from mstserver.stored import codec, format1
from mstserver.stored.fields import Changes
from mstserver.stored.given import given_message, given_part
from mstserver.stored.parts import TERMS, advance_state, changed_parts, load_state
from mstserver.stored.v2 import parts_pb2

Parts = Mapping[str, bytes]

FORMAT = 2

_UPGRADES: dict[int, Callable[[Parts], Parts]] = {1: format1.upgraded}
"""For each older format, the step to the next."""

_HEADER, _GIVEN, _UNDO = "state", "given", "undo"


@dataclass(frozen=True, eq=False)
class StoredMission:
    state: State
    parts: Parts  # in today's format
    outdated: Parts | None = None  # what the store has instead, until the next revision

    @staticmethod
    def create(message: mission_pb2.Mission, state: State) -> StoredMission:
        """A new mission, all of whose `parts` are still to be written."""
        parts = _all_parts(state)
        return StoredMission(state, {**parts, _GIVEN: given_part(message, parts[TERMS])})

    @staticmethod
    def load(parts: Changes) -> StoredMission:
        stored = current = _merged({}, parts)
        version = json.loads(stored[_HEADER])["format"]
        if version > FORMAT:
            raise codec.from_newer_version(f"it has format {version}, and this version reads up to {FORMAT}")
        for step in range(version, FORMAT):
            current = _UPGRADES[step](current)
        state = load_state(_of_the_state(current))
        if version == FORMAT:
            return StoredMission(state, stored)
        # A step may write parts that say nothing new. No later revision would know to delete those.
        return StoredMission(state, {**_all_parts(state), _GIVEN: current[_GIVEN]}, stored)

    def advanced(self, changes: Changes) -> StoredMission:
        """After the changes of one or more revisions that were made elsewhere."""
        parts = _merged(self.outdated or self.parts, changes)
        if self.outdated or _HEADER in changes:
            return StoredMission.load(parts)
        return StoredMission(advance_state(self.state, _of_the_state(changes)), parts)

    def revised(self, state: State) -> tuple[StoredMission, dict[str, bytes | None]]:
        """The mission at a next revision with this state, and what that revision must write."""
        changes = changed_parts(self.state, state)
        undo = parts_pb2.Undo(
            written={name: self.parts[name] for name in changes if name in self.parts},
            deleted=[name for name in changes if name not in self.parts],
        )
        changes[_UNDO] = codec.encode(undo)
        parts = _merged(self.parts, changes)
        return StoredMission(state, parts), {
            **dict.fromkeys(self.outdated),
            **parts,
        } if self.outdated else changes

    def previous_state(self) -> State | None:
        """The state before the newest revision, unless that is the first or was stored in format 1."""
        if _UNDO not in self.parts:
            return None
        undo = codec.decode(parts_pb2.Undo, self.parts[_UNDO])
        return advance_state(self.state, {**dict.fromkeys(undo.deleted), **undo.written})

    def given(self) -> mission_pb2.Mission:
        """The message that created the mission."""
        return given_message(self.parts[_GIVEN], self.parts[TERMS])


def _all_parts(state: State) -> Parts:
    return _merged({_HEADER: json.dumps({"format": FORMAT}).encode()}, changed_parts(None, state))


def _of_the_state(parts: Changes) -> Changes:
    return {name: data for name, data in parts.items() if name not in (_HEADER, _GIVEN, _UNDO)}


def _merged(parts: Parts, changes: Changes) -> Parts:
    merged = dict(parts)
    for name, data in changes.items():
        if data is None:
            merged.pop(name, None)
        else:
            merged[name] = data
    return merged
