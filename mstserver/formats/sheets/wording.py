"""Recognises a heading by its name, or else by its words.

For that it is cut down to plain words: `Engineers Req'd` is `teams`, and `Est. Time (mins)` is `duration` in
minutes. A column is recognised when one of its phrases in `vocabulary` matches all that is left.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import lru_cache

from mstserver.formats.names import nearest
from mstserver.formats.sheets.cells import as_figures
from mstserver.formats.sheets.columns import KILOMETRES_IN, Heading, heading, spellings, squeezed
from mstserver.formats.sheets.times import MINUTES_IN
from mstserver.formats.sheets.vocabulary import FOR_PEOPLE, ORDER_SHEET, SYNONYMS, TEAM_SHEET, Sheet

_KIND_OF_UNIT = {
    **dict.fromkeys(MINUTES_IN, "TIME"),
    **dict.fromkeys(filter(None, KILOMETRES_IN), "DISTANCE"),
    **dict.fromkeys(("kg", "kgs", "lb", "lbs", "t", "m3", "l", "litres"), "LOAD"),
}
_SPELLINGS = {sheet.kind: spellings(sheet.columns) for sheet in (ORDER_SHEET, TEAM_SHEET)}


def by_name(title: str, sheet: Sheet) -> Heading | None:
    """The column of which this is the name, or one of the other names."""
    spelling, bracket = heading(title)
    if sheet is ORDER_SHEET and (special := re.fullmatch(r"(?i)service for (.+?)( ?\(.*)?", title)):
        return Heading(f"service:{special[1]}", bracket)
    name = _SPELLINGS[sheet.kind].get("service" if spelling == "time" and bracket in MINUTES_IN else spelling)
    return Heading(name, bracket) if name else None


def by_words(title: str, sheet: Sheet) -> Heading | None:
    # Alone, this word is a time, though in `Appointment No` it means a job.
    if sheet is ORDER_SHEET and squeezed(title) in ("appointment", "appt"):
        return Heading("time", "")
    text, unit = _plain_words(title)
    for words in [f"{text} {_KIND_OF_UNIT[unit]}", text] if unit in _KIND_OF_UNIT else [text]:
        for name, phrases in sheet.phrases.items():
            if match := phrases.fullmatch(words):
                return Heading(name, unit or next(filter(None, match.groups()), ""))
    return None


def is_name(title: str, sheet: Sheet) -> bool:
    return bool(sheet.names.fullmatch(_plain_words(title)[0]))


def resembles_rule(title: str, sheet: Sheet) -> bool:
    text, unit = _plain_words(title)
    if FOR_PEOPLE.search(text) or is_name(title, sheet):
        return False
    return (
        unit in MINUTES_IN
        or not sheet.rule_words.isdisjoint(text.split())
        or any(_misspells(word, sheet.rule_words) for word in text.split() if len(word) > 4)
        or misspelt(title, sheet) is not None
    )


def misspelt(title: str, sheet: Sheet) -> str | None:
    """The column whose name this is, but for a slip."""
    known = _SPELLINGS[sheet.kind]
    return known.get(_misspells(heading(title).name, known) or "")


def _misspells(word: str, known: Collection[str]) -> str | None:
    shuffled = (other for other in sorted(known) if len(other) > 2 and sorted(other) == sorted(word))
    close = nearest(word, [other for other in known if len(other) > 3], cutoff=0.82)
    return close or next(shuffled, None)


@lru_cache(4096)
def _plain_words(title: str) -> tuple[str, str]:
    """The words that matter, each after a space, and the unit that stands in brackets or among them."""
    unit = heading(title).bracket
    text = re.sub(r"[(\[].*[)\]]|['’]", "", as_figures(title)).replace("#", " id ")
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())
    # `min` is a unit only at the end, and a lone letter may be anything.
    units = [word for word in words if word in _KIND_OF_UNIT and word not in ("min", "s", "m", "t", "l")]
    for word in (units or [word for word in words[-1:] if word == "min"])[-1:] if not unit else ():
        unit = word
        words.remove(word)
    text = "".join(f" {word}" for word in words).removesuffix(" in")
    for word, phrases in SYNONYMS.items():
        text = phrases.sub(f" {word}".rstrip(), text)
    return text, unit or "miles" * ("mileage" in words)
