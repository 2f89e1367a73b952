"""The client of mstserver, which plans for mobile service teams.

`Client` and `AsyncClient` have one method for each call of the service. Missions, plans and changes are the
messages of `mst.v1`, and those that a caller writes can be had from here. The functions, such as `ofn`,
`window` and `roster`, build the fields that are awkward to write out. A call that fails raises an `Error`.
"""

import importlib as _importlib
import typing as _typing

from mst._builders import anchor, matrix, ofn, options, window
from mst._days import book, days, move, recurrence, roster, roster_exception
from mst.v1.disturbance_pb2 import (
    AddOrder,
    AddTeam,
    Arrived,
    CancelOrder,
    ChangeOrder,
    ChangeRushHours,
    ChangeTeam,
    ChangeTravel,
    ChangeWindow,
    Departed,
    Disturbance,
    Failed,
    Finished,
    NoShow,
    Overrun,
    PinOrder,
    Position,
    SlowArea,
    Started,
    TeamBack,
    TeamOut,
    Tick,
    Undo,
)
from mst.v1.mission_pb2 import (
    Break,
    FairShare,
    Grace,
    HouseRule,
    Link,
    Mission,
    Order,
    Prices,
    Recurrence,
    RefillPlace,
    RosterDay,
    RosterException,
    Team,
    TeamCosts,
    TeamRelation,
    Tracking,
    Workload,
)
from mst.v1.network_pb2 import Edge, Location, Network, Profile, RushHour
from mst.v1.plan_pb2 import Engine, Plan, ReasonCode, VisitStatus
from mst.v1.service_pb2 import Cause, Verdict

if _typing.TYPE_CHECKING:
    from mst._async_client import AsyncClient
    from mst._client import Client
    from mst._connection import Tls
    from mst._errors import (
        AccessDenied,
        AlreadyExists,
        CannotPlan,
        DeadlineExceeded,
        Error,
        Fault,
        InvalidInput,
        NotFound,
        Overloaded,
        StaleRevision,
        Unavailable,
    )
    from mst._subscription import Update
else:
    _HOMES = {
        "AsyncClient": "_async_client",
        "Client": "_client",
        "Tls": "_connection",
        "Update": "_subscription",
    }

    def __getattr__(name: str) -> object:
        """These names need gRPC, which is slow to import and of no use to one who only builds messages."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = _HOMES.get(name, "_errors")
        globals()[name] = getattr(_importlib.import_module(f"{__name__}.{home}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "AccessDenied", "AddOrder", "AddTeam", "AlreadyExists", "Arrived", "AsyncClient", "Break", "CancelOrder",
    "CannotPlan", "Cause", "ChangeOrder", "ChangeRushHours", "ChangeTeam", "ChangeTravel", "ChangeWindow",
    "Client", "DeadlineExceeded", "Departed", "Disturbance", "Edge", "Engine", "Error", "Failed", "FairShare",
    "Fault", "Finished", "Grace", "HouseRule", "InvalidInput", "Link", "Location", "Mission", "Network",
    "NoShow", "NotFound", "Order", "Overloaded", "Overrun", "PinOrder", "Plan", "Position", "Prices",
    "Profile", "ReasonCode", "Recurrence", "RefillPlace", "RosterDay", "RosterException", "RushHour",
    "SlowArea", "StaleRevision", "Started", "Team", "TeamBack", "TeamCosts", "TeamOut", "TeamRelation",
    "Tick", "Tls", "Tracking", "Unavailable", "Undo", "Update", "Verdict", "VisitStatus", "Workload",
    "anchor", "book", "days", "matrix", "move", "ofn", "options", "recurrence", "roster", "roster_exception",
    "window",
]  # fmt: skip
