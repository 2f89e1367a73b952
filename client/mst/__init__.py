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
    ChangeTravel,
    ChangeWindow,
    Disturbance,
    Finished,
    NoShow,
    Overrun,
    PinOrder,
    TeamBack,
    TeamOut,
)
from mst.v1.mission_pb2 import Break, HouseRule, Link, Mission, Order, Prices, Team, TeamRelation
from mst.v1.network_pb2 import Edge, Location, Network
from mst.v1.plan_pb2 import Engine, Plan, ReasonCode
from mst.v1.service_pb2 import Cause, Verdict

__all__ = [
    "AccessDenied", "AddOrder", "AddTeam", "AlreadyExists", "Arrived", "AsyncClient", "Break", "CancelOrder",
    "CannotPlan", "Cause", "ChangeOrder", "ChangeTravel", "ChangeWindow", "Client", "DeadlineExceeded",
    "Disturbance", "Edge", "Engine", "Error", "Fault", "Finished", "HouseRule", "InvalidInput", "Link",
    "Location", "Mission", "Network", "NoShow", "NotFound", "Order", "Overloaded", "Overrun", "PinOrder",
    "Plan", "Prices", "ReasonCode", "StaleRevision", "Team", "TeamBack", "TeamOut", "TeamRelation", "Tls",
    "Unavailable", "Update", "Verdict", "anchor", "matrix", "ofn", "options", "window",
]  # fmt: skip
