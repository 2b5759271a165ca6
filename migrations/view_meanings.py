"""Whether users' SQLite views mean after a migration what they meant before.

SQLite looks up a view's names each time that it is read, so a new column can capture one: through
`*`, a NATURAL JOIN, an alias or a subquery. PostgreSQL binds them once, when the view is made.

Each view is compiled against two empty copies of the new schema. In one the new columns have
names that nothing can refer to. If SQLite makes the same program of both, no name was captured,
whatever rows there are now or later.
"""

import sqlite3
from contextlib import closing
from dataclasses import dataclass

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError


@dataclass(frozen=True, slots=True)
class Layout:
    """The columns of each table and view, the SQL of each view, and why some cannot be read."""

    columns: dict[str, list[str]]
    views: dict[str, str]
    faults: dict[str, str]


def _quoted(*names: str) -> str:
    return ", ".join('"' + name.replace('"', '""') + '"' for name in names)


def read_layout(connection: Connection) -> Layout:
    layout = Layout({}, {}, {})
    listed = """SELECT name, type, sql FROM sqlite_master
        WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"""
    for name, type_, sql in connection.exec_driver_sql(listed).all():
        if type_ == "view":
            layout.views[name] = sql
        try:
            with connection.exec_driver_sql(f"SELECT * FROM {_quoted(name)} LIMIT 0") as rows:
                layout.columns[name] = list(rows.keys())
        except DBAPIError as error:
            layout.faults[name] = str(error.orig)
    return layout


def _programs(tables: dict[str, list[str]], views: list[str], old: Layout) -> dict[str, object]:
    """How SQLite would get the columns that each view had."""
    programs: dict[str, object] = {}
    with closing(sqlite3.connect(":memory:")) as scratch:
        for name, columns in tables.items():
            scratch.execute(f"CREATE TABLE {_quoted(name)} ({_quoted(*columns)})")
        for name in views:
            scratch.execute(old.views[name])
        at_page = dict(scratch.execute("SELECT rootpage, name FROM sqlite_master"))
        for name in views:
            try:
                query = f"EXPLAIN SELECT {_quoted(*old.columns[name])} FROM {_quoted(name)}"
                # Where a table lies, on a page or in memory, differs between the copies.
                programs[name] = [
                    (code, p1, at_page.get(p2) if code == "OpenRead" else p2, *rest)
                    for _, code, p1, p2, *rest, _comment in scratch.execute(query)
                    if code != "VOpen"
                ]
            except sqlite3.Error:
                programs[name] = None
    return programs


def compare(old: Layout, new: Layout) -> tuple[list[str], list[str]]:
    """The views that would break or change their meaning, and remarks on the others."""
    faults = {name: why for name, why in new.faults.items() if name not in old.faults}
    unread = {name: why for name, why in old.faults.items() if name in old.views}
    # The views that the migration has replaced stand as tables.
    views = [n for n, sql in old.views.items() if new.views.get(n) == sql and n in old.columns]
    tables = {name: columns for name, columns in new.columns.items() if name not in views}

    def programs(shown: set[str]) -> dict[str, object]:
        masked = {
            name: [
                c if c in shown or c in old.columns.get(name, columns) else f"new {name} {c}"
                for c in columns
            ]
            for name, columns in tables.items()
        }
        return _programs(masked, views, old)

    added = {c for n in tables for c in tables[n] if c not in old.columns.get(n, tables[n])}
    meant, now = programs(set()), programs(added)
    if changed := [name for name in views if name not in faults and meant[name] != now[name]]:
        alone = {column: programs({column}) for column in sorted(added)}
        for name in changed:
            captors = ", ".join(c for c in alone if alone[c][name] != meant[name])
            faults[name] = f"it would read or join by the new {captors or 'columns'}"
    unread |= {name: "it needs more than plain tables" for name in views if meant[name] is None}
    remarks = [f"Check your view {n}, which could not be compared: {w}." for n, w in unread.items()]
    for name in (name for name in views if name not in faults):
        if gained := [c for c in new.columns[name] if c not in old.columns[name]]:
            remarks.append(f"Your view {name} now also has the columns {', '.join(gained)}.")
    return [f"{name} ({why})" for name, why in faults.items()], remarks
