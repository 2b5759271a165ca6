"""Loading a season folder, or rehearsing that, and logging the attempt."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Literal

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.analyses.graph import resolve
from tagledger.pipeline.common.findings import COLUMNS, errors_in, graded, joined, remark
from tagledger.pipeline.common.text import digest, listing, to_json
from tagledger.pipeline.ingest.accepting import apply_acceptances, still_open
from tagledger.pipeline.ingest.analysis_blocks import check_references, read_analyses
from tagledger.pipeline.ingest.edits import Edits
from tagledger.pipeline.ingest.identity.comparison import is_in_use
from tagledger.pipeline.ingest.transaction import Transaction
from tagledger.pipeline.ingest.versions import (
    FilePlan,
    is_same_input,
    plan_files,
    without_retracted,
)
from tagledger.pipeline.kit.parameters import Reference
from tagledger.pipeline.read import ADDED_KINDS, SEASON_TOML
from tagledger.pipeline.read.digests import reader_digest
from tagledger.pipeline.read.folder import SeasonFolder, open_folder
from tagledger.pipeline.read.read_back import ReadBack
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.store import attempts, definitions, files, quarantine
from tagledger.pipeline.store.amounts import FileChange
from tagledger.pipeline.store.attempts import Change
from tagledger.pipeline.store.database import Database
from tagledger.schema.ledger import load


@dataclass(slots=True)
class LoadReport:
    """What became of a folder. `checked` means that it would load, but was only rehearsed.

    It `is_empty` if no record was read, and the season had no files before.
    `analyses` are all that the database had afterwards.
    """

    folder: Path
    study: str | None
    season: str | None
    status: Literal["loaded", "unchanged", "refused", "checked"]
    findings: pd.DataFrame
    changes: dict[str, Change] = field(default_factory=dict)
    load_id: int | None = None
    quarantine_helps: bool = False
    file_changes: list[FileChange] = field(default_factory=list)
    read_back: list[str] = field(default_factory=list)
    is_empty: bool = False
    # For an added row that another file has, by its own file and line: the place there.
    merged: dict[tuple[str, int], str] = field(default_factory=dict)
    withdrawn: list[definitions.Address] = field(default_factory=list)
    analyses: frozenset[definitions.Address] = frozenset()


def settle_references(
    reports: Sequence[LoadReport], known: Collection[definitions.Address]
) -> None:
    """Drop what was said of a missing analysis that a later folder brought."""
    for report in reports:
        user = definitions.Address(report.study or "", report.season or "", "")
        paths = report.findings.loc[report.findings["rule"] == "unknown_analysis", "value"]
        found = [i for i, path in paths.items() if resolve(Reference(analysis=path), user, known)]
        report.findings = report.findings.drop(index=found)


def _in_order(findings: pd.DataFrame, season: str | None) -> pd.DataFrame:
    if findings.empty:
        return joined([])
    if "season" in findings:
        other = findings["season"].notna() & (findings["season"] != season)
        lead = ("In season " + findings["season"].astype("str") + ", loaded earlier: ").where(
            other, ""
        )
        findings = findings.assign(message=lead + findings["message"])
    order = ["severity", "file", "sheet", "line"]
    return findings.sort_values(order, na_position="first", kind="stable", ignore_index=True)[
        COLUMNS
    ]


def _fingerprint(findings: pd.DataFrame) -> str:
    hashes = pd.util.hash_pandas_object(findings, index=False) if len(findings) else None
    return digest(0 if hashes is None else int(hashes.sum()))


@dataclass(frozen=True, slots=True)
class LoadOptions:
    """How to load a folder.

    `settings_only` takes up season.toml and leaves the data files as they were loaded.
    `unattended` does not bring back what was retracted, since nobody has asked for it.
    `rivals` names the folders of an inbox that all claim this season. They would replace each
    other at every run, so none is loaded.
    """

    quarantine: bool = False
    settings_only: bool = False
    unattended: bool = False
    rivals: tuple[str, ...] = ()


class Load:
    """One folder, compared with what is stored."""

    def __init__(self, connection: Connection, folder: SeasonFolder, options: LoadOptions) -> None:
        self.connection, self.folder = connection, folder
        settings = folder.toml.settings
        if settings and options.quarantine:
            settings = settings.model_copy(update={"quarantine": True})
        self.settings = settings
        self.study = settings.study if settings else None
        self.season = settings.season if settings else None
        self.plan, self.new_settings, self.stays_retracted = FilePlan(), True, False
        self.has_files = False
        self.edits: Edits | None = None
        self.analyses, faults = read_analyses(connection, folder.toml)
        findings = [*faults, *folder.findings]
        if options.rivals:
            message = f"These folders hold the same season: {listing(options.rivals)}. Keep one."
            findings.append(remark("rival_folders", SEASON_TOML, message))
        stored = definitions.read_definitions(connection)
        self.known = frozenset(definition.address for definition in stored)
        if settings:
            self._compare(settings, options)
            findings += check_references(
                folder.toml, self.analyses, settings.study, settings.season, stored
            )
        levels = settings.rules if settings else {}
        self._keep_findings(graded(joined([*findings, *self.plan.findings]), levels))
        self.last = attempts.last_attempt(connection, str(folder.path), self.study, self.season)
        self.folder_digest = digest(
            self.fingerprint,
            folder.toml.text,
            [(file.name, file.sha256) for file in folder.files],
            str(folder.edits),
            options.quarantine,
            reader_digest(),
            self.study and attempts.latest_load(connection, self.study),
        )

    def _keep_findings(self, findings: pd.DataFrame) -> None:
        self.findings = findings
        # An analysis that was missing may have been loaded since, which changes nothing here.
        self.fingerprint = _fingerprint(findings[findings["rule"] != "unknown_analysis"])

    def _compare(self, settings: Settings, options: LoadOptions) -> None:
        season_id = definitions.find_season(self.connection, settings.study, settings.season)
        stored = [s for s in definitions.read_seasons(self.connection) if s.season_id == season_id]
        self.new_settings = not stored or stored[0].settings != json.loads(
            to_json(self.folder.toml.document)
        )
        versions = files.read_files(self.connection, season_id) if season_id else []
        self.has_files = bool(versions)
        present = (
            without_retracted(self.folder.files, versions, attempts.retractions(self.connection))
            if options.unattended
            else self.folder.files
        )
        self.stays_retracted = options.unattended and bool(season_id) and not (stored or present)
        if not options.settings_only:
            self.plan = plan_files(present, versions, self.folder.unreadable)
            self.edits = Edits(self.connection, season_id, settings, self.folder.edits)
            self.edits.widen(self.plan, present, versions)
        # Rows that were set aside once stay so when it is only the reader that is new.
        sheets = [(new, old) for new, old in self.plan.to_read if new.name not in ADDED_KINDS]
        sheets = sheets or self.plan.to_read
        again = [old for new, old in sheets if old and is_same_input(new, old)]
        if again and len(again) == len(sheets):
            batch_ids = (files.batches_of(self.connection, old).values() for old in again)
            if quarantine.holds_any(self.connection, chain(*chain(*batch_ids))):
                self.settings = settings.model_copy(update={"quarantine": True})

    @property
    def entry(self) -> dict[str, object]:
        where = {"study": self.study, "season": self.season, "folder": str(self.folder.path)}
        return {"action": "ingest", **where}

    @property
    def is_unchanged(self) -> bool:
        # A folder that has moved is logged at its new place, where later loads look for it.
        before = self.last and self.last.folder
        has_moved = before and before != str(self.folder.path) and not is_in_use(before)
        work = self.new_settings or self.plan.to_read or self.plan.renamed or has_moved
        work = work or bool(self.edits and self.edits.have_changed)
        return self.stays_retracted or (not work and self._ended_as("loaded", self.fingerprint))

    def _ended_as(self, status: str, fingerprint: str) -> bool:
        return self.last is not None and (self.last.status, self.last.fingerprint) == (
            status,
            fingerprint,
        )

    def report(self) -> LoadReport:
        findings = still_open(self.connection, self.study, _in_order(self.findings, self.season))
        return LoadReport(
            self.folder.path, self.study, self.season, "unchanged", findings, analyses=self.known
        )

    def apply(self, load_id: int, read_back: ReadBack | None = None) -> LoadReport:
        """Do the load inside the open transaction, which must be undone if it is refused."""
        report = self.report()
        report.status = "refused" if len(errors_in(self.findings)) else "loaded"
        if self.settings is None:
            return report
        work = Transaction(self.connection, load_id, self.settings, read_back=read_back)
        if self.new_settings:
            work.store_settings(self.folder.toml, self.analyses)
        # A file that could not even be listed may hold the releases that others refer to.
        work.refused = bool((self.findings["rule"] == "unreadable_file").any())
        work.apply(self.plan, self.folder.path, self.edits)
        if work.outdated:
            places = pd.MultiIndex.from_frame(self.findings[["rule", "file"]])
            self._keep_findings(self.findings[~places.isin(work.outdated)])
        report.findings = _in_order(joined([self.findings, *work.findings]), self.season)
        report.changes, report.merged = dict(work.writer.changes), work.merged
        report.is_empty = not (self.has_files or any(c.n_read for c in report.changes.values()))
        if work.refused:
            beyond_rows = report.status == "refused" or work.has_unread_file
            report.quarantine_helps = not (beyond_rows or self.settings.quarantine)
            report.status = "refused"
        if report.status == "loaded":
            report.withdrawn = definitions.withdrawn_by(self.connection, load_id)
            report.analyses = self.known.difference(report.withdrawn) | {
                definitions.Address(self.settings.study, self.settings.season, analysis.name)
                for analysis in self.analyses
            }
            report.file_changes = work.writer.file_changes()
            attempts.write_changes(self.connection, load_id, work.scope.study_id, report.changes)
            attempts.write_findings(self.connection, load_id, report.findings)
            attempts.finish(self.connection, load, load_id, "loaded", fingerprint=self.fingerprint)
            report.load_id = load_id
            apply_acceptances(self.connection, work.scope, self.settings.study)
            report.findings = still_open(self.connection, self.study, report.findings)
        return report

    def log_refusal(self, load_id: int, report: LoadReport) -> None:
        fingerprint = _fingerprint(report.findings)
        if self.last and self._ended_as("refused", fingerprint):
            attempts.forget(self.connection, load, load_id)
            attempts.note_refused_again(self.connection, self.last.load_id, self.folder_digest)
        else:
            attempts.write_findings(self.connection, load_id, report.findings)
            digests = {"fingerprint": fingerprint, "folder_digest": self.folder_digest}
            attempts.finish(self.connection, load, load_id, "refused", **digests)
            report.load_id = load_id


def ingest(database: Database, path: Path, options: LoadOptions | None = None) -> LoadReport:
    """Load a folder in one transaction, or refuse it whole and log why."""
    options = options or LoadOptions()
    with database.writing() as connection:
        folder = open_folder(path, sources=not options.settings_only)
        with connection.begin():
            attempts.mark_dead_attempts(connection, load)
            work = Load(connection, folder, options)
            if work.is_unchanged:
                return work.report()
        with attempts.attempt(connection, load, **work.entry) as load_id:
            with connection.begin() as transaction:
                report = work.apply(load_id)
                if report.status == "refused":
                    transaction.rollback()
            if report.status == "refused":
                with connection.begin():
                    work.log_refusal(load_id, report)
    return report


def is_pending(database: Database, path: Path, options: LoadOptions) -> bool:
    """Whether loading the folder could change anything, or be refused for a new reason."""
    if database.format() is None:
        return True
    with database.reading() as connection:
        work = Load(connection, open_folder(path), options)
    return not work.is_unchanged and not (
        work.last and work.last.folder_digest == work.folder_digest
    )


def check(
    database: Database, paths: Sequence[Path], options: LoadOptions | None = None
) -> list[LoadReport]:
    """Find what loading these folders in turn would find, and keep nothing."""
    reports = []
    with database.rehearsing() as connection:
        for path in paths:
            work = Load(connection, open_folder(path), options or LoadOptions())
            if work.is_unchanged:
                reports.append(work.report())
                continue
            with connection.begin_nested() as savepoint:
                read_back = ReadBack()
                report = work.apply(attempts.begin(connection, load, **work.entry), read_back)
                report.read_back = list(read_back.lines())
                if report.status == "refused":
                    savepoint.rollback()
                else:
                    report.status, report.load_id = "checked", None
            reports.append(report)
    settle_references(reports, reports[-1].analyses if reports else ())
    return reports
