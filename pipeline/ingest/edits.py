"""A folder's fixes and acceptances in one load: which files they bring back, and what lapses."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.common.findings import remark
from tagledger.pipeline.ingest.versions import FilePlan
from tagledger.pipeline.read import ADDED_BY, ADDED_KINDS, FIXES_CSV
from tagledger.pipeline.read.edit_tables import EditTables, Fix
from tagledger.pipeline.read.fixing import Patch, Row, find_rows, is_same
from tagledger.pipeline.read.folder import DataFile
from tagledger.pipeline.read.layout.added_mapping import is_private
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.store import edits, erasures, files
from tagledger.pipeline.store.files import StoredFile
from tagledger.pipeline.store.links import Scope
from tagledger.schema.edits import acceptance
from tagledger.schema.edits import fix as fix_table

_NOT_FOUND = {"first_file_id": None, "sheet": "", "line": None, "has_lapsed": True}


def _lacking(rows: Iterable[edits.Row], others: list[edits.Row]) -> list[edits.Row]:
    """The rows that are not among the others, by the columns that both have."""

    def agree(one: edits.Row, other: edits.Row) -> bool:
        return all(one[name] == other[name] for name in one.keys() & other.keys())

    left, lacking = list(others), []
    for row in rows:
        if same := next((other for other in left if agree(row, other)), None):
            left.remove(same)
        else:
            lacking.append(row)
    return lacking


def fixes_for(name: str, fixes: Iterable[Fix], names: Iterable[str]) -> list[Fix]:
    """A fix whose file has another name by now, or is not named, may be for any of the `names`."""
    others = set(names) - {name}
    return [fix for fix in fixes if fix.file not in others]


class Edits:
    """The tables of a folder, beside what is stored of them."""

    def __init__(
        self, connection: Connection, season_id: int | None, settings: Settings, tables: EditTables
    ) -> None:
        self._connection, self._settings, self._fixes = connection, settings, tables.fixes
        self._erased = erasures.read_erased(connection)
        self._accepted = [self._shown(asdict(each)) for each in tables.acceptances]
        self._stored = list(map(self._shown, edits.read_current(connection, fix_table, season_id)))
        accepted = edits.read_current(connection, acceptance, season_id)
        fixes = list(map(self._as_stored, self._fixes))
        self._withdrawn = _lacking(self._stored, fixes)
        # A warning that is no longer accepted is found again by reading its file.
        changed = (
            self._withdrawn + _lacking(fixes, self._stored) + _lacking(accepted, self._accepted)
        )
        self._changed_files = {row["file"] for row in changed}
        self.have_changed = bool(changed or _lacking(self._accepted, accepted))
        self._names: set[str] = set()
        self.patches: dict[str, Patch] = {}

    def _is_private(self, kind: str, column: str) -> bool:
        return is_private(kind, column, self._settings.file)

    def _shown(self, row: edits.Row) -> edits.Row:
        """Without what is private or erased."""
        if "kind" in row and self._is_private(row["kind"], row["column_name"]):
            row = row | {"old_value": None, "new_value": None}
        texts = (name for name in ("old_value", "new_value", "reason", "message") if row.get(name))
        return row | {name: self._erased.removed_from(row[name]) for name in texts}

    def _as_stored(self, fix: Fix) -> edits.Row:
        row = {n: getattr(fix, n) for n in ("kind", "file", "identity", *ADDED_BY)}
        values = {"column_name": fix.column, "old_value": fix.old, "new_value": fix.new}
        return self._shown(row | values)

    def widen(self, plan: FilePlan, present: list[DataFile], stored: list[StoredFile]) -> None:
        """Plan to read the unchanged files whose records may differ for all that."""
        live = {file.name: file for file in stored if file.retired_load_id is None}
        live |= {file.name: same for file, same in plan.renamed}
        planned = {file.name for file, _ in plan.to_read}
        self._names = {file.name for file in present if file.name in (*live, *planned)}
        again = set(self._changed_files)
        if again or planned:
            again |= {fix.file for fix in self._fixes} - self._names
            again |= self._names & ADDED_KINDS.keys()
        again = self._names if again - self._names else again
        plan.to_read += [(f, live[f.name]) for f in present if f.name in again - planned]
        plan.to_read.sort(key=lambda pair: pair[0].name)
        plan.renamed = [(file, same) for file, same in plan.renamed if file.name not in again]

    def patch(self, file: DataFile) -> Patch:
        placed = {fix for patch in self.patches.values() for fix in patch.rows}
        own = [f for f in fixes_for(file.name, self._fixes, self._names) if f not in placed]
        self.patches[file.name] = find_rows(file.path, self._settings, own)
        return self.patches[file.name]

    def _in_words(self, row: edits.Row, tag: str) -> str:
        old, new = (f"'{row[name]}'" for name in ("old_value", "new_value"))
        values = "" if row["old_value"] is None else f" from {old} to {new}"
        who = f", by {row['user_name']}" if row["user_name"] else ""
        lead = f"Tag {tag}: the" if tag else "The"
        return f"{lead} fix of {row['column_name']}{values} ({row['reason']}{who})"

    def _lapse(self, fix: Fix, name: str, row: Row) -> pd.DataFrame:
        now, stored = row.value(fix.column), self._as_stored(fix)
        value = (
            "another value"
            if stored["old_value"] is None
            else f"'{self._erased.removed_from(now)}'"
        )
        agrees = is_same(fix.kind, fix.column, now, fix.new)
        message = (
            f"{self._in_words(stored, fix.tag_code)} has lapsed, as the file now has "
            f"{'that value itself' if agrees else value}. Take it out of {FIXES_CSV}"
            + ("." if agrees else ", and fix the value again if the file is still wrong.")
        )
        found = remark("lapsed_fix", name, message, sheet=row.sheet, line=row.line)
        return found.assign(column_name=fix.column, value=fix.tag_code or None)

    def store(self, scope: Scope) -> Iterator[pd.DataFrame]:
        """Keep what has become of each fix, and yield the findings on those that do not hold."""
        live = files.read_files(self._connection, scope.season_id)
        firsts = {file.name: file.first_file_id for file in live}
        found = {f: (n, row) for n, patch in self.patches.items() for f, row in patch.rows.items()}
        unread = {
            f.first_file_id for f in live if not f.retired_load_id and f.name not in self.patches
        }
        rows = []
        for fix in self._fixes:
            own = self._as_stored(fix)
            before = (row for row in self._stored if own.items() <= row.items())
            state = next((row for row in before if row["first_file_id"] in unread), _NOT_FOUND)
            if fix in found:
                name, row = found[fix]
                has_lapsed = fix in self.patches[name].lapsed
                state = dict(
                    zip(
                        _NOT_FOUND, (firsts.get(name), row.sheet, row.line, has_lapsed), strict=True
                    )
                )
                # A later fix of the same cell has taken its place.
                if has_lapsed and fix.column not in self.patches[name].values[row.at]:
                    yield self._lapse(fix, name, row)
            elif state is _NOT_FOUND:
                message = (
                    f"{self._in_words(own, fix.tag_code)} has lapsed, as it fits no single row "
                    f"of {fix.file or 'the season'}. Remove it, and fix the row again if need be."
                )
                tag = fix.tag_code or None
                yield remark("lapsed_fix", FIXES_CSV, message, line=fix.own_line, value=tag)
            rows.append(own | {name: state[name] for name in _NOT_FOUND})
        for gone in (each for each in self._withdrawn if not each["has_lapsed"]):
            tag = json.loads(gone["identity"])["tag_code"]
            message = f"{self._in_words(gone, tag)} is no longer in this table, and is undone."
            yield remark("lapsed_fix", FIXES_CSV, message, value=tag or None)
        edits.forget_values(self._connection, scope.season_id, self._is_private)
        edits.replace_current(self._connection, fix_table, scope, rows)
        edits.replace_current(self._connection, acceptance, scope, self._accepted)
