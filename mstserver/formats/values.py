"""The mappings of a parsed document, and how a message shows a value."""

from __future__ import annotations

import json
from typing import Any


class ParsedMapping(dict[str, Any]):
    """Remembers the keys that were given twice, so that whoever knows its path can name them."""

    repeated: tuple[str, ...] = ()

    @classmethod
    def of(cls, pairs: list[tuple[str, Any]]) -> ParsedMapping:
        mapping = cls(pairs)
        if len(mapping) < len(pairs):
            unseen = dict.fromkeys(mapping, True)
            mapping.repeated = tuple(key for key, _ in pairs if not unseen.pop(key, False))
        return mapping


class YamlMapping(ParsedMapping):
    """One whose plain values are all still text."""


def repeated_keys(mapping: object) -> tuple[str, ...]:
    return mapping.repeated if isinstance(mapping, ParsedMapping) else ()


def describe(value: Any) -> str:
    """A value as a message shows it."""
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    shown = json.dumps(value) if value is None or isinstance(value, int | float) else repr(value)
    return shown if len(shown) <= 40 else f"{shown[:40]}…"
