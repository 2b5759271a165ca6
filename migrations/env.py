"""Run by Alembic: on the connection that `migrations.upgrade` hands it, or else to autogenerate.

`alembic revision --autogenerate` needs no database. It compares the declarations with a scratch
one that has been through every revision.
"""

import tempfile
from pathlib import Path
from typing import Any

from alembic import context
from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import Connection, NullPool, create_engine

from tagledger.migrations import VERSION_TABLE


def _migrate(connection: Connection, **options: Any) -> None:
    context.configure(
        connection=connection, transactional_ddl=True, version_table=VERSION_TABLE, **options
    )
    with context.begin_transaction():
        context.run_migrations()


def _autogenerate(scratch: Path) -> None:
    from tagledger.migrations import drift
    from tagledger.schema.base import metadata

    with create_engine(f"sqlite:///{scratch}", poolclass=NullPool).begin() as connection:
        # Not through `upgrade`, since Alembic cannot run inside itself.
        steps = MigrationContext.configure(connection, opts=drift.ALEMBIC_OPTIONS)
        with Operations.context(steps):
            for script in reversed(list(context.script.walk_revisions())):
                script.module.upgrade()
        steps.stamp(context.script, "head")

        def number(_context: object, _revision: object, scripts: list[Any]) -> None:
            scripts[0].rev_id = f"{int(context.script.get_current_head() or 0) + 1:04}"

        _migrate(
            connection,
            target_metadata=metadata,
            process_revision_directives=number,
            template_args={"further_steps": list(drift.further_steps(connection))},
        )


if "connection" in context.config.attributes:
    _migrate(context.config.attributes["connection"])
else:
    with tempfile.TemporaryDirectory() as folder:
        _autogenerate(Path(folder, "scratch.db"))
