"""Bringing a database to this release's format."""

from tagledger import migrations
from tagledger.pipeline.store.database import Database


def upgrade(database: Database) -> str | None:
    """Create or migrate the database, and return the format that it had."""
    database.format()
    with database.locked() as connection:
        before = database.format()
        if before != migrations.HEAD:
            database.migrate(connection)
    return before
