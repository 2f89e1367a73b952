"""Lets a package offer names whose modules are imported at first use, so that `mst solve` starts at once."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any


def names(package: str, **by_module: Sequence[str]) -> Callable[[str], Any]:
    """The package's `__getattr__`. Each keyword is one of its modules, with the names to take from it."""
    homes = {name: module for module, offered in by_module.items() for name in offered}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return find
