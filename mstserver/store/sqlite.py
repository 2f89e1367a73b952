"""SQLite: one file, with a write-ahead log that is synced on each commit."""

import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mstserver.store.database import Row
from mstserver.store.errors import StoreError, Unavailable

_LOCK_SECONDS = 5.0
# The first version with INSERT … ON CONFLICT.
_OLDEST_VERSION = (3, 24)


class _Transaction:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def query(self, sql: str, *parameters: object) -> list[Row]:
        return self._connection.execute(sql, parameters).fetchall()

    def change(self, sql: str, *parameters: object) -> int:
        return self._connection.execute(sql, parameters).rowcount

    def has_table(self, name: str) -> bool:
        return bool(self.query("SELECT 1 FROM sqlite_master WHERE name = ?", name))

    def lock_schema(self) -> None:
        """A writer already has the whole file to itself."""

    def announce(self, key: int) -> None:
        """SQLite has no channel between processes; they poll."""


class Sqlite:
    def __init__(self, path: str) -> None:
        if sqlite3.sqlite_version_info < _OLDEST_VERSION:
            raise StoreError(
                f"This Python has SQLite {sqlite3.sqlite_version}, and the server needs "
                f"{'.'.join(map(str, _OLDEST_VERSION))} or later. Upgrade it, or use PostgreSQL."
            )
        self.types = {"id": "TEXT", "bytes": "BLOB"}
        self._path = Path(path).absolute()
        self._idle: deque[sqlite3.Connection] = deque()
        # SQLite waits for its own lock by sleeping, so our writers queue here instead.
        self._writer = threading.Lock()
        self._locked_out = False

    def query(self, sql: str, *parameters: object) -> list[Row]:
        with self._connection() as connection:
            return connection.execute(sql, parameters).fetchall()

    @contextmanager
    def reading(self) -> Iterator[_Transaction]:
        with self._connection() as connection:
            connection.execute("BEGIN")
            yield _Transaction(connection)

    @contextmanager
    def writing(self) -> Iterator[_Transaction]:
        with self._writer, self._connection() as connection:
            self._lock_file(connection)
            yield _Transaction(connection)

    def prepare(self) -> None:
        # A change of journal mode does not wait for locks, and another server may be starting too.
        give_up = time.monotonic() + _LOCK_SECONDS
        while True:
            try:
                with self._connection() as connection:
                    connection.execute("PRAGMA journal_mode = WAL").fetchall()
                return
            except Unavailable:
                if time.monotonic() > give_up:
                    raise
                time.sleep(0.05)

    def check(self) -> None:
        # Taking the write lock would queue behind long commits, so it is tried only after a writer failed to.
        with self._connection() as connection:
            if self._locked_out:
                self._lock_file(connection)
            connection.execute("SELECT 1 FROM mst_migrations").fetchall()

    def interrupt(self, older_than: float) -> None:
        """SQLite gives up on a lock by itself."""

    def listen(self, on_change: Callable[[int], None]) -> None:
        """Nothing is ever announced."""

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _lock_file(self, connection: sqlite3.Connection) -> None:
        try:
            connection.execute("BEGIN IMMEDIATE")
        except sqlite3.DatabaseError:
            self._locked_out = True
            raise
        self._locked_out = False

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            try:
                connection = self._idle.pop()
            except IndexError:
                connection = self._connect()
            try:
                with connection:
                    yield connection
            finally:
                self._idle.append(connection)
        except sqlite3.DatabaseError as error:
            raise Unavailable(f"SQLite cannot use {self._path}: {error}") from error

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._path, timeout=_LOCK_SECONDS, isolation_level=None, check_same_thread=False
        )
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {16 << 20}")
        return connection
