from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from mstserver.store import Revision, Store, StoreError, migrations
from tests.store.databases import sql


def test_a_newer_database_is_refused_untouched(url, tmp_path):
    """The store neither adds its tables to a newer database nor changes a byte of its file."""
    sql(url, "CREATE TABLE mst_migrations (version INTEGER PRIMARY KEY)")
    sql(url, "INSERT INTO mst_migrations VALUES (999)")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(StoreError, match="version 999"):
        Store(url, 5)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert sql(url, "SELECT * FROM mst_migrations") == [(999,)]
    sql(url, "CREATE TABLE mst_missions (proof_that_there_was_none INTEGER)")


def test_a_migration_is_applied_once_and_all_or_nothing(url, monkeypatch):
    """A step that fails half-way leaves no trace, and one that works keeps the data and is not repeated."""
    with closing(Store(url, 5)) as store:
        head = store.create("m", Revision({}, b""))
    released, addition = migrations.MIGRATIONS, "CREATE TABLE mst_notes (note {bytes})"
    monkeypatch.setattr(migrations, "MIGRATIONS", (*released, (addition, "NOT SQL")))
    with pytest.raises(StoreError):
        Store(url, 5)
    monkeypatch.setattr(migrations, "MIGRATIONS", (*released, (addition,)))
    for _ in range(2):
        with closing(Store(url, 5)) as store:
            assert store.find("m") == (head, None)
    assert sql(url, "SELECT count(*) FROM mst_notes") == [(0,)]


def test_replicas_may_start_together_on_an_empty_database(url):
    """Stores that open at the same moment all succeed, and the schema is built once."""
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda _: Store(url, 5).close(), range(4)))
    assert sql(url, "SELECT count(*) FROM mst_migrations") == [(len(migrations.MIGRATIONS),)]


@pytest.mark.parametrize(
    "bad",
    [
        "plans.db",
        "sqlite:///:memory:",
        "mysql://me:hunter2@127.0.0.1/plans",
        "postgresql://me:hunter2%zz@127.0.0.1/plans",
        "postgresql://me:x@hunter2@127.0.0.1/plans",
        "postgresql://127.0.0.1:hunter2/x@127.0.0.1/plans",
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(bad):
    """No part of a password comes back in the error, however the URL is broken."""
    with pytest.raises(StoreError, match=r"URL|driver") as refusal:
        Store(bad, 5)
    assert "hunter2" not in str(refusal.value)


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    """Naming the wrong file is an error, and does it no harm."""
    path = tmp_path / "mission.json"
    path.write_text("{}" * 1000)
    with pytest.raises(StoreError, match="not a database"):
        Store(f"sqlite:///{path}", 5)
    assert path.read_text() == "{}" * 1000
