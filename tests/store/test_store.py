import queue
import random
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from mstserver.store import Answer, Conflict, Revision, Store, StoreError, Unavailable
from tests.store.databases import refuse_events, sql

PLENTY = 1 << 20


def at(head, revision, store):
    """The mission at an earlier revision, with a made-up stamp if that is no longer kept."""
    return store.earlier(head, revision) or head._replace(revision=revision)


def events(store, head, after, most_bytes=PLENTY):
    found = store.events(at(head, after, store), most_bytes)
    return found and [event.data for event in found]


@pytest.fixture
def store(url):
    with closing(Store(url, history=5)) as opened:
        yield opened


def test_a_mission_is_there_after_reopening(url):
    """Parts, events and answers come back byte for byte, empty ones and odd ids included."""
    name, answer = "zażółć'; DROP TABLE ? %s --", Answer("r'1", b"\0digest", b"")
    with closing(Store(url, 5)) as store:
        head = store.create(name, Revision({"net": bytes(range(256)), "empty": b""}, b"born"), answer)
    with closing(Store(url, 5)) as store:
        assert store.find(name, "r'1") == (head, answer)
        assert store.find(name, "r2") == (head, None)
        assert store.changes(head.key) == (head, {"net": bytes(range(256)), "empty": b""}, True)
        assert events(store, head, 0) == [b"born"]


def test_a_conflict_writes_nothing(store):
    """A taken id, a stale revision and a used request id are each refused whole."""
    first = store.create("m", Revision({"a": b"1"}, b"e1"))
    second = store.commit(first, Revision({"a": b"2"}, b"e2"), Answer("r", b"f", b"yes"))
    loser = Revision({"a": b"lost"}, b"lost")
    with pytest.raises(Conflict):
        store.create("m", loser)
    with pytest.raises(Conflict):
        store.commit(first, loser, Answer("other", b"f", b"no"))
    with pytest.raises(Conflict):
        store.commit(second, loser, Answer("r", b"f", b"no"))
    assert store.find("m", "other") == (second, None)
    assert store.find("m", "r")[1].response == b"yes"
    assert store.changes(first.key).parts == {"a": b"2"}
    assert events(store, first, 0) == [b"e1", b"e2"]


def test_a_revision_with_the_right_number_and_another_stamp_is_a_stranger(store):
    """Nothing is stored on top of it, a copy of it is replaced whole, and no events follow it."""
    first = store.create("m", Revision({"a": b"1"}, b"e1"))
    second = store.commit(first, Revision({"b": b"2"}, b"e2"))
    for ours in (first, second):
        stranger = ours._replace(stamp=ours.stamp ^ 1)
        for revision, answer in ((Revision({}, b""), None), (None, Answer("r", b"f", b"no"))):
            with pytest.raises(Conflict):
                store.commit(stranger, revision, answer)
        assert store.changes(first.key, stranger) == (second, {"a": b"1", "b": b"2"}, True)
        assert store.events(stranger, PLENTY) is None
        assert store.next_event(stranger) == (second, None)
    assert store.events(first, PLENTY) == [(second, b"e2")]
    assert [store.next_event(ours) for ours in (first, second)] == [(second, (second, b"e2")), (second, None)]


def test_many_parts_and_large_ones_are_all_written(store):
    parts = {f"p{n}": bytes([n]) * (600_000 if n % 20 < 3 else n) for n in range(50)}
    first = store.create("m", Revision(parts, b""))
    second = store.commit(first, Revision(dict.fromkeys(list(parts)[1:]), b""))
    assert store.changes(first.key) == (second, {"p0": parts["p0"]}, True)
    store.commit(second, Revision(parts, b""))
    assert store.changes(first.key).parts == parts


def test_an_old_sqlite_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 22, 0))
    with pytest.raises(StoreError, match=r"3\.24 or later"):
        Store(f"sqlite:///{tmp_path / 'plans.db'}", 5)


def test_a_refusal_is_stored_without_a_revision(store):
    """An answer alone leaves the revision and the log as they were."""
    head = store.create("m", Revision({}, b"e1"))
    assert store.commit(head, None, Answer("r", b"f", b"no")) == head
    assert store.find("m", "r") == (head, Answer("r", b"f", b"no"))
    assert events(store, head, 1) == []


def test_a_failed_write_changes_nothing(store, url):
    """When the database refuses a commit's last row, its earlier rows are undone and the store goes on."""
    head = store.create("m", Revision({"a": b"1"}, b"e1"))
    mend = refuse_events(url)
    with pytest.raises(Unavailable):
        store.commit(head, Revision({"a": b"2"}, b"e2"), Answer("r", b"f", b"yes"))
    assert store.find("m", "r") == (head, None)
    assert store.changes(head.key).parts == {"a": b"1"}
    mend()
    assert store.commit(head, Revision({"a": b"2"}, b"e2")).revision == 2


def test_racing_writers_lose_no_update(store, url):
    """Threads on two stores each add one to a counter by compare-and-swap, and every addition counts."""
    key = store.create("m", Revision({"count": b"0"}, b"")).key

    def add_one(through):
        for _ in range(10_000):
            head, _ = through.find("m")
            count = int(through.changes(key).parts["count"])
            try:
                return through.commit(head, Revision({"count": b"%d" % (count + 1)}, b"")).revision
            except Conflict:
                continue
        return None

    with closing(Store(url, 5)) as other, ThreadPoolExecutor(6) as threads:
        revisions = list(threads.map(add_one, [store, other] * 30))
    assert sorted(revisions) == list(range(2, 62))
    assert store.changes(key).parts["count"] == b"60"


