"""Numbers as people write them, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from mstserver.formats.sheets.cells import BadValue, Cell, as_figures

_OTHER = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_CURRENCY = r"(?:[$]|[^\x00-\x7f−]|[A-Z]{3}|zł|kr)"
_USUAL_MARK = {",": ".", ";": ","}


def number(cell: Cell, decimal: str | None) -> float:
    """`decimal` settles a value such as 1.234, and is None if nothing does."""
    if isinstance(cell, float):
        return cell
    text = as_figures(cell).replace("−", "-")
    marks = _possible_marks(text)
    if not marks:
        raise BadValue(f"{text!r} is not a number")
    if _EITHER_WAY.fullmatch(text):
        if decimal is None:
            whole, fraction = re.sub("[.,]", "", text), text.replace(",", ".")
            advice = (
                "name the decimal mark (--decimal), or write it with no separator or with a fourth decimal"
            )
            raise BadValue(f"{text!r} could be {whole} or the fraction {fraction}; {advice}")
        marks = [decimal]
    value = float(re.sub(f"[{_OTHER[marks[0]]} '’]", "", text).replace(",", "."))
    if not math.isfinite(value):
        raise BadValue(f"{text!r} is too large")
    return value


def money(cell: Cell, decimal: str | None) -> float:
    """An amount, with or without its currency. No sum depends on which currency it is."""
    if isinstance(cell, str):
        cell = re.sub(rf"^{_CURRENCY} ?(?=[\d.,])|(?<=\d) ?{_CURRENCY}$", "", as_figures(cell), count=1)
    return number(cell, decimal)


def degrees(cell: Cell, hemispheres: str, most: float) -> float:
    """No angle reaches a thousand, so either mark is decimal. `hemispheres` is "NS" or "EW"."""
    if isinstance(cell, float):
        value = cell
    else:
        text = as_figures(cell)
        match = re.fullmatch(rf"([+−-]?[\d.,]+(?:E[+-]\d+)?) ?°? ?([{hemispheres}]?)", text.upper())
        if not match or (match[2] and match[1][0] in "+−-"):
            raise BadValue(f"{text!r} is not in decimal degrees, such as 52.2297")
        value = number(match[1], "," if "," in text else ".") * (-1 if match[2] == hemispheres[1] else 1)
    if abs(value) > most:
        raise BadValue(f"{value:.10g} is not between -{most} and {most} degrees")
    return value


def evident_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of those values that can be read in one way only."""
    texts = {as_figures(cell) for cell in cells if isinstance(cell, str)}
    return {marks[0] for marks in map(_possible_marks, texts) if len(marks) == 1}


def decimal_mark(column: set[str], sheet: set[str], delimiter: str) -> str | None:
    """A column's mark, from its own evident marks, or else from the sheet's if its delimiter agrees.

    Coordinates are often pasted with points into a sheet of decimal commas, so the sheet alone is not enough.
    """
    marks = column or sheet | ({_USUAL_MARK[delimiter]} if delimiter in _USUAL_MARK else set())
    if not column and not sheet and delimiter != ",":
        return None
    return next(iter(marks)) if len(marks) == 1 else None


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
