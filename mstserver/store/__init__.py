"""Keeps missions, their history and the answers given, in SQLite or PostgreSQL.

The store knows nothing of planning: a mission is a set of named, opaque parts at a revision. `Store` holds
every query; `sqlite` and `postgres` hold only what differs between the two databases.
"""

from mstserver.store.errors import Conflict, StoreError, Unavailable
from mstserver.store.records import Answer, Changes, Event, Head, Revision, new_stamp, revision_id
from mstserver.store.store import Store

__all__ = [
    "Answer",
    "Changes",
    "Conflict",
    "Event",
    "Head",
    "Revision",
    "Store",
    "StoreError",
    "Unavailable",
    "new_stamp",
    "revision_id",
]
