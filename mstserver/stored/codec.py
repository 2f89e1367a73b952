"""Turns records of the domain into messages of the stored schema, and back.

A record is a class whose constructor's arguments are also its attributes, such as a dataclass. Each argument
is paired with the message's field of the same name. Only the field's number is stored, so the two can be
renamed together. A record and a message that do not match are refused, so that no field is lost in silence.

    int, float, bool, str, bytes     int64, double, bool, string, bytes
    datetime, date, ZoneInfo         string
    timedelta                        int64, in microseconds
    an Enum                          an enum with the same members, each prefixed with the enum's name
    a record, tuple[A, B]            a message; a tuple's items are its fields in their order
    NDArray                          Array
    X | None                         as X; None is an absent field
    tuple[X, ...], frozenset[X]      repeated X
    Mapping[K, V]                    map<K, V>, which keeps no order. To keep it: `repeated V` if the key
                                     is V's id, or else a repeated message of a key and a value
    anything                         a message of one field, for what cannot be nested otherwise

A field that was added since a record was stored is absent, and so takes its default in the domain.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import is_dataclass
from datetime import date, datetime, timedelta
from enum import Enum
from functools import cache
from operator import attrgetter
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints
from zoneinfo import ZoneInfo

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from numpy.typing import NDArray

from mstserver.domain.errors import CannotPlan
from mstserver.stored.v2 import values_pb2

AnyMessage = TypeVar("AnyMessage", bound=Message)


class SchemaMismatch(TypeError):
    """The domain and the stored schema disagree, which is a defect in the code."""


def from_newer_version(what: str) -> CannotPlan:
    return CannotPlan(f"the mission was stored by a newer mstserver: {what}. Upgrade this server")


def encode(message: Message) -> bytes:
    return message.SerializeToString(deterministic=True)


def decode(kind: type[AnyMessage], data: bytes) -> AnyMessage:
    """Refuses fields that the schema lacks: a plan made without them could break what they promise."""
    message = kind.FromString(data)
    message.DiscardUnknownFields()
    if message.ByteSize() != len(data):
        raise from_newer_version(f"its {kind.DESCRIPTOR.name} has fields that this version does not know")
    return message


def _same(value: Any) -> Any:
    return value


class Codec(NamedTuple):
    """`write` gives what a message's constructor takes for a field, and `read` takes what the field holds."""

    write: Callable[[Any], Any] = _same
    read: Callable[[Any], Any] = _same


class Argument(NamedTuple):
    """One argument of a record's constructor, with the field that stores it."""

    field: Any
    hint: Any
    default: Any


def arguments(record: type, descriptor: Any, apart: Collection[str] = ()) -> list[Argument]:
    """Pairs a record with its message. The arguments named in `apart` are stored elsewhere."""
    parameters = inspect.signature(record).parameters
    names, fields = parameters.keys() - set(apart), descriptor.fields_by_name
    where = f"message {descriptor.name} in schema/{descriptor.file.name}"
    if missing := sorted(names - set(fields)):
        raise SchemaMismatch(f"{record.__name__} has {missing}: add to {where}, and run `make generate`")
    if spare := sorted(set(fields) - names):
        raise SchemaMismatch(f"{where} has {spare}, which {record.__name__} lacks")
    hints = type_hints(record)
    return [Argument(field, hints[field.name], parameters[field.name].default) for field in descriptor.fields]


def type_hints(record: Any) -> dict[str, Any]:
    return get_type_hints(record) or get_type_hints(record.__init__)


