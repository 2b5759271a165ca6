"""What moved between two results, and what moved it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from tagledger.pipeline.analyses.registry import present_options
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import listing, to_json
from tagledger.pipeline.results.result import Figure
from tagledger.pipeline.store.definitions import Address, read_definitions
from tagledger.pipeline.store.labels import labelled_results
from tagledger.pipeline.store.lineage import (
    Version,
    numbered,
    read_selections,
    read_upstream,
    versions_of,
)
from tagledger.pipeline.store.moments import Moment, When, find_moment, label_hint, last_by
from tagledger.pipeline.store.results import read_result
from tagledger.pipeline.store.totals import records_gained
from tagledger.pipeline.store.views import read_history, read_view

_MOST_RECORDS = 10
_Results = dict[Address, Version]
Pair = tuple[Version | None, Version | None]


@dataclass(frozen=True, slots=True)
class RecordChange:
    """Records that one result read and the other did not. `rows` are the first few."""

    kind: str
    change: str
    count: int
    rows: list[dict[str, Any]]


@dataclass(frozen=True, slots=True)
class Difference:
    """`causes` are in words; changed records are in `records`."""

    figures: list[tuple[Figure | None, Figure | None]]
    causes: list[str]
    records: list[RecordChange]


def _causes(
    connection: Connection, old: Version, new: Version, versions: Mapping[int, Version]
) -> Iterator[str]:
    if (old.method, old.method_version) != (new.method, new.method_version):
        yield f"method: {old.method} {old.method_version} -> {new.method} {new.method_version}"
    then, since = (present_options(version.method, version.options) for version in (old, new))
    for name in then | since:
        if (was := then.get(name)) != (now := since.get(name)):
            yield f"option {name}: {to_json(was)} -> {to_json(now)}"
    before, after = (read_upstream(connection, version.result_id) for version in (old, new))
    for path in before | after:
        if before.get(path) != after.get(path):
            was, now = (versions.get(used.get(path, 0), "none") for used in (before, after))
            yield f"upstream: {was} -> {now}"
    earlier, later = (read_result(connection, version.result_id).warnings for version in (old, new))
    old_messages, new_messages = (
        [warning.message for warning in each] for each in (earlier, later)
    )
    yield from (
        f"warning gone: {message}" for message in old_messages if message not in new_messages
    )
    yield from (
        f"new warning: {message}" for message in new_messages if message not in old_messages
    )


def _record_changes(connection: Connection, old: Version, new: Version) -> Iterator[RecordChange]:
    read = [(s, v.load_id) for v in (old, new) for s in read_selections(connection, v.result_id)]
    for kind in dict.fromkeys(selection.kind for selection, _ in read):
        # The later names also know the seasons that have come since.
        selections = {s.to_json(): (s, at) for s, at in read if s.kind == kind}.values()
        lost, gained = (
            {i for named in selections for i in records_gained(connection, *named, a, b)}
            for a, b in ((new.load_id, old.load_id), (old.load_id, new.load_id))
        )
        sets = {
            "removed": lost - gained,
            "added": gained - lost,
            "with a corrected release": lost & gained,
        }
        for change, ids in sets.items():
            if ids:
                rows = read_history(connection, kind, sorted(ids)[:_MOST_RECORDS])
                yield RecordChange(kind, change, len(ids), rows)


def compare(
    connection: Connection, old: Version, new: Version, versions: Mapping[int, Version]
) -> Difference:
    before, after = (
        {(f.quantity, f.stratum): f for f in read_result(connection, version.result_id).figures}
        for version in (old, new)
    )
    pairs = [(before.get(key), after.get(key)) for key in after | before]
    return Difference(
        [pair for pair in pairs if pair[0] != pair[1]],
        list(_causes(connection, old, new, versions)),
        list(_record_changes(connection, old, new)),
    )


def _standing(
    connection: Connection, run_id: int, load_id: int | None, versions: Mapping[int, Version]
) -> _Results:
    defined = {definition.address for definition in read_definitions(connection, load_id)}
    return {v.address: v for v in versions.values() if v.run_id <= run_id and v.address in defined}


@dataclass(frozen=True, slots=True)
class _Side:
    """The `results` at one end of a comparison. A label is silent on those that it `left_out`."""

    title: str
    run_id: int
    results: _Results
    left_out: frozenset[Address] = frozenset()


def _at_moment(connection: Connection, moment: Moment, versions: Mapping[int, Version]) -> _Side:
    run_id = last_by(connection, "runs", "done", moment.at)
    standing = _standing(connection, run_id, moment.load_id, versions)
    if moment.label is None:
        return _Side(str(moment), run_id, standing)
    ids = labelled_results(connection, moment.label)
    own = {v.address: v for i, v in versions.items() if i in ids}
    studies = {address.study for address in own}
    others = {v.address for v in versions.values() if v.address.study not in studies}
    return _Side(str(moment), run_id, own, frozenset((others | set(standing)) - set(own)))


def _now(versions: Mapping[int, Version]) -> _Side:
    return _Side("now", 0, {v.address: v for v in versions.values() if v.is_current})


def _ends(connection: Connection, *ends: When | None) -> list[int | Moment | None]:
    return [None if end is None else find_moment(connection, end) for end in ends]


def between_runs(
    connection: Connection, start: When | None, end: When | None, versions: Mapping[int, Version]
) -> tuple[str, list[Pair]]:
    """A title, and the results that differ. By default it is the last two runs.

    From a label or a date it is up to now.
    """
    runs = {run["run_id"]: run for run in read_view(connection, "runs", ("run_id",), status="done")}

    def side(when: int | Moment) -> _Side:
        if isinstance(when, Moment):
            return _at_moment(connection, when, versions)
        if when not in runs:
            known = listing(reversed(runs)) or "there are none yet"
            raise UsageError(f"Name finished runs: {known}.{label_hint(connection, when)}")
        return _Side(
            f"run {when}", when, _standing(connection, when, runs[when]["load_id"], versions)
        )

    first, last = _ends(connection, start, end)
    if last is None and isinstance(first, Moment):
        after = _now(versions)
    else:
        after = side(max(runs, default=0) if last is None else last)
    if first is None:
        first = max((run for run in runs if run < after.run_id), default=0)
    before = side(first) if first else _Side("", 0, {})
    left_out = before.left_out | after.left_out
    if all(isinstance(when, Moment) and when.label for when in (first, last)):
        left_out = frozenset()
    pairs = [
        (before.results.get(address), after.results.get(address))
        for address in after.results | before.results
        if address not in left_out
    ]
    title = f"{before.title} -> {after.title}" if first else f"up to {after.title}"
    if isinstance(first, int) and first and not isinstance(last, Moment):
        title = f"run {first} -> {after.run_id}"
    return title[0].upper() + title[1:], [pair for pair in pairs if pair[0] != pair[1]]


def between_versions(
    connection: Connection,
    analysis: str,
    start: When | None,
    end: When | None,
    versions: Mapping[int, Version],
) -> Pair:
    """Two versions of one analysis, by default its last two. None is a time when it had none."""
    own = versions_of(versions, analysis)
    address = own[0].address

    def at(when: int | Moment | None) -> Version | None:
        if not isinstance(when, Moment):
            try:
                return numbered(own, when)
            except UsageError as error:
                raise UsageError(f"{error}{label_hint(connection, when)}") from None
        side = _at_moment(connection, when, versions)
        if address in side.left_out:
            raise UsageError(f"{address} is not under the {when}. Name a date or a version.")
        return side.results.get(address)

    first, last = _ends(connection, start, end)
    is_to_now = last is None and isinstance(first, Moment)
    new = _now(versions).results.get(address) if is_to_now else at(last)
    old = new and at(max(new.version - 1, 1)) if first is None else at(first)
    if not (old or new):
        raise UsageError(f"{address} had no result then. 'tagledger history' lists the runs.")
    return old, new
