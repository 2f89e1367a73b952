"""Words for a name that is not among the known ones."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_lower = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[close[0]] if close else None


def hint(name: str, known: Iterable[str]) -> str:
    """The end of a sentence: the likely spelling, or else the choices."""
    choices = list(known)
    if close := nearest(name, choices):
        return f"did you mean {close!r}?"
    listed = ", ".join(choices[:20]) + (" …" if len(choices) > 20 else "")
    return f"the choices are {listed}" if choices else "there are none"
