"""What the rules of one route report."""

from __future__ import annotations

from typing import NamedTuple


class Finding(NamedTuple):
    rule: str
    text: str  # what the team does wrong, as the rest of a sentence that begins with its name
    order: str = ""
