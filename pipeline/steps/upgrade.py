"""Bringing a database to this release's format, whole or not at all."""

from pathlib import Path

from sqlalchemy import Connection

from tagledger import migrations
from tagledger.migrations.users_objects import BrokenViewError
from tagledger.pipeline.analyses.registry import register
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.kit.warnings import BY_SIZE
from tagledger.pipeline.store import seals
from tagledger.pipeline.store.backup import backup
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.results import grade_stored_warnings


def _complete_first_results(connection: Connection) -> None:
    """Format 0001 kept neither a warning's severity nor a result's seal."""
    for code, entry in register().items():
        severity = None if entry.severity == BY_SIZE else entry.severity
        grade_stored_warnings(connection, code, severity, entry.advice)
    seals.seal_all(connection)


def upgrade(database: Database) -> tuple[str | None, Path | None]:
    """Create or migrate the database. Returns the format that it had, and the backup taken."""
    database.format()
    with database.locked(estimating=True) as connection:
        before = database.format()
        if before == migrations.HEAD:
            return before, None
        copy = backup(database) if before and database.file else None
        try:
            with database.migrating(connection):
                migrations.upgrade(connection)
                if before == "0001":
                    _complete_first_results(connection)
        except BrokenViewError as views:
            raise TagledgerError(
                f"The new columns would break these views of your own: {views}. Nothing was "
                "changed. Make each name its columns with their table, as in seasons.species, "
                "and upgrade again."
            ) from None
    return before, copy
