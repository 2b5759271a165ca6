"""Searching and changing stored text for an erasure, and clearing what the database has freed."""

import secrets
from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, RowMapping, Table, Text, func, select

from tagledger.pipeline.common.erased import Erased, essence, mark_of
from tagledger.pipeline.common.provenance import now, user_name
from tagledger.pipeline.store import seals
from tagledger.pipeline.store.engines import driver_connection
from tagledger.pipeline.store.rows import add, among, current, next_id
from tagledger.schema import results, views
from tagledger.schema.base import metadata
from tagledger.schema.ledger import batch, finding, load, source_file
from tagledger.schema.privacy import erased_text, erasure, redaction
from tagledger.schema.records import TABLES, set_aside_row

RESULT = "result"
assert views.VIEWS, "importing the views declares every table"


def read_erased(connection: Connection) -> Erased:
    """All that has been erased. One salt serves a database, so a cell is digested once."""
    rows = connection.execute(select(erased_text)).all()
    return Erased(
        rows[0].salt if rows else secrets.token_hex(16),
        {row.digest: mark_of(row.erasure_id) for row in rows},
        {row.n_characters for row in rows},
    )


def to_erase(connection: Connection, text: str) -> Erased:
    """One text, with the mark that it had before or else the next."""
    known = read_erased(connection)
    erased, mark = Erased(known.salt), mark_of(next_id(connection, erasure))
    erased.add(text, known.marks.get(known.digest(essence(text)), mark))
    return erased


def record_erasure(connection: Connection, erased: Erased, n_values: int) -> int:
    number = add(connection, erasure, erased_at=now(), user_name=user_name(), n_values=n_values)
    (digest,), (length,) = erased.marks, erased.lengths
    if digest not in read_erased(connection).marks:
        values = {"n_characters": length, "salt": erased.salt, "digest": digest}
        connection.execute(erased_text.insert().values(erasure_id=number, **values))
    return number


def text_columns() -> Iterator[Column[Any]]:
    """Every column of text, so that a new table is searched without being listed."""
    for table in (table for table in metadata.tables.values() if table is not erased_text):
        yield from (column for column in table.columns if isinstance(column.type, Text))


def rows_like(connection: Connection, column: Column[Any], text: str) -> Iterator[RowMapping]:
    """The rows whose cell has the text's plain letters and digits in order: a few too many."""
    pattern = "%".join(["", *(each for each in essence(text) if each.isascii()), ""])
    query = select(column.table).where(func.lower(column).like(pattern))
    yield from connection.execute(query).mappings()


def _this(table: Table, row: RowMapping) -> list[ColumnElement[bool]]:
    return [column == row[column.name] for column in table.primary_key]


def replace_cell(connection: Connection, column: Column[Any], row: RowMapping, new: Any) -> None:
    table = column.table
    connection.execute(table.update().where(*_this(table, row)).values({column.name: new}))


def delete_row(connection: Connection, table: Table, row: RowMapping) -> None:
    connection.execute(table.delete().where(*_this(table, row)))


def redacted(connection: Connection, kind: str) -> dict[int, int | None]:
    """The records of a kind that have lost details, with their hashes now; or such results."""
    query = select(redaction.c.row_id, redaction.c.row_hash).filter_by(kind=kind)
    return {row.row_id: row.row_hash for row in connection.execute(query)}


def note_redacted(connection: Connection, kind: str, row_id: int, row_hash: int | None) -> None:
    connection.execute(redaction.delete().filter_by(kind=kind, row_id=row_id))
    connection.execute(redaction.insert().values(kind=kind, row_id=row_id, row_hash=row_hash))


def seal_again(connection: Connection, result_id: int) -> None:
    seal = seals.seal_of(seals.stored_parts(connection, result_id))
    connection.execute(results.result.update().filter_by(result_id=result_id).values(seal=seal))


def results_reading(connection: Connection, words: Iterable[str]) -> dict[int, int]:
    """The results whose selections have one of the words, each with its load."""
    inputs, result = results.result_input, results.result
    query = select(result.c.result_id, results.run.c.load_id)
    query = query.select_from(inputs.join(result).join(results.run))
    found = (connection.execute(query.where(inputs.c.selection.contains(w))) for w in words)
    return {result_id: load_id for rows in found for result_id, load_id in rows}


def past_rows(connection: Connection, file_id: int) -> Iterator[tuple[Table, RowMapping]]:
    """What is left from before a version of a file: remarks, rows set aside, quoted rows.

    A file of the season that is no longer loaded may have been the same under another name.
    """
    file = source_file.c
    new = connection.execute(select(source_file).filter_by(file_id=file_id)).one()
    others = select(file.first_file_id).where(current(source_file), file.file_id != file_id)
    versions = select(file.file_id, file.name).filter_by(season_id=new.season_id)
    names = dict(connection.execute(versions.where(file.first_file_id.not_in(others))).all())
    batches = connection.scalars(
        select(batch.c.batch_id).where(among(batch.c.file_id, names))
    ).all()
    for table in (*TABLES.values(), set_aside_row):
        query = select(table).where(among(table.c.batch_id, batches), ~current(table))
        if table is not set_aside_row:
            query = query.where(func.coalesce(table.c.extra, table.c.note).is_not(None))
        yield from ((table, row) for row in connection.execute(query).mappings())
    query = select(finding).where(finding.c.rule.in_(["ragged_row", "short_row"]))
    query = query.where(finding.c.file.in_(set(names.values())))
    yield from ((finding, row) for row in connection.execute(query).mappings())


def loaded_folders(connection: Connection) -> list[str]:
    """Every folder that a load has read, whether or not it was refused."""
    query = select(load.c.folder).where(load.c.folder.is_not(None)).distinct()
    return sorted(connection.scalars(query))


def clear_free_space(connection: Connection, tables: Iterable[Table]) -> bool:
    """Write the data anew, without what was deleted or rolled back. False if a reader hinders it.

    No transaction may be open.
    """
    driver = driver_connection(connection)
    if connection.dialect.name == "sqlite":
        driver.execute("VACUUM")
        return not driver.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
    from psycopg import errors

    remarks: list[str] = []
    driver.add_notice_handler(note := lambda notice: remarks.append(notice.severity_nonlocalized))
    driver.autocommit = True
    try:
        driver.execute("SET lock_timeout = '20s'; SET statement_timeout = 0")
        # Rows that an older transaction could still see are copied too.
        hindered = driver.execute(_OLDER_READERS).fetchone()[0]
        for table in tables:
            driver.execute(f'VACUUM (FULL, ANALYZE) "{table.name}"')
        # The server only warns when it passes over a table that is another role's.
        hindered = hindered or "WARNING" in remarks
        # The planner's old samples of the columns, which only the database's owner can clear.
        driver.execute("VACUUM FULL pg_catalog.pg_statistic")
    except errors.LockNotAvailable:
        return False
    finally:
        driver.execute("RESET lock_timeout; RESET statement_timeout")
        driver.autocommit = False
        driver.remove_notice_handler(note)
    return not hindered


_OLDER_READERS = """SELECT count(*) FROM pg_stat_activity
WHERE datname = current_database() AND pid <> pg_backend_pid() AND usesysid IS NOT NULL
  AND age(backend_xmin) > 0"""
