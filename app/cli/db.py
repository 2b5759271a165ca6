"""The `db` commands."""

from pathlib import Path
from typing import Annotated

import typer

from tagledger.cli.options import Db


def upgrade(db: Db = None) -> None:
    """Create the database, or bring it to this release's format. SQLite is backed up first."""
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.migrations import HEAD
    from tagledger.pipeline.steps import upgrade as upgrading
    from tagledger.pipeline.store.database import Database

    database = Database(db)
    with showing_progress():
        before, copy = upgrading.upgrade(database)
    if copy:
        say(f"Format {before} is kept in {copy}.")
    done = "was created with" if before is None else "already has" if before == HEAD else "now has"
    say(f"{database.name} {done} format {HEAD}.")


def backup(
    target: Annotated[
        Path | None, typer.Argument(help="A new file, or a folder. Default: beside the database.")
    ] = None,
    db: Db = None,
) -> None:
    """Take a consistent copy of a SQLite database, even while it is in use."""
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.outputs import spare_database
    from tagledger.pipeline.store.backup import backup as copy_database
    from tagledger.pipeline.store.database import Database

    database = Database(db)
    if target:
        spare_database(database, target)
    with showing_progress():
        copy = copy_database(database, target)
    say(f"Wrote {copy}.")
