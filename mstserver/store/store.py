"""Every query of the store, in SQL that both databases take."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Sequence
from itertools import accumulate

from mstserver.store.database import Database, Transaction
from mstserver.store.errors import Conflict, StoreError
from mstserver.store.migrations import migrate
from mstserver.store.records import Answer, Changes, Head, Revision
from mstserver.store.sqlite import Sqlite

_ROWS_AT_ONCE = 500


class Store:
    """Missions in the database at `url`, each with its last `history` events.

    Each method is one transaction, blocks, and may be called from any thread.
    """

    def __init__(self, url: str, history: int) -> None:
        self._database = _open(url)
        self._history = history
        try:
            migrate(self._database)
        except BaseException:
            self._database.close()
            raise

    def close(self) -> None:
        self._database.close()

    def listen(self, on_change: Callable[[int], None]) -> None:
        """Reports, from another thread, keys of missions that other servers change. Some may be missed."""
        self._database.listen(on_change)

    def create(self, mission_id: str, first: Revision, answer: Answer | None = None) -> Head:
        """Stores revision 1. Raises `Conflict` if the id is in use."""
        # Keys are random, not counted, so that not even a restored backup hands one out twice.
        head = Head(mission_id, secrets.randbits(63), 1)
        with self._database.writing() as transaction:
            sql = "INSERT INTO mst_missions VALUES (?, ?, 1, 0) ON CONFLICT DO NOTHING"
            if not transaction.change(sql, head.key, head.id):
                raise Conflict
            _write_revision(transaction, head, first)
            if answer:
                _write_answer(transaction, head, answer)
        return head

    def commit(self, base: Head, revision: Revision | None, answer: Answer | None = None) -> Head:
        """Stores the revision after `base`, an answer, or both.

        Raises `Conflict` unless the mission is still at `base` and the request id is new.
        """
        head = base._replace(revision=base.revision + 1) if revision else base
        with self._database.writing() as transaction:
            # The row stays locked until the end, so all writes to one mission take turns.
            swapped = transaction.query(
                "UPDATE mst_missions SET revision = ? WHERE mission = ? AND revision = ? RETURNING forgotten",
                head.revision,
                base.key,
                base.revision,
            )
            if not swapped:
                raise Conflict
            if answer:
                _write_answer(transaction, head, answer)
            if revision:
                _write_revision(transaction, head, revision)
                self._forget_history(transaction, head, swapped[0][0])
                transaction.announce(head.key)
        return head

    def delete(self, mission_id: str) -> int | None:
        """Removes a mission with its history and answers. Returns its key, or None if there was none."""
        with self._database.writing() as transaction:
            found = transaction.query("DELETE FROM mst_missions WHERE id = ? RETURNING mission", mission_id)
            if not found:
                return None
            key: int = found[0][0]
            for table in ("mst_parts", "mst_events", "mst_answers"):
                transaction.change(f"DELETE FROM {table} WHERE mission = ?", key)
            transaction.announce(key)
        return key

    def forget_answers(self, before: float) -> int:
        """Removes some of the answers given before a Unix time, few enough not to hold up other writers.

        Returns how many.
        """
        with self._database.writing() as transaction:
            return transaction.change(
                """DELETE FROM mst_answers WHERE (mission, request_id) IN
                   (SELECT mission, request_id FROM mst_answers WHERE given < ? LIMIT ?)""",
                int(before),
                _ROWS_AT_ONCE,
            )

    def find(self, mission_id: str, request_id: str = "") -> tuple[Head | None, Answer | None]:
        """Returns a mission's head, and the answer that a request id got if it got one."""
        with self._database.reading() as transaction:
            rows = transaction.query(
                """SELECT m.mission, m.revision, a.fingerprint, a.response FROM mst_missions m
                   LEFT JOIN mst_answers a ON a.mission = m.mission AND a.request_id = ? WHERE m.id = ?""",
                request_id,
                mission_id,
            )
        if not rows:
            return None, None
        key, revision, fingerprint, response = rows[0]
        answer = None if response is None else Answer(request_id, fingerprint, response)
        return Head(mission_id, key, revision), answer

    def page(self, prefix: str, after: str, count: int) -> list[Head]:
        """Returns the first missions, by id, whose ids start with `prefix` and come after `after`."""
        with self._database.reading() as transaction:
            rows = transaction.query(
                """SELECT id, mission, revision FROM mst_missions
                   WHERE id >= ? AND id <> ? ORDER BY id LIMIT ?""",
                max(prefix, after),
                after,
                count,
            )
        return [Head(*row) for row in rows if row[0].startswith(prefix)]

    def revisions(self, keys: Sequence[int]) -> dict[int, int]:
        """Returns the revision of each of these missions that still exists."""
        found: dict[int, int] = {}
        with self._database.reading() as transaction:
            for start in range(0, len(keys), _ROWS_AT_ONCE):
                some = keys[start : start + _ROWS_AT_ONCE]
                marks = ", ".join("?" * len(some))
                sql = f"SELECT mission, revision FROM mst_missions WHERE mission IN ({marks})"
                found.update((key, revision) for key, revision in transaction.query(sql, *some))
        return found

    def changes(self, key: int, since: int = 0) -> Changes | None:
        """Returns what a copy at revision `since` lacks, or None if the mission is gone."""
        with self._database.reading() as transaction:
            rows = transaction.query("SELECT revision, forgotten FROM mst_missions WHERE mission = ?", key)
            if not rows:
                return None
            revision, forgotten = rows[0]
            whole = not max(forgotten, 1) <= since <= revision
            sql = "SELECT name, data FROM mst_parts WHERE mission = ? AND revision > ?"
            parts = transaction.query(sql, key, 0 if whole else since)
        return Changes(revision, {name: data for name, data in parts if data is not None or not whole}, whole)

    def events(self, key: int, after: int, most_bytes: int) -> list[bytes] | None:
        """Returns the next events after a revision: at least one if there is one, and more while they fit.

        Returns None if the next one is no longer kept, or the mission is gone.
        """
        with self._database.reading() as transaction:
            rows = transaction.query("SELECT forgotten FROM mst_missions WHERE mission = ?", key)
            if not rows or after < rows[0][0]:
                return None
            span = "FROM mst_events WHERE mission = ? AND revision > ? ORDER BY revision LIMIT ?"
            sizes = transaction.query(f"SELECT length(data) {span}", key, after, _ROWS_AT_ONCE)
            fitting = sum(total <= most_bytes for total in accumulate(size for (size,) in sizes))
            return [data for (data,) in transaction.query(f"SELECT data {span}", key, after, max(fitting, 1))]

    def _forget_history(self, transaction: Transaction, head: Head, forgotten: int) -> None:
        """Trims the history once it is a tenth too long, so that few commits pay for it."""
        last = head.revision - self._history
        if last - forgotten <= self._history // 10:
            return
        transaction.change("UPDATE mst_missions SET forgotten = ? WHERE mission = ?", last, head.key)
        transaction.change("DELETE FROM mst_events WHERE mission = ? AND revision <= ?", head.key, last)
        transaction.change(
            "DELETE FROM mst_parts WHERE mission = ? AND revision > ? AND revision <= ? AND data IS NULL",
            head.key,
            forgotten,
            last,
        )


