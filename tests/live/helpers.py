"""Small live days in clock time, on 2027-03-01."""

from pathlib import Path

from google.protobuf import json_format

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import operations
from mstserver.formats import read_instance
from tests.support.desk import Desk, line

REPORTS = {"tracking": "TRACKING_REPORTS"}
GRACE = {"grace": {"late": 120, "overtime": 120}}


def at(clock):
    hours, minutes = clock.split(":")
    return int(hours) * 60 + int(minutes)


def clock(ofn):
    """A moment that every sample agrees on."""
    (minutes,) = {round(point) % 1440 for point in ofn.points}
    return f"{minutes // 60:02}:{minutes % 60:02}"


class Day(Desk):
    def __init__(self, mission, routes=None):
        super().__init__(mission, routes, time_limit="60s")

    def tell(self, moment, kind, order=None, team=None, **fields):
        named = {**({"order_id": order} if order else {}), **({"team_id": team} if team else {})}
        return self.disturb(at(moment), {kind: {**named, **fields}})

    def ask(self, moment, *changes, **fields):
        """With the fields of the request itself, such as `take_what_fits`."""
        disturbance = {"at": at(moment), "changes": list(changes), "cycle": fields.pop("cycle", 0)}
        described = {"disturbance": disturbance, "options": self.options, **fields}
        request = json_format.ParseDict(described, pb.ReportDisturbanceRequest())
        response, commit = operations.disturb(self.live, request, operations.Host())
        if commit:
            self.store(commit)
        return response

    def record(self, team="T1", cycle=0):
        """Each visit as "A 08:10-09:10 DONE", with a question mark if no report confirms its status."""
        route = next(route for route in self.plan(cycle).routes if route.team == team)
        return [
            f"{v.order} {clock(v.start)}-{clock(v.finish)} {status(v)}"
            + "?" * (not v.reported and v.status != plan_pb2.VISIT_STATUS_PLANNED)
            for v in route.visits
        ]

    def order(self, name):
        return operations.get_order(self.live, pb.GetOrderRequest(order_id=name))


def status(message):
    return plan_pb2.VisitStatus.Name(message.status).removeprefix("VISIT_STATUS_")


def case(name, routes=None, **settings):
    mission = read_instance(Path(__file__).parent / "cases" / name).mission
    return Day(json_format.MessageToDict(mission) | settings, routes)


def job(name, opens="08:00", closes="12:00", service=60, **fields):
    window = {"open": at(opens), "close": at(closes)}
    place = fields.pop("location", name.lower())
    return {
        "id": name,
        "location": place,
        "service": {"points": [service]},
        "windows": [window],
        "start_only": True,
        **fields,
    }


def town(orders, routes, teams=("T1", "T2"), shift=("08:00", "17:00"), **settings):
    """Places a, b, c and d lie 10, 20, 30 and 40 minutes from home, on one road."""
    hours = {"open": at(shift[0]), "close": at(shift[1])}
    described = [team if isinstance(team, dict) else {"id": team} for team in teams]
    mission = {
        "anchor": {"start": "2027-03-01T00:00:00Z", "unit": "TIME_UNIT_MINUTE"},
        "network": line({"home": 0, "a": 10, "b": 20, "c": 30, "d": 40}),
        "teams": [{"start": "home", "end": "home", "shift": hours, **team} for team in described],
        "orders": orders,
    }
    return Day(mission | settings, routes)


def names(entries):
    return [entry.order for entry in entries]
