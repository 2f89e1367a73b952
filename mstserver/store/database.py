"""What the store needs of a database."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

Row = Sequence[Any]


class Transaction(Protocol):
    """Runs SQL in which `?` marks a parameter."""

    def query(self, sql: str, *parameters: object) -> list[Row]: ...

    def change(self, sql: str, *parameters: object) -> int:
        """Returns the number of rows changed."""

    def has_table(self, name: str) -> bool: ...

    def lock_schema(self) -> None:
        """Keeps other servers from migrating until the transaction ends."""

    def announce(self, key: int) -> None:
        """Tells other servers, on commit, that a mission changed."""


class Database(Protocol):
    """Safe to share between threads. Failures of the database are raised as `Unavailable`."""

    # The SQL types that stand for {id} and {bytes} in migrations. Ids sort by code point.
    types: dict[str, str]

    def query(self, sql: str, *parameters: object) -> list[Row]:
        """Reads with one statement, which sees one moment of the database and needs no transaction."""

    def reading(self) -> AbstractContextManager[Transaction]:
        """A transaction that sees one moment of the database."""

    def writing(self) -> AbstractContextManager[Transaction]:
        """A transaction that is on disk when it ends, or is undone if it raises."""

    def prepare(self) -> None:
        """Makes lasting settings. It is called only once the database is known to be ours to change."""

    def check(self) -> None:
        """Raises `Unavailable` if the database cannot take a write. It blocks if the database is frozen."""

    def interrupt(self, older_than: float) -> None:
        """Fails the transactions and checks that have run for so many seconds. It does not block."""

    def listen(self, on_change: Callable[[int], None]) -> None:
        """Passes on other servers' announcements, from another thread. Some may be missed."""

    def close(self) -> None: ...
