"""Alembic revisions: the only way in which a database is created or changed."""

from pathlib import Path

from sqlalchemy import Connection

# Oldest first. Listed here so that opening a database need not import Alembic.
REVISIONS = ("0001",)
HEAD = REVISIONS[-1]


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Bring the database to a format, inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    command.upgrade(config, revision)