@cache
def record_codec(record: type, descriptor: Any) -> Codec:
    paired = arguments(record, descriptor)
    names = [field.name for field, _, _ in paired]
    codecs = {field: field_codec(hint, field) for field, hint, _ in paired}
    writers = [
        (field.name, _writer(codecs[field], field, default))
        for field, _, default in paired
        if codecs[field].write is not _same
    ]
    readers = {field: (field.name, codec.read) for field, codec in codecs.items()}
    absent = {
        argument.field.name: _absent_value(argument, codecs[argument.field])
        for argument in paired
        if argument.field.is_repeated or _is_optional(argument.hint)
    }
    # With one name more, attrgetter gives a tuple even for a record of one field.
    values = attrgetter(*names, "__class__")

    def write(value: Any) -> dict[str, Any]:
        fields = dict(zip(names, values(value), strict=False))
        for name, convert in writers:
            if (own := fields[name]) is not None:
                fields[name] = convert(own)
        return fields

    def read(message: Message) -> Any:
        fields = absent.copy()
        for field, value in message.ListFields():
            name, convert = readers[field]
            fields[name] = convert(value)
        return record(**fields)

    return Codec(write, read)


def _writer(codec: Codec, field: Any, default: Any) -> Callable[[Any], Any]:
    """Most tuples in a record are their default, such as a stop's reports, so that is converted once."""
    if not isinstance(default, tuple):
        return codec.write
    ready = None if field.is_repeated else GetMessageClass(field.message_type)(**codec.write(default))
    return lambda value: ready if value is default else codec.write(value)


def _absent_value(argument: Argument, codec: Codec) -> Any:
    """None and an empty collection are stored as an absent field, so neither can have another default."""
    field, hint, default = argument
    value = None if _is_optional(hint) else codec.read({} if is_map(field) else ())
    is_value = isinstance(default, int | float | Collection) or is_dataclass(default)
    if is_value and default != value:
        raise SchemaMismatch(f"{field.full_name} must default to {value!r}, as older records will load")
    return value


def is_map(field: Any) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def _is_optional(hint: Any) -> bool:
    return get_origin(hint) in (Union, UnionType) and NoneType in get_args(hint)


def _without_none(hint: Any) -> Any:
    others = [kind for kind in get_args(hint) if kind is not NoneType]
    return others[0] if _is_optional(hint) and len(others) == 1 else hint


def _mismatch(hint: Any, field: Any) -> SchemaMismatch:
    return SchemaMismatch(f"{field.full_name} cannot hold {hint}; mstserver/stored/codec.py lists what can")


def field_codec(hint: Any, field: Any) -> Codec:
    """For the whole of a field, unless its value is None."""
    kind = _without_none(hint)
    if not field.is_repeated:
        return _value_codec(kind, field)
    origin, items = get_origin(kind), get_args(kind)
    is_fixed = origin is tuple and len(set(items)) == 1
    if kind is not hint and not is_fixed:
        raise _mismatch(hint, field)  # None and empty would be stored alike
    if origin in (Mapping, dict):
        return _mapping_codec(items, field)
    if not (is_fixed or items[1:] == (...,) or origin in (frozenset, Sequence, Iterable)):
        raise _mismatch(hint, field)
    write, read = _value_codec(items[0], field)
    if origin is frozenset:
        return Codec(lambda values: list(map(write, sorted(values))), lambda raw: frozenset(map(read, raw)))
    if read is _same:
        return Codec(read=lambda raw: tuple(raw[:]))  # a slice is far quicker than an iterator
    return Codec(lambda values: list(map(write, values)), lambda raw: tuple(map(read, raw)))


def _mapping_codec(hints: tuple[Any, ...], field: Any) -> Codec:
    entry = field.message_type
    if entry is None:
        raise _mismatch(Mapping, field)
    if is_map(field):
        keys, values = (_value_codec(hint, own) for hint, own in zip(hints, entry.fields, strict=True))
        held = entry.fields_by_name["value"].message_type
        build = (lambda fields: GetMessageClass(held)(**fields)) if held else _same
        return Codec(
            lambda mapping: {keys.write(key): build(values.write(value)) for key, value in mapping.items()},
            lambda raw: {keys.read(key): values.read(raw[key]) for key in sorted(raw)},
        )
    if "id" in entry.fields_by_name:
        write, read = _value_codec(hints[1], field)
        return Codec(
            lambda mapping: list(map(write, mapping.values())),
            lambda raw: {value.id: value for value in map(read, raw)},
        )
    pairs = _tuple_codec(hints, field)
    return Codec(
        lambda mapping: list(map(pairs.write, mapping.items())), lambda raw: dict(map(pairs.read, raw))
    )


