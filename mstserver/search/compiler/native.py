"""Marks the functions that become machine code. Only other marked functions can call them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


class Marked:
    def __init__(self, function: Callable[..., Any], is_inlined: bool) -> None:
        self.function, self.is_inlined = function, is_inlined


def compiled(function: Function) -> Function:
    """Its annotations are its signature."""
    return cast(Function, Marked(function, is_inlined=False))


def inlined(function: Function) -> Function:
    """Like `compiled`, for the bodies of hot loops and for functions with one caller."""
    return cast(Function, Marked(function, is_inlined=True))
