"""PostgreSQL: shared by any number of servers, which wake each other with NOTIFY."""

import os
import secrets
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from mstserver.store.database import Row
from mstserver.store.errors import StoreError, Unavailable

_CHANNEL = "mst_missions"
_SCHEMA_LOCK = int.from_bytes(b"mstserve")
# A database that vanishes from the network must fail calls, not hang them. The URL may override these.
_CONNECTION_DEFAULTS = {
    "application_name": "mstserver",
    "client_encoding": "UTF8",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    # A standby may be behind, so it is not even read. Of several hosts, this picks the primary.
    "target_session_attrs": "read-write",
    "tcp_user_timeout": "30000",
}
# A frozen replica must not keep a mission locked, and a commit must be on disk whatever the cluster prefers.
_SESSION = """
    SET lock_timeout = '30s';
    SET idle_in_transaction_session_timeout = '20s';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""
_OBSTACLE = """
    SELECT CASE
        WHEN current_setting('transaction_read_only') = 'on' THEN 'the database is read-only'
        WHEN EXISTS (
            SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep' AND datname = current_database()
            AND query_start < now() - make_interval(secs => ?)
        ) THEN 'commits are waiting for a synchronous standby'
    END
"""


class _Transaction:
    def __init__(self, connection: psycopg.Connection, origin: str) -> None:
        self._cursor = connection.cursor(binary=True)
        self._origin = origin

    def query(self, sql: str, *parameters: object) -> list[Row]:
        return list(self._cursor.execute(sql.replace("?", "%s"), parameters).fetchall())

    def change(self, sql: str, *parameters: object) -> int:
        return self._cursor.execute(sql.replace("?", "%s"), parameters).rowcount

    def has_table(self, name: str) -> bool:
        sql = "SELECT 1 FROM pg_tables WHERE tablename = ? AND schemaname = current_schema()"
        return bool(self.query(sql, name))

    def lock_schema(self) -> None:
        self.change("SELECT pg_advisory_xact_lock(?)", _SCHEMA_LOCK)

    def announce(self, key: int) -> None:
        self.change("SELECT pg_notify(?, ?)", _CHANNEL, f"{self._origin} {key}")


class Postgres:
    def __init__(self, url: str, timeout: float) -> None:
        self.types = {"id": 'TEXT COLLATE "C"', "bytes": "BYTEA"}
        self._parameters = _CONNECTION_DEFAULTS | _parse(url)
        self._timeout = timeout
        self._origin = secrets.token_hex(8)
        self._idle: deque[psycopg.Connection] = deque()
        # The check keeps a connection to itself, so that a busy server does not look like a frozen database.
        self._idle_for_checks: deque[psycopg.Connection] = deque()
        self._waits = _Waits()
        self._prepared = False
        self._closed = threading.Event()
        self._reconnect = threading.Event()
        self._listener: threading.Thread | None = None

    def query(self, sql: str, *parameters: object) -> list[Row]:
        with _as_unavailable():
            connection, rows = self._first_statement(self._idle, sql.replace("?", "%s"), parameters)
        self._idle.append(connection)
        return rows

    def reading(self) -> AbstractContextManager[_Transaction]:
        return self._transaction("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", self._idle)

    def writing(self) -> AbstractContextManager[_Transaction]:
        # At this level an UPDATE that waited for a row tests its condition again: a compare-and-swap.
        return self._transaction("BEGIN ISOLATION LEVEL READ COMMITTED", self._idle)

    def prepare(self) -> None:
        """Stops using a standby, which was good enough for reading the schema's version."""
        self._prepared = True
        _close_all(self._idle)

    def check(self) -> None:
        try:
            with self._transaction("BEGIN", self._idle_for_checks) as transaction:
                ((obstacle,),) = transaction.query(_OBSTACLE, self._timeout)
            if obstacle:
                raise Unavailable(f"PostgreSQL: {obstacle}")
        except Unavailable:
            # Another host may take over, while connections to this one stay open and silent.
            _close_all(self._idle)
            _close_all(self._idle_for_checks)
            self._reconnect.set()
            raise

    def interrupt(self, older_than: float) -> None:
        self._waits.interrupt(older_than)

    def listen(self, on_change: Callable[[int], None]) -> None:
        self._listener = threading.Thread(target=self._listen, args=(on_change,), daemon=True)
        self._listener.start()

    def close(self) -> None:
        self._closed.set()
        self._reconnect.set()
        while self._listener and self._listener.is_alive():
            self.interrupt(0)
            self._listener.join(0.05)
        _close_all(self._idle)
        _close_all(self._idle_for_checks)

    def _listen(self, on_change: Callable[[int], None]) -> None:
        while not self._closed.is_set():
            with suppress(psycopg.Error, Unavailable), closing(self._connect()) as connection:
                self._reconnect.clear()
                with self._waits.on(connection):
                    connection.execute(f"LISTEN {_CHANNEL}")
                while not (self._reconnect.is_set() or self._closed.is_set()):
                    for notice in connection.notifies(timeout=0.25):
                        origin, _, key = notice.payload.partition(" ")
                        if origin != self._origin and key.isdecimal():
                            on_change(int(key))
            self._closed.wait(0.25)

    @contextmanager
    def _transaction(self, begin: str, idle: deque[psycopg.Connection]) -> Iterator[_Transaction]:
        with _as_unavailable():
            connection, _ = self._first_statement(idle, begin)
            try:
                with self._waits.on(connection):
                    try:
                        yield _Transaction(connection, self._origin)
                        connection.commit()
                    except BaseException:
                        with suppress(psycopg.Error):
                            connection.rollback()
                        raise
            finally:
                idle.append(connection)

    def _first_statement(
        self, idle: deque[psycopg.Connection], sql: str, parameters: Row = ()
    ) -> tuple[psycopg.Connection, list[Row]]:
        """Runs a statement on a connection that is alive, and returns that with the rows.

        A restart of the database leaves the idle ones dead, so the statement must be safe to repeat.
        """
        with suppress(IndexError):
            while True:
                connection = idle.pop()
                with suppress(psycopg.Error):
                    return connection, self._execute(connection, sql, parameters)
        connection = self._connect()
        return connection, self._execute(connection, sql, parameters)

    def _connect(self) -> psycopg.Connection:
        try:
            connection = psycopg.connect(autocommit=True, **self._parameters)
        except psycopg.OperationalError:
            if self._prepared:
                raise
            # A server may start beside a standby, and wait for its promotion.
            connection = psycopg.connect(
                autocommit=True, **self._parameters | {"target_session_attrs": "any"}
            )
        self._execute(connection, _SESSION)
        return connection

    def _execute(self, connection: psycopg.Connection, sql: str, parameters: Row = ()) -> list[Row]:
        """Returns the rows, if the statement has any. Closes the connection if it fails."""
        try:
            with self._waits.on(connection):
                # Several statements in one string, as in `_SESSION`, cannot have binary results.
                cursor = connection.execute(sql, parameters or None, binary=bool(parameters))
                return [] if cursor.rownumber is None else list(cursor.fetchall())
        except BaseException:
            connection.close()
            raise


