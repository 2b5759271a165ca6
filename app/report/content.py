"""What a report says, read from one moment of the database."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import groupby, takewhile
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.analyses.staleness import Key, why_stale
from tagledger.pipeline.audit.summary import Answer, number, read_answers, rounded
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import suggestion, without_blanks
from tagledger.pipeline.kit.method import Method
from tagledger.pipeline.results.result import Result, Row
from tagledger.pipeline.store import lineage, quality
from tagledger.pipeline.store.labels import labelled_results
from tagledger.pipeline.store.lineage import Version
from tagledger.pipeline.store.results import read_result
from tagledger.pipeline.store.views import read_view


@dataclass(frozen=True, slots=True)
class Entry:
    """One result. `before` holds the figures of its previous version.

    `stale` says why it may be about to change.
    """

    answer: Answer
    version: Version
    result: Result
    before: Result | None
    upstream: list[Version]
    files: list[Row]
    stale: str | None

    @property
    def method(self) -> Method[Any]:
        return find_method(self.version.method)

    @property
    def headline(self) -> Row:
        rows = self.answer.leading(1)
        return next((row for row in rows if row["value"] is not None), rows[0])

    @property
    def options(self) -> str:
        return self.in_words(without_blanks(self.version.options))

    def in_words(self, names: Iterable[str]) -> str:
        """These options, as season.toml would give them."""
        given = without_blanks(self.version.options)
        return ", ".join(
            f"{name} = {json.dumps(given[name], ensure_ascii=False)}"
            if name in given
            else f"{name} not given"
            for name in names
        )

    def change(self, row: Row) -> str:
        """How a figure has moved since the previous version, in words."""
        if self.before is None:
            return "first version"
        return change_in_words(row, self.before)


def change_in_words(row: Row, before: Result) -> str:
    was = before.find(row["quantity"], row["stratum"])
    if was is None or was.value is None:
        return "" if row["value"] is None else "no estimate before"
    if row["value"] == was.value:
        same = (row["lower"], row["upper"]) == (was.lower, was.upper)
        return "unchanged" if same else "only the interval moved"
    old = rounded(asdict(was)).value
    if row["value"] is None or not was.value:
        return f"was {old}"
    change = 100 * (row["value"] - was.value) / abs(was.value)
    return f"{'+' if change > 0 else ''}{number(float(f'{change:.2g}'))}% from {old}"


@dataclass(frozen=True, slots=True)
class Study:
    """`moved` has the results that are new `since` a label or a run, each with the one before."""

    name: str
    entries: list[Entry]
    outside_figures: list[Row]
    positions: list[Row]
    since: str
    moved: dict[int, Result | None]

    @property
    def seasons(self) -> list[str]:
        return sorted({entry.answer["season"] for entry in self.entries})


@dataclass(frozen=True, slots=True)
class Content:
    label: str | None
    studies: list[Study]
    seasons: list[Row]
    records: list[Row]
    findings: list[Row]
    runs: list[Row]
    refusals: dict[str, quality.Refusal]

    @property
    def entries(self) -> list[Entry]:
        return [entry for study in self.studies for entry in study.entries]


def _entries(
    connection: Connection,
    answers: list[Answer],
    versions: dict[int, Version],
    stale: dict[Key, str],
) -> list[Entry]:
    numbered = {(v.address, v.version): v.result_id for v in versions.values()}
    entries = []
    for answer in answers:
        version = versions[answer["result_id"]]
        earlier = numbered.get((version.address, version.version - 1))
        upstream = lineage.read_upstream(connection, version.result_id).values()
        files = read_view(connection, "lineage", ("position", "file"), result_id=version.result_id)
        entries.append(
            Entry(
                answer,
                version,
                read_result(connection, version.result_id),
                None if earlier is None else read_result(connection, earlier),
                [versions[result_id] for result_id in upstream],
                files,
                stale.get((version.address, version.version)),
            )
        )
    return entries


def _baseline(
    entries: list[Entry], versions: list[Version], labels: dict[str, set[int]]
) -> tuple[str, list[Version]]:
    """One study's versions under its latest label, or else as they were before its last run."""
    for name, ids in reversed(labels.items()):
        if labelled := [version for version in versions if version.result_id in ids]:
            return f"since the label {name}", labelled
    last = max(entry.version.run_id for entry in entries)
    earlier = [version for version in versions if version.run_id < last]
    return (f"in run {last}" if earlier else ""), earlier


def _study(
    connection: Connection,
    entries: list[Entry],
    versions: dict[int, Version],
    labels: dict[str, set[int]],
) -> Study:
    name = entries[0].answer["study"]
    own = [version for version in versions.values() if version.address.study == name]
    since, baseline = _baseline(entries, own, labels)
    then, moved = {version.address: version.result_id for version in baseline}, {}
    for version in (entry.version for entry in entries if since):
        if (old := then.get(version.address)) != version.result_id:
            moved[version.result_id] = None if old is None else read_result(connection, old)
    outside = read_view(connection, "outside_figures", ("season", "name"), study=name)
    return Study(name, entries, outside, quality.positions(connection, name), since, moved)


def read_content(connection: Connection, study: str | None, label: str | None) -> Content:
    seasons = read_view(connection, "seasons", ("study", "season"))
    known = dict.fromkeys(row["study"] for row in seasons)
    if label is not None:
        labelled_results(connection, label)
    view = "estimates" if label is None else "labelled_estimates"
    versions = lineage.read_versions(connection)
    answers = read_answers(connection, view, study=study, label=label)
    stale = why_stale(connection, labelled=label is not None)
    entries = _entries(connection, answers, versions, stale)
    if study is not None and study not in known and not entries:
        raise UsageError(f"There is no study '{study}'. {suggestion(study, known)}")
    earlier = takewhile(
        lambda name: name != label,
        (row["label"] for row in read_view(connection, "labels", ("labelled_at",))),
    )
    labels = {name: labelled_results(connection, name) for name in earlier}
    studies = [
        _study(connection, list(own), versions, labels)
        for _, own in groupby(entries, lambda entry: entry.answer["study"])
    ]
    # A refused folder may name no study at all, so a report on everything is not restricted.
    names = [s.name for s in studies] if label else [study] if study else None
    run_ids = {entry.version.run_id for entry in entries}
    return Content(
        label,
        studies,
        [row for row in seasons if names is None or row["study"] in names],
        quality.record_counts(connection, names),
        quality.finding_counts(connection, names),
        [row for row in read_view(connection, "runs", ("run_id",)) if row["run_id"] in run_ids],
        {
            "/".join(Path(folder).parts[-2:]): refusal
            for folder, refusal in quality.refusals(connection).items()
            if names is None or refusal.study in names
        },
    )
