"""Bringing a database to this release's format, whole or not at all."""

from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection

from tagledger import migrations
from tagledger.migrations.users_objects import BrokenViewError
from tagledger.pipeline.analyses.registry import register
from tagledger.pipeline.analyses.staleness import record_corrections
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.kit.warnings import BY_SIZE
from tagledger.pipeline.store import postgres_locks, seals
from tagledger.pipeline.store.backup import backup
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.results import grade_stored_warnings


@dataclass(frozen=True, slots=True)
class Upgrade:
    """The format that there was, its backup, remarks on users' views, and results now stale."""

    before: str | None
    backup: Path | None
    remarks: list[str]
    n_corrected: int


def _complete_first_results(connection: Connection) -> None:
    """Format 0001 kept neither a warning's severity nor a result's seal."""
    for code, entry in register().items():
        severity = None if entry.severity == BY_SIZE else entry.severity
        grade_stored_warnings(connection, code, severity, entry.advice)
    seals.seal_all(connection)


def upgrade(database: Database, wait_seconds: int = 60) -> Upgrade:
    """Create or migrate the database, and mark the results of methods since corrected."""
    database.format()
    with database.locked(estimating=True, wait_seconds=wait_seconds) as connection:
        before = database.format()
        if before == migrations.HEAD:
            with connection.begin():
                return Upgrade(before, None, [], record_corrections(connection))
        copy = backup(database) if before and database.file else None
        # Importing the methods takes seconds, for which no reader should wait.
        register()
        try:
            with database.migrating(connection):
                if before and not database.file:
                    postgres_locks.lock_tables(connection, wait_seconds)
                remarks = migrations.upgrade(connection)
                if before == "0001":
                    _complete_first_results(connection)
                return Upgrade(before, copy, remarks, record_corrections(connection))
        except BrokenViewError as views:
            raise TagledgerError(
                f"The new columns would break these views of your own, or change what they mean: "
                f"{views}. Nothing was changed. Make each list its columns with their table, as "
                "in seasons.species, in place of * or a bare name, and join with USING in place "
                "of NATURAL. Then upgrade again."
            ) from None
