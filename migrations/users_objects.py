"""What users have built on our tables and views, and how it gets through a migration."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, inspect, text

from tagledger.migrations import view_meanings

_OWNER = "SELECT relowner::regrole::text FROM pg_class WHERE oid = CAST(:name AS regclass)"
_GRANTS = """
SELECT privilege_type, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
  CASE WHEN is_grantable THEN 'WITH GRANT OPTION' ELSE '' END
FROM pg_class, aclexplode(relacl) WHERE oid = CAST(:name AS regclass) AND grantee <> relowner"""


class BrokenViewError(Exception):
    """A migration would leave one of the user's own views unreadable, or change its meaning."""


def run_as_written(connection: Connection, statement: str) -> None:
    """Execute SQL in which a colon or a per cent sign is no parameter."""
    connection.exec_driver_sql(statement, execution_options={"no_parameters": True})


def _copy_rights(connection: Connection, source: str, target: str) -> None:
    for privilege, role, option in connection.execute(text(_GRANTS), {"name": source}).all():
        run_as_written(connection, f"GRANT {privilege} ON {target} TO {role} {option}")
    owner = connection.scalar(text(_OWNER), {"name": source})
    run_as_written(connection, f"ALTER TABLE {target} OWNER TO {owner}")


@contextmanager
def keeping_users_objects(connection: Connection, version_table: str | None) -> Iterator[list[str]]:
    """Refuse to break a view, and give new tables and views the owner and readers of the old.

    The list is filled afterwards, with remarks on users' views.
    """
    if version_table is None:
        yield []
    elif connection.dialect.name == "sqlite":
        before, remarks = view_meanings.read_layout(connection), list[str]()
        yield remarks
        broken, remarks[:] = view_meanings.compare(before, view_meanings.read_layout(connection))
        if broken:
            raise BrokenViewError(", ".join(broken))
    else:
        old = inspect(connection)
        known = {*old.get_table_names(), *old.get_view_names()}
        yield []
        new = inspect(connection)
        models = {
            n: version_table if n.endswith("_version") else "result" for n in new.get_table_names()
        }
        models |= dict.fromkeys(new.get_view_names(), "estimates")
        for name in models.keys() - known:
            _copy_rights(connection, models[name], name)
