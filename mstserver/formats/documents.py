"""JSON and YAML text as plain lists and mappings, with no key lost to a duplicate."""

from __future__ import annotations

import json
import re
from typing import Any

from mstserver.domain.errors import InvalidInput, invalid
from mstserver.formats.values import ParsedMapping

_BARE_FIRST_KEY = re.compile(r"[\s\[]*\{\s*[\w'#]")


def parse_document(text: str, name: str) -> Any:
    """YAML's scalars stay text for the schema to type, so that `no`, `010` and `9:00` are not misread."""
    if not text.strip():
        raise invalid(name, "is empty")
    suffix = name.lower().rpartition(".")[2]
    if suffix in ("yaml", "yml") or (suffix != "json" and text.lstrip()[0] not in "{["):
        return _parse_yaml(text, name)
    try:
        return parse_json(text, name)
    except InvalidInput as not_json:
        # YAML in braces begins as JSON does. A slip in what is meant as JSON must stay an error, though.
        if _BARE_FIRST_KEY.match(text):
            return _parse_yaml(text, name)
        if suffix == "json":
            raise
        try:
            return _parse_yaml(text, name)
        except InvalidInput:
            raise not_json from None


def parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=ParsedMapping.of)
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise invalid(place, f"is not valid JSON: {error.msg[0].lower()}{error.msg[1:]}") from None
    except (RecursionError, ValueError):
        raise invalid(name, "is nested too deeply, or holds a number of thousands of digits") from None


def _parse_yaml(text: str, name: str) -> Any:
    from mstserver.formats.yaml_text import parse_yaml  # PyYAML is slow to import

    return parse_yaml(text, name)
