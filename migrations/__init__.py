"""Alembic revisions: the only source of a database's tables and views."""

from pathlib import Path

from sqlalchemy import Connection, inspect

# Oldest first. Listed here so that opening a database need not import Alembic.
REVISIONS = ("0001", "0002", "0003")
HEAD = REVISIONS[-1]
VERSION_TABLE = "tagledger_version"
# Format 0001 used Alembic's default, which is every other application's too.
FIRST_VERSION_TABLE = "alembic_version"


def _version_table(connection: Connection) -> str | None:
    has = inspect(connection).has_table
    if has(VERSION_TABLE):
        return VERSION_TABLE
    is_ours = all(map(has, (FIRST_VERSION_TABLE, "recapture_record", "release_link")))
    return FIRST_VERSION_TABLE if is_ours else None


def stored_format(connection: Connection) -> str | None:
    """The revision that the database is at, or None if it holds no tagledger tables."""
    table = _version_table(connection)
    return table and connection.exec_driver_sql(f"SELECT version_num FROM {table}").scalar()


def upgrade(connection: Connection, revision: str = "head") -> list[str]:
    """Bring the database to a format, inside the caller's transaction. Gives remarks on views.

    On SQLite the caller turns foreign keys off first, which cannot be done in a transaction.
    """
    from tagledger.migrations import stored_schema
    from tagledger.migrations.view_comments import comment_views

    is_new = revision == "head" and _version_table(connection) is None
    remarks = [] if is_new and stored_schema.create(connection) else migrate(connection, revision)
    if revision == "head" and connection.dialect.name == "postgresql":
        comment_views(connection)
    return remarks


def migrate(connection: Connection, revision: str = "head") -> list[str]:
    """Go through the revisions one by one."""
    from alembic import command
    from alembic.config import Config

    from tagledger.migrations.users_objects import keeping_users_objects

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    version_table = _version_table(connection)
    with keeping_users_objects(connection, version_table) as remarks:
        if version_table == FIRST_VERSION_TABLE:
            command.stamp(config, REVISIONS[0])
            # It is never read again, but tells the first release that this format is newer.
            connection.exec_driver_sql(f"UPDATE {version_table} SET version_num = '0002'")
        command.upgrade(config, revision)
    return remarks
