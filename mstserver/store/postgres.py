"""PostgreSQL: shared by any number of servers, which wake each other with NOTIFY."""

import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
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
    "tcp_user_timeout": "30000",
}
# A frozen replica must not keep a mission locked, and a commit must be on disk whatever the cluster prefers.
_SESSION = """
    SET lock_timeout = '30s';
    SET idle_in_transaction_session_timeout = '20s';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""


class _Transaction:
    def __init__(self, connection: psycopg.Connection, origin: str) -> None:
        self._cursor = connection.cursor(binary=True)
        self._origin = origin

    def query(self, sql: str, *parameters: object) -> list[Row]:
        return list(self._cursor.execute(sql.replace("?", "%s"), parameters).fetchall())

    def change(self, sql: str, *parameters: object) -> int:
        return self._cursor.execute(sql.replace("?", "%s"), parameters).rowcount

    def change_many(self, sql: str, rows: Sequence[Row]) -> None:
        self._cursor.executemany(sql.replace("?", "%s"), rows)

    def has_table(self, name: str) -> bool:
        sql = "SELECT 1 FROM pg_tables WHERE tablename = ? AND schemaname = current_schema()"
        return bool(self.query(sql, name))

    def lock_schema(self) -> None:
        self.change("SELECT pg_advisory_xact_lock(?)", _SCHEMA_LOCK)

    def announce(self, key: int) -> None:
        self.change("SELECT pg_notify(?, ?)", _CHANNEL, f"{self._origin} {key}")


class Postgres:
    def __init__(self, url: str) -> None:
        self.types = {"id": 'TEXT COLLATE "C"', "bytes": "BYTEA"}
        self._parameters = _CONNECTION_DEFAULTS | _parse(url)
        self._origin = secrets.token_hex(8)
        self._idle: deque[psycopg.Connection] = deque()
        self._closed = threading.Event()
        self._listener: threading.Thread | None = None

    @contextmanager
    def reading(self) -> Iterator[_Transaction]:
        with self._transaction("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY") as transaction:
            yield transaction

    @contextmanager
    def writing(self) -> Iterator[_Transaction]:
        # At this level an UPDATE that waited for a row tests its condition again: a compare-and-swap.
        with self._transaction("BEGIN ISOLATION LEVEL READ COMMITTED") as transaction:
            yield transaction

    def prepare(self) -> None:
        """Every setting belongs to a session."""

    def listen(self, on_change: Callable[[int], None]) -> None:
        self._listener = threading.Thread(target=self._listen, args=(on_change,), daemon=True)
        self._listener.start()

    def close(self) -> None:
        self._closed.set()
        if self._listener:
            self._listener.join()
        while self._idle:
            self._idle.pop().close()

    def _listen(self, on_change: Callable[[int], None]) -> None:
        while not self._closed.is_set():
            with suppress(psycopg.Error), self._connect() as connection:
                connection.execute(f"LISTEN {_CHANNEL}")
                while not self._closed.is_set():
                    for notice in connection.notifies(timeout=0.25):
                        origin, _, key = notice.payload.partition(" ")
                        if origin != self._origin and key.isdecimal():
                            on_change(int(key))
            self._closed.wait(0.25)

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[_Transaction]:
        try:
            connection = self._begin(begin)
            try:
                yield _Transaction(connection, self._origin)
                connection.commit()
            except BaseException:
                with suppress(psycopg.Error):
                    connection.rollback()
                raise
            finally:
                self._idle.append(connection)
        except psycopg.Error as error:
            raise Unavailable("PostgreSQL: " + " ".join(str(error).split())) from error

    def _begin(self, begin: str) -> psycopg.Connection:
        """Begins on a connection that is alive: a restart of the database leaves the idle ones dead."""
        with suppress(IndexError):
            while True:
                connection = self._idle.pop()
                try:
                    connection.execute(begin)
                    return connection
                except psycopg.Error:
                    connection.close()
        connection = self._connect()
        connection.execute(begin)
        return connection

    def _connect(self) -> psycopg.Connection:
        connection = psycopg.connect(autocommit=True, **self._parameters)
        connection.execute(_SESSION)
        return connection


def _parse(url: str) -> dict[str, Any]:
    """libpq quotes what it cannot parse, and takes part of an unescaped password for the host or the port."""
    with suppress(psycopg.Error):
        parameters = conninfo_to_dict(url)
        if not any("@" in str(parameters.get(name)) for name in ("host", "port", "dbname")):
            return parameters
    raise StoreError("The PostgreSQL URL is malformed. Percent-encode any special characters in a password.")
