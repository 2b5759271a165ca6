"""What `export` writes: a view, records that load again, or the rows in quarantine."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from tagledger.data_package import write_package
from tagledger.outputs import Outputs, distinct_name
from tagledger.pipeline.analyses.naming import chosen_analyses
from tagledger.pipeline.analyses.staleness import marked_chunks
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.read import SEASON_TOML, STUDY_TOML
from tagledger.pipeline.read.layout.mapping import kind_in_name
from tagledger.pipeline.read.toml_files import study_file
from tagledger.pipeline.store.definitions import read_seasons
from tagledger.pipeline.store.labels import labelled_results
from tagledger.pipeline.store.views import read_view
from tagledger.record_folders import PLACE, folder_name, record_chunks, write_counted, write_season
from tagledger.schema.kinds import KINDS
from tagledger.table_files import FORMATS, format_of

ONLY_OF_ESTIMATES = "--label goes with estimates only, or with records and a folder."
ONLY_OF_RESULTS = "--analysis goes with results, or with the records of a --label and a folder."
_OF_EVERY_VERSION = ("estimate_history", "results", "lineage", "labelled_estimates")
# Under a study.toml, exported files must be kept from its way of reading.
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


def _set_aside(connection: Connection, place: Mapping[str, str | None]) -> dict[str, pd.DataFrame]:
    """The rows in quarantine under their kinds' columns, each with its place and its reasons."""
    about = [*PLACE, "rules", "reason"]
    by_kind: dict[str, list[dict[str, object]]] = {}
    for row in read_view(connection, "set_aside", tuple(PLACE), **place):
        by_kind.setdefault(row["kind"], []).append(
            {n: row[n] for n in about} | json.loads(row["cells"])
        )
    frames = {kind: pd.DataFrame(rows) for kind, rows in by_kind.items()}
    tables = {k: f[[*(n for n in KINDS[k].by_name if n in f), *about]] for k, f in frames.items()}
    return tables or {"set_aside": pd.DataFrame(columns=about)}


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
        name = folder_name(season.study, season.name)
        folder = scratch if len(seasons) == 1 else scratch / distinct_name(name, taken)
        reading = _AS_EXPORTED if study_file(out / folder.relative_to(scratch)) else None
        count += write_season(connection, folder, season, ending, reading=reading)
    return count


def export(
    connection: Connection,
    outputs: Outputs,
    what: str,
    out: Path,
    ending: str,
    *,
    label: str | None,
    analyses: Sequence[str] | None = None,
    **place: str | None,
) -> int:
    """Write the file or folder, and count its rows."""
    if analyses and label is None and what in ("records", "set_aside", *KINDS):
        raise UsageError(ONLY_OF_RESULTS)
    among = "estimate_history" if what in _OF_EVERY_VERSION else "estimates"
    if label is not None:
        labelled_results(connection, label)
        among = "labelled_estimates"
    only = chosen_analyses(connection, analyses, among, label=label, **place)
    if what == "records" and out.suffix.lower().lstrip(".") not in FORMATS:
        with outputs.filling(out, what, _is_like_records) as scratch:
            if label is not None:
                return write_package(connection, scratch, label, ending, only, **place)
            return _season_folders(connection, out, scratch, ending, place)
    outputs.require_harmless(out)
    if label is not None:
        if what != "estimates":
            raise UsageError(ONLY_OF_ESTIMATES)
        rows = marked_chunks(connection, among, None, label=label, analysis=only, **place)
        return write_counted(out, {what: rows})
    if what == "records" and format_of(out) != "xlsx":
        raise UsageError("All kinds of record need a workbook or a folder. Or name one kind.")
    if what == "records" or what in KINDS:
        kinds = KINDS if what == "records" else [what]
        return write_counted(out, {kind: record_chunks(connection, kind, place) for kind in kinds})
    if what != "set_aside":
        return write_counted(
            out, {what: marked_chunks(connection, what, None, analysis=only, **place)}
        )
    tables = _set_aside(connection, place)
    if format_of(out) != "xlsx" and len(tables) > 1:
        tables = {what: pd.concat(rows.assign(kind=kind) for kind, rows in tables.items())}
    return write_counted(out, {name: [rows] for name, rows in tables.items()})
