"""Declares arrays and records by annotation, so that numpy, Numba and mypy read one definition."""

from __future__ import annotations

import functools
from typing import Annotated, Any, Protocol, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

Item = TypeVar("Item")

Index = Annotated[int, np.int32]
Kind = Annotated[int, np.int8]


class Record:
    """Base of a row type. Its annotated fields become those of a numpy record."""


class Table(Protocol[Item]):
    """A one-dimensional array. Compiled code has no slices and no negative indices."""

    def __getitem__(self, index: int, /) -> Item: ...

    def __setitem__(self, index: int, item: Item, /) -> None: ...


class Grid(Protocol[Item]):
    """A two-dimensional array."""

    def __getitem__(self, index: tuple[int, int], /) -> Item: ...

    def __setitem__(self, index: tuple[int, int], item: Item, /) -> None: ...


@functools.cache
def dtype_of(hint: Any) -> np.dtype[Any]:
    """The type of a field, or of the items of a table or grid."""
    if get_origin(hint) in (Table, Grid):
        return dtype_of(get_args(hint)[0])
    if get_origin(hint) is Annotated:
        return np.dtype(get_args(hint)[1])
    if issubclass(hint, Record):
        fields = [(name, dtype_of(field)) for name, field in hints_of(hint).items()]
        return np.dtype((np.record, np.dtype(fields, align=True)))
    return np.dtype({int: np.int64, float: np.float64, bool: np.bool_}[hint])


@functools.cache
def hints_of(owner: Any) -> dict[str, Any]:
    return get_type_hints(owner, include_extras=True)


def rows(kind: Any, count: int | tuple[int, ...], /, **columns: Any) -> Any:
    """A table of records. Fields that are not given are zero."""
    table = np.zeros(count, dtype_of(kind))
    for name, column in columns.items():
        table[name] = column
    return table


def record(kind: Any, /, **fields: Any) -> Any:
    """Fields that are not given are zero."""
    values = dict.fromkeys(hints_of(kind), 0) | fields
    return np.array([tuple(values.values())], dtype_of(kind))[0]


def scratch(kind: Any, *shape: int) -> Any:
    """An array that is always written before it is read, so unused pages cost nothing."""
    return np.empty(shape, dtype_of(kind))


def contiguous(kind: Any, array: Any) -> Any:
    """The array as a table or grid of that kind. It is copied only if it has to be."""
    return np.ascontiguousarray(array, dtype_of(kind))


def unused(kind: Any) -> Any:
    """Stands for a table or grid of a rule that the problem does not have."""
    return scratch(kind, 0, 0)


@functools.cache
def _field_types(owner: Any) -> list[tuple[str, np.dtype[Any]]]:
    return [(name, dtype_of(hint)) for name, hint in hints_of(owner).items()]


def directory(arrays: Any) -> Any:
    """The address, size and row width of each field of a NamedTuple, which must outlive the result."""
    entries = []
    for (name, dtype), field in zip(_field_types(arrays.__class__), arrays, strict=True):
        array: Any = field.base if isinstance(field, np.record) else field
        if (array.dtype is not dtype and array.dtype != dtype) or not array.flags.c_contiguous:
            raise TypeError(f"{name} must be a contiguous array of {dtype}")
        entries.append((array.ctypes.data, array.size, array.shape[-1]))
    return np.array(entries, np.int64)
