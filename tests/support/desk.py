"""A live mission without a server. Every step also checks what the store and the stream would be given."""

from google.protobuf import json_format

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import operations
from mstserver.stored import changed_parts

HOST = operations.Host()


def message(kind, **fields):
    return json_format.ParseDict(fields, kind())


def ofn(*points):
    return {"points": list(points)}


def line(places, spread=None):
    """A network of locations on a straight road, given as {id: position}."""
    locations = [{"id": name, "x": x, "y": 0} for name, x in places.items()]
    return {"locations": locations, "speed": 1, **({"spread": ofn(*spread)} if spread else {})}


def team(name, qualifications="", **fields):
    return {"id": name, "qualifications": list(qualifications), "start": "base", "end": "base", **fields}


def order(name, location=None, window=None, service=0, needs="", **fields):
    windows = {"windows": [{"open": window[0], "close": window[1]}]} if window else {}
    points = service if isinstance(service, tuple) else (service,)
    described = {"id": name, "location": location or name, "service": ofn(*points)}
    return {**described, "qualifications": list(needs), **windows, **fields}


def solve(mission, **options):
    return operations.solve(message(pb.SolveRequest, mission=mission, options=options), HOST)


def check(mission, routes):
    return operations.check_plan(message(pb.CheckPlanRequest, mission=mission, routes=given(routes)))


def given(routes):
    return [{"team": name, "visits": [{"order": o} for o in orders]} for name, orders in routes.items()]


def sequences(plan):
    return {route.team: [visit.order for visit in route.visits] for route in plan.routes if route.visits}


def visit(plan, name, by=None):
    routes = [route for route in plan.routes if by in (None, route.team)]
    return next(found for route in routes for found in route.visits if found.order == name)


def applied(plan, event):
    """The plan after an event, as the schema tells a subscriber to work it out."""
    result = plan_pb2.Plan()
    update = next((update for update in event.updates if update.cycle == plan.cycle), None)
    result.CopyFrom(update or plan)
    if update:
        routes = {route.team: route for route in (*plan.routes, *update.routes)}
        del result.routes[:]
        result.routes.extend(routes.values())
    result.revision = event.revision
    return result


class Desk:
    def __init__(self, mission, routes=None, **options):
        request = message(
            pb.CreateMissionRequest, mission=mission, routes=given(routes or {}), options=options
        )
        _, commit = operations.create(request, HOST)
        self.options = options
        self.live, self.parts, self.events = commit.live, dict(commit.parts), [commit.event]
        self.replica = operations.Live.load(self.parts, 1)

    def plan(self, cycle=0, live=None):
        return operations.get_plan(live or self.live, pb.GetPlanRequest(cycle=cycle)).plan

    def mission(self, cycle=0, live=None):
        return operations.get_mission(live or self.live, pb.GetMissionRequest(cycle=cycle)).mission

    def disturb(self, at, *changes, validate_only=False, options=None, verdict_only=False, **scope):
        disturbance = {**({} if at is None else {"at": at}), "changes": list(changes), **scope}
        request = message(
            pb.ReportDisturbanceRequest,
            disturbance=disturbance,
            validate_only=validate_only,
            verdict_only=verdict_only,
            options=self.options if options is None else options,
        )
        response, commit = operations.disturb(self.live, request, HOST)
        if commit:
            self.store(commit)
        return response

    def add(self, at, new_order, **fields):
        return self.disturb(at, {"addOrder": {"order": new_order}}, **fields)

    def suggest(self, at, new_order, **fields):
        request = message(pb.SuggestWindowsRequest, at=at, add_order={"order": new_order}, **fields)
        return operations.suggest(self.live, request, HOST)

    def simulate(self, **fields):
        return operations.simulate(self.live, pb.SimulateRequest(**fields))

    def store(self, commit):
        before, event = self.live, commit.event
        self.live = commit.live
        self.events.append(event)
        self.parts.update(commit.parts)
        self.replica = self.replica.advanced(commit.parts, event.revision)
        reloaded = operations.Live.load(self.parts, event.revision)
        assert event.revision == before.revision + 1
        assert "terms" not in commit.parts
        assert not changed_parts(reloaded.stored.previous_state(), before.state)
        for cycle in {self.live.state.cycle, *(update.cycle for update in event.updates)}:
            plan = self.plan(cycle)
            assert applied(self.plan(cycle, before), event) == plan
            assert self.plan(cycle, self.replica) == plan == self.plan(cycle, reloaded)
            assert self.mission(cycle, self.replica) == self.mission(cycle) == self.mission(cycle, reloaded)
