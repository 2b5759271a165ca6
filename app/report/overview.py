"""The first screen: which figures lead, and what needs someone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from tagledger.pipeline.analyses.staleness import ADVICE
from tagledger.pipeline.common.findings import place_of
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.results.result import Row
from tagledger.report.content import Content, Entry, Study

_LEADING_ROWS = 12
_ROLES = ("accepted", None, "sensitivity", "input")


@dataclass(frozen=True, slots=True)
class Concern:
    subject: str
    words: str
    target: str


def leading(study: Study, n_studies: int) -> list[Entry]:
    """The accepted results of the latest season that has any, and then others of the latest season.

    Those of one role keep the order of season.toml. There is always room for the accepted.
    """
    accepted = [entry for entry in study.entries if entry.role == "accepted"]
    season = max((entry.answer["season"] for entry in accepted), default=None)
    first = [entry for entry in accepted if entry.answer["season"] == season]
    latest = (entry for entry in study.entries if entry.answer["season"] == study.seasons[-1])
    rest = sorted((e for e in latest if e.role != "accepted"), key=lambda e: _ROLES.index(e.role))
    if any(entry.role for entry in rest):
        # A result with no value does not displace an input that has one.
        rest.sort(key=lambda entry: entry.headline["value"] is None)
    return [*first, *rest][: max(1, len(first), _LEADING_ROWS // n_studies)]


def _places(findings: Iterable[Row], count: int) -> str:
    """Each file once, with the lines of these findings, which are the first of `count`."""
    lines: dict[str, list[int]] = {}
    for row in findings:
        own = lines.setdefault(place_of(row | {"line": None}), [])
        own += [row["line"]] if row["line"] and row["line"] not in own else []
        count -= 1
    places = (
        f"{file}, line{'s' * (len(own) > 1)} {listing(own, 10)}" if own else file
        for file, own in lines.items()
    )
    return "; ".join(places) + (f", and {count:,} more" if count else "")


def concerns(content: Content) -> Iterator[Concern]:
    """The gravest first."""
    for folder, refusal in content.refusals.items():
        words = f"Its latest files are not in these results. {plural(refusal.n_errors, 'error')}"
        words += f" in {_places(refusal.errors, refusal.n_errors)}."
        words += "".join(f" {error['message']}" for error in refusal.errors[:1])
        whose = "" if refusal.study else ", whose study is unknown"
        yield Concern(f"A folder was refused: {folder}{whose}", words, "quality")
    if names := content.unestimated:
        subject = f"{plural(len(names), 'analysis')} not estimated yet"
        yield Concern(subject, f"{listing(names, 3)}. {ADVICE}", "studies")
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
        words += " Their lines are among the findings."
        yield Concern(f"{row['study']} {row['season']}", words, "quality")
