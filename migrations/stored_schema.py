"""The SQL that all the revisions come to, from which a new database is made in one step.

`make docs` writes it. It names the revisions that it was made from, and is used only for those.
"""

import hashlib
from pathlib import Path

from sqlalchemy import Connection

from tagledger.migrations.users_objects import run_as_written

_HERE = Path(__file__).parent
_BETWEEN = ";\n--\n"


def path_for(dialect: str) -> Path:
    return _HERE / f"new_database.{dialect}.sql"


def _heading() -> str:
    sources = sorted([*_HERE.glob("*.py"), *_HERE.glob("versions/format_*.*")], key=str)
    digest = hashlib.sha256("".join(s.read_text("utf-8") for s in sources).encode()).hexdigest()
    return f"-- Made by `make docs`, and not to be edited. Revisions: {digest}\n"


def write(dialect: str, statements: list[str]) -> None:
    path_for(dialect).write_text(_heading() + _BETWEEN.join(statements) + "\n", "utf-8")


def read(dialect: str) -> list[str]:
    """The statements, or none if the revisions have been edited since."""
    text, heading = path_for(dialect).read_text("utf-8"), _heading()
    return text[len(heading) : -1].split(_BETWEEN) if text.startswith(heading) else []


def create(connection: Connection) -> bool:
    """Fill an empty database, and say whether that could be done."""
    statements = read(connection.dialect.name)
    if statements and connection.dialect.name == "postgresql":
        statements = [_BETWEEN.join(statements)]
    for statement in statements:
        run_as_written(connection, statement)
    return bool(statements)
