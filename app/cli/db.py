"""The `db` commands."""

from pathlib import Path
from typing import Annotated

import typer

from tagledger.cli.options import Db


def upgrade(
    db: Db = None,
    wait: Annotated[
        int,
        typer.Option(
            min=0, max=86400, metavar="SECONDS", help="On PostgreSQL: how long to wait for others."
        ),
    ] = 60,
) -> None:
    """Create the database, or bring it to this release's format. SQLite is backed up first.

    Results of methods that this release has corrected are marked as out of date.
    """
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.migrations import HEAD
    from tagledger.pipeline.analyses.staleness import ADVICE
    from tagledger.pipeline.common.text import plural
    from tagledger.pipeline.steps import upgrade as upgrading
    from tagledger.pipeline.store.database import Database

    database = Database(db)
    with showing_progress():
        outcome = upgrading.upgrade(database, wait)
    before = outcome.before
    if outcome.backup:
        say(f"Format {before} is kept in {outcome.backup}.")
    done = "was created with" if before is None else "already has" if before == HEAD else "now has"
    say(f"{database.name} {done} format {HEAD}.")
    for remark in outcome.remarks:
        say(remark, "yellow")
    if outcome.n_corrected:
        count = plural(outcome.n_corrected, "result")
        say(f"{count} out of date, from methods since corrected. {ADVICE}", "yellow")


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
