"""The one place where a file's bytes become text."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from pathlib import Path

from mstserver.domain.errors import Fault, InvalidInput, invalid

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "mac_roman")
_OTHER_PAGES = ("cp1251", "cp1253")
_COMMON_SIGNS = "\xa0–—‘’“”„…€£°"
_FOREIGN_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*")
_FOREIGN_BYTES = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")


class UnclearText(InvalidInput):
    """Some characters cannot be told for certain. Where they do not matter, `text` will do."""

    def __init__(self, fault: Fault, text: str, signs: set[str], why: str) -> None:
        super().__init__([fault])
        self.text = _plain(text)  # the likeliest reading
        self.signs = frozenset(signs)  # the characters of `text` that may be wrong
        self.why = why  # ends a sentence about a word that has one


def read_bytes(path: FilePath) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise invalid(str(path), f"cannot be read: {error.strerror}") from None


def decode(data: bytes, name: str, encoding: str | None = None, advice: str = "save it as UTF-8") -> str:
    """Text with plain line ends. `encoding` applies to a file that is not Unicode.

    `advice` ends the message for a file whose code page cannot be told.
    """
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked == "utf-8" or (not marked and not encoding and _mostly_utf8(data)):
            message = "has a character that is not UTF-8, unlike the rest of the file; type it again"
            fault = Fault(_line(data, error.start, name), message)
            raise UnclearText(fault, data.decode("utf-8", "replace"), {"\ufffd"}, message) from None
        if marked:
            raise invalid(name, f"begins as {marked.upper()} but does not go on so; save it again") from None
        text = _named_page(data, name, encoding) if encoding else _only_page(data, name, advice)
    if "\0" in text:
        raise invalid(name, "is not a text file")
    return _plain(text)


def _plain(text: str) -> str:
    # Ctrl-Z is the end-of-file mark that DOS tools append.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows by the zero half of each ASCII character.
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) // 4 and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _mostly_utf8(data: bytes) -> bool:
    """A code page seldom makes a valid sequence by chance."""
    text = data.decode("utf-8", "replace")
    return b"\0" not in data and 4 * text.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", text))


def _named_page(data: bytes, name: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise invalid("encoding", f"there is no encoding {encoding!r}; try one such as cp1252") from None
    except UnicodeDecodeError as error:
        raise invalid(_line(data, error.start, name), f"is not {encoding} text") from None


def _only_page(data: bytes, name: str, advice: str) -> str:
    """The text, if all the Latin code pages in which it looks like words agree on it."""
    if b"\0" in data:
        raise invalid(name, "is not a text file")
    readings = {page: data.decode(page, "replace") for page in _LATIN_PAGES}
    likely = [page for page, text in readings.items() if all(map(_is_word, _FOREIGN_WORD.findall(text)))]
    if len({readings[page] for page in likely}) == 1:
        return readings[likely[0]]
    pages = likely or [*_LATIN_PAGES[:2], *_OTHER_PAGES]
    words = list(_FOREIGN_BYTES.finditer(data))
    word = next((w for w in words if len({w[0].decode(page, "replace") for page in pages}) > 1), words[0])
    spellings: dict[str, str] = {}
    for page in pages:
        spellings.setdefault(word[0][:24].decode(page, "replace"), page)
    choices = ", ".join(f"{text!r} in {page}" for text, page in spellings.items())
    message = f"is not UTF-8, and its code page is unclear: a word reads {choices}; {advice}"
    upper_half = [bytes(range(128, 256)).decode(page, "replace") for page in pages]
    signs = {same[0] for same in zip(*upper_half, strict=True) if len(set(same)) > 1}
    why = f"is not UTF-8, and may not be {pages[0]} either; {advice}"
    raise UnclearText(Fault(_line(data, word.start(), name), message), readings[pages[0]], signs, why)


def _is_word(word: str) -> bool:
    """False for what a wrong code page makes: signs among letters, stray capitals, long runs of accents."""
    if re.search(r"[^\x00-\x7f]{5}", word):
        return False
    for before, sign, after in zip(" " + word, word, word[1:] + " ", strict=False):
        if sign in _COMMON_SIGNS:
            if sign not in "\xa0–—’" and before.isalpha() and after.isalpha():
                return False
        elif not sign.isascii():
            stray_capital = sign.isupper() and (before.islower() or (before.isupper() and after.islower()))
            if unicodedata.category(sign) not in ("Ll", "Lu") or stray_capital:
                return False
    return True


def _line(data: bytes, position: int, name: str) -> str:
    return f"{name}, line {len(data[: position + 1].splitlines())}"
