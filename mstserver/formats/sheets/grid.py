"""A CSV or xlsx file as a grid of cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import replace

from mstserver.domain.errors import InvalidInput, invalid
from mstserver.formats.sheets.cells import Fit, Grid, clean
from mstserver.formats.sheets.workbook import read_workbook
from mstserver.formats.text import FilePath, UnclearText, decode, read_bytes

_DELIMITERS = ",;\t|"
_ROWS_TO_FIND_HEADER = 50


def read_grid(path: FilePath, sheet_names: Sequence[str], encoding: str | None, fit: Fit) -> Grid:
    """`fit` scores a grid's header. That picks the delimiter, so decimal commas cannot sway the choice."""
    name, data = str(path), read_bytes(path)
    if data.startswith(b"PK\3\4"):
        return read_workbook(data, name, sheet_names, fit)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise invalid(name, "is an old .xls workbook or has a password; save it as a plain .xlsx or as CSV")
    try:
        text = decode(data, name, encoding, advice="name its encoding (--encoding), or save it as CSV UTF-8")
    except UnclearText as unclear:
        return replace(_delimited(unclear.text, name, fit), unclear=unclear)
    return _delimited(text, name, fit)


def _delimited(text: str, name: str, fit: Fit) -> Grid:
    if not text.strip():
        raise invalid(name, "is empty")
    # Excel takes a first line such as `sep=;` as an instruction, and does not show it as a row.
    if stated := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        return _split(text[stated.end() :], name, stated[1])
    top = text.split("\n", _ROWS_TO_FIND_HEADER)[:_ROWS_TO_FIND_HEADER]
    delimiter = max(_DELIMITERS, key=lambda mark: fit(_split_loosely(top, name, mark)))
    return _split(text, name, delimiter)


def _split_loosely(lines: list[str], name: str, delimiter: str) -> Grid:
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        rows = []
    return Grid(name, [list(map(clean, row)) for row in rows], delimiter)


def _split(text: str, name: str, delimiter: str) -> Grid:
    """Strictly, because a quote that is never closed would swallow the rows after it."""
    grid = Grid(name, [], delimiter)
    unpadded = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    try:
        for row in csv.reader(io.StringIO(unpadded), delimiter=delimiter, skipinitialspace=True, strict=True):
            grid.rows.append(list(map(clean, row)))
    except csv.Error:
        message = 'has a quote that is not closed where its cell ends; write a quote inside a cell as ""'
        raise InvalidInput([grid.fault(len(grid.rows), None, message)]) from None
    return grid
