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
from tagledger.pipeline.store.lineage import Version, read_selections, read_upstream
from tagledger.pipeline.store.results import read_result
from tagledger.pipeline.store.totals import records_gained
from tagledger.pipeline.store.views import read_history, read_view

_MOST_RECORDS = 10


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


def _after_run(
    connection: Connection, run: dict[str, Any], versions: Mapping[int, Version]
) -> dict[Address, Version]:
    defined = {definition.address for definition in read_definitions(connection, run["load_id"])}
    return {
        v.address: v
        for v in versions.values()
        if v.run_id <= run["run_id"] and v.address in defined
    }


def between_runs(
    connection: Connection, first: int | None, last: int | None, versions: Mapping[int, Version]
) -> tuple[int, int, list[tuple[Version | None, Version | None]]]:
    """The two runs, by default the last two, and the results that differ between them."""
    runs = {run["run_id"]: run for run in read_view(connection, "runs", ("run_id",), status="done")}
    last = max(runs, default=0) if last is None else last
    first = max((run for run in runs if run < last), default=0) if first is None else first
    if last not in runs or (first and first not in runs):
        raise UsageError(f"Name finished runs: {listing(reversed(runs)) or 'there are none yet'}.")
    before = _after_run(connection, runs[first], versions) if first else {}
    after = _after_run(connection, runs[last], versions)
    pairs = [(before.get(address), after.get(address)) for address in after | before]
    return first, last, [pair for pair in pairs if pair[0] != pair[1]]
