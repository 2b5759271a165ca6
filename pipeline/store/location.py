"""Where a database is, with its password kept apart from anything that is shown or stored."""

import os
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from tagledger.pipeline.common.errors import UsageError

DEFAULT_FILE = "tagledger.db"
_SECRET_PARAMETERS = ("password", "sslpassword", "oauth_client_secret", "scram_client_key")
# SQLAlchemy reads almost any text as a URL, and would put a stray password in a part that is shown.
_POSTGRESQL = re.compile(
    r"""postgres(ql)?(\+\w+)?://
    (([\w.%$+~\\-]* | [\w.%$+~\\@-]*:(?!\d*(/[^@]*)?\?\w+=)[^@]*)@)?  # user, or user:password
    (?P<host>([\w%-]{1,63}\.)*[\w%-]{0,63} | \[[\w:.%]+\]) (:\d{0,5})?
    (/[^/:@?=&;\n]*)?  # database
    (\?(\w+=[^&]*(&|$))*)?  # parameters
    """,
    re.VERBOSE,
)
_NAMED_PASSWORD = r"(?i:(pass\w*|pwd)\s*=)"
# No name that is to be made may hold these, however it was given.
_LOGIN = re.compile(rf":.*@|{_NAMED_PASSWORD}", re.DOTALL)
_SCHEME = re.compile(r"\W*([\w+]{2,}\W?[:/][/\\]|(postgres|sqlite)[\w+]*:)", re.IGNORECASE)
_PLAINLY_A_PATH = re.compile(r"(\.{0,2}|~\w*|[A-Za-z]:)[/\\](?!/)")
_FILE_ENDINGS = (".db", ".sqlite", ".sqlite3")

# Full URLs by their public form. Flows and jobs are passed the public form alone.
_known: dict[str, URL] = {}


def public_name(url: URL) -> str:
    """The path of a SQLite file, or a URL without its password."""
    if url.get_backend_name() == "sqlite":
        return url.database or ""
    bare = URL.create("postgresql", url.username, None, url.host, url.port, url.database, url.query)
    name = bare.difference_update_query(_SECRET_PARAMETERS).render_as_string()
    user, at, rest = name.partition("@")
    return user.replace(" ", "%20") + at + rest if at else name


def secrets(url: URL) -> list[str]:
    """Every password in the URL."""
    values = (url.password, *(url.query.get(name) for name in _SECRET_PARAMETERS))
    return [value for value in values if isinstance(value, str) and value]


def _refusal(cause: str) -> UsageError:
    # The text is never repeated, since nobody can tell which part of it is the password.
    return UsageError(
        f"{cause} Nothing was opened or made. Give a URL such as "
        "postgresql://user:password@host:5432/database, or a file such as ./tags.db. In a user's "
        "name or a password, write @ as %40, / as %2F, & as %26 and a space as %20."
    )


def _is_mistyped_url(text: str) -> bool:
    """Whether text that would be taken for a path has the marks of a server's address."""
    if _PLAINLY_A_PATH.match(text):
        path = Path(text).expanduser().absolute()
        there = next((p for p in (path, *path.parents) if os.path.exists(p)), path.anchor)  # noqa: PTH110
        return bool(_LOGIN.search(str(path.relative_to(there))))
    if _LOGIN.search(text):
        return True
    if os.path.exists(text):  # noqa: PTH110
        return False
    if text.lower().endswith(_FILE_ENDINGS):
        return bool(_SCHEME.match(text)) and not os.path.isdir(text.partition("/")[0])  # noqa: PTH112
    return bool(re.search(r"[:@=]|.//", text))


def _sqlite(path: str) -> URL:
    if path != ":memory:" and _is_mistyped_url(path):
        raise _refusal("The database is neither a path nor a URL.")
    file = Path(path).expanduser().resolve()
    if not path or path == ":memory:" or file.is_dir():
        raise UsageError(f"'{path}' cannot hold a database. Name a file, such as {DEFAULT_FILE}.")
    return URL.create("sqlite", database=str(file))


def _has_sound_parameters(url: URL) -> bool:
    """Whether libpq knows them all, and none has swallowed a password."""
    shown = url.difference_update_query(_SECRET_PARAMETERS).normalized_query.values()
    if any(re.search(rf"{_NAMED_PASSWORD}|:.*@", value) for values in shown for value in values):
        return False
    # Without the driver, connecting says how to install it.
    with suppress(ImportError):
        from psycopg.pq import Conninfo

        url.get_dialect()().create_connect_args(url)
        return set(url.query) <= {option.keyword.decode() for option in Conninfo.get_defaults()}
    return True


def _parse(text: str) -> URL:
    if "://" not in text:
        return _sqlite(text)
    text = text.strip()
    with suppress(ArgumentError, ValueError):
        url = make_url(text)
        if re.match(r"sqlite(\+\w+)?:///", text):
            return _sqlite(url.database or "")
        if url.get_backend_name() not in ("postgresql", "postgres", "sqlite"):
            raise _refusal("Only SQLite and PostgreSQL are supported.")
        url = url.set(drivername="postgresql+psycopg")
        parts = _POSTGRESQL.fullmatch(text)
        is_read_alike = parts and unquote(parts["host"].strip("[]")) == unquote(url.host or "")
        if is_read_alike and ":" not in (url.username or ""):
            if url.query and not _has_sound_parameters(url):
                raise _refusal("The database URL has a parameter that PostgreSQL cannot take.")
            return url
    raise _refusal("The database URL cannot be read.")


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
