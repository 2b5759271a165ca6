"""What one load does to the records, inside a transaction that its caller ends."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.common import progress
from tagledger.pipeline.common.findings import errors_in, graded, joined
from tagledger.pipeline.common.scratch import scratch_folder
from tagledger.pipeline.ingest import quarantine
from tagledger.pipeline.ingest.added_rows import merge_added_rows
from tagledger.pipeline.ingest.analysis_blocks import Analysis
from tagledger.pipeline.ingest.capture_logs import CaptureLogs
from tagledger.pipeline.ingest.cross_checks import CrossChecks
from tagledger.pipeline.ingest.edits import Edits
from tagledger.pipeline.ingest.identity.arrivals import Arrival
from tagledger.pipeline.ingest.identity.comparison import Comparison
from tagledger.pipeline.ingest.identity.settling import settle
from tagledger.pipeline.ingest.redacting import make_private
from tagledger.pipeline.ingest.staging import Part, Stager
from tagledger.pipeline.ingest.versions import FilePlan
from tagledger.pipeline.ingest.writer import Writer
from tagledger.pipeline.read import ADDED_KINDS
from tagledger.pipeline.read.digests import reader_digest
from tagledger.pipeline.read.folder import DataFile
from tagledger.pipeline.read.read_back import ReadBack
from tagledger.pipeline.read.settings import Settings, SettingsFile
from tagledger.pipeline.store import definitions, erasures, files, open_findings, private, records
from tagledger.pipeline.store.files import Spellings, StoredFile
from tagledger.pipeline.store.links import open_scope

_NEED_RELEASES = ("unknown_tag", "unknown_group", "too_many_returns")


@dataclass
class Transaction:
    """The findings and changes of a load. It may be committed only if it is not `refused`."""

    connection: Connection
    load_id: int
    settings: Settings
    findings: list[pd.DataFrame] = field(default_factory=list)
    refused: bool = False
    read_back: ReadBack | None = None
    # The rule and file of those findings of the plan that the rows have shown to be wrong.
    outdated: set[tuple[str, str]] = field(default_factory=set)

    def __post_init__(self) -> None:
        ids = definitions.ensure_season(self.connection, self.settings.study, self.settings.season)
        self.scope = open_scope(self.connection, *ids, self.load_id)
        self.writer = Writer(self.connection, self.scope)
        self._rejected_releases: list[pd.DataFrame] = []
        self.has_unread_file = False
        self.merged: dict[tuple[str, int], str] = {}

    def _note(self, findings: pd.DataFrame) -> None:
        self.findings.append(findings)
        self.refused |= len(errors_in(findings)) > 0

    def store_settings(self, toml: SettingsFile, analyses: list[Analysis]) -> None:
        season_id = self.scope.season_id
        figures = [figure.model_dump() for figure in self.settings.outside_figure]
        definitions.replace_settings(
            self.connection, season_id, self.load_id, toml.document, figures
        )
        blocks = {each.name: (each.method, each.written) for each in analyses}
        definitions.replace_definitions(self.connection, season_id, self.load_id, blocks)
        definitions.set_roles(self.connection, season_id, {a.name: a.role for a in analyses})

    def _add_version(self, file: DataFile, earlier: StoredFile | None) -> int:
        return files.add_file(
            self.connection,
            self.load_id,
            earlier,
            season_id=self.scope.season_id,
            name=file.name,
            sha256=file.sha256,
            mapping_digest=file.mapping_digest,
            rules_digest=file.rules_digest,
            reader_digest=reader_digest(),
        )

    def _store_part(self, name: str, file_id: int, part: Part, logs: CaptureLogs) -> None:
        batch_id = files.add_batch(
            self.connection, self.scope, file_id, part.sheet, part.kind, part.n_read, part.n_merged
        )
        change = self.writer.changes[part.kind]
        change.n_read += part.n_read
        change.n_merged += part.n_merged
        self.writer.insert(part, batch_id, partial(logs.make_room, file_id, part.sheet))
        findings = joined(part.findings).assign(file=name, sheet=part.sheet)
        season = self.settings.season
        open_findings.open_on_lines(self.connection, self.scope, part.kind, season, findings)
        if self.settings.quarantine:
            quarantine.set_aside_rows(self.writer, part, batch_id)
            self.findings.append(findings)
        else:
            self._note(findings)
            self._rejected_releases += part.rejected if part.kind == "releases" else []

    def _retire(self, file: StoredFile) -> None:
        self.writer.retire_missing(file, [])
        files.retire_file(self.connection, file, self.load_id)

    def _store_files(self, plan: FilePlan, folder: Path, stager: Stager) -> None:
        logs = CaptureLogs(self.writer, stager)

        def read(file: DataFile, earlier: StoredFile | None) -> Arrival:
            # Added rows may yet be merged away, so they are compared later.
            is_final = file.name not in ADDED_KINDS
            batches = files.batches_of(self.connection, earlier) if earlier and is_final else {}
            with ThreadPoolExecutor(1) as pool:
                stored = {
                    (sheet, kind): pool.submit(records.stored_hashes, self.connection, kind, ids)
                    for (sheet, kind), ids in batches.items()
                }
                parts, remarks = stager.stage(file, earlier)
            hashes = {key: coming.result() for key, coming in stored.items()}
            parts = logs.split(parts, earlier)
            for part in parts:
                if (key := (part.sheet, part.kind)) in hashes:
                    part.compare(batches[key], hashes[key])
            self._note(remarks)
            return Arrival(self.connection, file, earlier, parts, len(errors_in(remarks)) > 0)

        def read_backup(stored: StoredFile) -> Arrival | None:
            if (file := plan.backups.get(stored.name)) is None:
                return None
            self.outdated.add(("copied_file", file.name))
            return read(file, stored)

        for file, same in plan.renamed:
            self._add_version(file, same)
        arrivals = [read(file, earlier) for file, earlier in plan.to_read]
        unread = [arrival for arrival in arrivals if arrival.is_refused and not arrival.earlier]
        self.merged, lost = merge_added_rows(self.writer, stager, arrivals)
        self._note(lost)
        # Rows that were added one by one are no copy or successor of a file.
        added = [arrival for arrival in arrivals if arrival.file.name in ADDED_KINDS]
        sheets = [arrival for arrival in arrivals if arrival not in added]
        work = Comparison(self.connection, self.scope, self.settings, folder, sheets, plan.absent)
        succeeded = settle(work, read_backup)
        arrivals = [*work.arrivals, *added]
        self._note(joined(work.findings))
        self.outdated |= {("absent_file", file.name) for file in succeeded if work.is_here(file)}
        self.has_unread_file = self.refused
        stager.spellings.save()
        # Everything is retired before anything is added, so a tag can move between files.
        sound = [arrival for arrival in arrivals if not arrival.is_refused]
        for stored in (old for old in succeeded if all(old != new.earlier for new in sound)):
            self._retire(stored)
        for arrival in sound:
            if arrival.earlier:
                self.writer.retire_missing(arrival.earlier, arrival.parts)
        # What could be read of a new file is tried too, to find all its faults.
        for arrival in (each for each in arrivals if each in sound or each in unread):
            file_id = self._add_version(arrival.file, arrival.earlier)
            for part in arrival.parts:
                self._store_part(arrival.file.name, file_id, part, logs)
            self._store_private(arrival, file_id)

    def _store_private(self, arrival: Arrival, file_id: int) -> None:
        rows = [row for part in arrival.parts for row in part.private]
        private.add_rows(self.connection, file_id, rows)
        mapped_before = arrival.earlier and arrival.earlier.mapping_digest
        for part in arrival.parts if mapped_before != arrival.file.mapping_digest else ():
            if part.private_headers:
                make_private(self.connection, file_id, sorted(part.private_headers), rows)

    def _without_echoes(self, findings: pd.DataFrame) -> pd.DataFrame:
        """Drop the findings on recaptures whose only fault may be their refused release."""
        if findings.empty or not (self._rejected_releases or self.has_unread_file):
            return findings
        echo = findings["rule"].isin(_NEED_RELEASES)
        rejected = self._rejected_releases
        singles = all(
            r["tag_code"].notna().all() and r["last_tag_code"].isna().all() for r in rejected
        )
        if singles and not self.has_unread_file:
            echo &= findings["value"].isin([code for rows in rejected for code in rows["tag_code"]])
        return findings[~echo]

    def _check_records(self, *, on_trial: bool = False) -> None:
        """Run the checks between records. In quarantine, each is repeated until it passes.

        Records that are `on_trial` are in quarantine already, and simply leave again.
        """
        progress.report("Checking the records against each other")
        checks = CrossChecks(self.connection, self.scope, self.settings)
        if "catches" in self.scope.kinds and not on_trial:
            open_findings.close_comparisons(self.connection, self.scope, "catches")
        standing = []
        for kind, check in checks.due():
            found = self._without_echoes(checks.run(kind, check))
            while len(errors := errors_in(found)):
                if on_trial:
                    removed = errors[errors["record_id"] >= self.scope.first_ids[kind]]
                    self.writer.remove(kind, removed["record_id"].unique().tolist())
                elif self.settings.quarantine:
                    removed = errors[errors["season"] == self.settings.season]
                    if len(removed):
                        quarantine.set_aside_records(self.writer, kind, removed)
                        self.findings.append(removed)
                if not (on_trial or self.settings.quarantine) or removed.empty:
                    break
                found = checks.run(kind, check)
            if on_trial and len(found):
                # What concerns the other records has been said already.
                found = found[
                    (found["record_id"] >= self.scope.first_ids[kind])
                    | (found["severity"] == "error")
                ]
            self._note(found)
            standing.append((kind, found))
        # Only now has every recapture its link.
        for kind, found in standing:
            open_findings.open_on_records(self.connection, self.scope, kind, found)

    def _retry_waiting_rows(self, stager: Stager) -> None:
        if self.refused or not self.scope.kinds:
            return
        self.scope = open_scope(
            self.connection, self.scope.study_id, self.scope.season_id, self.load_id
        )
        self.writer.scope = self.scope
        retries = list(quarantine.retry_waiting(self.writer, stager))
        if retries:
            self._check_records(on_trial=True)
        for retry in retries:
            quarantine.finish_retry(self.writer, retry)

    @contextmanager
    def _checked_change(self) -> Iterator[Stager]:
        with scratch_folder() as scratch:
            spellings = Spellings(self.connection, self.scope.study_id, self.settings.codes)
            stager = Stager(self.settings, spellings, scratch, self.read_back)
            stager.erased = erasures.read_erased(self.connection)
            yield stager
            for findings in CaptureLogs(self.writer, stager).settle():
                self._note(findings)
            self._check_records()
            self._retry_waiting_rows(stager)

    def apply(self, plan: FilePlan, folder: Path, edits: Edits | None = None) -> None:
        """Read, store and check the planned files."""
        with self._checked_change() as stager:
            stager.patch = edits.patch if edits else stager.patch
            self._store_files(plan, folder, stager)
            if edits and not self.has_unread_file:
                self._note(graded(joined(edits.store(self.scope)), self.settings.rules))

    def withdraw(self, stored: list[StoredFile]) -> None:
        """Retire files with all their records, and check what remains."""
        with self._checked_change():
            for file in stored:
                self._retire(file)
