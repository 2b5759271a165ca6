"""Records as clean tables, and a stored season as a folder that loads again."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from sqlalchemy import Connection

from tagledger.pipeline.read import SEASON_TOML
from tagledger.pipeline.read.records import as_cells
from tagledger.pipeline.store.definitions import StoredSeason
from tagledger.pipeline.store.views import view_chunks
from tagledger.schema.fields import Kind
from tagledger.schema.kinds import KINDS
from tagledger.table_files import Chunks, write_tables

PLACE = ["study", "season", "file", "sheet", "line"]
# These say how the original files were read; exported ones need none of it.
_READING_KEYS = ("file", "reading")


def record_columns(kind: Kind) -> list[str]:
    """As in the views, a column keeps its place when a format adds others."""
    first = [field.name for field in kind.fields if field not in kind.added]
    return [*first, *PLACE, *(field.name for field in kind.added)]


def record_chunks(
    connection: Connection, name: str, place: Mapping[str, str | None], as_of: int | None = None
) -> Iterator[pd.DataFrame]:
    kind = KINDS[name]
    types: dict[str, Any] = {"count": "Int64", "number": "float64"}
    for rows in view_chunks(
        connection, name if as_of is None else f"{name}_history", as_of, **place
    ):
        numbers = {
            f.name: rows[f.name].astype(types[f.type]) for f in kind.fields if f.type in types
        }
        yield as_cells(kind, rows).assign(**numbers).join(rows[PLACE])[record_columns(kind)]


def write_counted(out: Path, tables: Mapping[str, Chunks]) -> int:
    count = 0

    def counted(chunks: Chunks) -> Iterator[pd.DataFrame]:
        nonlocal count
        for rows in chunks:
            count += len(rows)
            yield rows

    write_tables(out, {name: counted(chunks) for name, chunks in tables.items()})
    return count


def folder_name(study: str, season: str) -> str:
    return re.sub(r"[^\w.-]+", "_", f"{study}_{season}").lstrip(".")


def write_season(
    connection: Connection,
    folder: Path,
    season: StoredSeason,
    ending: str,
    *,
    as_of: int | None = None,
    reading: Mapping[str, Any] | None = None,
) -> int:
    """Write it under the names in its settings, which may be older ones, and count its records."""
    count, own = 0, {"study": season.study, "season": season.name}
    names = {key: str(season.settings[key]) for key in own} if as_of else own
    for kind in KINDS:
        file = folder / f"{kind}.{ending}"
        chunks = (rows.assign(**names) for rows in record_chunks(connection, kind, own, as_of))
        count += (written := write_counted(file, {kind: chunks}))
        if not written:
            file.unlink()
    settings = {key: value for key, value in season.settings.items() if key not in _READING_KEYS}
    # Kept columns are in `extra` now, where no list of codes applies.
    standard = {name for kind in KINDS.values() for name in kind.by_name}
    if "codes" in settings:
        settings["codes"] = {k: v for k, v in settings["codes"].items() if k in standard}
    (folder / SEASON_TOML).write_text(tomli_w.dumps(settings | dict(reading or {})), "utf-8")
    return count
