"""What `export` writes."""

import json
from pathlib import Path

import pandas as pd

from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.queries import read_view
from tagledger.schema.kinds import KINDS
from tagledger.table_files import format_of, write_tables

_PLACE = ["study", "season", "file", "sheet", "line", "rules", "reason"]


def export_set_aside(database: Database, out: Path, **place: str | None) -> int:
    """The rows in quarantine under their kinds' columns, each with its place and its reasons."""
    with database.reading() as connection:
        rows = read_view(connection, "set_aside", tuple(_PLACE[:5]), **place)
    by_kind: dict[str, list[dict[str, object]]] = {}
    for row in rows:
        by_kind.setdefault(row["kind"], []).append(
            {n: row[n] for n in _PLACE} | json.loads(row["cells"])
        )
    tables = {}
    for kind, found in by_kind.items():
        frame = pd.DataFrame(found)
        tables[kind] = frame[[*(name for name in KINDS[kind].by_name if name in frame), *_PLACE]]
    if format_of(out) != "xlsx" and len(tables) > 1:
        tables = {"set_aside": pd.concat(frame.assign(kind=kind) for kind, frame in tables.items())}
    tables = tables or {"set_aside": pd.DataFrame(columns=_PLACE)}
    write_tables(out, {name: [frame] for name, frame in tables.items()})
    return len(rows)
