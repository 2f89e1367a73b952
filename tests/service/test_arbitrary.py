"""Sends seeded arbitrary requests. MST_ARBITRARY_REQUESTS and MST_ARBITRARY_SEED make a longer hunt."""

import math
import os
import random
from collections import Counter

import grpc
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.json_format import ParseDict
from google.protobuf.text_format import MessageToString

from mst.v1 import service_pb2 as pb
from tests.service.requests import mission
from tests.support.servers import wait_until

REQUESTS = int(os.environ.get("MST_ARBITRARY_REQUESTS", "500"))
SEED = int(os.environ.get("MST_ARBITRARY_SEED", "1"))
METHODS = pb.DESCRIPTOR.services_by_name["PlanningService"].methods_by_name
EXPECTED = {
    "OK",
    "INVALID_ARGUMENT",
    "FAILED_PRECONDITION",
    "NOT_FOUND",
    "ALREADY_EXISTS",
    "ABORTED",
    "OUT_OF_RANGE",
}
WILD_NUMBERS = [math.nan, math.inf, -math.inf, -1, -0.0, 5e-324, 1e-9, 1e9, 1e12, 1e15, 1e19, 1e308, -1e308]
WILD_TEXTS = ["", " ", "\0", "\n", "'; --", "%s{0}", "𝛼" * 300, "../x", "Europe", "p0", "o1", "t0"]
PLACES, ORDERS, TEAMS = ["p0", "p1", "p2", "p3"], ["o1", "o2", "o3", "n1", "n2"], ["t0", "t1"]
TEXTS = {
    **dict.fromkeys(["location", "origin", "destination", "start", "end"], PLACES),
    **dict.fromkeys(["order", "order_id", "first", "second"], ORDERS),
    **dict.fromkeys(
        ["team", "team_id", "team_ids", "allowed_teams", "pinned_teams", "preferred_teams"], TEAMS
    ),
    **dict.fromkeys(["date", "last_date"], ("2026-03-28", "2026-03-29", "2026-04-02")),
    "weekdays": ["Monday", "sat"],
    "qualifications": ["A", "B"],
    "zone": ["Europe/Warsaw", "UTC"],
    "backend": ["ortools"],
    "paths": ["windows", "service", "location", "priority", "id", "cycle", "service.points"],
}


