"""On PostgreSQL, triggers stand for the foreign key from a record to its batch.

That server checks a foreign key once for each row, which is half of a large load. A trigger checks
it once for each batch in a statement. Released revisions call this, so what it does never changes.
"""

from collections.abc import Sequence
from pathlib import Path

from alembic import op
from sqlalchemy import text

from tagledger.migrations.users_objects import run_as_written

_FUNCTIONS = Path(__file__).with_name("versions") / "format_0003_batch_keys.postgresql.sql"
_IF_KEY_CHANGES = "FOR EACH ROW WHEN (OLD.batch_id <> NEW.batch_id OR OLD.study_id <> NEW.study_id)"
_OWNER = "SELECT relowner::regrole::text FROM pg_class WHERE oid = 'batch'::regclass"


def replace_by_triggers(tables: Sequence[str]) -> None:
    """Guard both ends of each table's key, and then drop it."""
    connection = op.get_bind()
    if connection.dialect.name != "postgresql":
        return
    require = "EXECUTE FUNCTION tagledger_require_batch()"
    keep = f"EXECUTE FUNCTION tagledger_keep_batch({', '.join(tables)})"
    statements = [
        _FUNCTIONS.read_text("utf-8"),
        f"CREATE TRIGGER tagledger_deleted AFTER DELETE ON batch FOR EACH ROW {keep}",
        f"CREATE TRIGGER tagledger_updated AFTER UPDATE ON batch {_IF_KEY_CHANGES} {keep}",
        f"CREATE TRIGGER tagledger_truncated AFTER TRUNCATE ON batch {keep}",
    ]
    for table in tables:
        statements += [
            f"CREATE TRIGGER tagledger_inserted AFTER INSERT ON {table} "
            f"REFERENCING NEW TABLE AS added {require}",
            f"CREATE TRIGGER tagledger_updated AFTER UPDATE ON {table} {_IF_KEY_CHANGES} {require}",
            f"ALTER TABLE {table} DROP CONSTRAINT fk_{table}_batch_id_study_id",
        ]
    # As a foreign key does, they work with the rights of the tables' owner, whoever upgrades.
    if owner := connection.scalar(text(f"{_OWNER} AND pg_get_userbyid(relowner) <> current_user")):
        statements += [
            f"ALTER FUNCTION tagledger_{name}_batch OWNER TO {owner}"
            for name in ("require", "keep")
        ]
    for statement in statements:
        run_as_written(connection, statement)
