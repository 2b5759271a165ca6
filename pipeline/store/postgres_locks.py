"""Getting the tables to ourselves for an upgrade, without holding up those who read them."""

import time

from sqlalchemy import Connection, inspect, text
from sqlalchemy.exc import DBAPIError

from tagledger.pipeline.common import progress
from tagledger.pipeline.common.errors import DatabaseError
from tagledger.pipeline.common.text import listing
from tagledger.schema.base import metadata
from tagledger.schema.views import VIEWS

# New readers queue behind a request for a lock. This is also under the default deadlock_timeout,
# so we give way before the server would end a reader to break a deadlock.
_ASKING_MS = 400
_PAUSE_SECONDS = 1.5
# Cancelled at the time limit, lock not available, deadlock.
_BUSY = ("57014", "55P03", "40P01")
# Without the text of the query, which may hold a secret.
_HOLDERS = """
SELECT DISTINCT concat_ws(', ', COALESCE('process ' || l.pid, 'a prepared transaction'),
  'role ' || a.usename, NULLIF(a.application_name, ''), a.state,
  'since ' || to_char(a.xact_start, 'YYYY-MM-DD HH24:MI:SS "UTC"'))
FROM pg_locks l LEFT JOIN pg_stat_activity a USING (pid)
WHERE l.granted AND l.pid IS DISTINCT FROM pg_backend_pid()
  AND l.database = (SELECT oid FROM pg_database WHERE datname = current_database())
  AND l.relation = ANY(CAST(:names AS regclass[]))
  AND COALESCE(a.xact_start < clock_timestamp() - :ms * interval '1 ms', TRUE)
ORDER BY 1"""


def _try_to_lock(connection: Connection, names: list[str]) -> bool:
    """All of them or none, so that we never hold one for long while we wait for another."""
    try:
        with connection.begin_nested():
            connection.exec_driver_sql(f"SET LOCAL statement_timeout = {_ASKING_MS}")
            connection.exec_driver_sql(f"LOCK TABLE {', '.join(names)} IN ACCESS EXCLUSIVE MODE")
            connection.exec_driver_sql("SET LOCAL statement_timeout = 0")
    except DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) not in _BUSY:
            raise
        return False
    return True


def lock_tables(connection: Connection, seconds: float) -> None:
    """Lock our tables and views until the transaction ends, or give up after `seconds`."""
    stored = inspect(connection)
    present = {*stored.get_view_names(), *stored.get_table_names()}
    names = [name for name in (*VIEWS, *metadata.tables) if name in present]
    deadline, told = time.monotonic() + seconds, ""
    while not _try_to_lock(connection, names):
        connection.exec_driver_sql("SELECT pg_stat_clear_snapshot()")
        holders = connection.scalars(text(_HOLDERS), {"names": names, "ms": _ASKING_MS})
        who = listing(f"({holder})" for holder in holders) or "(short queries, one after another)"
        if (left := deadline - time.monotonic()) <= 0:
            raise DatabaseError(
                f"The upgrade gave up after {seconds:g} s, since the tables are still in use by "
                f"{who}. Nothing was changed. Have them commit or disconnect, or end one with "
                "SELECT pg_terminate_backend(PROCESS), and upgrade again. --wait waits longer.",
                passing=True,
            )
        if who != told:
            progress.notice(f"Waiting up to {left:.0f} s for those who use the tables: {who}.")
            told = who
        time.sleep(min(_PAUSE_SECONDS, left))
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {_ASKING_MS}")
