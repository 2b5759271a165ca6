"""Reading and checking a file's rows, and holding them on disk until they are stored."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from sqlalchemy import Connection

from tagledger.pipeline.common import progress
from tagledger.pipeline.common.erased import Erased
from tagledger.pipeline.common.findings import (
    RULES,
    Level,
    UnreadableError,
    errors_in,
    graded,
    joined,
    remark,
    sparing,
)
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.ingest.difference import Difference, difference
from tagledger.pipeline.ingest.extent import Extent
from tagledger.pipeline.ingest.redacting import FREE_TEXT, QUOTING, private_rows
from tagledger.pipeline.ingest.spool import Spool, read_ahead, write_behind
from tagledger.pipeline.ingest.versions import is_same_input
from tagledger.pipeline.read.digests import stamp_of
from tagledger.pipeline.read.files import read_chunks
from tagledger.pipeline.read.fixing import Patch
from tagledger.pipeline.read.folder import DataFile
from tagledger.pipeline.read.layout.chunk import Chunk
from tagledger.pipeline.read.parse import parse
from tagledger.pipeline.read.read_back import ReadBack
from tagledger.pipeline.read.records import as_cells, row_hashes, with_defaults
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.rules.names import check_codes
from tagledger.pipeline.rules.plausibility import check_plausible
from tagledger.pipeline.rules.rows import check_rows
from tagledger.pipeline.rules.stand_ins import StandIns
from tagledger.pipeline.store import records
from tagledger.pipeline.store.columns import MEASURES
from tagledger.pipeline.store.files import Spellings, StoredFile
from tagledger.schema.kinds import CAPTURES, FILE_KINDS, KINDS


@dataclass(slots=True)
class Part:
    """The rows of one kind from one sheet.

    A line may give several records, so each has a `serial` number. `rejected` has the text of
    those with errors, and `faults` the errors, by that. `new_serials` is None if all are new.
    """

    sheet: str
    kind: str
    is_correction: bool = False
    levels: Mapping[str, Level] | None = None
    n_read: int = 0
    n_merged: int = 0
    # These may be rows of no fish, which say nothing of what file this is.
    n_with_a_zero: int = 0
    new_serials: NDArray[np.int64] | None = None
    stand_ins: StandIns = field(default_factory=StandIns)
    spool: Spool = field(default_factory=Spool)
    extent: Extent = field(default_factory=Extent)
    findings: list[pd.DataFrame] = field(default_factory=list)
    rejected: list[pd.DataFrame] = field(default_factory=list)
    faults: list[pd.DataFrame] = field(default_factory=list)
    private: list[dict[str, Any]] = field(default_factory=list)
    private_headers: set[str] = field(default_factory=set)
    _differences: dict[tuple[int, ...], Difference] = field(default_factory=dict)

    def compare(self, batch_ids: list[int], stored: pd.DataFrame) -> None:
        staged = self.spool.columns("row_hash", "line", "serial")
        self._differences[tuple(batch_ids)] = difference(stored, *staged)

    def difference_from(self, connection: Connection, batch_ids: list[int]) -> Difference:
        """How the rows differ from an earlier version's. Ask between staging and storing."""
        if tuple(batch_ids) not in self._differences:
            self.compare(batch_ids, records.stored_hashes(connection, self.kind, batch_ids))
        return self._differences[tuple(batch_ids)]

    def add(self, rows: pd.DataFrame, scratch: Path, *, reused_tags: bool = False) -> None:
        """Hold checked rows that have all their columns."""
        if rows.empty:
            return
        if self.kind != CAPTURES.name:
            rows = rows.assign(row_hash=row_hashes(KINDS[self.kind], rows))
            self.n_with_a_zero += sum(
                int((rows[n].to_numpy() == 0).sum()) for n in MEASURES[self.kind]
            )
        if reused_tags and self.kind == "releases":
            rows["reuse_day"] = (rows["released_on"] - pd.Timestamp(date.min)).dt.days + 1
        table = pa.Table.from_pandas(rows.dropna(axis=1, how="all"), preserve_index=False)
        if self.kind != CAPTURES.name:
            self.extent |= Extent.of(KINDS[self.kind], table)
        by_tag = self.kind == CAPTURES.name or (self.kind == "releases" and not self.is_correction)
        self.spool.add(table, scratch, by_tag=by_tag)


