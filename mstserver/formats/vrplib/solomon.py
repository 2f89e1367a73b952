"""Solomon's text for time windows, and Li and Lim's for shipments, which has two more columns."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mstserver.domain.errors import invalid
from mstserver.formats.vrplib.problem import MOST_NODES, TENTHS, Convention, Problem, Values, Vehicle
from mstserver.formats.vrplib.sections import number
from mstserver.wire.size import need_room_for

_COLUMNS = ("number", "x", "y", "demand", "ready time", "due date", "service time", "pickup", "delivery")
_COLUMNS_OF_KEY = {
    "NODE_COORD": "x and y",
    "EDGE_WEIGHT": "x and y",
    "DEMAND": "demand",
    "TIME_WINDOW": "ready time and due date",
    "SERVICE_TIME": "service time",
}
_SOLOMON = re.compile(r"^\s*VEHICLES?\s+NUMBER\s+CAPACITY\s", re.IGNORECASE | re.MULTILINE)
_LI_AND_LIM = re.compile(
    r"\s*\d+(?:[^\S\n]+[\d.]+){2}\s*\n\s*\d+(?:[^\S\n]+[-\d.]+){8}[^\S\n]*$", re.MULTILINE
)
_COST_OF_A_VEHICLE = 10_000  # so that fewer vehicles win


class _Line(NamedTuple):
    place: str
    words: list[str]

    def numbers(self, names: tuple[str, ...], signed: tuple[str, ...] = ()) -> list[float]:
        if len(self.words) != len(names):
            wanted = f"{len(names)} numbers ({', '.join(names)})"
            raise invalid(self.place, f"should have {wanted}, not {len(self.words)}")
        return [
            number(word, f"{self.place}, {name}", name in signed)
            for word, name in zip(self.words, names, strict=True)
        ]


def read(text: str, name: str) -> Problem | None:
    """None if the text is in neither form."""
    if heading := _SOLOMON.search(text[:1000]):
        lines = _lines(text, name, skipped=text[: heading.end() - 1].count("\n") + 1)
        rows = [line for line in lines if not line.words[0].upper().startswith("CUST")]
        title = " ".join(text[: heading.start()].split())
        return _problem(title, name, rows, TENTHS, with_shipments=False)
    if _LI_AND_LIM.match(text):
        return _problem(
            "", name, _lines(text, name, 0), Convention(None, cost_decimals=2), with_shipments=True
        )
    return None


def _lines(text: str, name: str, skipped: int) -> list[_Line]:
    rows = enumerate(map(str.split, text.split("\n")[skipped:]), skipped + 1)
    return [_Line(f"{name}, line {row}", words) for row, words in rows if words]


def _problem(
    title: str, name: str, lines: list[_Line], convention: Convention, with_shipments: bool
) -> Problem:
    if len(lines) < 2:
        raise invalid(name, "ends before the line of the depot")
    head, rows = lines[0], lines[1:]
    fleet, capacity, *speed = head.numbers(("vehicles", "capacity", "speed")[: 2 + with_shipments])
    if fleet not in range(1, MOST_NODES + 1):
        raise invalid(f"{head.place}, vehicles", f"should be a whole number from 1 to {MOST_NODES}")
    # The larger published files state a speed of 0, which nobody reads.
    if speed not in ([], [0], [1]):
        raise invalid(f"{head.place}, speed", "should be 1: a unit of distance takes a unit of time")
    need_room_for(name, len(rows), given_tables=0 if convention.decimals is None else 1)
    rows, table = _in_order(rows, with_shipments)

    def place(key: str, node: int | None) -> str:
        if key in _COLUMNS_OF_KEY:
            return f"{name if node is None else rows[node].place}, {_COLUMNS_OF_KEY[key]}"
        return head.place

    for node in np.flatnonzero(table[:, 5] < table[:, 4]).tolist():
        raise invalid(place("TIME_WINDOW", node), "the window closes before it opens")
    for key, column in (("DEMAND", 3), ("SERVICE_TIME", 6)):
        if table[0, column]:
            raise invalid(place(key, 0), "is not supported at the depot, where it should be 0")
    problem = Problem(
        name=title,
        convention=convention,
        place=place,
        first_number=0,
        points=table[:, 1:3],
        matrix=None,
        depots=[0],
        demands=np.abs(table[:, 3]),
        services=convention.rounded(table[:, 6]),
        windows=convention.rounded(table[:, 4:6]),
        vehicles=[Vehicle(0, capacity, _COST_OF_A_VEHICLE * with_shipments)] * int(fleet),
    )
    return (
        replace(problem, pickups=_pickups(table, lambda node: rows[node].place))
        if with_shipments
        else problem
    )


def _in_order(rows: list[_Line], with_shipments: bool) -> tuple[list[_Line], Values]:
    """The rows by their numbers, which must be those from 0 up, and their values."""
    columns, signed = (_COLUMNS, ("x", "y", "demand")) if with_shipments else (_COLUMNS[:7], ("x", "y"))
    table = np.array([row.numbers(columns, signed) for row in rows])
    order = np.argsort(table[:, 0], kind="stable").tolist()
    for node, position in enumerate(order):
        if (given := table[position, 0]) != node:
            fault = f"gives {given:g} a second time" if given == node - 1 else f"there is no line for {node}"
            raise invalid(
                rows[position].place, fault if given == node - 1 else f"is number {given:g}, but {fault}"
            )
    return [rows[position] for position in order], table[order]


def _pickups(table: Values, line: Callable[[int], str]) -> dict[int, int]:
    pickups = {}
    for node, (demand, pickup, delivery) in enumerate(table[1:, [3, 7, 8]].tolist(), 1):
        if bool(pickup) == bool(delivery):
            raise invalid(
                line(node), "should name either its pickup or its delivery, and have 0 for the other"
            )
        partner, column = (pickup, "pickup") if pickup else (delivery, "delivery")
        if partner not in range(len(table)):
            raise invalid(f"{line(node)}, {column}", f"there is no line for {partner:g}")
        if table[int(partner), 8 if pickup else 7] != node:
            raise invalid(
                f"{line(node)}, {column}", f"is {partner:g}, whose line does not name {node} in return"
            )
        if table[int(partner), 3] != -demand or (delivery and demand < 0):
            message = f"should be positive at a pickup, and as much below 0 at its delivery; see {partner:g}"
            raise invalid(f"{line(node)}, demand", message)
        if pickup:
            pickups[node] = int(pickup)
    return pickups
