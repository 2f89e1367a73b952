"""The client of mstserver, which plans for mobile service teams.

`Client` and `AsyncClient` have one method for each call of the service. Missions, plans and changes are the
messages of `mst.v1`, and those that a caller writes can be had from here. `ofn`, `window`, `anchor`, `matrix`
and `options` build the fields that are awkward to write out. A call that fails raises an `Error`.
"""

from mst._async_client import AsyncClient
from mst._builders import anchor, matrix, ofn, options, window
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
from mst.v1.disturbance_pb2 import (
    AddOrder,
    AddTeam,
    Arrived,
    CancelOrder,
    ChangeOrder,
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
    Started,
    TeamBack,
    TeamOut,
    Tick,
    Undo,
)
from mst.v1.mission_pb2 import (
    Break,
    Grace,
    HouseRule,
    Link,
    Mission,
    Order,
    Prices,
    Team,
    TeamRelation,
    Tracking,
)
from mst.v1.network_pb2 import Edge, Location, Network
from mst.v1.plan_pb2 import Engine, Plan, ReasonCode, VisitStatus
from mst.v1.service_pb2 import Cause, Verdict

__all__ = [
    "AccessDenied", "AddOrder", "AddTeam", "AlreadyExists", "Arrived", "AsyncClient", "Break", "CancelOrder",
    "CannotPlan", "Cause", "ChangeOrder", "ChangeTeam", "ChangeTravel", "ChangeWindow", "Client",
    "DeadlineExceeded", "Departed", "Disturbance", "Edge", "Engine", "Error", "Failed", "Fault", "Finished",
    "Grace", "HouseRule", "InvalidInput", "Link", "Location", "Mission", "Network", "NoShow", "NotFound",
    "Order", "Overloaded", "Overrun", "PinOrder", "Plan", "Position", "Prices", "ReasonCode", "StaleRevision",
    "Started", "Team", "TeamBack", "TeamOut", "TeamRelation", "Tick", "Tls", "Tracking", "Unavailable",
    "Undo", "Update", "Verdict", "VisitStatus", "anchor", "matrix", "ofn", "options", "window",
]  # fmt: skip