class _Waits:
    """The connections on which threads await answers.

    A frozen database keeps its sockets open and acknowledges data, so no time-out of TCP or of the database
    ends such a wait. Shutting our end of the socket does.
    """

    def __init__(self) -> None:
        self._since: dict[socket.socket, float] = {}
        self._lock = threading.Lock()

    @contextmanager
    def on(self, connection: psycopg.Connection) -> Iterator[None]:
        """Raises `Unavailable` if the block fails because it was interrupted."""
        # The driver closes its descriptor when it likes, and the number may then be another file's.
        with socket.socket(fileno=os.dup(connection.fileno())) as own:
            with self._lock:
                self._since[own] = time.monotonic()
            try:
                yield
            except psycopg.Error as error:
                if own in self._since:
                    raise
                raise Unavailable("PostgreSQL: no answer in time") from error
            finally:
                with self._lock:
                    self._since.pop(own, None)

    def interrupt(self, older_than: float) -> None:
        with self._lock:
            for own, since in list(self._since.items()):
                if time.monotonic() - since >= older_than:
                    del self._since[own]
                    with suppress(OSError):
                        own.shutdown(socket.SHUT_RDWR)


@contextmanager
def _as_unavailable() -> Iterator[None]:
    try:
        yield
    except psycopg.Error as error:
        raise Unavailable("PostgreSQL: " + " ".join(str(error).split())) from error


def _close_all(idle: deque[psycopg.Connection]) -> None:
    with suppress(IndexError):
        while True:
            idle.pop().close()


def _parse(url: str) -> dict[str, Any]:
    """libpq quotes what it cannot parse, and takes part of an unescaped password for the host or the port."""
    with suppress(psycopg.Error):
        parameters = conninfo_to_dict(url)
        if not any("@" in str(parameters.get(name)) for name in ("host", "port", "dbname")):
            return parameters
    raise StoreError("The PostgreSQL URL is malformed. Percent-encode any special characters in a password.")
