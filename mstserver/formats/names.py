"""Words for a name that is not among the known ones."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_lower = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[close[0]] if close else None


def misspelt_skill(skill: str, known: Iterable[str]) -> str | None:
    """Skills that differ in a number, such as level 2 and level 3, are meant to."""
    close = nearest(skill, known, cutoff=0.8)
    return close if close and re.findall(r"\d+", close) == re.findall(r"\d+", skill) else None


def hint(name: str, known: Iterable[str]) -> str:
    """The end of a sentence: the likely spelling, or else the choices."""
    choices = list(known)
    if close := nearest(name, choices):
        return f"did you mean {close!r}?"
    listed = ", ".join(choices[:20]) + (" …" if len(choices) > 20 else "")
    return f"the choices are {listed}" if choices else "there are none"
