"""A problem file once it is read, and the answer to it in the same dialect."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from google.protobuf import json_format

from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import Plan, Route
from mst.v1.service_pb2 import SolveResponse
from mstserver.domain.errors import invalid
from mstserver.formats.origin import Origin


@dataclass(frozen=True)
class Instance:
    """A problem as a mission, with the format that it came in: plan, hhcrsp, vrplib or vroom."""

    mission: Mission = field(repr=False)
    format: str = "plan"
    write: Callable[[Plan], str] | None = field(default=None, repr=False, compare=False)
    origin: Origin | None = field(default=None, repr=False, compare=False)  # None for a mission file
    routes: Sequence[Route] = field(default=(), repr=False)  # a plan to start from, if the file has one
    wants_shapes: bool = False  # the file asks for the course of each route on the map

    def asking(self, routes: Sequence[Route], shapes: bool) -> Instance:
        """With what the caller asks for beside the file. Their routes replace the file's."""
        return replace(self, routes=routes or self.routes, wants_shapes=shapes or self.wants_shapes)

    def check_format(self, format: str) -> None:
        """An answer is written as a plan, or in the problem's own format."""
        if format not in ("plan", self.format):
            choices = " or ".join(dict.fromkeys([self.format, "plan"]))
            raise invalid("--format", f"the answer to this file can be written as {choices}, not {format}")

    @contextmanager
    def in_own_words(self) -> Iterator[None]:
        """Errors about the mission that are raised inside speak of the file instead."""
        if self.origin is None:
            yield
            return
        with self.origin.restating():
            yield


def write_solution(instance: Instance, plan: Plan, format: str, later: Sequence[Plan] = ()) -> str:
    """The plan as proto3 JSON, or in the instance's own format. With `later` days it is a SolveResponse."""
    instance.check_format(format)
    if format != "plan" and instance.write:
        return instance.write(plan)
    answer = SolveResponse(plan=plan, later_plans=later) if later else plan
    return json_format.MessageToJson(answer, ensure_ascii=False) + "\n"
