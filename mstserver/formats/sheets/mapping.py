"""A firm's mapping file: what its own headings and words mean, and the settings of its missions."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from mstserver.formats.documents import parse_document
from mstserver.formats.names import hint
from mstserver.formats.nodes import Node
from mstserver.formats.sheets.cells import Cell, clean
from mstserver.formats.sheets.columns import IGNORE, LABEL, Heading, squeezed
from mstserver.formats.sheets.vocabulary import ORDER_SHEET, TEAM_SHEET, Sheet
from mstserver.formats.sheets.wording import by_name
from mstserver.formats.text import FilePath, decode, read_bytes

UNDECIDED = "?"
"""Stands in a draft where there was nothing to propose."""

DATE_ORDERS = {"day first": True, "month first": False}

REAL_DAY_SETTINGS: dict[str, Any] = {
    "tracking": "reports",
    "grace": {"late": 120, "overtime": 60},
    "max_moves": 3,
}
"""The settings of a mission that is imported with a mapping, unless that says otherwise."""

_FROM_THE_SHEETS = ("orders", "teams", "anchor", "period")


@dataclass(frozen=True)
class SheetMapping:
    title: str = ""  # of the sheet in a workbook
    columns: dict[str, Heading] = field(default_factory=dict)  # by heading; the name may be LABEL or IGNORE
    values: dict[str, dict[str, Cell]] = field(default_factory=dict)  # by squeezed heading, then folded word
    defaults: dict[Heading, Cell] = field(default_factory=dict)


@dataclass(frozen=True)
class MappingFile:
    """Without a file, it is empty."""

    name: str = ""
    day_first: bool | None = None
    sheets: dict[str, SheetMapping] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)  # fields of a Mission

    def of(self, sheet: Sheet) -> SheetMapping:
        return self.sheets.get(sheet.kind, SheetMapping())


def read_mapping(path: FilePath) -> MappingFile:
    name = str(path)
    root = Node(parse_document(decode(read_bytes(path), name), name), name, ", ")
    root.only(["dates", "orders", "teams", "mission"])
    order = folded(_decided(root["dates"])).replace("-", " ")
    if order and order not in DATE_ORDERS:
        raise root["dates"].error(f"should be {' or '.join(map(repr, DATE_ORDERS))}, not {order!r}")
    given = {key: root["mission"][key].value for key in _keys(root["mission"])}
    for key in set(given) & set(_FROM_THE_SHEETS):
        raise root["mission"][key].error("comes from the sheets and the options, and cannot be set here")
    kept = {
        key: value for key, value in REAL_DAY_SETTINGS.items() if squeezed(key) not in map(squeezed, given)
    }
    sheets = {sheet.kind: _sheet(root[sheet.kind], sheet) for sheet in (ORDER_SHEET, TEAM_SHEET)}
    return MappingFile(name, DATE_ORDERS.get(order), sheets, kept | given)


def _sheet(node: Node, sheet: Sheet) -> SheetMapping:
    if node:
        node.only(["sheet", "columns", "values", "defaults"])
    columns, values, defaults = node["columns"], node["values"], node["defaults"]
    return SheetMapping(
        _decided(node["sheet"]).strip().lower(),
        {
            title: _column(columns[title], _decided(columns[title]), sheet, LABEL, IGNORE)
            for title in _keys(columns)
        },
        {
            squeezed(title): {
                folded(word): clean(_decided(values[title][word])) for word in _keys(values[title])
            }
            for title in _keys(values)
        },
        {_column(defaults[name], name, sheet): clean(_decided(defaults[name])) for name in _keys(defaults)},
    )


def folded(word: str) -> str:
    return str(clean(word)).casefold()


def _column(node: Node, name: str, sheet: Sheet, *others: str) -> Heading:
    if name.lower() in others:
        return Heading(name.lower(), "")
    if column := by_name(name, sheet):
        return column
    raise node.error(f"there is no column {name!r}; {hint(name, [*others, *sheet.columns])}")


def _keys(node: Node) -> list[str]:
    return node.names() if node else []


def _decided(node: Node) -> str:
    if isinstance(node.value, bool | float):
        return str(node.value)
    if node.value == UNDECIDED:
        raise node.error(f"is still {UNDECIDED!r}; put what it means in its place")
    return node.text() if node else ""
