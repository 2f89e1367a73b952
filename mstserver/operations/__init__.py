"""Each call of the service as a plain function: messages in, messages out, and no server or store.

`stateless` has the calls that bring their own mission, and the other modules those about a `Live` one.
"""

import sys
from typing import TYPE_CHECKING

from mstserver import lazy, model, search
from mstserver.operations.host import Host
from mstserver.operations.stateless import check_plan, list_backends, solve, solve_week

if TYPE_CHECKING:
    from mstserver.operations.booking import suggest
    from mstserver.operations.disturbances import disturb, tick
    from mstserver.operations.live import Commit, Live
    from mstserver.operations.orders import get_order
    from mstserver.operations.reading import get_mission, get_plan, list_plans, simulate
    from mstserver.operations.stateful import create, improve, snapshot
else:
    __getattr__ = lazy.names(
        __name__,
        booking=["suggest"],
        disturbances=["disturb", "tick"],
        live=["Commit", "Live"],
        orders=["get_order"],
        reading=["get_mission", "get_plan", "list_plans", "simulate"],
        stateful=["create", "improve", "snapshot"],
    )

__all__ = [
    "Commit",
    "Host",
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


def warm_up() -> None:
    """Loads every call and the solvers, so that no request pays for it. Never compiles."""
    for name in __all__:
        getattr(sys.modules[__name__], name)
    model.prepare()
    if search.is_ready():
        search.prepare()


def compile_search() -> None:
    search.prepare()
