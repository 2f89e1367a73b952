"""The schema, as the steps that build it. A released step never changes: add another."""

from mstserver.store.database import Database, Transaction
from mstserver.store.errors import StoreError

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        # Events and deleted parts are gone up to and including the revision `forgotten`.
        """CREATE TABLE mst_missions (
            mission BIGINT PRIMARY KEY,
            id {id} NOT NULL UNIQUE,
            revision BIGINT NOT NULL,
            forgotten BIGINT NOT NULL)""",
        # A deleted part stays, without data, so that a cached copy learns of its deletion.
        """CREATE TABLE mst_parts (
            mission BIGINT NOT NULL,
            name {id} NOT NULL,
            revision BIGINT NOT NULL,
            data {bytes},
            PRIMARY KEY (mission, name))""",
        "CREATE INDEX mst_parts_by_revision ON mst_parts (mission, revision)",
        """CREATE TABLE mst_events (
            mission BIGINT NOT NULL,
            revision BIGINT NOT NULL,
            data {bytes} NOT NULL,
            PRIMARY KEY (mission, revision))""",
        # `given` is in seconds since 1970.
        """CREATE TABLE mst_answers (
            mission BIGINT NOT NULL,
            request_id {id} NOT NULL,
            given BIGINT NOT NULL,
            fingerprint {bytes} NOT NULL,
            response {bytes} NOT NULL,
            PRIMARY KEY (mission, request_id))""",
        "CREATE INDEX mst_answers_by_age ON mst_answers (given)",
    ),
    (
        # Revisions from before this step have the stamp 0. `parent` is the stamp of the revision before.
        "ALTER TABLE mst_missions ADD COLUMN stamp BIGINT NOT NULL DEFAULT 0",
        "ALTER TABLE mst_events ADD COLUMN stamp BIGINT NOT NULL DEFAULT 0",
        "ALTER TABLE mst_events ADD COLUMN parent BIGINT NOT NULL DEFAULT 0",
        # When a mission next needs a tick, in seconds since 1970. Most never do, and are not in the index.
        "ALTER TABLE mst_missions ADD COLUMN tick_due DOUBLE PRECISION",
        "CREATE INDEX mst_missions_by_tick ON mst_missions (tick_due) WHERE tick_due IS NOT NULL",
    ),
)


def migrate(database: Database) -> None:
    """Brings a database up to date in one transaction, or refuses it without writing."""
    with database.reading() as transaction:
        version = _known_version(transaction)
    database.prepare()
    if version == len(MIGRATIONS):
        return
    with database.writing() as transaction:
        transaction.lock_schema()
        version = _known_version(transaction)
        transaction.change("CREATE TABLE IF NOT EXISTS mst_migrations (version INTEGER PRIMARY KEY)")
        for number, statements in enumerate(MIGRATIONS[version:], start=version + 1):
            for statement in statements:
                transaction.change(statement.format_map(database.types))
            transaction.change("INSERT INTO mst_migrations VALUES (?)", number)


def _known_version(transaction: Transaction) -> int:
    if not transaction.has_table("mst_migrations"):
        return 0
    version: int = transaction.query("SELECT max(version) FROM mst_migrations")[0][0] or 0
    if version > len(MIGRATIONS):
        raise StoreError(
            f"The database has schema version {version}, from a newer mstserver; this one knows versions up "
            f"to {len(MIGRATIONS)}. Nothing was changed. Upgrade the server."
        )
    return version