class Arbitrary:
    """Makes requests that are mostly sensible, so that they get past validation, and then spoils some."""

    def __init__(self, seed):
        self.draw = random.Random(seed)
        self.prefix = f"arbitrary-{seed}-"
        self.stored = [self.prefix]

    def request(self):
        weights = {
            "ReportDisturbance": 25,
            "CreateMission": 5,
            "Solve": 3,
            "SuggestWindows": 3,
            "CheckPlan": 3,
        }
        method = self.draw.choices(list(METHODS), [weights.get(name, 1) for name in METHODS])[0]
        request = getattr(pb, METHODS[method].input_type.name)()
        fields = request.DESCRIPTOR.fields_by_name
        if "mission" in fields:
            request.mission.CopyFrom(self._mission())
        if "mission_id" in fields:
            request.mission_id = self.draw.choice(self.stored[-3:])
        if method == "ReportDisturbance":
            self._disturbance(request.disturbance)
        if method == "SuggestWindows":
            self._order(request.add_order.order, "asked")
        if method == "GetOrder":
            request.order_id = self.draw.choice(ORDERS)
        if method == "CheckPlan":
            for team in TEAMS:
                visits = [{"order": order} for order in self.draw.sample(ORDERS[:3], self.draw.randrange(3))]
                request.routes.add(team=team, visits=visits)
        for _ in range(self.draw.choice([0, 1, 1, 2, 4])):
            self._set_any(request, wild=self.draw.random() < 0.4)
        if "options" in fields:
            # Only time is held down: no long solve, and no wait for the search to compile.
            if request.options.time_limit.seconds >= 0:
                request.options.time_limit.FromMilliseconds(150)
            if request.options.engine == 2:
                request.options.engine = 1
        return method, request

    def _mission(self):
        draw = self.draw
        fields = {"period": draw.choice([0, 500, 1440])}
        if draw.random() < 0.3:
            fields["anchor"] = {
                "start": "2026-03-28T00:00:00Z",
                "unit": "TIME_UNIT_MINUTE",
                "zone": "Europe/Warsaw",
            }
        if draw.random() < 0.5:
            fields |= {"tracking": "TRACKING_REPORTS", "grace": {"late": 30}, "max_moves": draw.randrange(2)}
        if fields["period"] and draw.random() < 0.3:
            fields["horizon"] = 3
        described = mission(f"{self.prefix}{draw.random()}", 3, 2, draw.random(), **fields)
        for team, qualification in zip(described.teams, "AB", strict=True):
            team.qualifications.append(qualification)
            self._maybe_set(team)
        for order in described.orders:
            self._order(order, order.id)
        if draw.random() < 0.3:
            self._set_any(described.links.add(first="o1", second="o2"), wild=False)
        return described

    def _order(self, order, order_id):
        draw, opening = self.draw, self.draw.randrange(300)
        order.id, order.location = order_id, draw.choice(PLACES)
        order.qualifications.extend(draw.sample("AB", draw.randrange(3)))
        if draw.random() < 0.6:
            order.windows.add(open=opening, close=opening + draw.choice([5, 50, 150]))
        self._maybe_set(order)

    def _disturbance(self, disturbance):
        draw = self.draw
        if draw.random() < 0.7:
            disturbance.at = draw.randrange(draw.choice([50, 300, 1500]))
        for _ in range(draw.choice([1, 1, 1, 2, 3])):
            change = disturbance.changes.add()
            kind = draw.choice([*change.DESCRIPTOR.fields_by_name, "add_order", "add_order"])
            body = getattr(change, kind)
            body.SetInParent()
            for name in ("order_id", "team_id", "remaining", "factor"):
                field = body.DESCRIPTOR.fields_by_name.get(name)
                if field and not (name == "team_id" and kind in ("arrived", "finished", "overrun")):
                    self._set(body, field, wild=False)
            if kind in ("add_order", "change_order"):
                self._order(
                    body.order, draw.choice(ORDERS if kind == "change_order" else ["n1", "n2", "n3", "n4"])
                )
            if kind == "add_team":
                ParseDict({"id": f"t{draw.randrange(2, 6)}", "start": "p0"}, body.team)
            if kind == "change_team":
                body.team.id = draw.choice(TEAMS)
                self._set_any(body.team, wild=False)
            if kind == "position":
                body.location.id = draw.choice(PLACES)
            self._maybe_set(body)

    def _maybe_set(self, message):
        while self.draw.random() < 0.3:
            self._set_any(message, wild=self.draw.random() < 0.1)

    def _set_any(self, message, wild):
        """Sets one field, anywhere in the message."""
        inner = [
            part
            for field, value in message.ListFields()
            if field.message_type and not field.message_type.GetOptions().map_entry
            for part in (value if field.is_repeated else [value])
        ]
        if inner and self.draw.random() < 0.6:
            self._set_any(self.draw.choice(inner), wild)
        elif message.DESCRIPTOR.fields:
            self._set(message, self.draw.choice(list(message.DESCRIPTOR.fields)), wild)

    def _set(self, message, field, wild):
        value, draw = getattr(message, field.name), self.draw
        if wild and draw.random() < 0.1:
            message.ClearField(field.name)
        elif field.message_type is None:
            scalar = self._scalar(field, wild)
            value.append(scalar) if field.is_repeated else setattr(message, field.name, scalar)
        elif field.message_type.GetOptions().map_entry:
            if field.message_type.fields_by_name["value"].message_type:
                value[draw.choice(WILD_TEXTS if wild else TEAMS)].points.append(
                    draw.choice(WILD_NUMBERS) if wild else 5
                )
            else:
                value[draw.choice(WILD_TEXTS)] = draw.choice(WILD_TEXTS)
        elif field.message_type.name == "Ofn" and not wild:
            value.points[:] = sorted(draw.uniform(0, 30) for _ in range(draw.choice([1, 2, 3, 4, 6])))
        else:
            part = value.add() if field.is_repeated else value
            part.SetInParent()
            for inner in part.DESCRIPTOR.fields:
                if draw.random() < 0.5:
                    self._set(part, inner, wild and draw.random() < 0.5)

    def _scalar(self, field, wild):
        draw = self.draw
        match field.type:
            case FieldDescriptor.TYPE_DOUBLE:
                return draw.choice(
                    WILD_NUMBERS if wild else [0, 0.5, 1, 2, 10, 60, 200, draw.uniform(0, 500)]
                )
            case FieldDescriptor.TYPE_STRING:
                return draw.choice(WILD_TEXTS if wild else TEXTS.get(field.name, ["x", "y"]))
            case FieldDescriptor.TYPE_BOOL:
                return draw.random() < 0.8
            case FieldDescriptor.TYPE_ENUM:
                return draw.choice([-1, 99] if wild else list(field.enum_type.values_by_number))
        most = 2**63 - 1 if field.type == FieldDescriptor.TYPE_INT64 else 2**31 - 1
        return draw.choice([-1, -most - 1, most, 10**6] if wild else [0, 1, 2, 3])


def send(stub, method, request):
    try:
        answer = getattr(stub, method)(request, timeout=100)
        if method == "WatchPlan":
            answer.initial_metadata()
            return "OK" if answer.cancel() else answer.code().name
        if method == "StreamSolve":
            list(answer)
    except grpc.RpcError as error:
        return error.code().name
    return "OK"


def test_no_request_gets_an_internal_error(server):
    """Whatever a well-formed request holds, it is answered or refused for a reason of the caller's."""
    arbitrary, codes, failures = Arbitrary(SEED), Counter(), []
    for _ in range(REQUESTS):
        method, request = arbitrary.request()
        code = send(server.stub, method, request)
        codes[method, code] += 1
        if (method, code) == ("CreateMission", "OK"):
            arbitrary.stored.append(request.mission.id)
        if code not in EXPECTED:
            logged = wait_until(lambda: server.log("call"))[-1]
            text = MessageToString(request, as_one_line=True)
            failures.append(f"{method} {code}: {text}\n{logged.get('traceback') or logged.get('error')}")
    for mission_id in arbitrary.stored:
        send(server.stub, "DeleteMission", pb.DeleteMissionRequest(mission_id=mission_id))
    assert not failures, "\n\n".join(failures)
    assert min(codes["ReportDisturbance", code] for code in ("OK", "INVALID_ARGUMENT")) > REQUESTS / 25, codes
