"""Each call of the service as a plain function: messages in, messages out, and no server or store.

`stateless` has the calls that bring their own mission, and `stateful` those about a `Live` one.
"""

from mstserver.domain.errors import CannotPlan, InvalidInput
from mstserver.operations.disturbances import disturb, tick
from mstserver.operations.host import Host
from mstserver.operations.live import Commit, Live, Sizes
from mstserver.operations.orders import get_order
from mstserver.operations.stateful import (
    create,
    get_mission,
    get_plan,
    improve,
    simulate,
    snapshot,
    suggest,
)
from mstserver.operations.stateless import check_plan, compile_search, list_backends, solve, warm_up

__all__ = [
    "CannotPlan",
    "Commit",
    "Host",
    "InvalidInput",
    "Live",
    "Sizes",
    "check_plan",
    "compile_search",
    "create",
    "disturb",
    "get_mission",
    "get_order",
    "get_plan",
    "improve",
    "list_backends",
    "simulate",
    "snapshot",
    "solve",
    "suggest",
    "tick",
    "warm_up",
]
