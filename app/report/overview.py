"""The first screen: what the figures are, what has changed, and what needs someone."""

from collections.abc import Iterator
from dataclasses import dataclass

from tagledger.pipeline.analyses.staleness import ADVICE
from tagledger.pipeline.audit.news import errors_in_words
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.results.result import Row
from tagledger.report.content import Content, Entry, Study, change_in_words

_LEADING_ROWS = 12


@dataclass(frozen=True, slots=True)
class Change:
    """A result that is not the one of its study's `since`."""

    entry: Entry
    row: Row
    words: str
    since: str
    size: float


@dataclass(frozen=True, slots=True)
class Concern:
    subject: str
    words: str
    target: str


def leading(study: Study, n_studies: int) -> list[Entry]:
    """Results of the latest season, first those that have a value and that no other builds on."""
    latest = [e for e in study.entries if e.answer["season"] == study.seasons[-1]]
    used = {version.address for entry in latest for version in entry.upstream}
    latest.sort(key=lambda e: (e.headline["value"] is None, e.version.address in used))
    return latest[: max(1, _LEADING_ROWS // n_studies)]


def changes(content: Content) -> list[Change]:
    """The largest first. A result that is new as a whole comes last."""
    found = []
    for study in content.studies:
        for entry in (e for e in study.entries if e.version.result_id in study.moved):
            row, before = entry.headline, study.moved[entry.version.result_id]
            was = before and before.find(row["quantity"], row["stratum"])
            size = -1.0 if before is None else float("inf")
            if was and was.value and row["value"] is not None:
                size = abs(row["value"] / was.value - 1)
            words = change_in_words(row, before) if before else "new"
            found.append(Change(entry, row, words or "still no value", study.since, size))
    return sorted(found, key=lambda change: -change.size)


def concerns(content: Content) -> Iterator[Concern]:
    """The gravest first."""
    for folder, refusal in content.refusals.items():
        first = errors_in_words(refusal).partition("\n")[0]
        words = f"Its latest files are not in these results. {first}"
        yield Concern(f"A folder was refused: {folder}", words, "quality")
    if stale := [entry for entry in content.entries if entry.stale]:
        target = f"result-{stale[0].version.result_id}"
        reasons = listing(dict.fromkeys(str(entry.stale).rstrip(".") for entry in stale), 1)
        yield Concern(f"{plural(len(stale), 'result')} out of date", f"{ADVICE} {reasons}.", target)
    for status in ("failed", "unreliable", "not estimable"):
        for entry in (e for e in content.entries if e.result.status == status):
            warnings = entry.result.warnings
            cause = next((w for w in warnings if w.severity == status), warnings[0])
            subject = f"{' '.join(entry.version.address)}: {status}"
            yield Concern(subject, cause.message, f"result-{entry.version.result_id}")
    for row in (row for row in content.records if row["n_set_aside"]):
        words = f"{plural(row['n_set_aside'], 'row')} of {row['kind']} set aside, and not counted."
        yield Concern(f"{row['study']} {row['season']}", words, "quality")
