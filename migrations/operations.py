"""Changes that Alembic lacks, or would make at the cost of users' own objects.

Released revisions call these, so what they do to a database never changes.
"""

import re
from typing import Any

import sqlalchemy as sa
from alembic import op

from tagledger.migrations.users_objects import run_as_written


def _dependents(name: str) -> list[str]:
    """The SQL of the indexes and triggers that SQLite drops with a table or view."""
    query = """SELECT sql FROM sqlite_master
        WHERE tbl_name = :name COLLATE NOCASE AND type IN ('index', 'trigger') AND sql NOTNULL"""
    return list(op.get_bind().scalars(sa.text(query), {"name": name}))


def _run(*statements: str) -> None:
    for statement in statements:
        run_as_written(op.get_bind(), statement)


def add_column(table: str, name: str, type_: Any, comment: str, **checks: str) -> None:
    """Add a column that may be NULL. SQLite takes its CHECKs only as part of it."""
    named = (sa.CheckConstraint(sql, name=op.f(f"ck_{table}_{n}")) for n, sql in checks.items())
    op.add_column(table, sa.Column(name, type_, *named, comment=comment))


def replace_view(name: str, query: str) -> None:
    """Give a view another query, whose new columns come last."""
    if op.get_bind().dialect.name == "sqlite":
        _run(f"DROP VIEW {name}", f"CREATE VIEW {name} AS {query}", *_dependents(name))
        return
    # Replacing a view resets options such as security_barrier.
    options = "SELECT reloptions FROM pg_class WHERE oid = CAST(:name AS regclass)"
    kept = op.get_bind().scalar(sa.text(options), {"name": name})
    settings = f"WITH ({', '.join(kept)})" if kept else ""
    _run(f"CREATE OR REPLACE VIEW {name} {settings} AS {query}")


def set_check(table: str, name: str, condition: str | None) -> None:
    """Add, change or drop a CHECK. SQLite needs a new table, made from the stored one's SQL."""
    connection, name = op.get_bind(), f"ck_{table}_{name}"
    check = f",\nCONSTRAINT {name} CHECK ({condition})" if condition else ""
    if connection.dialect.name != "sqlite":
        add = check.replace(",", ", ADD", 1)
        _run(f"ALTER TABLE {table} DROP CONSTRAINT IF EXISTS {name}{add}")
        return
    # With them on, dropping the table would delete the rows of users' tables that refer to it.
    assert not connection.exec_driver_sql("PRAGMA foreign_keys").scalar()
    stored = f"SELECT sql FROM sqlite_master WHERE type = 'table' AND name = '{table}'"
    pattern = rf",?\s*CONSTRAINT {name} CHECK \((?:[^()]|\([^()]*\))*\)"
    without = re.sub(pattern, "", connection.exec_driver_sql(stored).scalar_one()).rstrip()
    names = connection.scalars(sa.text(f"SELECT name FROM pragma_table_info('{table}')"))
    columns = ", ".join(map(connection.dialect.identifier_preparer.quote_identifier, names))
    _run(
        f"CREATE TABLE tagledger_rebuilt AS SELECT {columns} FROM {table}",
        f"DROP TABLE {table}",
        f"{without.removesuffix(')').rstrip()}{check}\n)",
        f"INSERT INTO {table} ({columns}) SELECT * FROM tagledger_rebuilt",
        "DROP TABLE tagledger_rebuilt",
        *_dependents(table),
    )