_MICROSECOND = timedelta(microseconds=1)
_SCALARS: dict[Any, tuple[int, Codec]] = {
    int: (FieldDescriptor.TYPE_INT64, Codec()),
    float: (FieldDescriptor.TYPE_DOUBLE, Codec()),
    bool: (FieldDescriptor.TYPE_BOOL, Codec()),
    str: (FieldDescriptor.TYPE_STRING, Codec()),
    bytes: (FieldDescriptor.TYPE_BYTES, Codec()),
    datetime: (FieldDescriptor.TYPE_STRING, Codec(datetime.isoformat, datetime.fromisoformat)),
    date: (FieldDescriptor.TYPE_STRING, Codec(date.isoformat, date.fromisoformat)),
    ZoneInfo: (FieldDescriptor.TYPE_STRING, Codec(attrgetter("key"), ZoneInfo)),
    timedelta: (FieldDescriptor.TYPE_INT64, Codec(lambda span: span // _MICROSECOND, _MICROSECOND.__mul__)),
}


def _value_codec(hint: Any, field: Any) -> Codec:
    """For one value of a field, which may repeat."""
    message, origin = field.message_type, get_origin(hint)
    is_class = origin is None and isinstance(hint, type)
    is_enum = is_class and issubclass(hint, Enum)
    if message is None:
        if is_enum and field.enum_type:
            return _enum_codec(hint, field.enum_type)
        if hint in _SCALARS and _SCALARS[hint][0] == field.type:
            return _SCALARS[hint][1]
        raise _mismatch(hint, field)
    if message is values_pb2.Array.DESCRIPTOR and origin in (np.ndarray, NDArray):
        return Codec(_write_array, read_array)
    if is_class and not is_enum and hint not in _SCALARS:
        return record_codec(hint, message)
    if len(message.fields) == 1:
        write, read = _tuple_codec([hint], field)
        return Codec(lambda value: write([value]), lambda raw: read(raw)[0])
    if origin is tuple and ... not in get_args(hint):
        return _tuple_codec(get_args(hint), field)
    raise _mismatch(hint, field)


def _tuple_codec(hints: Sequence[Any], field: Any) -> Codec:
    fields = field.message_type.fields
    if len(hints) != len(fields):
        raise _mismatch(hints, field)
    items = [(own, hint, field_codec(hint, own)) for hint, own in zip(hints, fields, strict=True)]

    def write(values: Sequence[Any]) -> dict[str, Any]:
        paired = zip(items, values, strict=True)
        return {own.name: codec.write(value) for (own, _, codec), value in paired if value is not None}

    return Codec(write, lambda message: tuple(read_field(message, *item) for item in items))


def read_field(message: Message, field: Any, hint: Any, codec: Codec) -> Any:
    raw = getattr(message, field.name)
    is_absent = not raw if field.is_repeated else not message.HasField(field.name)
    return None if is_absent and _is_optional(hint) else codec.read(raw)


def _enum_codec(members: type[Enum], descriptor: Any) -> Codec:
    prefix = re.sub(r"(?<!^)(?=[A-Z])", "_", descriptor.name).upper()
    numbers = {}
    for member in members:
        if (name := f"{prefix}_{member.name}") not in descriptor.values_by_name:
            raise SchemaMismatch(f"add {name} to schema/{descriptor.file.name}, and run `make generate`")
        numbers[member] = descriptor.values_by_name[name].number
    by_number = {number: member for member, number in numbers.items()}

    def read(number: int) -> Enum:
        if number not in by_number:
            raise from_newer_version(f"this version knows no {descriptor.name} {number}")
        return by_number[number]

    return Codec(numbers.__getitem__, read)


def _write_array(array: NDArray) -> dict[str, Any]:
    return {"type": array.dtype.str, "shape": array.shape, "cells": array.tobytes()}


def read_array(message: values_pb2.Array) -> NDArray:
    return np.frombuffer(message.cells, message.type).reshape(tuple(message.shape))
