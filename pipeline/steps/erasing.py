"""Erasing a person's details from the database, and from what `add` and `fix` wrote."""

import csv
import json
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import Connection, RowMapping, Table

from tagledger.pipeline.common.erased import Erased, essence
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.ingest.redacting import FREE_TEXT, QUOTING, Redaction, redact
from tagledger.pipeline.read import EDIT_FILES
from tagledger.pipeline.store import erasures, kept, private
from tagledger.pipeline.store.database import Database
from tagledger.schema.kept import kept_work
from tagledger.schema.privacy import private_row

# Columns that hold or quote free text. Any other is a name or a key, on which figures rest.
_ERASABLE = {*FREE_TEXT, *QUOTING, "cells", "reason", "old_value", "new_value", "identity"}
_ERASABLE |= {"unsent", "troubles", "stratum", "stratum_values", "by_group", "totals"}
_FEWEST_CHARACTERS, _FEWEST_DIGITS = 3, 5
Pairs = set[tuple[str, str]]


@dataclass(slots=True)
class Erasure:
    """What went, or would go. Values are counted by table and column.

    `remaining` are those that erasing does not change, and `failures` the files that it could not.
    """

    erased: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    remaining: Counter[str] = field(default_factory=Counter)
    files: Counter[Path] = field(default_factory=Counter)
    failures: list[str] = field(default_factory=list)
    number: int | None = None
    is_space_cleared: bool = True


def _marked(erased: Erased, row: RowMapping, name: str) -> str:
    if name == "cells" and row.get("waiting"):
        # A row that waits may yet become a record, so it is treated as one.
        cells = json.loads(row[name])
        new = cells | {n: erased.removed_from(cells[n]) for n in FREE_TEXT if n in cells}
        return str(row[name]) if new == cells else json.dumps(new, ensure_ascii=False)
    return erased.removed_from(row[name])


def _search(connection: Connection, text: str, erased: Erased, found: Erasure) -> list[Redaction]:
    changes = []
    for column in erasures.text_columns():
        place = f"{column.table.name}.{column.name}"
        for row in erasures.rows_like(connection, column, text):
            old = row[column.name]
            new = _marked(erased, row, column.name) if column.name in _ERASABLE else old
            if new != old:
                changes.append(Redaction(column, row, new))
                found.erased[place] += 1
                found.examples.setdefault(place, old)
            if erased.removed_from(new) != new:
                found.remaining[place] += 1
    return changes


def _erased_row(header: list[str], row: list[str], erased: Erased, theirs: Pairs) -> Iterator[str]:
    """A person's other private cells go too: under their header, or in a fix that names it."""
    (mark,) = erased.marks.values()
    is_theirs = any(erased.removed_from(cell) != cell for cell in row)
    for name, cell in zip([*header, *[""] * len(row)], row, strict=False):
        names = [name, *row] if not set(header) & {n for n, _ in theirs} else [name] * is_theirs
        yield mark if any((n, cell) in theirs for n in names) else erased.removed_from(cell)


def _erase_in_file(path: Path, erased: Erased, theirs: Pairs, *, for_good: bool) -> int:
    with path.open(encoding="utf-8-sig", errors="surrogateescape", newline="") as stream:
        first = stream.readline()
        stream.seek(0)
        # A spreadsheet may have saved it with another delimiter.
        delimiter = max(",;\t", key=first.count)
        old = list(csv.reader(stream, delimiter=delimiter))
    new = [*old[:1], *(list(_erased_row(old[0], row, erased, theirs)) for row in old[1:])]
    n_rows = sum(before != after for before, after in zip(old, new, strict=True))
    if n_rows and for_good:
        draft = path.with_name(f".{path.name}.new")
        with draft.open("w", encoding="utf-8", errors="surrogateescape", newline="") as stream:
            csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows(new)
        shutil.copymode(path, draft)
        draft.replace(path)
    return n_rows


def _erase(connection: Connection, text: str, found: Erasure, *, for_good: bool) -> set[Table]:
    if not private.may_write(connection):
        raise TagledgerError("Only an account that may write can erase. Nothing was changed.")
    erased = erasures.to_erase(connection, text)
    changes = _search(connection, text, erased, found)
    whole = [each.row for each in changes if each.column.table is private_row]
    theirs = {pair for row in whole for pair in json.loads(row["cells"]).items()}
    folders = {Path(name).resolve() for name in erasures.loaded_folders(connection)}
    for path in sorted({p for folder in folders for name in EDIT_FILES for p in folder.glob(name)}):
        try:
            if n_rows := _erase_in_file(path, erased, theirs, for_good=for_good):
                found.files[path] = n_rows
        except (OSError, csv.Error) as error:
            found.failures.append(f"{path} could not be changed: {error}")
    if for_good:
        for row in whole:
            erasures.delete_row(connection, private_row, row)
        redact(connection, [each for each in changes if each.column.table is not private_row])
        kept.forget(connection)
        found.number = erasures.record_erasure(connection, erased, len(changes))
    # A refused load has left its rows in free space, whether or not any row has the text now.
    return {kept_work, *(c.table for c in erasures.text_columns() if c.name in _ERASABLE)}


def erase(database: Database, text: str, *, for_good: bool) -> Erasure:
    """Erase a text wherever it stands as whole words, or only find what would go."""
    letters, found = essence(text), Erasure()
    if len(letters) < (_FEWEST_DIGITS if letters.isdigit() else _FEWEST_CHARACTERS):
        raise UsageError(
            f"'{text}' is too short to be one person's. Give a whole name, number or address: at "
            f"least {_FEWEST_CHARACTERS} letters or {_FEWEST_DIGITS} digits. Nothing was changed."
        )
    with database.reading() as connection:
        if not for_good or not private.may_write(connection):
            _erase(connection, text, found, for_good=False)
            return found
    with database.writing(estimating=True) as connection:
        with connection.begin():
            tables = _erase(connection, text, found, for_good=True)
        found.is_space_cleared = erasures.clear_free_space(connection, tables)
    return found
