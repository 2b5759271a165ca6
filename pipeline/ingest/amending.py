"""Adding rows to a table of a season's folder and loading that, or leaving both as they were."""

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection

from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.findings import UnreadableError, errors_in
from tagledger.pipeline.ingest.load import Load, LoadOptions, LoadReport
from tagledger.pipeline.ingest.versions import FilePlan
from tagledger.pipeline.read.edit_tables import with_rows
from tagledger.pipeline.read.folder import open_folder
from tagledger.pipeline.read.unfinished import sign_of_cut
from tagledger.pipeline.store import attempts
from tagledger.pipeline.store.database import Database
from tagledger.schema.ledger import load


@dataclass(frozen=True, slots=True)
class Amendment:
    """Rows for a table. `place` is the file, sheet and line that they alter, if not their own."""

    table: Path
    rows: Sequence[Mapping[str, str]]
    place: tuple[str, str, int] | None = None


def _put(path: Path, content: bytes | None) -> None:
    """Whoever reads the table meanwhile, as `serve` may, sees all of one version."""
    if content is None:
        path.unlink(missing_ok=True)
        return
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _require_whole(plan: FilePlan, new: str | None) -> None:
    """Nobody has asked for the folder's other changes, so none may drop records by accident."""
    for file, earlier in plan.to_read:
        if earlier and earlier.name == new:
            raise TagledgerError(
                f"{file.path} has gone, and a new one would withdraw its records. Nothing was "
                "changed. Put it back, or use 'tagledger retract' on it."
            )
        is_changed = not (earlier and earlier.sha256 == file.sha256) and not file.snapshot
        if is_changed and (sign := sign_of_cut(file.path)) and sign.sure:
            raise TagledgerError(
                f"{file.path} {sign.words}, and may still be being copied. Nothing was changed. "
                "Try again, or if it is whole, load it first with 'tagledger run'."
            )


def _load(
    connection: Connection, folder: Path, place: tuple[str, str, int], new: str | None
) -> LoadReport:
    """A refusal is not logged, since the folder will be as it was."""
    with connection.begin() as transaction:
        attempts.mark_dead_attempts(connection, load)
        work = Load(connection, open_folder(folder), LoadOptions(unattended=True))
        _require_whole(work.plan, new)
        report = work.apply(attempts.begin(connection, load, **work.entry))
        if other := report.merged.get((place[0], place[2])):
            raise TagledgerError(f"This record is at {other} already. Use 'tagledger fix' on that.")
        errors = errors_in(report.findings)[["file", "sheet", "line"]].dropna()
        # Quarantine is for what arrives in bulk. A slip in one record is put right at once.
        if report.status == "refused" or place in errors.itertuples(index=False, name=None):
            report.status, report.load_id = "refused", None
            transaction.rollback()
    return report


def amend(database: Database, prepare: Callable[[Connection], Amendment]) -> LoadReport:
    """The writer's lock is held throughout, so nobody else adds to the table or loads it."""
    database.require()
    with database.writing() as connection:
        with connection.begin():
            amendment = prepare(connection)
        table, is_loaded = amendment.table, False
        before = table.read_bytes() if table.exists() else None
        try:
            content, last_line = with_rows(table, amendment.rows)
        except UnreadableError as error:
            raise TagledgerError(f"{table}: {error} Nothing was changed.") from None
        _put(table, content)
        try:
            place = amendment.place or (table.name, "", last_line)
            report = _load(connection, table.parent, place, table.name if before is None else None)
            is_loaded = report.status == "loaded"
        finally:
            if not is_loaded:
                _put(table, before)
    return report
