"""Any message of the schema from a JSON or YAML file: proto3 JSON, with short forms for typing by hand."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, time
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from mst.v1.mission_pb2 import Anchor, Mission, Window
from mst.v1.ofn_pb2 import Ofn
from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.domain.ofn import OFN
from mstserver.formats.documents import parse_document
from mstserver.formats.local_times import LocalTimes, with_local_start
from mstserver.formats.moments import calendar
from mstserver.formats.names import hint
from mstserver.formats.text import FilePath, decode, read_bytes
from mstserver.formats.values import describe, repeated_keys

M = TypeVar("M", bound=Message)
Faults = Iterator[Fault]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_WELL_KNOWN = {
    "google.protobuf.Timestamp": "a timestamp with its offset, such as 2027-03-01T08:00:00+01:00",
    "google.protobuf.Duration": "seconds with their unit, such as 2.5s",
    "google.protobuf.FieldMask": "field names with commas between, such as windows,minTeams",
}


def read_message(
    path: FilePath, message_type: type[M], mission: Mission | None = None, today: date | None = None
) -> M:
    """Reads a message. An OFN may be a bare number or a list. Every faulty field is named.

    In an anchored mission, or with the anchored `mission` that the message is about, times may be local clock
    times, dates and weekdays. `today` is the day of a bare clock time, by default the mission's first.
    """
    name = str(path)
    return to_message(
        parse_document(decode(read_bytes(path), name), name), message_type, name, mission, today
    )


def to_message(
    document: Any, message_type: type[M], name: str, mission: Mission | None = None, today: date | None = None
) -> M:
    """The same from a parsed file, or from a caller's own dicts, lists, tuples and numbers."""
    message = message_type()
    if not isinstance(document, Mapping):
        kind = message.DESCRIPTOR.name
        raise invalid(name, f"should hold the fields of a {kind}, not {describe(document)}")
    filler = _Filler(_local_times(mission, today) if mission else None)
    if faults := list(filler.message(message, document, "")):
        raise InvalidInput(faults)
    return message


def _local_times(mission: Mission, today: date | None = None) -> LocalTimes | None:
    try:
        anchor = calendar(mission)
        return LocalTimes(anchor, mission.period, today or anchor.local(0).date()) if anchor else None
    # What is wrong with the anchor is told with the rest of the mission.
    except (KeyError, ValueError, OSError, OverflowError):
        return None


@dataclass(frozen=True)
class _Filler:
    local: LocalTimes | None

    def message(self, message: Message, value: Any, path: str) -> Faults:
        descriptor = message.DESCRIPTOR
        if descriptor.full_name in _WELL_KNOWN:
            yield from _fill_well_known(message, value, path)
            return
        prefix, repeated = f"{path}." if path else "", repeated_keys(value)
        try:
            value = self._in_full(message, value)
        except ValueError as error:
            yield Fault(path, str(error))
            return
        message.SetInParent()
        yield from (Fault(prefix + key, "is given twice") for key in repeated)
        filler = self._for_mission(value) if isinstance(message, Mission) and "anchor" in value else self
        given: dict[str, str] = {}
        for key, item in zip(map(str, value), value.values(), strict=True):
            field: Any = descriptor.fields_by_name.get(key) or descriptor.fields_by_camelcase_name.get(key)
            if field is None:
                known = hint(key, descriptor.fields_by_name)
                yield Fault(prefix + key, f"is not a field of {descriptor.name}; {known}")
            elif item is not None:
                slot = field.containing_oneof.name if field.containing_oneof else field.name
                if given.setdefault(slot, key) != key:
                    yield Fault(prefix + key, f"cannot be given together with {given[slot]}")
                else:
                    yield from filler._field(message, field, _plain(item), prefix + field.name)

    def _in_full(self, message: Message, value: Any) -> Mapping[str, Any]:
        """A message's fields, from any of its short forms."""
        if isinstance(message, Ofn) and not isinstance(value, Mapping):
            value = _plain(value)
            return {"points": value if isinstance(value, list | tuple) else [value]}
        if isinstance(message, Window) and self.local:
            value = self.local.window(value)
        if isinstance(message, Anchor) and isinstance(value, Mapping):
            value = with_local_start(value)
        if isinstance(value, Mapping):
            return value
        names = ", ".join(field.name for field in message.DESCRIPTOR.fields[:4])
        raise ValueError(
            f"should be a mapping with fields such as {names}, not {describe(value)}{_advice(value)}"
        )

    def _for_mission(self, fields: Mapping[str, Any]) -> _Filler:
        """The anchor and the period say what the mission's other fields mean, so they are read first."""
        mission = Mission()
        for name in ("anchor", "period"):
            if fields.get(name) is not None:
                list(
                    _Filler(None)._field(mission, mission.DESCRIPTOR.fields_by_name[name], fields[name], name)
                )
        return _Filler(_local_times(mission))

    def _field(self, message: Message, field: Any, value: Any, path: str) -> Faults:
        try:
            if self.local:
                name, value = self.local.field(field, value)
                field = message.DESCRIPTOR.fields_by_name[name]
            target = getattr(message, field.name)
            if field.message_type and field.message_type.GetOptions().map_entry:
                yield from self._map(target, field.message_type.fields_by_name["value"], value, path)
            elif field.is_repeated:
                yield from self._list(target, field, value, path)
            elif field.message_type:
                yield from self.message(target, value, path)
            else:
                setattr(message, field.name, _scalar(field, value))
        except ValueError as error:
            yield Fault(path, str(error))

    def _list(self, target: Any, field: Any, value: Any, path: str) -> Faults:
        if not isinstance(value, list | tuple):
            raise ValueError(f"should be a list, in [brackets], not {describe(value)}")
        # A matrix holds millions of numbers, too many to check one by one.
        if field.type == FieldDescriptor.TYPE_DOUBLE and _plain_numbers(value):
            target.extend(value)
            return
        for number, item in enumerate(value):
            if field.message_type:
                yield from self.message(target.add(), item, f"{path}[{number}]")
                continue
            try:
                target.append(_scalar(field, item))
            except ValueError as error:
                yield Fault(f"{path}[{number}]", str(error))

    def _map(self, target: Any, field: Any, value: Any, path: str) -> Faults:
        if not isinstance(value, Mapping):
            raise ValueError(f"should be a mapping, not {describe(value)}")
        yield from (Fault(f"{path}.{key}", "is given twice") for key in repeated_keys(value))
        for key, item in value.items():
            try:
                if field.message_type:
                    yield from self.message(target[_text(key)], item, f"{path}.{key}")
                else:
                    target[_text(key)] = _scalar(field, item)
            except ValueError as error:
                yield Fault(f"{path}.{key}", str(error))


