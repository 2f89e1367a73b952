"""Fixtures for both databases, and a way to reach behind the store's back."""

import sqlite3
from contextlib import closing

import pytest

from tests.store import postgres
from tests.support.outside import lacking


@pytest.fixture(scope="session")
def cluster():
    if reason := postgres.missing():
        lacking(reason)
    with postgres.Cluster() as running:
        yield running


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, tmp_path):
    """An empty database of each kind."""
    return new_database(request, tmp_path)


def new_database(request, folder):
    if request.param == "sqlite":
        return f"sqlite:///{folder / 'plans.db'}"
    return request.getfixturevalue("cluster").new_database()


def connect(url):
    if url.startswith("sqlite"):
        return closing(sqlite3.connect(url.removeprefix("sqlite:///"), isolation_level=None, timeout=60))
    import psycopg

    return psycopg.connect(url, autocommit=True)


def sql(url, statement):
    with connect(url) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def refuse_events(url):
    """Makes the last insert of every commit fail. Returns a function that undoes that."""
    if url.startswith("sqlite"):
        sql(url, "CREATE TRIGGER refuse BEFORE INSERT ON mst_events BEGIN SELECT RAISE(ABORT, 'full'); END")
        return lambda: sql(url, "DROP TRIGGER refuse")
    sql(url, "ALTER TABLE mst_events ADD CONSTRAINT refuse CHECK (false) NOT VALID")
    return lambda: sql(url, "ALTER TABLE mst_events DROP CONSTRAINT refuse")
