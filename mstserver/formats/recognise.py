"""Recognises a problem file by its content."""

from __future__ import annotations

from typing import Any

from mst.v1.mission_pb2 import Mission
from mstserver.domain.errors import invalid
from mstserver.formats import homecare, vroom, vrplib
from mstserver.formats.documents import parse_document, parse_json
from mstserver.formats.instance import Instance
from mstserver.formats.messages import to_message
from mstserver.formats.nodes import Node
from mstserver.formats.text import FilePath, decode, read_bytes
from mstserver.formats.values import ParsedMapping, YamlMapping
from mstserver.wire.size import need_room_for

_OTHERS = "a home-care, VRPLIB, Solomon, Li and Lim or VROOM problem"


def read_instance(path: FilePath) -> Instance:
    """Reads a mission in JSON or YAML, or a problem in another program's format.

    Whatever is wrong with another program's file is raised here, in that file's own terms.
    """
    name, data = str(path), read_bytes(path)
    if data.startswith(b"PK\3\4") or name.lower().endswith((".csv", ".tsv")):
        raise invalid(name, "looks like a spreadsheet; turn it into a mission with `mst import` first")
    instance = _recognised(decode(data, name), name)
    if instance.origin:
        instance.origin.check(instance.mission)
    return instance


def _recognised(text: str, name: str) -> Instance:
    if instance := vrplib.read(text, name):
        return instance
    document = parse_document(text, name)
    if not isinstance(document, ParsedMapping):
        raise invalid(name, f"is not a mission in JSON or YAML, nor {_OTHERS}")
    if document.keys() & {"patients", "caregivers"}:
        return homecare.read(_typed(document, text, name))
    if document.keys() & {"vehicles", "jobs", "shipments"} and "network" not in document:
        return vroom.read(_typed(document, text, name))
    if "mission" in document:
        # The body of a request is accepted, as long as nothing else in it would be passed over.
        document = Node(document).only(["mission"])["mission"].value
    need_room_for("mission.network.locations", _count_of_locations(document))
    return Instance(to_message(document, Mission, name))


def _typed(document: ParsedMapping, text: str, name: str) -> Node:
    """Other programs' formats are JSON alone, since YAML's values are all text to us."""
    return Node(parse_json(text, name) if isinstance(document, YamlMapping) else document)


def _count_of_locations(document: Any) -> int:
    for key in ("network", "locations"):
        document = document.get(key) if isinstance(document, ParsedMapping) else None
    return len(document) if isinstance(document, list) else 0
