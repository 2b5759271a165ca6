"""What is not as it was under a study's latest label, or else before its last run, and why."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import takewhile

from sqlalchemy import Connection

from tagledger.pipeline.audit.diff import compare
from tagledger.pipeline.audit.summary import read_answers
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.results.result import Result, Row
from tagledger.pipeline.store.definitions import Address, read_blocks, withdrawals
from tagledger.pipeline.store.figure_details import with_strata
from tagledger.pipeline.store.labels import labelled_results
from tagledger.pipeline.store.lineage import Version
from tagledger.pipeline.store.moments import label_moment, last_by
from tagledger.pipeline.store.results import read_result
from tagledger.pipeline.store.views import read_view
from tagledger.report.content import Content, Entry, change_in_words
from tagledger.report.headline import headlines


@dataclass(frozen=True, slots=True)
class Change:
    """`row` is the figure as it is now, or as it last stood if it `is_withdrawn`."""

    subject: str
    row: Row
    words: str
    since: str
    cause: str = ""
    size: float = math.inf
    is_accepted: bool = False
    is_withdrawn: bool = False


@dataclass(frozen=True, slots=True)
class _Baseline:
    """A study's results as they stood after a load. It has no `since` if there were none."""

    since: str
    load_id: int
    results: dict[Address, Version]


def _size(row: Row, before: Result) -> float:
    was = before.find(row["quantity"], row["stratum"])
    if was and was.value == row["value"]:
        return 0.0
    if was and was.value and row["value"] is not None:
        return float(abs(row["value"] / was.value - 1))
    return math.inf


class _Reader:
    def __init__(self, connection: Connection, content: Content) -> None:
        self.connection, self.content, self.versions = connection, content, content.versions
        names = (row["label"] for row in read_view(connection, "labels", ("labelled_at",)))
        earlier = takewhile(lambda name: name != content.label, names)
        self.labels = {name: labelled_results(connection, name) for name in earlier}
        self.gone = withdrawals(connection, content.load_id)
        self.loads = {r["load_id"]: r for r in read_view(connection, "loads", status="loaded")}

    def baseline(self, own: list[Version]) -> _Baseline:
        for name, ids in reversed(self.labels.items()):
            if labelled := [version for version in own if version.result_id in ids]:
                moment = label_moment(self.connection, name)
                run_id = last_by(self.connection, "runs", "done", moment.at)
                # An analysis that the label leaves out is compared with what it gave then.
                then = [version for version in own if version.run_id <= run_id] + labelled
                since = f"since the label {name}"
                return _Baseline(since, moment.load_id, {v.address: v for v in then})
        last = own[-1]
        if then := [version for version in own if version.run_id < last.run_id]:
            return _Baseline(
                f"in run {last.run_id}", then[-1].load_id, {v.address: v for v in then}
            )
        return _Baseline("", last.load_id, {version.address: version for version in own})

    def _retraction(self, load: Row) -> str:
        return f"Load {load['load_id']} retracted from {load['season']}: {load['reason']}"

    def _cause(self, old: Version, new: Version) -> str:
        difference = compare(self.connection, old, new, self.versions)
        causes = [
            f"{change.kind.replace('_', ' ')} {change.change}: {change.count:,}, "
            f"in {listing(dict.fromkeys(row['file'] for row in change.rows), 3)}"
            for change in difference.records
        ]
        if any(change.change == "removed" for change in difference.records):
            causes += (
                self._retraction(load)
                for load_id, load in self.loads.items()
                if old.load_id < load_id <= new.load_id
                and (load["action"], load["study"]) == ("retract", new.address.study)
            )
        # A warning comes with a change and is not its cause.
        causes += (
            c for c in difference.causes if not c.startswith(("new warning", "warning gone"))
        )
        return "; ".join(causes)

    def moved(self, entry: Entry, old: Version, since: str) -> Change:
        before = read_result(self.connection, old.result_id)
        row = max(entry.headlines, key=lambda row: _size(row, before))
        words = change_in_words(row, before) or "still no value"
        if not (size := _size(row, before)):
            others = (asdict(figure) for figure in entry.result.figures)
            if count := sum(bool(_size(other, before)) for other in others):
                words += f", but {plural(count, 'other figure')} moved"
        subject, cause = " ".join(old.address), self._cause(old, entry.version)
        return Change(subject, row, words, since, cause, size, entry.role == "accepted")

    def withdrawn(
        self, own: list[Version], then: _Baseline, roles: Mapping[Address, str | None]
    ) -> Iterator[Change]:
        """One change for each load that took results away."""
        last = {version.address: version for version in own}
        by_load: dict[int, list[Address]] = {}
        for address in sorted({**roles, **last}, key=lambda a: roles.get(a) != "accepted"):
            if address in last and self.gone.get(address, 0) > then.load_id:
                by_load.setdefault(self.gone[address], []).append(address)
        for load_id, addresses in sorted(by_load.items(), reverse=True):
            first, load = addresses[0], self.loads[load_id]
            result_id = last[first].result_id
            (answer,) = read_answers(self.connection, "estimate_history", result_id=result_id)
            result = with_strata(
                self.connection, result_id, read_result(self.connection, result_id)
            )
            others = listing((address.analysis for address in addresses[1:]), 4)
            yield Change(
                " ".join(first),
                headlines(answer, result)[0],
                f"is withdrawn, with {others}" if others else "is withdrawn",
                then.since if then.since.startswith("since") else "",
                self._retraction(load)
                if load["action"] == "retract"
                else f"The season.toml of load {load_id} no longer names it",
                is_withdrawn=True,
            )

    def of_study(self, own: list[Version], then: _Baseline) -> Iterator[Change]:
        roles = read_blocks(self.connection, then.load_id)
        yield from self.withdrawn(own, then, roles)
        for entry in self.content.entries:
            if (address := entry.version.address).study != own[0].address.study:
                continue
            subject, is_accepted = " ".join(address), entry.role == "accepted"
            old = then.results.get(address) if address in roles else None
            if old is None:
                yield Change(subject, entry.headline, "new", then.since, "", -1.0, is_accepted)
                continue
            if old.result_id != entry.version.result_id:
                yield self.moved(entry, old, then.since)
            if is_accepted != (roles[address] == "accepted"):
                words = "is now accepted" if is_accepted else "is no longer accepted"
                cause = "Its role in season.toml has changed"
                yield Change(subject, entry.headline, words, "", cause, is_accepted=True)


def read_changes(connection: Connection, content: Content) -> tuple[list[Change], list[str]]:
    """The changes, and the moments that they are counted from.

    Withdrawals come first, then accepted results, and within each the largest change.
    """
    reader, studies = _Reader(connection, content), dict[str, list[Version]]()
    for version in content.history:
        studies.setdefault(version.address.study, []).append(version)
    baselines = [(own, reader.baseline(own)) for own in studies.values()]
    found = [change for own, then in baselines for change in reader.of_study(own, then)]
    found.sort(key=lambda change: (not change.is_withdrawn, not change.is_accepted, -change.size))
    return found, list(dict.fromkeys(then.since for _, then in baselines if then.since))
