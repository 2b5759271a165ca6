"""Keeping a run that would change nothing, and telling whether the database is still the same."""

from sqlalchemy import Connection, Row, select

from tagledger.pipeline.common.text import digest
from tagledger.schema.kept_runs import kept_run

# All that such a run reads. Records and findings change only with a row of `load` or `erasure`.
_READ = """acceptance analysis analysis_definition batch erasure estimates fix load load_change
    renaming restatement result result_upstream result_warning run season season_setting
    source_file study"""
_QUERIES = (
    *(f"SELECT * FROM {name}" for name in _READ.split()),
    "SELECT result_id, position, kind, digest, selection FROM result_input",
)
_RUNNING = """SELECT 1 FROM load WHERE status = 'running'
    UNION SELECT 1 FROM run WHERE status = 'running'"""


def state_of(connection: Connection) -> str | None:
    """A digest of the database. None while a load or a run is at work, or seems to be."""
    if connection.exec_driver_sql(_RUNNING).first():
        return None
    return digest([sorted(map(ascii, connection.exec_driver_sql(query))) for query in _QUERIES])


def read_kept(connection: Connection, command: str) -> Row[str, bytes] | None:
    query = select(kept_run.c.seal, kept_run.c.printout).filter_by(command=command)
    return connection.execute(query).first()


def write_kept(connection: Connection, command: str, seal: str, printout: bytes) -> None:
    connection.execute(kept_run.delete().filter_by(command=command))
    connection.execute(kept_run.insert().values(command=command, seal=seal, printout=printout))


def forget_runs(connection: Connection) -> None:
    connection.execute(kept_run.delete())
