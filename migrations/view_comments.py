"""The meanings of the views and their columns, where psql and other clients show them."""

from sqlalchemy import Connection

from tagledger.migrations.users_objects import run_as_written
from tagledger.schema.views import VIEWS

# A view's own comment comes with an empty column name.
_WITHOUT = """
SELECT c.relname, part.name FROM pg_class c,
  LATERAL (SELECT 0, '' UNION ALL SELECT attnum, attname FROM pg_attribute
    WHERE attrelid = c.oid AND attnum > 0) part (number, name)
WHERE c.relkind = 'v' AND pg_table_is_visible(c.oid) AND pg_has_role(c.relowner, 'USAGE')
  AND col_description(c.oid, part.number) IS NULL"""


def comment_views(connection: Connection) -> None:
    """On PostgreSQL. A comment that is there stays, since it may be a user's own."""
    lacking = {tuple(row) for row in connection.exec_driver_sql(_WITHOUT)}
    statements = []
    for name, view in VIEWS.items():
        for column, meaning in [("", view.meaning), *((c.name, c.meaning) for c in view.columns)]:
            if (name, column) in lacking:
                target = f"COLUMN {name}.{column}" if column else f"VIEW {name}"
                quoted = meaning.replace("'", "''")
                statements.append(f"COMMENT ON {target} IS '{quoted}'")
    if statements:
        run_as_written(connection, ";\n".join(statements))
