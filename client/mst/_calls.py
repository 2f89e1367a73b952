"""Each call's arguments, request and result, written once for both clients."""

import datetime as dt
import functools
import inspect
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from mst._builders import timestamp
from mst._days import iso_date
from mst.v1 import disturbance_pb2 as changes_pb
from mst.v1 import service_pb2 as pb
from mst.v1.mission_pb2 import Mission, Order, Window
from mst.v1.plan_pb2 import Plan, Route, Visit

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

Routes = Iterable[Route] | Mapping[str, Iterable[str]]
AnyChange = (
    changes_pb.Change
    | changes_pb.AddOrder
    | changes_pb.CancelOrder
    | changes_pb.ChangeWindow
    | changes_pb.ChangeOrder
    | changes_pb.PinOrder
    | changes_pb.NoShow
    | changes_pb.TeamOut
    | changes_pb.TeamBack
    | changes_pb.AddTeam
    | changes_pb.ChangeTravel
    | changes_pb.Arrived
    | changes_pb.Finished
    | changes_pb.Overrun
    | changes_pb.Tick
    | changes_pb.Departed
    | changes_pb.Started
    | changes_pb.Failed
    | changes_pb.Position
    | changes_pb.ChangeTeam
    | changes_pb.Undo
)

_KINDS = {
    field.message_type.full_name: field.name
    for field in changes_pb.Change.DESCRIPTOR.fields
    if field.message_type
}


@dataclass(frozen=True)
class Call(Generic[T]):
    method: str
    request: Any
    timeout: float | None
    result: Callable[[Any], T] = lambda response: response


def as_method(build: Callable[..., Any], method: F) -> F:
    """Gives a client's method the name, docstring and arguments of its function here, for `help`."""
    functools.update_wrapper(method, build)
    signature = inspect.signature(build)
    arguments = [inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY), *signature.parameters.values()]
    vars(method)["__signature__"] = inspect.Signature(
        arguments, return_annotation=signature.return_annotation.__args__[0]
    )
    return method


def solve(
    mission: Mission,
    *,
    routes: Routes = (),
    road_shapes: bool = False,
    options: pb.SolveOptions | None = None,
    timeout: float | None = None,
) -> Call[Plan]:
    """Plans a mission without storing it, and returns its first cycle. `routes` are a plan to start from."""
    request = pb.SolveRequest(
        mission=mission, routes=route_messages(routes), road_shapes=road_shapes, options=options
    )
    return Call("Solve", request, timeout, _plan)


def solve_week(
    mission: Mission,
    *,
    routes: Routes = (),
    road_shapes: bool = False,
    options: pb.SolveOptions | None = None,
    timeout: float | None = None,
) -> Call[list[Plan]]:
    """Like `solve`, and returns the plan of every cycle that was planned together with the first."""
    request = solve(mission, routes=routes, road_shapes=road_shapes, options=options).request
    return Call("Solve", request, timeout, _plans)


def check_plan(
    mission: Mission, routes: Routes, *, timeout: float | None = None
) -> Call[pb.CheckPlanResponse]:
    """Schedules routes, such as `{"u1": ["boiler", "pump"]}`, and lists the rules that they break."""
    return Call("CheckPlan", pb.CheckPlanRequest(mission=mission, routes=route_messages(routes)), timeout)


def create_mission(
    mission: Mission,
    *,
    routes: Routes = (),
    options: pb.SolveOptions | None = None,
    request_id: str | None = None,
    timeout: float | None = None,
) -> Call[Plan]:
    """Plans a mission, or adopts `routes` as its base plan, and stores it at revision 1."""
    request = pb.CreateMissionRequest(
        mission=mission,
        routes=route_messages(routes),
        options=options,
        request_id=request_id or uuid.uuid4().hex,
    )
    return Call("CreateMission", request, timeout, _plan)


