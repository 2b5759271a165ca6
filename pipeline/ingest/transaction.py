"""What one load does to the records, inside a transaction that its caller ends."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline import progress
from tagledger.pipeline.findings import errors_in, joined
from tagledger.pipeline.ingest.cross_checks import CHECKS, run_check
from tagledger.pipeline.ingest.staging import Part, Stager
from tagledger.pipeline.ingest.versions import FilePlan
from tagledger.pipeline.ingest.writer import Writer
from tagledger.pipeline.read.folder import DataFile
from tagledger.pipeline.read.settings import Settings, SettingsFile
from tagledger.pipeline.store import definitions, files
from tagledger.pipeline.store.attempts import Change
from tagledger.pipeline.store.files import Spellings, StoredFile
from tagledger.pipeline.store.links import Scope, open_scope


@dataclass(slots=True)
class Applied:
    """The findings and changes of a load. It may be committed only if it is not `refused`."""

    study_id: int
    changes: dict[str, Change]
    findings: list[pd.DataFrame] = field(default_factory=list)
    refused: bool = False

    def note(self, findings: pd.DataFrame) -> None:
        self.findings.append(findings)
        self.refused |= len(errors_in(findings)) > 0


def store_settings(connection: Connection, scope: Scope, toml: SettingsFile) -> None:
    assert toml.settings is not None
    figures = [figure.model_dump() for figure in toml.settings.outside_figure]
    definitions.replace_settings(connection, scope.season_id, scope.load_id, toml.document, figures)
    analyses = {analysis.name: (analysis.method, analysis.written) for analysis in toml.analyses}
    definitions.replace_definitions(connection, scope.season_id, scope.load_id, analyses)


def _add_version(
    connection: Connection, scope: Scope, file: DataFile, earlier: StoredFile | None, rules: str
) -> int:
    return files.add_file(
        connection,
        scope.load_id,
        earlier,
        season_id=scope.season_id,
        name=file.name,
        sha256=file.sha256,
        mapping_digest=file.mapping_digest,
        rules_digest=rules,
    )


def _without_echoes(findings: pd.DataFrame, parts: list[Part], unread: bool) -> pd.DataFrame:
    """Drop the findings on recaptures whose only fault is that their release was refused."""
    rejected = [rows for part in parts if part.kind == "releases" for rows in part.rejected]
    echo = findings["rule"].isin(("unknown_tag", "unknown_group", "too_many_returns"))
    if not unread and all(
        rows["tag_code"].notna().all() and rows["last_tag_code"].isna().all() for rows in rejected
    ):
        echo &= findings["value"].isin([code for rows in rejected for code in rows["tag_code"]])
    return findings[~echo]


def apply_load(
    connection: Connection,
    load_id: int,
    settings: Settings,
    plan: FilePlan,
    toml: SettingsFile | None,
) -> Applied:
    """Read, store and check the planned files. `toml` is given if the settings have changed."""
    study_id, season_id = definitions.ensure_season(connection, settings.study, settings.season)
    scope = open_scope(connection, study_id, season_id, load_id)
    writer = Writer(connection, scope)
    applied = Applied(study_id, writer.changes)
    if toml is not None:
        store_settings(connection, scope, toml)
    for file, same in plan.renamed:
        _add_version(connection, scope, file, same, same.rules_digest)

    with tempfile.TemporaryDirectory(prefix="tagledger-") as scratch:
        stager = Stager(settings, Spellings(connection, study_id), Path(scratch))
        staged = []
        # Everything is retired before anything is added, so a tag can move between files.
        for file, earlier in plan.to_read:
            parts, remarks = stager.stage(file)
            applied.note(remarks)
            new_lines = writer.retire_missing(earlier, parts) if earlier else {}
            file_id = _add_version(connection, scope, file, earlier, file.rules_digest)
            staged += [(file, file_id, p, new_lines.get((p.sheet, p.kind))) for p in parts]
        unread = applied.refused
        stager.spellings.save()
        for file, file_id, part, lines in staged:
            batch_id = files.add_batch(
                connection,
                load_id=load_id,
                file_id=file_id,
                study_id=study_id,
                sheet=part.sheet,
                kind=part.kind,
                n_read=part.n_read,
                n_merged=part.n_merged,
            )
            writer.changes[part.kind].n_read += part.n_read
            writer.insert(part, batch_id, lines)
            applied.note(joined(part.findings).assign(file=file.name, sheet=part.sheet))

    progress.report("Checking the records against each other")
    seasons = (s for s in definitions.read_seasons(connection) if s.study_id == study_id)
    levels = {season.name: season.settings.get("rules", {}) for season in seasons}
    for kinds, kind, check in CHECKS:
        if kinds & scope.kinds:
            found = run_check(connection, scope, kind, check, levels)
            applied.note(_without_echoes(found, [part for _, _, part, _ in staged], unread))
    return applied
