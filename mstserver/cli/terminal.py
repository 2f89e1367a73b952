"""Writes to the terminal. Ids and messages come from users, so nothing in them may act as an escape."""

import json
import sys
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import TextIO

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

REFUSED = 3
"""The exit status of a command that worked, and whose answer is no."""

# These two join letters in Persian and in emoji, and move nothing.
_JOINERS = "\u200c\u200d"


def plain(text: str) -> str:
    """The text with each control or direction mark spelt out, as in `\\x1b`."""
    return "".join(c if _is_harmless(c) else ascii(c)[1:-1] for c in text)


def say(*lines: str, file: TextIO | None = None) -> None:
    """Prints each line. A character that the terminal's encoding lacks is spelt out."""
    file = file or sys.stdout
    encoding = file.encoding or "utf-8"
    for line in lines:
        print(plain(line).encode(encoding, "backslashreplace").decode(encoding), file=file)
    file.flush()


def say_json(document: Message | Iterable[Message]) -> None:
    """Prints proto3 JSON on one line, in ASCII so that it survives any encoding."""
    plain_data = (
        MessageToDict(document) if isinstance(document, Message) else list(map(MessageToDict, document))
    )
    print(json.dumps(plain_data), flush=True)


def complain(command: str, *messages: str) -> None:
    say(*(f"{command}: {message}" for message in messages), file=sys.stderr)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], right: Collection[str] = ()) -> list[str]:
    """Aligned lines, without the columns that are empty. Those named in `right` are aligned to the right."""
    columns = []
    for name, *cells in zip(header, *rows, strict=True):
        if any(cells):
            texts = [plain(cell) for cell in (name, *cells)]
            width = max(map(_width, texts))
            gaps = [" " * (width - _width(text)) for text in texts]
            columns.append([g + t if name in right else t + g for t, g in zip(texts, gaps, strict=True)])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _is_harmless(character: str) -> bool:
    return character.isprintable() or character in _JOINERS or unicodedata.category(character) == "Zs"


def _width(text: str) -> int:
    visible = (c for c in text if not unicodedata.combining(c) and c not in _JOINERS)
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)
