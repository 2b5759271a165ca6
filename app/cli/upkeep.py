"""The `db` commands."""

from tagledger.cli.options import Db


def upgrade(db: Db = None) -> None:
    """Create the database, or bring it to this release's format."""
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.migrations import HEAD
    from tagledger.pipeline.store import upgrade as store
    from tagledger.pipeline.store.database import Database

    database = Database(db)
    with showing_progress():
        before = store.upgrade(database)
    done = "was created with" if before is None else "already has" if before == HEAD else "now has"
    say(f"{database.name} {done} format {HEAD}.")