@dataclass(slots=True)
class Stager:
    """Stages the files of one load in a scratch folder. It runs no SQL: another thread may."""

    settings: Settings
    spellings: Spellings
    scratch: Path
    read_back: ReadBack | None = None
    erased: Erased = field(default_factory=lambda: Erased(""))
    patch: Callable[[DataFile], Patch] = lambda _file: Patch()
    _n_numbered: int = 0

    def numbered(self, rows: pd.DataFrame) -> pd.DataFrame:
        self._n_numbered += len(rows)
        return rows.assign(serial=np.arange(self._n_numbered - len(rows), self._n_numbered))

    def _check(
        self, chunk: Chunk, levels: Mapping[str, Level], stand_ins: StandIns
    ) -> tuple[pd.DataFrame, pd.DataFrame, "pd.Series[bool]"]:
        """The typed rows, their findings, and which of them the tables could hold."""
        kind = FILE_KINDS[chunk.kind]
        rows, unread = parse(chunk, self.spellings.spell)
        rows, cells = self.erased.cleaned(rows, FREE_TEXT), joined(unread)
        found = joined(
            [
                *check_rows(kind, rows, chunk.cells),
                *stand_ins.check(kind, rows),
                *check_plausible(kind, rows, self.settings),
                *check_codes(kind, rows, self.settings.codes),
            ]
        )
        if cells.empty and found.empty:
            return rows, found, pd.Series(True, rows.index)
        # A row that no mapping takes has no columns to find fault with.
        unmapped = cells.loc[cells["rule"] == "unmapped_row", "line"]
        fixed = found["rule"].isin([name for name, rule in RULES.items() if rule.fixed])
        storable = ~rows["line"].isin([*found.loc[fixed, "line"], *unmapped])
        if len(cells):
            # A cell that could not be read has its finding, and is not blank as well.
            place = ["line", "column_name"]
            same = pd.MultiIndex.from_frame(found[place]).isin(
                pd.MultiIndex.from_frame(cells[place])
            )
            found = joined([cells, found[~same]])
            found = found[~found["line"].isin(unmapped) | (found["rule"] == "unmapped_row")]
        return rows, graded(self.erased.cleaned(found, QUOTING), levels), storable

    def _spool(self, part: Part, rows: pd.DataFrame) -> None:
        rows = with_defaults(FILE_KINDS[part.kind], rows)
        part.add(rows, self.scratch, reused_tags=self.settings.reused_tags)

    def add_checked(self, part: Part, chunk: Chunk) -> None:
        """Stage rows that passed the rules on single rows in an earlier load."""
        self._spool(part, self.numbered(parse(chunk, self.spellings.spell)[0]))

    def add(self, part: Part, chunk: Chunk) -> None:
        self._spool(part, self._rows_to_store(part, chunk))

    def _rows_to_store(self, part: Part, chunk: Chunk) -> pd.DataFrame:
        levels = part.levels or self.settings.rules
        rows, findings, storable = self._check(chunk, levels, part.stand_ins)
        rows, errors = self.numbered(rows), errors_in(findings)
        faulty = rows["line"].isin(errors["line"])
        if self.read_back:
            self.read_back.note(chunk, rows)
        part.n_read += len(rows) + chunk.n_merged
        part.n_merged += chunk.n_merged
        part.private += private_rows(chunk, rows, self.erased)
        part.private_headers.update(chunk.layout.private if chunk.layout else ())
        part.findings.append(findings)
        if faulty.any():
            bad = rows[faulty].set_index("serial")
            text = as_cells(FILE_KINDS[chunk.kind], bad)
            for column, cells in errors.dropna(subset="value").groupby("column_name"):
                as_read = bad["line"].map(cells.drop_duplicates("line").set_index("line")["value"])
                if column in text:
                    text[str(column)] = text[str(column)].fillna(as_read)
            part.rejected.append(self.erased.cleaned(text, text.columns))
            part.faults.append(errors.merge(bad[["line"]].reset_index()))
        # A load that will be refused still tries its faulty rows, to find all their faults.
        keep = ~faulty if self.settings.quarantine else storable
        return rows if keep.all() else rows[keep]

    def stage(self, file: DataFile, earlier: StoredFile | None) -> tuple[list[Part], pd.DataFrame]:
        """A file's parts, and the findings on the file as a whole."""
        parts: dict[tuple[str, str], Part] = {}
        remarks: list[pd.DataFrame] = []
        levels = self.settings.rules
        if earlier and is_same_input(file, earlier):
            levels = sparing(levels)
        progress.report(f"Reading {file.name}")
        if self.read_back:
            self.read_back.file = file.name
        try:
            patch = self.patch(file)
            with write_behind() as start:
                for chunk in patch.over(read_chunks(file.path, self.settings, remarks, read_ahead)):
                    key = (chunk.sheet, chunk.kind)
                    part = parts.setdefault(key, Part(*key, bool(earlier), levels))
                    start(partial(self._spool, part, self._rows_to_store(part, chunk)))
                    progress.report(f"Reading {file.name}: {plural(part.n_read, 'row')}")
            if stamp_of(file.path) != file.stamp:
                raise UnreadableError("It changed while it was being read. Load it again.")
        except UnreadableError as error:
            # Nothing is spared where rows are lacking, or their records would be retired.
            levels = self.settings.rules | {error.rule: "error"}
            remarks.append(remark(error.rule, file.name, str(error), line=error.line))
        for (domain, name), stored in self.spellings.variants.items():
            message = f"The {domain} '{name}' is stored as '{stored}', as it was first spelt."
            remarks.append(remark("name_variant", file.name, message, column=domain, value=name))
        self.spellings.variants.clear()
        return list(parts.values()), graded(self.erased.cleaned(joined(remarks), QUOTING), levels)
