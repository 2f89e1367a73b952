"""A small firm on a straight road. Times are minutes, and cycle 1 is Monday 2027-03-01."""

from google.protobuf import json_format

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import operations
from tests.support import desk as live
from tests.support.desk import HOST, line, message

DAY = 1440
MON, TUE, WED, THU, FRI, SAT, SUN = range(1, 8)
OFF = {"off": True}
WEEKDAYS = [{}] * 5 + [OFF] * 2
PLACES = {"base": 0, "a": 10, "b": 20, "c": 30, "far": 100, "west": -100}


def firm(orders=(), teams=("T1",), **fields):
    return {
        "period": DAY,
        "anchor": {"start": "2027-03-01T00:00:00Z", "unit": "TIME_UNIT_MINUTE", "zone": "Europe/London"},
        "network": line(PLACES),
        "teams": [team(given) if isinstance(given, str) else given for given in teams],
        "orders": list(orders),
        **fields,
    }


def team(name, qualifications="", **fields):
    return live.team(name, qualifications, **{"shift": hours(8, 17), "roster": WEEKDAYS, **fields})


def job(name, days=None, minutes=60, at="a", **fields):
    """`days` is a cycle, or the first and the last."""
    first, last = days if isinstance(days, tuple) else (days or 0, 0)
    return live.order(name, at, service=minutes, cycle=first, last_cycle=last, **fields)


def hours(first, last):
    return {"open": first * 60, "close": last * 60}


def moment(cycle, hour=0):
    return (cycle - 1) * DAY + hour * 60


def add(order, **fields):
    return {"addOrder": {"order": order, **fields}}


def change(name, **fields):
    return {"changeOrder": {"order": {"id": name, **fields}}}


def change_team(name, **fields):
    return {"changeTeam": {"team": {"id": name, **fields}}}


def cancel(name):
    return {"cancelOrder": {"orderId": name}}


TICK = {"tick": {}}


def solve(mission, routes=(), **options):
    return operations.solve_week(
        message(pb.SolveRequest, mission=mission, routes=routes, options=options), HOST
    )


def route(cycle, name, *orders):
    return {"cycle": cycle, "team": name, "visits": [{"order": order} for order in orders]}


def days(plans):
    """The cycles in which each order is served."""
    found = {}
    for plan in plans:
        for order in {
            visit.order
            for own in plan.routes
            for visit in own.visits
            if visit.status != plan_pb2.VISIT_STATUS_FAILED
        }:
            found.setdefault(order, []).append(plan.cycle)
    return found


def teams_of(plans, order):
    return [own.team for plan in plans for own in plan.routes for visit in own.visits if visit.order == order]


def unserved(plans):
    return {(plan.cycle, entry.order): entry.reason for plan in plans for entry in plan.unserved}


class Office(live.Desk):
    def __init__(self, mission, routes=(), **options):
        request = message(pb.CreateMissionRequest, mission=mission, routes=list(routes), options=options)
        self.created, commit = operations.create(request, HOST)
        self.options = options
        self.live, self.parts, self.events = commit.live, dict(commit.parts), [commit.event]
        self.replica = operations.Live.load(self.parts, 1)

    def plans(self, cycle=None, last_cycle=None, **fields):
        first = cycle or self.live.state.first_kept
        request = pb.ListPlansRequest(cycle=first, last_cycle=last_cycle or first + 27, **fields)
        return operations.list_plans(self.live, request).plans

    def days(self):
        return days(self.plans())

    def ask(self, at, *changes, **fields):
        """As `disturb`, with the fields of the request instead of the disturbance's."""
        disturbance = {"at": at, "changes": list(changes)}
        request = message(
            pb.ReportDisturbanceRequest, disturbance=disturbance, options=self.options, **fields
        )
        response, commit = operations.disturb(self.live, request, HOST)
        if commit:
            self.store(commit)
        return response

    def improve(self, seconds=1.0):
        commit = operations.improve(self.live, operations.Host(seconds))
        if commit:
            self.store(commit)
        return commit and commit.event


def as_dict(mission):
    return json_format.MessageToDict(mission)
