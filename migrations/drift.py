"""How the declarations in `schema` differ from a migrated SQLite database."""

from collections.abc import Iterator
from typing import Any

from alembic.autogenerate import produce_migrations
from alembic.migration import MigrationContext
from sqlalchemy import CheckConstraint, Connection, inspect

from tagledger.migrations import VERSION_TABLE
from tagledger.schema import views
from tagledger.schema.base import metadata

ALEMBIC_OPTIONS: dict[str, Any] = {"version_table": VERSION_TABLE}


def tables_differ(connection: Connection) -> list[Any]:
    """Alembic's own findings: on tables, columns, keys, indexes and comments."""

    def is_compared(item: Any, *_: object) -> bool:
        return bool(item.info.get("triggers_on") != connection.dialect.name)

    options = ALEMBIC_OPTIONS | {"include_object": is_compared}
    context = MigrationContext.configure(connection, opts=options)
    steps = produce_migrations(context, metadata).upgrade_ops
    return steps.as_diffs() if steps else []


def further_steps(connection: Connection) -> Iterator[str]:
    """The lines that a revision needs for CHECKs and views, which Alembic does not compare."""
    stored = inspect(connection)
    for table in (t for t in metadata.tables.values() if stored.has_table(t.name)):
        was = {c["name"]: c["sqltext"] for c in stored.get_check_constraints(table.name)}
        checks = (c for c in table.constraints if isinstance(c, CheckConstraint))
        now = {str(check.name): str(check.sqltext) for check in checks}
        for name in sorted(map(str, was.keys() | now.keys())):
            if was.get(name) != now.get(name):
                short = name.removeprefix(f"ck_{table.name}_")
                yield f"operations.set_check({table.name!r}, {short!r}, {now.get(name)!r})"
    existing = stored.get_view_names()
    for name, view in views.VIEWS.items():
        create = f"CREATE VIEW {name} AS {view.sql}"
        query = f'"""{view.sql}"""'
        if other := view.on_postgresql:
            query = f'({query} if op.get_bind().dialect.name == "sqlite" else """{other.sql}""")'
        if name not in existing:
            yield f'op.execute("CREATE VIEW {name} AS " + {query})'
        elif stored.get_view_definition(name) != create:
            yield f"operations.replace_view({name!r}, {query})"