def create_week(
    mission: Mission,
    *,
    routes: Routes = (),
    options: pb.SolveOptions | None = None,
    request_id: str | None = None,
    timeout: float | None = None,
) -> Call[list[Plan]]:
    """Like `create_mission`, and returns the plan of every cycle that was planned together with the first."""
    request = create_mission(mission, routes=routes, options=options, request_id=request_id).request
    return Call("CreateMission", request, timeout, _plans)


def get_mission(
    mission_id: str, *, cycle: int = 0, date: dt.date | str | None = None, timeout: float | None = None
) -> Call[pb.GetMissionResponse]:
    """The mission as it stands in a cycle, by default that of the latest moment."""
    request = pb.GetMissionRequest(mission_id=mission_id, cycle=cycle, date=iso_date(date))
    return Call("GetMission", request, timeout)


def mission_page(token: str, timeout: float | None) -> Call[pb.ListMissionsResponse]:
    return Call("ListMissions", pb.ListMissionsRequest(page_token=token), timeout)


def delete_mission(mission_id: str, *, timeout: float | None = None) -> Call[None]:
    """Deletes a mission and its history, and ends its subscriptions."""
    return Call("DeleteMission", pb.DeleteMissionRequest(mission_id=mission_id), timeout, lambda _: None)


def get_plan(
    mission_id: str,
    *,
    cycle: int = 0,
    date: dt.date | str | None = None,
    road_shapes: bool = False,
    timeout: float | None = None,
) -> Call[Plan]:
    """The plan of a cycle, by default that of the latest moment."""
    request = pb.GetPlanRequest(
        mission_id=mission_id, cycle=cycle, date=iso_date(date), road_shapes=road_shapes
    )
    return Call("GetPlan", request, timeout, _plan)


def list_plans(
    mission_id: str,
    *,
    cycle: int = 0,
    last_cycle: int = 0,
    date: dt.date | str | None = None,
    last_date: dt.date | str | None = None,
    with_missions: bool = False,
    timeout: float | None = None,
) -> Call[pb.ListPlansResponse]:
    """The plans of a range of days, by default from the latest moment to the end of the horizon."""
    request = pb.ListPlansRequest(
        mission_id=mission_id,
        cycle=cycle,
        last_cycle=last_cycle,
        date=iso_date(date),
        last_date=iso_date(last_date),
        with_missions=with_missions,
    )
    return Call("ListPlans", request, timeout)


def plan_with_revision_id(mission_id: str, cycle: int) -> Call[pb.GetPlanResponse]:
    return Call("GetPlan", pb.GetPlanRequest(mission_id=mission_id, cycle=cycle), None)


def get_order(
    mission_id: str,
    order_id: str,
    *,
    cycle: int = 0,
    date: dt.date | str | None = None,
    timeout: float | None = None,
) -> Call[pb.GetOrderResponse]:
    """An order's status, teams and expected time, for telling its customer."""
    request = pb.GetOrderRequest(mission_id=mission_id, order_id=order_id, cycle=cycle, date=iso_date(date))
    return Call("GetOrder", request, timeout)


def report_disturbance(
    mission_id: str,
    *changes: AnyChange | changes_pb.Disturbance,
    at: float | dt.datetime | None = None,
    cycle: int = 0,
    date: dt.date | str | None = None,
    from_now_on: bool = False,
    validate_only: bool = False,
    verdict_only: bool = False,
    take_what_fits: bool = False,
    max_moves: int | None = None,
    expected_revision: int | None = None,
    expected_revision_id: str = "",
    options: pb.SolveOptions | None = None,
    request_id: str | None = None,
    timeout: float | None = None,
) -> Call[pb.ReportDisturbanceResponse]:
    """Applies changes, such as `CancelOrder(order_id="pump")`: all or none, unless `take_what_fits`.

    A refusal is a verdict, not an exception. A whole `Disturbance` may stand for its changes, and then `at`,
    `cycle`, `date` and `from_now_on` replace its own if they are given.
    """
    disturbance = changes_pb.Disturbance()
    for change in changes:
        if not isinstance(change, changes_pb.Disturbance):
            disturbance.changes.append(_change(change))
        elif len(changes) == 1:
            disturbance.CopyFrom(change)
        else:
            raise TypeError("give either changes or one Disturbance")
    if cycle or date:
        disturbance.cycle, disturbance.date = cycle, iso_date(date)
    disturbance.MergeFrom(changes_pb.Disturbance(from_now_on=from_now_on, **_moment(at)))
    request = pb.ReportDisturbanceRequest(
        mission_id=mission_id,
        disturbance=disturbance,
        validate_only=validate_only,
        verdict_only=verdict_only,
        take_what_fits=take_what_fits,
        max_moves=max_moves,
        expected_revision=expected_revision,
        expected_revision_id=expected_revision_id,
        options=options,
        request_id=request_id or uuid.uuid4().hex,
    )
    return Call("ReportDisturbance", request, timeout)


