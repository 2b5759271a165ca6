"""Where a database is, with its password kept apart from anything that is shown or stored."""

import os
from contextlib import suppress
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from tagledger.pipeline.common.errors import UsageError

DEFAULT_FILE = "tagledger.db"
_SECRET_PARAMETERS = ("password", "sslpassword")

# Full URLs by their public form. Flows and jobs are passed the public form alone.
_known: dict[str, URL] = {}


def public_name(url: URL) -> str:
    """The path of a SQLite file, or a URL without its password."""
    if url.get_backend_name() == "sqlite":
        return url.database or ""
    bare = URL.create("postgresql", url.username, None, url.host, url.port, url.database, url.query)
    return bare.difference_update_query(_SECRET_PARAMETERS).render_as_string()


def secrets(url: URL) -> list[str]:
    """Every password in the URL."""
    values = (url.password, *(url.query.get(name) for name in _SECRET_PARAMETERS))
    return [value for value in values if isinstance(value, str) and value]


def _sqlite(path: str) -> URL:
    file = Path(path).expanduser().resolve()
    if not path or path == ":memory:" or file.is_dir():
        raise UsageError(f"'{path}' cannot hold a database. Name a file, such as {DEFAULT_FILE}.")
    return URL.create("sqlite", database=str(file))


def _parse(text: str) -> URL:
    # No message here repeats the text: a URL that cannot be parsed may still hold a password.
    advice = (
        "Give a file path, or a URL such as postgresql://user@host/database. "
        "In a password, write @ as %40."
    )
    if "://" not in text:
        if "password=" in text or text.startswith(("postgres:", "postgresql:")):
            raise UsageError(f"The database is neither a path nor a URL. {advice}")
        return _sqlite(text)
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise UsageError(f"The database URL cannot be read. {advice}") from None
    if url.get_backend_name() == "sqlite":
        return _sqlite(url.database or "")
    if url.get_backend_name() not in ("postgresql", "postgres") or "@" in (url.host or ""):
        raise UsageError(f"Only SQLite and PostgreSQL are supported. {advice}")
    return url.set(drivername="postgresql+psycopg")


def locate(location: str | os.PathLike[str] | None) -> URL:
    """The database named, else the one in TAGLEDGER_DB, else tagledger.db here."""
    text = os.fspath(location or os.environ.get("TAGLEDGER_DB") or DEFAULT_FILE)
    url = _parse(text)
    name = public_name(url)
    if secrets(url):
        _known[name] = url
    elif text == name and name not in _known and location and os.environ.get("TAGLEDGER_DB"):
        # A scheduled run is given the public name, and finds the password in its environment.
        with suppress(UsageError):
            locate(None)
    return _known.get(name, url) if text == name else url
