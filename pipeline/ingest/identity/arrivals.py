"""The files that a load has read, beside the stored ones that they may repeat or replace."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, and_, false, true

from tagledger.pipeline.ingest.difference import partners
from tagledger.pipeline.ingest.extent import Extent
from tagledger.pipeline.ingest.identity import likeness
from tagledger.pipeline.ingest.staging import Part
from tagledger.pipeline.read.folder import DataFile
from tagledger.pipeline.store import files, holdings, records
from tagledger.pipeline.store.files import StoredFile
from tagledger.pipeline.store.holdings import Holding
from tagledger.schema.kinds import KINDS
from tagledger.schema.records import TABLES

_FEW_NAMES = 200


def _columns(kind: str, extent: Extent) -> frozenset[str]:
    """The columns by which rows are compared."""
    days = [name for span in KINDS[kind].spans[:1] for name in (span.first, span.last, span.time)]
    few = {*likeness.OF_A_TAG, *days, "row_hash", "line", "log_cells"}
    return extent.columns if extent.has_untagged else extent.columns & few


@dataclass(eq=False)
class Arrival:
    """A file that has been read, and the stored version that it replaces, if any."""

    connection: Connection
    file: DataFile
    earlier: StoredFile | None
    parts: list[Part]
    is_refused: bool

    def __post_init__(self) -> None:
        self.sheets = [Sheet(self, part) for part in self.parts if part.extent.columns]

    @property
    def is_edited(self) -> bool:
        return self.earlier is not None and self.earlier.sha256 != self.file.sha256

    @property
    def is_news(self) -> bool:
        """Whether it may give other records than before."""
        before = self.earlier and (self.earlier.sha256, self.earlier.mapping_digest)
        return before != (self.file.sha256, self.file.mapping_digest)


@dataclass(eq=False)
class Sheet:
    """The rows of one kind from one sheet of an arrival. They are fetched only when asked for."""

    arrival: Arrival
    part: Part

    @cached_property
    def rows(self) -> pd.DataFrame:
        wanted, tables = _columns(self.part.kind, self.part.extent), self.part.spool.tables()
        chosen = (table.select(sorted(wanted.intersection(table.column_names))) for table in tables)
        frames = (table.to_pandas(date_as_object=False).assign(table=0) for table in chosen)
        return likeness.together(likeness.comparable(self.part.kind, rows) for rows in frames)

    @cached_property
    def _names(self) -> dict[str, set[str | None]]:
        """The values of each column of names that has no blank."""
        names = defaultdict(set)
        for column, value in self.part.extent.names:
            names[column].add(value)
        return {column: values for column, values in names.items() if None not in values}

    def may_share_rows(self, other: "Sheet") -> bool:
        """The files of two vessels, say, cannot, so their rows need no comparing."""
        both = self._names.keys() & other._names.keys()
        return (
            self.part.kind == other.part.kind
            and not any(self._names[name].isdisjoint(other._names[name]) for name in both)
            and self.part.extent.meets(other.part.extent)
        )

    @cached_property
    def fresh_rows(self) -> pd.DataFrame:
        """Those that the file's earlier version did not have."""
        connection, earlier, kind = self.arrival.connection, self.arrival.earlier, self.part.kind
        batches = files.batches_of(connection, earlier) if earlier else {}
        own = [i for (_, its_kind), ids in batches.items() if its_kind == kind for i in ids]
        stored = np.asarray(records.stored_hashes(connection, kind, own)["row_hash"])
        return self.rows[partners(stored, self.rows["row_hash"].to_numpy()) < 0]


def rows_of(sheets: Collection[Sheet], *, fresh: bool = False) -> pd.DataFrame:
    """The rows of sheets, with each one's place among them as its `table`."""
    frames = (sheet.fresh_rows if fresh else sheet.rows for sheet in sheets)
    return likeness.together(rows.assign(table=place) for place, rows in enumerate(frames))


def extent_of(sheets: Collection[Sheet], kind: str) -> Extent:
    """What the sheets cover of a kind. The rows of a log may be stored as either of two."""
    by_logs = "log_cells" in KINDS[kind].by_name
    parts = (sheet.part for sheet in sheets)
    chosen = (p for p in parts if p.kind == kind or (by_logs and "log_cells" in p.extent.columns))
    return reduce(or_, (part.extent for part in chosen), Extent())


def _could_agree(kind: str, extent: Extent) -> ColumnElement[bool]:
    found = holdings.undated(kind) if extent.has_undated else false()
    if extent.period:
        found |= holdings.within(kind, extent.period)
    if extent.tags and kind == "releases":
        # PostgreSQL's BETWEEN does not take the COLLATE that these bounds come with.
        tag = TABLES[kind].c.tag_code
        found |= (tag >= min(extent.tags)) & (tag <= max(extent.tags))
    return found


def _same_names(kind: str, extent: Extent) -> Iterator[ColumnElement[bool]]:
    for name in {name for name, _ in extent.names if (name, None) not in extent.names}:
        values = [value for its_name, value in extent.names if its_name == name]
        if len(values) <= _FEW_NAMES:
            yield TABLES[kind].c[name].is_(None) | TABLES[kind].c[name].in_(values)


def stored_rows(
    connection: Connection,
    held: list[Holding],
    sheets: Collection[Sheet],
    *,
    anytime: bool = False,
    repeatable: bool = False,
    most: int | None = None,
) -> pd.DataFrame:
    """The stored rows that could agree with the sheets', with their place in `held` as `table`."""
    places = {batch_id: place for place, each in enumerate(held) for batch_id in each.batch_ids}

    def read(kind: str) -> Iterator[pd.DataFrame]:
        if (extent := extent_of(sheets, kind)).columns:
            where = true() if anytime else _could_agree(kind, extent)
            if repeatable:
                where &= and_(holdings.can_repeat(kind), *_same_names(kind, extent))
            own = [each for each in held if each.kind == kind]
            days = (name for span in KINDS[kind].spans[:1] for name in (span.first, span.last))
            columns = {*_columns(kind, extent), *days, "tag_code", "log_cells"} - {"line"}
            for rows in holdings.read_rows(connection, kind, own, columns, where, most):
                yield likeness.comparable(kind, rows.assign(table=rows["batch_id"].map(places)))

    kinds = dict.fromkeys(each.kind for each in held)
    return likeness.together(rows for kind in kinds for rows in read(kind))
