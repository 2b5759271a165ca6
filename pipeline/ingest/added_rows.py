"""A record that was added by hand, and later typed into a sheet, is one record: the sheet's."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tagledger.pipeline.common.findings import graded, joined, place_of, remark
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.ingest.identity.arrivals import Arrival
from tagledger.pipeline.ingest.spool import Spool
from tagledger.pipeline.ingest.staging import Part, Stager
from tagledger.pipeline.ingest.writer import Writer
from tagledger.pipeline.read import ADDED_KINDS
from tagledger.pipeline.read.records import as_cells
from tagledger.pipeline.store import edits, records
from tagledger.schema.kinds import KINDS

_PLACE = ["file", "sheet", "line"]


def _stored(writer: Writer, kind: str, ids: list[int]) -> pd.DataFrame:
    cells = as_cells(KINDS[kind], records.read_records(writer.connection, kind, ids))
    return cells.join(records.places(writer.connection, kind, ids))


def _staged(kind: str, name: str, part: Part, added: pd.DataFrame | None) -> Iterator[pd.DataFrame]:
    """A part's rows as text, by serial number. With `added`, those that could be among them."""
    for table in part.spool.tables():
        if added is not None and "tag_code" in table.column_names:
            tags = table["tag_code"].cast(pa.string())
            table = table.filter(pc.is_in(tags, pa.array(added["tag_code"]).cast(pa.string())))
        rows = table.to_pandas(date_as_object=False).set_index("serial")
        if part.kind != kind:
            # The first row of a tag in one log may prove to be a recapture.
            rows = rows[rows["log_cells"].notna()]
            rows = rows.rename(columns=lambda column: column.replace("released_", "recaptured_"))
        if len(rows):
            yield as_cells(KINDS[kind], rows).assign(file=name, sheet=part.sheet, line=rows["line"])


def _twins(kind: str, added: pd.DataFrame, others: pd.DataFrame) -> Iterator[tuple[int, int]]:
    """A fish is known by its tag and its day, and any other record by all that was given of it."""
    fields, taken = KINDS[kind].by_name, set[int]()
    for key, row in zip(added.index, added.to_dict("records"), strict=True):
        given = {name: row[name] for name in fields if isinstance(row[name], str)}
        if "tag_code" in given:
            span, same = KINDS[kind].spans[0], others[others["tag_code"] == given["tag_code"]]
            for name in {span.first, span.time, "last_tag_code"} & given.keys():
                same = same[(same[name] == given[name]) | (same[name].isna() & (name == span.time))]
        else:
            same = others[others["tag_code"].isna()] if "tag_code" in fields else others
            for name in given.keys() - {"note", "extra"}:
                same = same[same[name] == given[name]]
        if free := [other for other in same.index if other not in taken]:
            taken.add(free[0])
            yield key, free[0]


def _what_is_lost(kind: str, added: Any, other: Any) -> pd.DataFrame:
    lost = [
        f"{field.name} {added[field.name]}" if field.type != "text" else field.name
        for field in KINDS[kind].fields
        if isinstance(added[field.name], str) and added[field.name] != other[field.name]
        if field.default is None or isinstance(field.default, bool)
    ]
    if not lost:
        return joined([])
    tag = added.get("tag_code") if isinstance(added.get("tag_code"), str) else None
    message = (
        f"{f'Tag {tag}' if tag else 'It'} is now at {place_of(other.to_dict())}, which counts in "
        f"its place, and does not have its {listing(lost)}. Correct that row, or remove this one."
    )
    return remark("added_row_differs", added["file"], message, line=int(added["line"]), value=tag)


def _leave_out(part: Part, serials: list[int], scratch: Path) -> None:
    tables, part.spool = list(part.spool.tables()), Spool()
    for table in tables:
        is_twin = pc.is_in(table["serial"], pa.array(serials, pa.int64()))
        part.spool.add(table.filter(pc.invert(is_twin)), scratch, by_tag=False)
    part.n_merged += len(serials)


def merge_added_rows(
    writer: Writer, stager: Stager, arrivals: list[Arrival]
) -> tuple[dict[tuple[str, int], str], pd.DataFrame]:
    """Retire or leave out the added rows that another file has.

    Returns where that has each, by its own file and line, and the findings on values that go.
    """
    connection, scope, merged, findings = writer.connection, writer.scope, {}, []
    sheets = [a for a in arrivals if a.file.name not in ADDED_KINDS and not a.is_refused]
    for name, kind in ADDED_KINDS.items() if arrivals else ():
        parts = [part for a in arrivals if a.file.name == name for part in a.parts]
        staged = [rows for part in parts for rows in _staged(kind, name, part, None)]
        ids = edits.added_records(connection, scope, kind, name)
        if not (ids or staged):
            continue
        stored = _stored(writer, kind, ids)
        added = pd.concat([stored, *staged])
        typed = [
            rows
            for arrival in sheets
            for part in arrival.parts
            if part.kind == kind or (kind == "recaptures" and "log_cells" in part.extent.columns)
            for rows in _staged(kind, arrival.file.name, part, added)
        ]
        others = pd.concat([stored[:0], *typed], ignore_index=True)
        twins = dict(_twins(kind, stored, others))
        writer.remove(kind, list(twins))
        for key, other in twins.items():
            if stored.loc[key, "season"] != stager.settings.season:
                lost = _what_is_lost(kind, stored.loc[key], others.loc[other])
                findings.append(lost.assign(season=stored["season"][key]))
        if not staged:
            continue
        read_again = [a.earlier.first_file_id for a in sheets if a.earlier]
        tags = added["tag_code"] if "tag_code" in added else pd.Series([None])
        ids = edits.records_like(connection, scope, kind, name, tags, read_again)
        others = pd.concat([others, _stored(writer, kind, ids)], ignore_index=True)
        twins = dict(_twins(kind, rows := pd.concat(staged), others))
        _leave_out(parts[0], list(twins), stager.scratch)
        for key, other in twins.items():
            merged[name, int(rows["line"][key])] = place_of(others.loc[other, _PLACE].to_dict())
            findings.append(_what_is_lost(kind, rows.loc[key], others.loc[other]))
    return merged, graded(joined(findings), stager.settings.rules)
