"""What `export` writes: a view, records that load again, or the rows in quarantine."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from sqlalchemy import Connection

from tagledger.outputs import Outputs, distinct_name
from tagledger.pipeline.analyses.staleness import marked_chunks
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.read import SEASON_TOML, STUDY_TOML
from tagledger.pipeline.read.layout.mapping import kind_in_name
from tagledger.pipeline.read.records import as_cells
from tagledger.pipeline.read.toml_files import study_file
from tagledger.pipeline.store.definitions import read_seasons
from tagledger.pipeline.store.labels import labelled_results
from tagledger.pipeline.store.views import read_view, view_chunks
from tagledger.schema.kinds import KINDS
from tagledger.table_files import FORMATS, Chunks, format_of, write_tables

_PLACE = ["study", "season", "file", "sheet", "line"]
# These say how the original files were read; exported ones need none of it.
_READING_KEYS = ("file", "reading")
# Under a study.toml they must be kept from its way of reading, too.
_AS_EXPORTED = {
    "file": [],
    "reading": {
        "delimiter": ",",
        "decimal": ".",
        "date_order": "ymd",
        "header_row": 1,
        "missing": [],
    },
}


def _records(
    connection: Connection, name: str, place: Mapping[str, str | None]
) -> Iterator[pd.DataFrame]:
    kind = KINDS[name]
    for rows in view_chunks(connection, name, None, **place):
        types: dict[str, Any] = {"count": "Int64", "number": "float64"}
        numbers = {
            f.name: rows[f.name].astype(types[f.type]) for f in kind.fields if f.type in types
        }
        cells = as_cells(kind, rows).assign(**numbers).join(rows[_PLACE])
        # As in the views, a column keeps its place when a format adds others.
        added = [field.name for field in kind.added]
        yield cells[[*cells.columns.drop(added), *added]]


def _set_aside(connection: Connection, place: Mapping[str, str | None]) -> dict[str, pd.DataFrame]:
    """The rows in quarantine under their kinds' columns, each with its place and its reasons."""
    about = [*_PLACE, "rules", "reason"]
    by_kind: dict[str, list[dict[str, object]]] = {}
    for row in read_view(connection, "set_aside", tuple(_PLACE), **place):
        by_kind.setdefault(row["kind"], []).append(
            {n: row[n] for n in about} | json.loads(row["cells"])
        )
    frames = {kind: pd.DataFrame(rows) for kind, rows in by_kind.items()}
    tables = {k: f[[*(n for n in KINDS[k].by_name if n in f), *about]] for k, f in frames.items()}
    return tables or {"set_aside": pd.DataFrame(columns=about)}


def _write(out: Path, tables: Mapping[str, Chunks]) -> int:
    count = 0

    def counted(chunks: Chunks) -> Iterator[pd.DataFrame]:
        nonlocal count
        for rows in chunks:
            count += len(rows)
            yield rows

    write_tables(out, {name: counted(chunks) for name, chunks in tables.items()})
    return count


def _is_like_records(path: Path) -> bool:
    """Whether a file would be loaded along with exported seasons."""
    return path.name in (SEASON_TOML, STUDY_TOML) or kind_in_name(path.name) is not None


def _season_folders(
    connection: Connection, out: Path, scratch: Path, ending: str, place: Mapping[str, str | None]
) -> int:
    """A folder for each season, or `out` itself if there is only one, made in `scratch`."""
    seasons = [
        season
        for season in read_seasons(connection)
        if place["study"] in (None, season.study) and place["season"] in (None, season.name)
    ]
    if not seasons:
        raise TagledgerError("No such season is loaded.")
    count, taken = 0, set[str]()
    for season in seasons:
        name = re.sub(r"[^\w.-]+", "_", f"{season.study}_{season.name}").lstrip(".")
        folder = scratch if len(seasons) == 1 else scratch / distinct_name(name, taken)
        own = {"study": season.study, "season": season.name}
        for kind in KINDS:
            file = folder / f"{kind}.{ending}"
            written = _write(file, {kind: _records(connection, kind, own)})
            count += written
            if not written:
                file.unlink()
        settings = {k: v for k, v in season.settings.items() if k not in _READING_KEYS}
        settings |= _AS_EXPORTED if study_file(out / folder.relative_to(scratch)) else {}
        (folder / SEASON_TOML).write_text(tomli_w.dumps(settings), "utf-8")
    return count


def export(
    connection: Connection,
    outputs: Outputs,
    what: str,
    out: Path,
    ending: str,
    *,
    label: str | None,
    **place: str | None,
) -> int:
    """Write the file or folder, and count its rows."""
    if what == "records" and label is None and out.suffix.lower().lstrip(".") not in FORMATS:
        with outputs.filling(out, what, _is_like_records) as scratch:
            return _season_folders(connection, out, scratch, ending, place)
    outputs.require_harmless(out)
    if label is not None:
        if what != "estimates":
            raise UsageError("--label goes with estimates only.")
        labelled_results(connection, label)
        return _write(
            out, {what: marked_chunks(connection, "labelled_estimates", None, label=label, **place)}
        )
    if what == "records" and format_of(out) != "xlsx":
        raise UsageError("All kinds of record need a workbook or a folder. Or name one kind.")
    if what == "records" or what in KINDS:
        kinds = KINDS if what == "records" else [what]
        return _write(out, {kind: _records(connection, kind, place) for kind in kinds})
    if what != "set_aside":
        return _write(out, {what: marked_chunks(connection, what, None, **place)})
    tables = _set_aside(connection, place)
    if format_of(out) != "xlsx" and len(tables) > 1:
        tables = {what: pd.concat(rows.assign(kind=kind) for kind, rows in tables.items())}
    return _write(out, {name: [rows] for name, rows in tables.items()})