def _write_revision(transaction: Transaction, head: Head, revision: Revision) -> None:
    transaction.change_many(
        """INSERT INTO mst_parts VALUES (?, ?, ?, ?)
           ON CONFLICT (mission, name) DO UPDATE SET revision = excluded.revision, data = excluded.data""",
        [(head.key, name, head.revision, data) for name, data in revision.parts.items()],
    )
    transaction.change("INSERT INTO mst_events VALUES (?, ?, ?)", head.key, head.revision, revision.event)


def _write_answer(transaction: Transaction, head: Head, answer: Answer) -> None:
    sql = "INSERT INTO mst_answers VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"
    row = (head.key, answer.request_id, int(time.time()), answer.fingerprint, answer.response)
    if not transaction.change(sql, *row):
        raise Conflict


def _open(url: str) -> Database:
    if url.startswith(("postgresql://", "postgres://")):
        try:
            from mstserver.store.postgres import Postgres
        except ImportError as error:
            raise StoreError("PostgreSQL needs its driver: pip install 'psycopg[binary]'") from error
        return Postgres(url)
    path = url.removeprefix("sqlite:///")
    if path in (url, "", ":memory:"):
        raise StoreError(
            "The database URL must be sqlite:///RELATIVE/FILE, sqlite:////ABSOLUTE/FILE or postgresql://…"
        )
    return Sqlite(path)
