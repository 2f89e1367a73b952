"""Reads the messages that commands take, from files or from standard input."""

import sys
from datetime import date
from typing import Any

from mst.v1.disturbance_pb2 import AddOrder
from mst.v1.mission_pb2 import Mission, Order
from mst.v1.plan_pb2 import Plan, Route
from mstserver.domain.errors import invalid
from mstserver.formats.documents import Mapping, parse_document
from mstserver.formats.messages import M, to_message
from mstserver.formats.text import decode, read_bytes


def read(path: str, message_type: type[M], mission: Mission | None = None, today: date | None = None) -> M:
    """With the mission that the file is about and the day that it is there, the file may have local times."""
    return to_message(_document(path), message_type, _name(path), mission, today)


def read_new_order(path: str, mission: Mission | None = None, today: date | None = None) -> AddOrder:
    """An order, or an AddOrder, which can bring a new location."""
    document = _document(path)
    if isinstance(document, Mapping) and "order" in document:
        return to_message(document, AddOrder, _name(path), mission, today)
    return AddOrder(order=to_message(document, Order, _name(path), mission, today))


def read_routes(path: str) -> list[Route]:
    """The routes of a plan, or a mapping from each team to its orders."""
    document, name = _document(path), _name(path)
    if not (isinstance(document, Mapping) and document and all(map(_is_id_list, document.values()))):
        routes = list(to_message(document, Plan, name).routes)
    elif document.repeated:
        raise invalid(name, f"has two routes for {document.repeated[0]}")
    else:
        shaped = [
            Mapping(team=team, visits=[Mapping(order=order) for order in orders])
            for team, orders in document.items()
        ]
        routes = list(to_message(Mapping(routes=shaped), Plan, name).routes)
    if not routes:
        raise invalid(name, "holds no routes")
    return routes


def _is_id_list(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, dict | list) for item in value)


def _document(path: str) -> Any:
    data = sys.stdin.buffer.read() if path == "-" else read_bytes(path)
    return parse_document(decode(data, _name(path)), _name(path))


def _name(path: str) -> str:
    return "standard input" if path == "-" else path
