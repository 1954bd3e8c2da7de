"""The store's tables. `PRAGMA user_version` counts the migrations that a store has been through.

A released migration never changes. To alter the schema, or the JSON in it, append another.
"""

import sqlite3
from collections.abc import Sequence

from portfolio.errors import UsageError

# Large and often rewritten values have tables of their own, so that listing reads only short rows
# and a checkpoint does not rewrite the task.
MIGRATIONS = (
    """
    CREATE TABLE jobs (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        request_key TEXT UNIQUE,
        digest BLOB NOT NULL,
        name TEXT NOT NULL,
        priority INTEGER NOT NULL,
        attached INTEGER NOT NULL,
        submitted REAL NOT NULL,
        size INTEGER NOT NULL,
        finished REAL,
        status TEXT,
        lower_bound INTEGER NOT NULL DEFAULT 0,
        makespan INTEGER
    );
    CREATE INDEX jobs_by_end ON jobs (finished, size);
    CREATE TABLE requests (
        job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
        options TEXT NOT NULL,
        certify INTEGER NOT NULL
    );
    CREATE TABLE files (
        job INTEGER NOT NULL REFERENCES requests ON DELETE CASCADE,
        role TEXT NOT NULL,
        name TEXT NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (job, role)
    );
    CREATE TABLE checkpoints (
        job INTEGER PRIMARY KEY REFERENCES requests ON DELETE CASCADE,
        served REAL NOT NULL,
        checkpoint TEXT NOT NULL,
        boot TEXT
    );
    CREATE TABLE results (
        job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
        result TEXT NOT NULL,
        certificate TEXT NOT NULL
    );
    """,
    """
    ALTER TABLE jobs ADD COLUMN duration REAL;
    ALTER TABLE jobs ADD COLUMN duration_bound REAL;
    """,
    """
    ALTER TABLE jobs ADD COLUMN origin TEXT NOT NULL DEFAULT '';
    ALTER TABLE jobs ADD COLUMN session TEXT NOT NULL DEFAULT '';
    ALTER TABLE jobs ADD COLUMN client TEXT NOT NULL DEFAULT '';
    """,
)


def migrate(database: sqlite3.Connection, migrations: Sequence[str] = MIGRATIONS) -> None:
    """Bring the store up to date. Each migration happens completely or not at all."""
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > len(migrations):
        raise UsageError(
            f"the job store has version {version}, from a newer release; "
            f"this one reads up to version {len(migrations)}"
        )
    for number, script in enumerate(migrations[version:], version + 1):
        with database:
            database.executescript(f"BEGIN; {script}; PRAGMA user_version = {number};")
