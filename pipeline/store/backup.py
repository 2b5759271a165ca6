"""Backing up a database."""

import sqlite3
import stat
from contextlib import closing
from itertools import count
from pathlib import Path

from tagledger.pipeline.common import progress, provenance
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.scratch import scratch_folder
from tagledger.pipeline.store import sqlite_sharing
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.engines import translated_errors


def backup(database: Database, target: Path | None = None) -> Path:
    """Copy a SQLite database as it stands at one moment, even while it is being written."""
    file = database.file
    if file is None:
        raise TagledgerError(
            f"For PostgreSQL, use: pg_dump --format=custom --file=backup.dump {database.name}"
        )
    if not file.exists():
        database.require()
    if target is None or target.is_dir():
        stamp = f"{file.name}.{provenance.now():%Y%m%dT%H%M%S}"
        # An upgrade that failed may be tried again within the second.
        names = ((target or file.parent) / f"{stamp}{f'-{n}' * (n > 1)}.backup" for n in count(1))
        target = next(name for name in names if not name.exists())
    if target.exists():
        raise TagledgerError(
            f"{target} exists already. A backup never overwrites; name a new file."
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    progress.report(f"Copying {file.name}")
    with scratch_folder(target.parent) as folder:
        scratch = folder / target.name
        with translated_errors(database.url):
            sqlite_sharing.copy(file, scratch)
            with closing(sqlite3.connect(scratch)) as copy:
                (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise TagledgerError(f"{file} is damaged, so no backup was kept: {verdict}")
        scratch.chmod(file.stat().st_mode | stat.S_IWUSR)
        scratch.rename(target)
    return target
