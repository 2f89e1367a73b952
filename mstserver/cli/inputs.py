"""Reads the messages that commands take, from files or from standard input."""

import sys
from collections.abc import Callable
from datetime import date
from typing import Any

from mst.v1.disturbance_pb2 import AddOrder
from mst.v1.mission_pb2 import Mission, Order
from mst.v1.plan_pb2 import Plan, Route
from mst.v1.service_pb2 import ListPlansResponse, SolveResponse
from mstserver.domain.errors import invalid
from mstserver.formats.documents import parse_document
from mstserver.formats.local_times import may_have_local_times
from mstserver.formats.messages import M, to_message
from mstserver.formats.text import decode, read_bytes
from mstserver.formats.values import ParsedMapping

Calendar = Callable[[], tuple[Mission, date | None]]
"""Gives the mission that a file is about, and the day that it is there. It may be a call to a server."""


def read(path: str, message_type: type[M], *, calendar: Calendar | None = None) -> M:
    """With a `calendar` the file may have local times, and only then is it asked."""
    return _message(_document(path), message_type, _name(path), calendar)


def read_new_order(path: str, *, calendar: Calendar | None = None) -> AddOrder:
    """An order, or an AddOrder, which can bring a new location."""
    document = _document(path)
    if isinstance(document, ParsedMapping) and "order" in document:
        return _message(document, AddOrder, _name(path), calendar)
    return AddOrder(order=_message(document, Order, _name(path), calendar))


def read_plans(path: str) -> list[Plan]:
    """One plan, or those of several days as `mst solve` and `mst plan --json` write them."""
    return _plans(_document(path), _name(path))


def read_routes(path: str) -> list[Route]:
    """The routes of a plan, or a mapping from each team to its orders."""
    document, name = _document(path), _name(path)
    if not (isinstance(document, ParsedMapping) and document and all(map(_is_id_list, document.values()))):
        routes = _routes_of(_plans(document, name))
    elif document.repeated:
        raise invalid(name, f"has two routes for {document.repeated[0]}")
    else:
        shaped = [
            ParsedMapping(team=team, visits=[ParsedMapping(order=order) for order in orders])
            for team, orders in document.items()
        ]
        routes = list(to_message(ParsedMapping(routes=shaped), Plan, name).routes)
    if not routes:
        raise invalid(name, "holds no routes")
    return routes


def _message(document: Any, message_type: type[M], name: str, calendar: Calendar | None) -> M:
    if calendar and may_have_local_times(document):
        return to_message(document, message_type, name, *calendar())
    return to_message(document, message_type, name)


def _plans(document: Any, name: str) -> list[Plan]:
    if isinstance(document, ParsedMapping) and "plan" in document:
        week = to_message(document, SolveResponse, name)
        return [week.plan, *week.later_plans]
    if isinstance(document, ParsedMapping) and document.get("plans"):
        return list(to_message(document, ListPlansResponse, name).plans)
    return [to_message(document, Plan, name)]


def _routes_of(plans: list[Plan]) -> list[Route]:
    for plan in plans if len(plans) > 1 else ():
        for route in plan.routes:
            route.cycle = plan.cycle
    return [route for plan in plans for route in plan.routes]


def _is_id_list(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, dict | list) for item in value)


def _document(path: str) -> Any:
    data = sys.stdin.buffer.read() if path == "-" else read_bytes(path)
    return parse_document(decode(data, _name(path)), _name(path))


def _name(path: str) -> str:
    return "standard input" if path == "-" else path
