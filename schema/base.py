"""The one metadata object, and shorthands for the columns that many tables share."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    ForeignKey,
    Integer,
    MetaData,
    Text,
)
from sqlalchemy.types import TypeEngine

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)

# SQLite only uses a key as its row id when the type is spelled INTEGER, which is 64 bits there.
BIG_ID = BigInteger().with_variant(Integer(), "sqlite")
# Tag series are ranges of codes, so codes must sort byte by byte whatever the server's locale.
TAG_TEXT = Text().with_variant(Text(collation="C"), "postgresql")

SqlType = TypeEngine[Any] | type[TypeEngine[Any]]


def key(name: str, comment: str, type_: SqlType = Integer) -> Column[Any]:
    """A primary key. The single writer numbers rows itself, so a rollback leaves no gap."""
    return Column(name, type_, primary_key=True, autoincrement=False, comment=comment)


def required(name: str, type_: SqlType, comment: str) -> Column[Any]:
    """A column that always has a value."""
    return Column(name, type_, nullable=False, comment=comment)


def optional(name: str, type_: SqlType, comment: str) -> Column[Any]:
    """A column in which NULL means unknown or not applicable."""
    return Column(name, type_, comment=comment)


def refers(
    target: str, comment: str, *, name: str = "", type_: SqlType = Integer, **settings: Any
) -> Column[Any]:
    """A foreign key to `table.column`, named like its target unless told otherwise."""
    settings.setdefault("nullable", False)
    name = name or target.partition(".")[2]
    return Column(name, type_, ForeignKey(target), comment=comment, **settings)


def retired_by() -> Column[Any]:
    """The end of a row's life. Rows are retired, never changed or deleted."""
    return refers(
        "load.load_id",
        "Load that retired this row. NULL while it is current.",
        name="retired_load_id",
        nullable=True,
    )


def lifetime() -> tuple[Column[Any], Column[Any]]:
    """The loads between which a row was current."""
    return refers("load.load_id", "Load that added this row.", name="added_load_id"), retired_by()


def one_of(column: str, values: tuple[str, ...]) -> CheckConstraint:
    """Hold a text column to a fixed list."""
    # SQLite builds a lookup table for IN on every statement; OR costs nothing.
    return CheckConstraint(
        " OR ".join(f"{column} = '{value}'" for value in values), name=f"{column}_known"
    )
