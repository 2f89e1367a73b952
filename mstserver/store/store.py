"""Every query of the store, in SQL that both databases take."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate

from mstserver.store.database import Database, Transaction
from mstserver.store.errors import Conflict, StoreError
from mstserver.store.migrations import migrate
from mstserver.store.records import Answer, Changes, Event, Head, Revision
from mstserver.store.sqlite import Sqlite

_ROWS_AT_ONCE = 500
# The driver keeps the parsed form only of statements with up to 50 parameters.
_PARTS_AT_ONCE = 12
_BYTES_AT_ONCE = 1 << 20
_HEADS = "SELECT id, mission, revision, stamp FROM mst_missions"


class Store:
    """Missions in the database at `url`, each with its last `history` events.

    Each method is one transaction, blocks, and may be called from any thread. `check` reports a database
    in which a commit has waited `timeout` seconds for a standby.
    """

    def __init__(self, url: str, history: int, timeout: float = 3.0) -> None:
        self._database = _open(url, timeout)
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

    def check(self) -> None:
        """Raises `Unavailable` if the database cannot take a write. Call it from one thread at a time."""
        self._database.check()

    def interrupt(self, older_than: float) -> None:
        """Makes methods that have waited for the database for so many seconds raise. It does not block."""
        self._database.interrupt(older_than)

    def create(self, mission_id: str, first: Revision, answer: Answer | None = None) -> Head:
        """Stores revision 1. Raises `Conflict` if the id is in use."""
        # Keys are random, not counted, so that not even a restored backup hands one out twice.
        head = Head(mission_id, secrets.randbits(63), 1, first.stamp)
        with self._database.writing() as transaction:
            sql = "INSERT INTO mst_missions VALUES (?, ?, 1, 0, ?, ?) ON CONFLICT DO NOTHING"
            if not transaction.change(sql, head.key, head.id, head.stamp, first.tick_due):
                raise Conflict
            _write_revision(transaction, head, first, parent=0)
            if answer:
                _write_answer(transaction, head, answer)
        return head

    def commit(self, base: Head, revision: Revision | None, answer: Answer | None = None) -> Head:
        """Stores the revision after `base`, an answer, or both.

        Raises `Conflict` unless the mission is still at `base` and the request id is new.
        """
        head = base._replace(revision=base.revision + 1, stamp=revision.stamp) if revision else base
        with self._database.writing() as transaction:
            # The row stays locked until the end, so all writes to one mission take turns.
            tick = {"tick_due": revision.tick_due} if revision else {}
            if not _swap(transaction, base, revision=head.revision, stamp=head.stamp, **tick):
                raise Conflict
            if answer:
                _write_answer(transaction, head, answer)
            if revision:
                _write_revision(transaction, head, revision, parent=base.stamp)
                self._forget_history(transaction, head)
                transaction.announce(head.key)
        return head

    def delete(self, mission_id: str) -> int | None:
        """Removes a mission with its history and answers. Returns its key, or None if there was none."""
        with self._database.writing() as transaction:
            head = _head(transaction, "id", mission_id)
            if not head or not transaction.change("DELETE FROM mst_missions WHERE mission = ?", head.key):
                return None
            key = head.key
            for table in ("mst_parts", "mst_events", "mst_answers"):
                transaction.change(f"DELETE FROM {table} WHERE mission = ?", key)
            transaction.announce(key)
        return key

    def next_tick(self) -> float | None:
        """Returns the earliest time at which any mission needs a tick."""
        rows = self._database.query("SELECT min(tick_due) FROM mst_missions WHERE tick_due IS NOT NULL")
        due: float | None = rows[0][0]
        return due

    def claim_tick(self, now: float, until: float) -> Head | None:
        """Returns the mission whose tick is most overdue, and hides it from other servers until a time.

        Returns None if there is none, or if another server claimed it first.
        """
        with self._database.writing() as transaction:
            rows = transaction.query(f"{_HEADS} WHERE tick_due <= ? ORDER BY tick_due LIMIT 1", now)
            sql = "UPDATE mst_missions SET tick_due = ? WHERE mission = ? AND tick_due <= ?"
            return Head(*rows[0]) if rows and transaction.change(sql, until, rows[0][1], now) else None

    def postpone_tick(self, head: Head, due: float | None) -> None:
        """Sets the time of a mission's next tick, if it is still at `head`."""
        with self._database.writing() as transaction:
            _swap(transaction, head, tick_due=due)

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
        rows = self._database.query(
            """SELECT m.mission, m.revision, m.stamp, a.fingerprint, a.response FROM mst_missions m
               LEFT JOIN mst_answers a ON a.mission = m.mission AND a.request_id = ? WHERE m.id = ?""",
            request_id,
            mission_id,
        )
        if not rows:
            return None, None
        key, revision, stamp, fingerprint, response = rows[0]
        answer = None if response is None else Answer(request_id, fingerprint, response)
        return Head(mission_id, key, revision, stamp), answer

    def page(self, prefix: str, after: str, count: int) -> list[Head]:
        """Returns the first missions, by id, whose ids start with `prefix` and come after `after`."""
        sql = f"{_HEADS} WHERE id >= ? AND id <> ? ORDER BY id LIMIT ?"
        rows = self._database.query(sql, max(prefix, after), after, count)
        return [Head(*row) for row in rows if row[0].startswith(prefix)]

    def heads(self, keys: Sequence[int]) -> dict[int, Head]:
        """Returns the head of each of these missions that still exists."""
        found: dict[int, Head] = {}
        with self._database.reading() as transaction:
            for start in range(0, len(keys), _ROWS_AT_ONCE):
                some = keys[start : start + _ROWS_AT_ONCE]
                rows = transaction.query(f"{_HEADS} WHERE mission IN ({', '.join('?' * len(some))})", *some)
                found.update((row[1], Head(*row)) for row in rows)
        return found

    def earlier(self, head: Head, revision: int) -> Head | None:
        """Returns a mission at an earlier revision, or None if the event that follows it is not kept."""
        with self._database.reading() as transaction:
            return _earlier(transaction, head, revision)

    def changes(self, key: int, since: Head | None = None) -> Changes | None:
        """Returns what a copy at `since` lacks, or None if the mission is gone.

        A copy of a revision that is not in the kept history is replaced whole.
        """
        revision, stamp = (since.revision, since.stamp) if since else (0, 0)
        # `known` is the copy's revision if that is the head or the parent of a kept event, and otherwise 0.
        rows = self._database.query(
            """SELECT m.id, m.revision, m.stamp, m.known, p.name, p.data FROM (
                   SELECT h.*, CASE WHEN (h.revision = ? AND h.stamp = ?) OR EXISTS (
                       SELECT 1 FROM mst_events e WHERE e.mission = h.mission
                       AND e.revision = ? AND e.parent = ?
                   ) THEN ? ELSE 0 END AS known FROM mst_missions h WHERE h.mission = ?
               ) m LEFT JOIN mst_parts p ON p.mission = m.mission AND p.revision > m.known""",
            *(revision, stamp, revision + 1, stamp, revision, key),
        )
        if not rows:
            return None
        mission_id, latest, latest_stamp, known = rows[0][:4]
        parts = {name: data for *_, name, data in rows if name is not None and (known or data is not None)}
        return Changes(Head(mission_id, key, latest, latest_stamp), parts, not known)

    def next_event(self, after: Head) -> tuple[Head | None, Event | None]:
        """Returns a mission's head, and the event that follows a revision if the kept history has one."""
        rows = self._database.query(
            """SELECT m.revision, m.stamp, e.stamp, e.data FROM mst_missions m
               LEFT JOIN mst_events e ON e.mission = m.mission AND e.revision = ? AND e.parent = ?
               WHERE m.mission = ?""",
            after.revision + 1,
            after.stamp,
            after.key,
        )
        if not rows:
            return None, None
        revision, stamp, next_stamp, data = rows[0]
        following = after._replace(revision=after.revision + 1, stamp=next_stamp)
        return after._replace(revision=revision, stamp=stamp), None if data is None else Event(
            following, data
        )

    def events(self, after: Head, most_bytes: int) -> list[Event] | None:
        """Returns the next events after a revision: at least one if there is one, and more while they fit.

        Returns None if that revision is not in the kept history, or the mission is gone.
        """
        with self._database.reading() as transaction:
            head = _head(transaction, "mission", after.key)
            if head is None or not _leads_to(transaction, after, head):
                return None
            span = "FROM mst_events WHERE mission = ? AND revision > ? ORDER BY revision LIMIT ?"
            sizes = transaction.query(f"SELECT length(data) {span}", after.key, after.revision, _ROWS_AT_ONCE)
            fitting = sum(total <= most_bytes for total in accumulate(size for (size,) in sizes))
            sql = f"SELECT revision, stamp, data {span}"
            rows = transaction.query(sql, after.key, after.revision, max(fitting, 1))
        return [Event(Head(head.id, head.key, revision, stamp), data) for revision, stamp, data in rows]

    def _forget_history(self, transaction: Transaction, head: Head) -> None:
        """Trims the history each time that it has grown by a tenth, so that few commits pay for it."""
        last = head.revision - self._history
        if last <= 0 or last % (self._history // 10 + 1):
            return
        ((forgotten,),) = transaction.query("SELECT forgotten FROM mst_missions WHERE mission = ?", head.key)
        if last <= forgotten:
            return
        transaction.change("UPDATE mst_missions SET forgotten = ? WHERE mission = ?", last, head.key)
        transaction.change("DELETE FROM mst_events WHERE mission = ? AND revision <= ?", head.key, last)
        transaction.change(
            "DELETE FROM mst_parts WHERE mission = ? AND revision > ? AND revision <= ? AND data IS NULL",
            head.key,
            forgotten,
            last,
        )


def _head(transaction: Transaction, column: str, value: str | int) -> Head | None:
    rows = transaction.query(f"{_HEADS} WHERE {column} = ?", value)
    return Head(*rows[0]) if rows else None


def _swap(transaction: Transaction, base: Head, **values: float | None) -> bool:
    """Sets columns of a mission's row if it is still at `base`, and returns whether it was."""
    columns = ", ".join(f"{name} = ?" for name in values)
    sql = f"UPDATE mst_missions SET {columns} WHERE mission = ? AND revision = ? AND stamp = ?"
    return bool(transaction.change(sql, *values.values(), base.key, base.revision, base.stamp))


def _earlier(transaction: Transaction, head: Head, revision: int) -> Head | None:
    sql = "SELECT parent FROM mst_events WHERE mission = ? AND revision = ?"
    rows = transaction.query(sql, head.key, revision + 1)
    return head._replace(revision=revision, stamp=rows[0][0]) if rows else None


def _leads_to(transaction: Transaction, start: Head, head: Head) -> bool:
    """Whether the kept history runs from `start` to `head`."""
    return start == head or start == _earlier(transaction, head, start.revision)


def _write_revision(transaction: Transaction, head: Head, revision: Revision, parent: int) -> None:
    for parts in _batches(revision.parts):
        rows = ", ".join(["(?, ?, ?, ?)"] * len(parts))
        transaction.change(
            f"""INSERT INTO mst_parts VALUES {rows} ON CONFLICT (mission, name)
                DO UPDATE SET revision = excluded.revision, data = excluded.data""",
            *(value for name, data in parts for value in (head.key, name, head.revision, data)),
        )
    row = (head.key, head.revision, revision.event, head.stamp, parent)
    transaction.change("INSERT INTO mst_events VALUES (?, ?, ?, ?, ?)", *row)


def _batches(parts: Mapping[str, bytes | None]) -> Iterator[list[tuple[str, bytes | None]]]:
    """As many parts as one statement should write. A larger one than that goes alone."""
    batch: list[tuple[str, bytes | None]] = []
    size = 0
    for name, data in parts.items():
        size += len(data or b"")
        if batch and (len(batch) == _PARTS_AT_ONCE or size > _BYTES_AT_ONCE):
            yield batch
            batch, size = [], len(data or b"")
        batch.append((name, data))
    if batch:
        yield batch


def _write_answer(transaction: Transaction, head: Head, answer: Answer) -> None:
    sql = "INSERT INTO mst_answers VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"
    row = (head.key, answer.request_id, int(time.time()), answer.fingerprint, answer.response)
    if not transaction.change(sql, *row):
        raise Conflict


def _open(url: str, timeout: float) -> Database:
    if url.startswith(("postgresql://", "postgres://")):
        try:
            from mstserver.store.postgres import Postgres
        except ImportError as error:
            raise StoreError("PostgreSQL needs its driver: pip install 'psycopg[binary]'") from error
        return Postgres(url, timeout)
    path = url.removeprefix("sqlite:///")
    if path in (url, "", ":memory:"):
        raise StoreError(
            "The database URL must be sqlite:///RELATIVE/FILE, sqlite:////ABSOLUTE/FILE or postgresql://…"
        )
    return Sqlite(path)