def _plain(value: Any) -> Any:
    """A script's numpy values, OFNs, dates and times as a file would hold them."""
    if isinstance(value, OFN):
        return value.points.tolist()
    if isinstance(value, date | time):
        return value.isoformat()
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _advice(value: Any) -> str:
    is_clock = isinstance(value, str) and re.search(r"\d:\d\d", value)
    return (
        "; a time is a number in the mission's unit, or a moment on the clock if there is an anchor"
        * bool(is_clock)
    )


def _plain_numbers(values: list[Any] | tuple[Any, ...]) -> bool:
    try:
        return set(map(type, values)) <= {int, float} and all(map(math.isfinite, values))
    except OverflowError:
        return False


def _fill_well_known(message: Message, value: Any, path: str) -> Faults:
    kind = message.DESCRIPTOR.full_name
    written = value
    if isinstance(value, str) and kind == "google.protobuf.Timestamp":
        written = value.replace(" ", "T", 1)
    elif isinstance(value, str) and kind == "google.protobuf.FieldMask":
        written = re.sub(r"_([a-z])", lambda match: match[1].upper(), value.replace(" ", ""))
    try:
        json_format.ParseDict(written, message)
        message.SetInParent()
    except (json_format.ParseError, ValueError, OverflowError):
        yield Fault(path, f"should be {_WELL_KNOWN[kind]}, not {describe(value)}")


def _scalar(field: Any, value: Any) -> Any:
    if field.type == FieldDescriptor.TYPE_STRING:
        return _text(value)
    if field.type == FieldDescriptor.TYPE_BOOL:
        if str(value).lower() not in _TRUTHS:
            raise ValueError(f"should be true or false, not {describe(value)}")
        return _TRUTHS[str(value).lower()]
    if field.enum_type:
        return _choice(field.enum_type, value)
    number = _number(value)
    if field.type == FieldDescriptor.TYPE_DOUBLE:
        return number
    if not number.is_integer():
        raise ValueError(f"should be a whole number, not {describe(value)}")
    if abs(number) >= (2**31 if field.type == FieldDescriptor.TYPE_INT32 else 2**53):
        raise ValueError(f"{describe(value)} is too large")
    return int(number)


def _text(value: Any) -> str:
    if not isinstance(value, str | Integral) or isinstance(value, bool):
        raise ValueError(f"should be text, not {describe(value)}")
    if re.search("[\ud800-\udfff]", str(value)):
        raise ValueError("holds half of a surrogate pair, which is no character")
    return str(value)


def _number(value: Any) -> float:
    written = str(value) if isinstance(value, str | Real) else ""
    if not _NUMBER.fullmatch(written) or not math.isfinite(float(written)):
        raise ValueError(f"should be a number, not {describe(value)}{_advice(value)}")
    return float(written)


def _choice(enum: Any, value: Any) -> int:
    """A value by its number, its name, or its name without the enum's prefix in any case."""
    prefix = enum.values[0].name.removesuffix("UNSPECIFIED")
    for choice in enum.values:
        if str(value).upper() in (choice.name, choice.name.removeprefix(prefix), str(choice.number)):
            return int(choice.number)
    names = [choice.name.removeprefix(prefix).lower() for choice in enum.values[1:]]
    raise ValueError(f"cannot be {describe(value)}; {hint(str(value).removeprefix(prefix), names)}")
