"""What a view is declared with."""

from dataclasses import dataclass

from sqlalchemy import Integer

from tagledger.schema.base import SqlType


@dataclass(frozen=True, slots=True)
class ViewColumn:
    """One column of a view."""

    name: str
    sql: str
    meaning: str
    type: SqlType = Integer


@dataclass(frozen=True, slots=True)
class View:
    """A view: its columns, and the rest of its statement from FROM on.

    `on_postgresql` is the same view in that dialect, where one text cannot serve both.
    """

    name: str
    meaning: str
    columns: tuple[ViewColumn, ...]
    source: str
    on_postgresql: "View | None" = None

    @property
    def sql(self) -> str:
        columns = ",\n".join(f"  {column.sql} AS {column.name}" for column in self.columns)
        return f"SELECT\n{columns}\n{self.source}"
