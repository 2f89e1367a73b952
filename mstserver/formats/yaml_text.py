"""YAML text as lists, mappings and strings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import yaml

from mstserver.domain.errors import InvalidInput, invalid
from mstserver.formats.values import ParsedMapping, YamlMapping

_DEEPEST = 50
_MOST_ALIASED_VALUES = 5_000_000
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class _Collection:
    items: list[Any]
    anchor: str | None
    values_before: int


def parse_yaml(text: str, name: str) -> Any:
    try:
        documents = [document for document in _yaml_documents(text, name) if document is not None]
    except yaml.MarkedYAMLError as error:
        problem = f"is not valid YAML: {error.problem}{_unseen_cause(text, error.problem_mark)}"
        raise _at(error.problem_mark, name, problem) from None
    except yaml.YAMLError as error:
        raise invalid(name, f"is not valid YAML: {str(error).splitlines()[0]}") from None
    if len(documents) != 1:
        raise invalid(name, f"holds {len(documents)} YAML documents; give one" if documents else "is empty")
    return documents[0]


def _unseen_cause(text: str, mark: Any) -> str:
    """The parser's words do not help with what looks like a space and is not one."""
    lines = text.split("\n")[max(0, mark.line - 1) : mark.line + 1] if mark else []
    if any(line.lstrip(" ").startswith("\t") for line in lines):
        return "; indent with spaces, not tabs"
    return "; there is a no-break space here or just above" if "\xa0" in "".join(lines) else ""


def _yaml_documents(text: str, name: str) -> list[Any]:
    """Built from events, because libyaml's own composer overflows the stack on deep nesting."""
    stack = [_Collection([], None, 0)]
    anchors: dict[str | None, tuple[Any, int]] = {}
    values = aliased = 0
    for event in yaml.parse(text, _LOADER):
        value: Any
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Collection([], event.anchor, values))
            values += 1
            if len(stack) > _DEEPEST:
                raise _at(event.start_mark, name, "is nested too deeply")
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            value = (
                _mapping(done.items, event, name) if isinstance(event, yaml.MappingEndEvent) else done.items
            )
            anchors[done.anchor] = value, values - done.values_before
        elif isinstance(event, yaml.ScalarEvent):
            blank = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            value, values = None if blank else event.value, values + 1
            anchors[event.anchor] = value, 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise _at(event.start_mark, name, f"there is no anchor &{event.anchor} above this alias")
            value, size = anchors[event.anchor]
            values, aliased = values + size, aliased + size
            if aliased > _MOST_ALIASED_VALUES:
                raise _at(event.start_mark, name, f"aliases expand to over {_MOST_ALIASED_VALUES:,} values")
        else:
            continue
        stack[-1].items.append(value)
    return stack[0].items


def _mapping(items: list[Any], end: yaml.Event, name: str) -> ParsedMapping:
    pairs = list(zip(items[::2], items[1::2], strict=True))
    if not all(isinstance(key, str) for key, _ in pairs):
        raise _at(end.start_mark, name, "the mapping that ends here has a key that is not a name")
    mapping = YamlMapping.of(pairs)
    merged = mapping.pop("<<", [])
    for defaults in merged if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, ParsedMapping):
            raise _at(end.start_mark, name, "the mapping that ends here merges what is not a mapping")
        mapping.update({key: value for key, value in defaults.items() if key not in mapping})
        mapping.repeated += defaults.repeated
    return mapping


def _at(mark: Any, name: str, message: str) -> InvalidInput:
    return invalid(f"{name}, line {mark.line + 1}, column {mark.column + 1}" if mark else name, message)