def suggest_windows(
    mission_id: str,
    order: Order | changes_pb.AddOrder,
    *,
    at: float | dt.datetime | None = None,
    slots: Iterable[Window] = (),
    cycle: int = 0,
    last_cycle: int = 0,
    date: dt.date | str | None = None,
    last_date: dt.date | str | None = None,
    width: float = 0,
    cycles: int = 0,
    limit: int = 0,
    options: pb.SolveOptions | None = None,
    timeout: float | None = None,
) -> Call[pb.SuggestWindowsResponse]:
    """Ranks the windows, or those of your own `slots`, in which a new order would be accepted."""
    request = pb.SuggestWindowsRequest(
        mission_id=mission_id,
        add_order=changes_pb.AddOrder(order=order) if isinstance(order, Order) else order,
        slots=slots,
        cycle=cycle,
        last_cycle=last_cycle,
        date=iso_date(date),
        last_date=iso_date(last_date),
        width=width,
        cycles=cycles,
        limit=limit,
        options=options,
        **_moment(at),
    )
    return Call("SuggestWindows", request, timeout)


def simulate(
    mission_id: str,
    *,
    cycle: int = 0,
    date: dt.date | str | None = None,
    runs: int = 0,
    seed: int = 0,
    timeout: float | None = None,
) -> Call[pb.SimulateResponse]:
    """Replays a plan under sampled durations."""
    request = pb.SimulateRequest(
        mission_id=mission_id, cycle=cycle, date=iso_date(date), runs=runs, seed=seed
    )
    return Call("Simulate", request, timeout)


def list_backends(*, timeout: float | None = None) -> Call[list[pb.Backend]]:
    """The solvers that the server's exact engine knows, usable or not."""
    return Call("ListBackends", pb.ListBackendsRequest(), timeout, lambda response: list(response.backends))


def _plan(response: pb.SolveResponse | pb.CreateMissionResponse | pb.GetPlanResponse) -> Plan:
    return response.plan


def _plans(response: pb.SolveResponse | pb.CreateMissionResponse) -> list[Plan]:
    return [response.plan, *response.later_plans]


def route_messages(routes: Routes) -> list[Route]:
    if not isinstance(routes, Mapping):
        return list(routes)
    if any(isinstance(orders, str) for orders in routes.values()):
        raise TypeError("a route is a list of order ids, not one string")
    return [Route(team=team, visits=[Visit(order=o) for o in orders]) for team, orders in routes.items()]


def _change(change: Any) -> changes_pb.Change:
    if isinstance(change, changes_pb.Change):
        return change
    kind = _KINDS.get(change.DESCRIPTOR.full_name) if hasattr(change, "DESCRIPTOR") else None
    if kind is None:
        raise TypeError(f"a change is a message such as AddOrder or CancelOrder, not {type(change).__name__}")
    return changes_pb.Change(**{kind: change})


def _moment(at: float | dt.datetime | None) -> dict[str, Any]:
    return {"at_time": timestamp(at)} if isinstance(at, dt.datetime) else {"at": at}
