"""Telling whether the database is still the same, without reading its records."""

from typing import NamedTuple

from sqlalchemy import Connection

from tagledger.pipeline.common.text import digest

# Listed, since importing all of the schema would slow the command that asks. A test names each
# other table, with the row here that changes whenever it does.
_TABLES = """acceptance analysis analysis_definition batch erasure estimates factory fix label
    label_result load load_change outside_figure renaming restatement result result_upstream
    result_warning run season season_setting source_file spelling study"""
_QUERIES = (
    *(f"SELECT * FROM {name}" for name in _TABLES.split()),
    "SELECT result_id, position, kind, digest, selection FROM result_input",
)
_RUNNING = """SELECT 1 FROM load WHERE status = 'running'
    UNION SELECT 1 FROM run WHERE status = 'running'"""
_PROGRESS = """SELECT (SELECT MAX(load_id) FROM load WHERE status <> 'running'),
    (SELECT MAX(result_id) FROM result), (SELECT COUNT(*) FROM label),
    (SELECT COUNT(*) FROM erasure)"""


class Progress(NamedTuple):
    """It differs whenever a report would, and whenever a person's details may have gone."""

    load_id: int
    result_id: int
    n_labels: int
    n_erasures: int


def progress_of(connection: Connection) -> Progress:
    return Progress(*(count or 0 for count in connection.exec_driver_sql(_PROGRESS).one()))


def state_of(connection: Connection) -> str | None:
    """A digest of the database. None while a load or a run is at work, or seems to be."""
    if connection.exec_driver_sql(_RUNNING).first():
        return None
    return digest([sorted(map(ascii, connection.exec_driver_sql(query))) for query in _QUERIES])
