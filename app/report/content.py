"""What a report says, read from one moment of the database."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from tagledger.pipeline.analyses.naming import chosen_analyses
from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.analyses.staleness import Key, why_stale
from tagledger.pipeline.audit.summary import Answer, number, read_answers, rounded
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import suggestion, without_blanks
from tagledger.pipeline.kit.method import Method
from tagledger.pipeline.results.result import Result, Row
from tagledger.pipeline.store import lineage, quality
from tagledger.pipeline.store.definitions import Address, read_blocks
from tagledger.pipeline.store.figure_details import with_strata
from tagledger.pipeline.store.labels import labelled_results
from tagledger.pipeline.store.lineage import Version
from tagledger.pipeline.store.moments import label_moment
from tagledger.pipeline.store.results import read_result
from tagledger.pipeline.store.views import read_view
from tagledger.report.headline import headlines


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
    role: str | None = None

    @property
    def method(self) -> Method[Any]:
        return find_method(self.version.method)

    @property
    def headlines(self) -> list[Row]:
        return headlines(self.answer, self.result)

    @property
    def headline(self) -> Row:
        return self.headlines[0]

    @property
    def parts_by_file(self) -> dict[str, list[Row]]:
        """The lines that were read of each file. Those that were read twice are given once."""
        parts: dict[str, list[Row]] = {}
        for row in self.files:
            name = row["file"] + (f", sheet {row['sheet']}" if row["sheet"] else "")
            part = {key: row[key] for key in ("n_records", "first_line", "last_line", "sha256")}
            if part not in parts.setdefault(name, []):
                parts[name].append(part)
        return parts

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
    if row["value"] is None or not was.value or row["unit"] != was.unit:
        return f"was {old} {was.unit}".strip()
    change = 100 * (row["value"] - was.value) / abs(was.value)
    # Figures that are rounded alike, or to different places, could belie the percentage.
    shown = float(rounded(row).value.replace(",", "")) - float(old.replace(",", ""))
    if not 0.5 < shown / (row["value"] - was.value) < 1.5:
        ends = (was.value, row["value"])
        forms = [map(number, ends), *([f"{end:,.{n}g}" for end in ends] for n in range(8, 18))]
        old = next(f"{first} to {second}" for first, second in forms if first != second)
    percent = f"{'+' if change > 0 else ''}{number(float(f'{change:.2g}'))}%"
    return f"{percent} from {old} {was.unit}".strip()


@dataclass(frozen=True, slots=True)
class Study:
    name: str
    entries: list[Entry]
    outside_figures: list[Row]
    positions: list[Row]

    @property
    def seasons(self) -> list[str]:
        return sorted({entry.answer["season"] for entry in self.entries})


@dataclass(frozen=True, slots=True)
class Content:
    """`load_id` is that of the label. `history` has the `versions` that the report is about.

    Those of withdrawn analyses are among them. `unestimated` analyses have none yet.
    """

    label: str | None
    studies: list[Study]
    seasons: list[Row]
    records: list[Row]
    findings: list[Row]
    runs: list[Row]
    refusals: dict[str, quality.Refusal]
    load_id: int | None
    versions: dict[int, Version]
    history: list[Version]
    unestimated: list[Address]

    @property
    def entries(self) -> list[Entry]:
        return [entry for study in self.studies for entry in study.entries]


def _entries(
    connection: Connection,
    answers: list[Answer],
    versions: dict[int, Version],
    stale: dict[Key, str],
    roles: dict[Address, str | None],
) -> list[Entry]:
    numbered = {(v.address, v.version): v.result_id for v in versions.values()}
    entries = []
    for answer in answers:
        version = versions[answer["result_id"]]
        earlier = numbered.get((version.address, version.version - 1))
        upstream = lineage.read_upstream(connection, version.result_id).values()
        files = read_view(
            connection, "lineage", ("position", "file", "first_line"), result_id=version.result_id
        )
        entries.append(
            Entry(
                answer,
                version,
                with_strata(
                    connection, version.result_id, read_result(connection, version.result_id)
                ),
                None if earlier is None else read_result(connection, earlier),
                [versions[result_id] for result_id in upstream],
                files,
                stale.get((version.address, version.version)),
                roles.get(version.address),
            )
        )
    return entries


def _study(connection: Connection, name: str, entries: list[Entry]) -> Study:
    outside = read_view(connection, "outside_figures", ("season", "name"), study=name)
    return Study(name, entries, outside, quality.positions(connection, name))


def read_content(
    connection: Connection, study: str | None, label: str | None, analyses: Iterable[str] = ()
) -> Content:
    seasons = read_view(connection, "seasons", ("study", "season"))
    known = dict.fromkeys(row["study"] for row in seasons)
    if label is not None:
        labelled_results(connection, label)
    view = "estimates" if label is None else "labelled_estimates"
    versions = lineage.read_versions(connection)
    only = chosen_analyses(connection, analyses, view, study=study, label=label)
    answers = read_answers(connection, view, study=study, label=label, analysis=only)
    stale = why_stale(connection, labelled=label is not None)
    load_id = None if label is None else label_moment(connection, label).load_id
    roles = read_blocks(connection, load_id)
    entries = _entries(connection, answers, versions, stale, roles)
    history = [v for v in versions.values() if v.address.is_of(study, None)]
    history = [v for v in history if only is None or v.address in only]
    if study is not None and study not in known and not history:
        raise UsageError(f"There is no study '{study}'. {suggestion(study, known)}")
    studies = [
        _study(connection, name, list(own))
        for name, own in groupby(entries, lambda entry: entry.answer["study"])
    ]
    names = [s.name for s in studies] if label or only else [study] if study else None
    run_ids = {entry.version.run_id for entry in entries}
    # A refused folder that names no study may be of any.
    refusals = {
        folder: refusal
        for folder, refusal in quality.refusals(connection).items()
        if names is None or refusal.study in (None, *names)
    }
    estimated = {version.address for version in history}
    if label is not None:
        last_run = max(run_ids, default=0)
        history = [v for v in history if v.run_id <= last_run and v.address.study in (names or ())]
    return Content(
        label,
        studies,
        [row for row in seasons if names is None or row["study"] in names],
        quality.record_counts(connection, names),
        quality.finding_groups(connection, names, [each.load_id for each in refusals.values()]),
        [row for row in read_view(connection, "runs", ("run_id",)) if row["run_id"] in run_ids],
        {"/".join(Path(folder).parts[-2:]): refusal for folder, refusal in refusals.items()},
        load_id,
        versions,
        history,
        [a for a in roles if not (label or only) and a.is_of(study, None) and a not in estimated],
    )
