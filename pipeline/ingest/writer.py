"""Storing a file's staged rows as the difference from its earlier version."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection

from tagledger.pipeline.common import progress
from tagledger.pipeline.common.findings import breaches
from tagledger.pipeline.common.tags import some_layouts
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.ingest.spool import read_ahead
from tagledger.pipeline.ingest.staging import Part
from tagledger.pipeline.read.records import as_cells
from tagledger.pipeline.store import amounts, files, open_findings, private, quarantine, records
from tagledger.pipeline.store.attempts import Change
from tagledger.pipeline.store.files import StoredFile
from tagledger.pipeline.store.frames import MANY_ROWS, refresh_statistics
from tagledger.pipeline.store.links import Scope
from tagledger.schema.kinds import RELEASES
from tagledger.schema.records import TABLES

MakeRoom = Callable[[pa.Table], pa.Table]
_SAME_TAG_AGAIN = (
    ". Correct one of the two. If the file has a row each time a fish is handled, map it with "
    'kind = "captures". If the code was used again, set reused_tags = true. '
    "See docs/reference/recipes.md."
)


@dataclass
class Writer:
    """Writes the records of one load, and counts what it does."""

    connection: Connection
    scope: Scope
    changes: dict[str, Change] = field(default_factory=lambda: defaultdict(Change))

    def __post_init__(self) -> None:
        self._first_ids = self.scope.first_ids
        self._retired: amounts.Sums = {}

    def file_changes(self) -> list[amounts.FileChange]:
        return amounts.file_changes(self.connection, self.scope.load_id, self._retired)

    def remove(self, kind: str, ids: list[int]) -> None:
        """Retire stored records, and take back those that this load added."""
        new = [i for i in ids if i >= self._first_ids[kind]]
        old = [i for i in ids if i < self._first_ids[kind]]
        records.withdraw_records(self.connection, kind, new)
        amounts.add_records(self.connection, self._retired, kind, old)
        records.retire_records(self.connection, kind, old, self.scope.load_id)
        self.changes[kind].n_added -= len(new)
        self.changes[kind].n_retired += len(old)
        if ids:
            self.scope.kinds.add(kind)

    def retire_missing(self, earlier: StoredFile, parts: list[Part]) -> None:
        """Retire the records that a file no longer holds, and tell each part its new lines."""
        private.forget_file(self.connection, earlier.first_file_id)
        staged = {(part.sheet, part.kind): part for part in parts}
        for (sheet, kind), batch_ids in files.batches_of(self.connection, earlier).items():
            part = staged.get((sheet, kind), Part(sheet, kind))
            found = part.difference_from(self.connection, batch_ids)
            self.remove(kind, found.retired_ids.tolist())
            files.replace_line_shifts(self.connection, batch_ids, found.shifts)
            open_findings.close_batches(self.connection, self.scope, batch_ids)
            part.new_serials = found.new_serials
            change = self.changes[kind]
            change.n_kept += found.n_kept
            change.n_left_quarantine += quarantine.retire_batches(
                self.connection, batch_ids, self.scope.load_id
            )
            self.scope.kinds.add(kind)
            self.scope.reread += batch_ids if kind == "recaptures" else []
            self.scope.reread_releases += batch_ids if kind == "releases" else []

    def _add(self, kind: str, batch_id: int, rows: pa.Table) -> bool:
        study_id = self.scope.study_id
        if not records.add_records(
            self.connection, kind, rows.drop_columns("serial"), batch_id=batch_id, study_id=study_id
        ):
            return False
        if rows.num_rows:
            self.changes[kind].n_added += rows.num_rows
            self.scope.kinds.add(kind)
        return True

    def _without_duplicates(self, part: Part, table: pa.Table) -> pa.Table:
        """Reject the rows whose tag is taken. The first row to give a tag keeps it."""
        rows = table.to_pandas(date_as_object=False).sort_values("line")
        rows["reuse_day"] = rows.get("reuse_day", 0)
        refused = []
        for column in ("tag_code", "second_tag_code"):
            if column not in rows:
                continue
            tagged, key = rows[rows[column].notna()], [column, "reuse_day"]
            in_use = records.releases_with(
                self.connection, self.scope.study_id, column, tagged[column].tolist()
            )
            ids = tagged[key].join(in_use.set_index(key)["record_id"], on=key)["record_id"].dropna()
            taken = records.describe_places(self.connection, "releases", ids)
            first_line = tagged.groupby(key)["line"].transform("min")
            place = taken.combine_first(
                ("line " + first_line.astype("str"))[tagged.duplicated(key)]
            )
            twice = tagged.loc[place.index]
            message = "Tag " + twice[column] + " was already released: see " + place
            found = breaches("duplicate_tag", twice, message + _SAME_TAG_AGAIN, column)
            found = found.assign(severity="error", waiting=twice.index.isin(taken.index))
            part.findings.append(found)
            part.faults.append(found.assign(serial=twice["serial"]))
            refused.append(twice)
            rows = rows.drop(twice.index)
        part.rejected.append(as_cells(RELEASES, pd.concat(refused).set_index("serial")))
        return table.filter(pc.is_in(table["serial"], pa.array(rows["serial"])))

    def insert(self, part: Part, batch_id: int, make_room: MakeRoom | None = None) -> None:
        """Insert the rows of a part that are not stored already.

        `make_room` is asked first when tags are taken, and gives back the rows still to insert.
        """
        change = self.changes[part.kind]
        tags = {"tag_code", "second_tag_code"} if part.kind == "releases" else set()
        for rows in read_ahead(part.spool.tables()):
            for name in tags.intersection(rows.schema.names):
                self.scope.layouts.update(some_layouts(rows[name]))
            if part.new_serials is not None:
                rows = rows.filter(pc.is_in(rows["serial"], pa.array(part.new_serials)))
            added = self._add(part.kind, batch_id, rows)
            if not added and make_room:
                added = self._add(part.kind, batch_id, rows := make_room(rows))
            if not added:
                added = self._add(part.kind, batch_id, self._without_duplicates(part, rows))
                assert added, "only a tag code can break a unique index"
            progress.report(f"Storing {part.kind}: {plural(change.n_added, 'row')}")
        if change.n_added > MANY_ROWS:
            refresh_statistics(self.connection, TABLES[part.kind])
