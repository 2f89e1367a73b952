"""Records of the domain as plain values, which can be compared without the code that stores them."""

import inspect
from collections.abc import Mapping
from dataclasses import is_dataclass

import numpy as np

from mstserver.domain.network import Network
from mstserver.domain.plan import Day


def plain(value):
    if is_dataclass(value) or hasattr(value, "_fields") or isinstance(value, Network):
        names = [
            *inspect.signature(type(value)).parameters,
            *["edits", "factor"] * isinstance(value, Network),
        ]
        fields = {name: plain(getattr(value, name)) for name in names}
        return type(value), fields, list(value.teams) if isinstance(value, Day) else None
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    if isinstance(value, np.ndarray):
        return value.dtype, value.tolist()
    return value
