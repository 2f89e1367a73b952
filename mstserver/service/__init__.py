"""Serves `mst.v1.PlanningService` over gRPC (`grpc_server`) and HTTP (`web`).

One asyncio process admits calls (`calls`), keeps each mission's revisions in order (`missions`) and streams
them (`feeds`). It never plans: worker processes do (`workers`), and only this process writes to the store.
"""

from mstserver.service.embedded import running_server
from mstserver.service.settings import Settings, StartError

__all__ = ["Settings", "StartError", "running_server"]
