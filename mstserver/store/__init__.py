"""Keeps missions, their history and the answers given, in SQLite or PostgreSQL.

The store knows nothing of planning: a mission is a set of named, opaque parts at a revision. `Store` holds
every query; `sqlite` and `postgres` hold only what differs between the two databases.
"""

from mstserver.store.errors import Conflict, StoreError, Unavailable
from mstserver.store.records import Answer, Changes, Head, Revision
from mstserver.store.store import Store

__all__ = ["Answer", "Changes", "Conflict", "Head", "Revision", "Store", "StoreError", "Unavailable"]
