"""Refusals and new versions in plain words, for people who are not at the terminal."""

from collections.abc import Iterator, Mapping

from sqlalchemy import Connection

from tagledger.pipeline.audit.diff import compare
from tagledger.pipeline.audit.summary import interval, number, read_answers
from tagledger.pipeline.common.findings import place_of
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.store.lineage import Version, read_versions
from tagledger.pipeline.store.quality import Refusal
from tagledger.pipeline.store.results import read_result

_MOST_FIGURES, _MOST_VERSIONS = 4, 30


def errors_in_words(refusal: Refusal) -> str:
    lines = [f"{place_of(error)}: {error['message']}" for error in refusal.errors]
    if n_more := refusal.n_errors - len(lines):
        lines.append(f"And {n_more:,} more, which 'tagledger check' lists.")
    return "\n".join(lines)


def _figure(value: float | None, lower: float | None, upper: float | None, unit: str) -> str:
    if value is None:
        return "no value"
    limits = interval(lower, upper)
    return f"{number(value)} {unit}".strip() + (f" ({limits})" if limits else "")


def _version(
    connection: Connection, new: Version, old: Version | None, versions: Mapping[int, Version]
) -> Iterator[str]:
    (answer,) = read_answers(connection, "estimate_history", result_id=new.result_id)
    yield f"{new}:"
    before = old and read_result(connection, old.result_id)
    for row in answer.leading(1)[:_MOST_FIGURES]:
        now = _figure(row["value"], row["lower"], row["upper"], row["unit"])
        if was := before and before.find(row["quantity"], row["stratum"]):
            now += f", was {_figure(was.value, was.lower, was.upper, was.unit)}"
        yield f"  {' '.join(filter(None, (row['quantity'], row['stratum'])))}: {now}"
    if answer["status"] not in ("ok", "warning"):
        yield f"  It is {answer['status']}. {answer['note']}"
    if old:
        difference = compare(connection, old, new, versions)
        for change in difference.records:
            files = listing(dict.fromkeys(row["file"] for row in change.rows))
            yield f"  {change.kind} {change.change}: {change.count:,}, in {files}"
        yield from (f"  {cause}" for cause in difference.causes)


def new_versions(connection: Connection, after: int, until: int) -> Iterator[tuple[str, str]]:
    """A title and a text for each study that has results with ids in this range."""
    versions = read_versions(connection)
    numbered = {(v.address, v.version): v for v in versions.values()}
    studies: dict[str, list[Version]] = {}
    for version in versions.values():
        if after < version.result_id <= until:
            studies.setdefault(version.address.study, []).append(version)
    for study, fresh in studies.items():
        lines = [
            line
            for new in fresh[:_MOST_VERSIONS]
            for line in _version(
                connection, new, numbered.get((new.address, new.version - 1)), versions
            )
        ]
        if rest := fresh[_MOST_VERSIONS:]:
            lines.append(f"And {len(rest)} more, which 'tagledger diff' shows.")
        yield f"{study}: {plural(len(fresh), 'new version')}", "\n".join(lines)
