"""A PostgreSQL session that behaves the same whatever the role, the server or a pooler has set."""

import os
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event

from tagledger.pipeline.common import progress
from tagledger.pipeline.common.errors import TagledgerError

# Without the keepalives, a host that dies in the middle of a query is waited for for hours.
_CONNECTING = {
    "connect_timeout": "15",
    "application_name": "tagledger",
    "keepalives_idle": "60",
    "keepalives_interval": "10",
    "keepalives_count": "6",
}
_VARIABLES = {"connect_timeout": "PGCONNECT_TIMEOUT", "application_name": "PGAPPNAME"}
# Each time limit, with the first version that has it.
_LIMITS = {
    "statement_timeout": 0,
    "lock_timeout": 0,
    "idle_in_transaction_session_timeout": 0,
    "transaction_timeout": 17,
    "idle_session_timeout": 14,
}
_FORMS = {"TimeZone": "UTC", "DateStyle": "ISO", "extra_float_digits": "3", "jit": "off"}
_FORMS |= {"standard_conforming_strings": "on"}
_NEW_DATABASE = "with: createdb --template=template0 --encoding=UTF8 --locale=C NAME"
NOT_PERMITTED = "42501"
_ADVICE = {
    "22P05": f"The database is not in UTF8. Restore a dump of it into one made {_NEW_DATABASE}",
    NOT_PERMITTED: "Ask the database's owner for that right, or connect as the owner",
    "25006": "This role, or this server, may only read",
    "55P03": "Another session is at work. Nothing was changed. Try again when it has ended",
    "54000": "A name is too long for PostgreSQL. Shorten it",
}


def _limits(connection: Connection) -> list[str]:
    version = connection.dialect.server_version_info or (0,)
    return [name for name, since in _LIMITS.items() if int(version[0]) >= since]


def postgres_engine(url: URL) -> Engine:
    given = {*url.query, *(name for name, variable in _VARIABLES.items() if variable in os.environ)}
    settings: dict[str, Any] = {k: v for k, v in _CONNECTING.items() if k not in given}
    try:
        engine = create_engine(
            url,
            poolclass=NullPool,
            hide_parameters=True,
            connect_args=settings | {"client_encoding": "utf8"},
        )
    except ImportError:
        raise TagledgerError(
            "PostgreSQL needs its driver. Install tagledger with the postgres extra: "
            'in its folder, pip install ".[postgres]"'
        ) from None

    @event.listens_for(engine, "connect")
    def configure(driver: Any, _: object) -> None:
        # A pooler gives a process number of its own, and may lose a prepared statement.
        if driver.execute("SELECT pg_backend_pid()").fetchone()[0] != driver.info.backend_pid:
            driver.prepare_threshold = None
        driver.rollback()

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # For each transaction, since a pooler refuses them at startup and would pass them on.
        values = dict.fromkeys(_limits(connection), "0") | _FORMS
        connection.exec_driver_sql("; ".join(f"SET LOCAL {k} = '{v}'" for k, v in values.items()))

    return engine


def _process(connection: Connection) -> object:
    return connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()


def _keeps_its_session(connection: Connection) -> bool:
    """A pooler in transaction mode lends an idle client's session to the next one that asks."""
    driver: Any = connection.connection.dbapi_connection
    if driver.prepare_threshold is not None:
        return True
    own = _process(connection)
    connection.commit()
    with connection.engine.connect() as other:
        return _process(other) != own and _process(connection) == own


def hold_session(connection: Connection, name: str) -> None:
    """Make sure that a lock taken on this connection lasts until it is closed."""
    if not _keeps_its_session(connection):
        raise TagledgerError(
            f"{name} is reached through a pooler in transaction mode, which cannot hold the "
            "writer's lock. Nothing was changed. Connect directly, or set pool_mode = session."
        )
    if "idle_session_timeout" in _limits(connection):
        connection.exec_driver_sql("SET idle_session_timeout = 0")


def take_lock(
    connection: Connection, number: int, waiting: str, seconds: int | None = None
) -> None:
    if not connection.exec_driver_sql(f"SELECT pg_try_advisory_lock({number})").scalar():
        if seconds is None:
            progress.report(waiting)
        else:
            progress.notice(f"{waiting}, for up to {seconds} s.")
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = {max(1000 * seconds, 1)}")
        connection.exec_driver_sql(f"SELECT pg_advisory_lock({number})")
    connection.commit()


_limits_checked: set[str] = set()


def prepare_writer(connection: Connection, name: str) -> None:
    """Refuse a session that cannot hold the lock, and say once which time limits are lifted."""
    hold_session(connection, name)
    if name in _limits_checked:
        return
    _limits_checked.add(name)
    names = ", ".join(f"'{limit}'" for limit in _LIMITS)
    limits = connection.exec_driver_sql(
        "SELECT string_agg(name || ' = ' || reset_val || ' ' || unit, ', ') FROM pg_settings "
        f"WHERE name IN ({names}) AND reset_val <> '0'"
    ).scalar()
    if limits:
        progress.notice(
            f"This role has {limits}, which could end a load or a run half-way. tagledger lifts "
            "that for its own connections. ALTER ROLE ... SET the limit to 0 silences this."
        )


def require_room(connection: Connection, name: str) -> None:
    """Refuse to create the tables where they cannot be made, or could not hold every name."""
    encoding, role, schema, may_create = connection.exec_driver_sql(
        "SELECT current_setting('server_encoding'), quote_ident(current_user), "
        "quote_ident(current_schema()), has_schema_privilege(current_schema(), 'CREATE')"
    ).one()
    # SQL_ASCII keeps whatever bytes it is given.
    if encoding not in ("UTF8", "SQL_ASCII"):
        raise TagledgerError(
            f"{name} has the encoding {encoding}, which cannot hold every name. Nothing was "
            f"written. Make a database in UTF8, {_NEW_DATABASE}"
        )
    if not may_create:
        cure = (
            f"GRANT CREATE ON SCHEMA {schema} TO {role}"
            if schema
            else f"CREATE SCHEMA AUTHORIZATION {role}"
        )
        raise TagledgerError(
            f"The role {role} has no schema in {name} that it may create tables in. Nothing was "
            f"written. Have an administrator run, in that database: {cure}"
        )


def may_read(connection: Connection, table: str) -> bool:
    """False if the table exists and is closed to this role. SQLite has no roles."""
    if connection.dialect.name == "sqlite":
        return True
    right = f"SELECT has_table_privilege(to_regclass('{table}'), 'SELECT')"
    return connection.exec_driver_sql(right).scalar() is not False


def advice_on(error: BaseException) -> str | None:
    """What to do about a failure whose own words do not say."""
    if type(error).__name__ == "ConnectionTimeout":
        return "The server did not answer. Check its host and port, and that it is running"
    if "statement timeout" in str(error):
        return "Narrow the query, or ask for a longer statement_timeout for this role"
    return _ADVICE.get(getattr(error, "sqlstate", None) or "")
