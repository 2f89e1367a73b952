"""Recognises a problem file by its content, and writes the answer in the same dialect."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from google.protobuf import json_format

from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import Plan
from mstserver.domain.errors import invalid
from mstserver.formats import homecare, vroom, vrplib
from mstserver.formats.documents import Mapping, parse_document
from mstserver.formats.messages import to_message
from mstserver.formats.nodes import Node
from mstserver.formats.text import FilePath, decode, read_bytes


@dataclass(frozen=True)
class Instance:
    """A problem as a mission, with the format that it came in: plan, hhcrsp, vrplib or vroom."""

    mission: Mission = field(repr=False)
    format: str = "plan"
    _write: Callable[[Plan], str] | None = field(default=None, repr=False, compare=False)


def read_instance(path: FilePath) -> Instance:
    """Reads a mission in JSON or YAML, or a home-care, VRPLIB or VROOM problem."""
    name, data = str(path), read_bytes(path)
    if data.startswith(b"PK\3\4") or name.lower().endswith((".csv", ".tsv")):
        raise invalid(name, "looks like a spreadsheet; turn it into a mission with `mst import` first")
    text = decode(data, name)
    if vrplib.recognises(text):
        mission, write = vrplib.read(text, name)
        return Instance(mission, "vrplib", write)
    document = parse_document(text, name)
    if not isinstance(document, Mapping):
        raise invalid(name, "is not a mission in JSON or YAML, nor a home-care, VRPLIB or VROOM problem")
    if document.keys() & {"patients", "caregivers"}:
        mission, write = homecare.read(Node(document))
        return Instance(mission, "hhcrsp", write)
    if document.keys() & {"vehicles", "jobs", "shipments"} and "network" not in document:
        mission, write = vroom.read(Node(document))
        return Instance(mission, "vroom", write)
    if "mission" in document:
        # The body of a request is accepted, as long as nothing else in it would be passed over.
        document = Node(document).only(["mission"])["mission"].value
    return Instance(to_message(document, Mission, name))


def write_solution(instance: Instance, plan: Plan, format: str) -> str:
    """The plan as proto3 JSON, or in the instance's own format."""
    if format == "plan":
        return json_format.MessageToJson(plan, ensure_ascii=False) + "\n"
    if format != instance.format or instance._write is None:
        choices = " or ".join(dict.fromkeys([instance.format, "plan"]))
        raise invalid("format", f"the answer to this file can be written as {choices}, not as {format}")
    return instance._write(plan)
