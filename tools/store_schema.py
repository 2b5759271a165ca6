"""Write the SQL of a new database, if the revisions have changed. That needs PostgreSQL."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, NullPool, create_engine, event

from tagledger import migrations
from tagledger.migrations import stored_schema
from tagledger.pipeline.store.location import locate


def _for_sqlite() -> list[str]:
    """The finished tables, without the steps that led to them."""
    with create_engine("sqlite://").begin() as connection:
        migrations.migrate(connection)
        query = "SELECT sql FROM sqlite_master WHERE sql NOTNULL ORDER BY rowid"
        made = list(connection.exec_driver_sql(query).scalars())
    return [*made, f"INSERT INTO {migrations.VERSION_TABLE} VALUES ('{migrations.HEAD}')"]


@contextmanager
def _empty_postgresql() -> Iterator[Connection]:
    sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
    postgres = import_module("support.postgres")
    with ExitStack() as stack:
        if not (url := os.environ.get("TAGLEDGER_TEST_POSTGRES")):
            server = postgres.Postgres()
            stack.callback(server.close)
            url = server.url
        empty = locate(stack.enter_context(postgres.new_database(url)))
        yield stack.enter_context(create_engine(empty, poolclass=NullPool).begin())


def _for_postgresql() -> list[str]:
    """What the revisions send, since PostgreSQL does not keep the SQL of a table."""
    sent = []

    def note(statement: str, parameters: Any, context: Any, **_: Any) -> None:
        if not statement.lstrip().startswith("SELECT"):
            assert not parameters, statement
            as_written = statement if context.no_parameters else statement.replace("%%", "%")
            sent.append(as_written.strip().removesuffix(";"))

    with _empty_postgresql() as connection:
        event.listen(connection, "before_cursor_execute", note, named=True)
        migrations.migrate(connection)
    return sent


if __name__ == "__main__":
    for dialect, statements in (("sqlite", _for_sqlite), ("postgresql", _for_postgresql)):
        if not (stored_schema.path_for(dialect).exists() and stored_schema.read(dialect)):
            stored_schema.write(dialect, statements())