def test_any_copy_catches_up_to_the_same_state(store, url):
    """From every earlier revision the changes give the present state, and old deletions do not pile up."""
    draw = random.Random(1)
    head = store.create("m", Revision({"net": b"large"}, b""))
    states = {head: {"net": b"large"}}
    for step in range(40):
        parts = {f"p{step - back}": draw.choice([None, draw.randbytes(3)]) for back in range(3)}
        state = states[head] | parts
        before, head = head, store.commit(head, Revision(parts, b""))
        states[head] = {name: data for name, data in state.items() if data is not None}
        for since, copy in states.items():
            changes = store.changes(head.key, since)
            merged = changes.parts if changes.whole else copy | changes.parts
            assert {name: data for name, data in merged.items() if data is not None} == states[head]
        assert store.changes(head.key, before) == (head, parts, False)
    assert sql(url, "SELECT count(*) FROM mst_parts WHERE data IS NULL AND revision <= 36") == [(0,)]


def test_history_is_trimmed_and_read_in_batches(store, url):
    """The last `history` events are kept, older ones are reported as gone, and a batch keeps to its size."""
    head = store.create("m", Revision({}, b"01"))
    for revision in range(2, 21):
        head = store.commit(head, Revision({}, b"%02d" % revision))
    assert events(store, head, 15) == [b"16", b"17", b"18", b"19", b"20"]
    assert events(store, head, 14) is None
    assert events(store, head, 15, 5) == [b"16", b"17"]
    assert events(store, head, 15, 1) == [b"16"]
    assert sql(url, "SELECT count(*) FROM mst_events") == [(5,)]


def test_a_namesake_shares_nothing_with_a_deleted_mission(store, url):
    """Deleting removes every row, and a writer of the old mission cannot touch the new one."""
    old = store.create("m", Revision({"a": b"old"}, b"old"), Answer("r", b"f", b"old"))
    assert (store.delete("m"), store.delete("m")) == (old.key, None)
    for table in ("mst_missions", "mst_parts", "mst_events", "mst_answers"):
        assert sql(url, f"SELECT count(*) FROM {table}") == [(0,)]
    new = store.create("m", Revision({"b": b"new"}, b"new"))
    with pytest.raises(Conflict):
        store.commit(old, Revision({"a": b"late"}, b"late"))
    assert store.changes(old.key) is None
    assert events(store, old, 0) is None
    assert store.next_event(old) == (None, None)
    assert store.heads([old.key, *range(1200), new.key]) == {new.key: new}


def test_pages_follow_code_points_within_a_prefix(store):
    """Both databases list in the same order, and no character of a prefix is a wildcard."""
    ids = ["B", "a", "a%", "a%1", "a%2", "a_", "ab", "b", "é", "𝛼"]
    for name in reversed(ids):
        store.create(name, Revision({}, b""))

    def page(*arguments):
        return [head.id for head in store.page(*arguments)]

    assert page("", "", 100) == ids
    assert page("", "a%", 2) == ["a%1", "a%2"]
    assert page("a%", "", 100) == ["a%", "a%1", "a%2"]
    assert page("a%", "a%1", 100) == ["a%2"]


def test_a_due_tick_goes_to_one_claimant_and_comes_back_if_it_is_not_done(store):
    """The time belongs to the latest revision: a refusal keeps it, and a stale claimant cannot move it."""
    store.create("never", Revision({}, b""))
    assert store.next_tick() is None
    head = store.create("m", Revision({}, b"", tick_due=100.5))
    store.commit(head, None, Answer("r", b"f", b"no"))
    assert (store.next_tick(), store.claim_tick(100, 130)) == (100.5, None)
    with ThreadPoolExecutor(4) as threads:
        claims = list(threads.map(lambda _: store.claim_tick(101, 130), range(4)))
    assert [claim for claim in claims if claim] == [head]
    assert store.claim_tick(130, 160) == head
    later = store.commit(head, Revision({}, b"", tick_due=140))
    store.postpone_tick(head, 999)
    assert store.next_tick() == 140
    store.postpone_tick(later, None)
    assert store.next_tick() is None


def test_only_old_answers_are_forgotten(store):
    """Answers go by their age, and the mission stays."""
    head = store.create("m", Revision({}, b""), Answer("r", b"f", b"yes"))
    assert store.forget_answers(time.time() - 3600) == 0
    assert store.forget_answers(time.time() + 3600) == 1
    assert store.find("m", "r") == (head, None)


def test_postgres_wakes_other_stores_even_after_a_restart(cluster):
    """Commits are announced to other stores, and both writer and listener reconnect by themselves."""
    url, heard = cluster.new_database(), queue.Queue()
    with closing(Store(url, 5)) as writer, closing(Store(url, 5)) as listener:
        listener.listen(heard.put)
        for name in ("before", "after"):
            head = writer.create(name, Revision({}, b""))
            for _ in range(2000):
                head = writer.commit(head, Revision({}, b""))
                time.sleep(0.03)
                if head.key in heard.queue:
                    break
            assert head.key in heard.queue
            cluster.crash()
            cluster.start()
            assert writer.find(name) == (head, None)
