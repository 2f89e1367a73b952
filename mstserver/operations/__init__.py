"""Each call of the service as a plain function: messages in, messages out, and no server or store.

`stateless` has the calls that bring their own mission, and the other modules those about a `Live` one.
"""

from mstserver.domain.errors import CannotPlan, InvalidInput
from mstserver.operations.booking import suggest
from mstserver.operations.disturbances import disturb, tick
from mstserver.operations.host import Host
from mstserver.operations.live import Commit, Live
from mstserver.operations.orders import get_order
from mstserver.operations.reading import get_mission, get_plan, list_plans, simulate
from mstserver.operations.stateful import create, improve, snapshot
from mstserver.operations.stateless import (
    check_plan,
    compile_search,
    list_backends,
    solve,
    solve_week,
    warm_up,
)

__all__ = [
    "CannotPlan",
    "Commit",
    "Host",
    "InvalidInput",
    "Live",
    "check_plan",
    "compile_search",
    "create",
    "disturb",
    "get_mission",
    "get_order",
    "get_plan",
    "improve",
    "list_backends",
    "list_plans",
    "simulate",
    "snapshot",
    "solve",
    "solve_week",
    "suggest",
    "tick",
    "warm_up",
]
