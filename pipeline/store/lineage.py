"""Stored results with their runs, and the records and results behind them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, func, select

from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import closest, listing
from tagledger.pipeline.store.definitions import Address
from tagledger.pipeline.store.totals import Selection
from tagledger.pipeline.store.views import read_view
from tagledger.schema.results import restatement, result_input, result_upstream, run


@dataclass(frozen=True, slots=True)
class Version:
    """One version of an analysis: a row of the `results` view."""

    address: Address
    result_id: int
    version: int
    run_id: int
    load_id: int
    method: str
    method_version: int
    options: dict[str, Any]
    fingerprint: str
    is_current: bool

    def __str__(self) -> str:
        return f"{self.address} version {self.version}"


def read_versions(connection: Connection) -> dict[int, Version]:
    """Every result by its number, oldest first."""
    same = ("result_id", "version", "run_id", "load_id", "method", "method_version", "fingerprint")
    return {
        row["result_id"]: Version(
            address=Address(row["study"], row["season"], row["analysis"]),
            options=json.loads(row["options"]),
            is_current=bool(row["is_current"]),
            **{name: row[name] for name in same},
        )
        for row in read_view(connection, "results", ("result_id",))
    }


def versions_of(versions: Mapping[int, Version], name: str) -> list[Version]:
    """The versions of the one analysis that `name`, `season/name` or the full address means."""
    parts = tuple(name.split("/"))
    found = [v for v in versions.values() if v.address[-len(parts) :] == parts]
    addresses = dict.fromkeys(version.address for version in found)
    if len(addresses) > 1:
        raise UsageError(f"'{name}' could be {listing(addresses)}. Name one in full.")
    if not found:
        meant = closest(parts[-1], {version.address.analysis for version in versions.values()})
        hint = f"Did you mean '{meant}'?" if meant else "'tagledger estimate' lists them."
        raise UsageError(f"No analysis called '{name}' has a result. {hint}")
    return found


def numbered(versions: list[Version], number: int | None) -> Version:
    """One of an analysis's versions; by default the newest."""
    if number is not None and not 1 <= number <= len(versions):
        raise UsageError(f"{versions[0].address} has the versions 1 to {len(versions)}.")
    return versions[-1 if number is None else number - 1]


def read_upstream(connection: Connection, result_id: int) -> dict[str, int]:
    """The results that fed this one, by the name that its options give each."""
    link = result_upstream.c
    query = select(link.reference, link.upstream_result_id).where(link.result_id == result_id)
    return dict(connection.execute(query.order_by(link.reference)).all())


def options_at(connection: Connection, version: Version, load_id: int) -> dict[str, Any]:
    """A result's options, with the names that studies and seasons had after a later load."""
    query = select(restatement.c.options).filter_by(result_id=version.result_id)
    query = query.where(restatement.c.load_id <= load_id).order_by(restatement.c.load_id.desc())
    text = connection.scalar(query.limit(1))
    return version.options if text is None else dict(json.loads(text))


def package_of(connection: Connection, method: str) -> str | None:
    """The package and version that last offered a method to a run of this database."""
    query = select(run.c.software).group_by(run.c.software).order_by(func.max(run.c.run_id).desc())
    packages = (json.loads(text).get(f"method {method}") for text in connection.scalars(query))
    return next(filter(None, packages), None)


def read_digests(connection: Connection, result_id: int) -> list[tuple[Selection, str]]:
    """What a result read, in order, each with the digest of its records."""
    query = select(result_input.c.selection, result_input.c.digest).filter_by(result_id=result_id)
    rows = connection.execute(query.order_by(result_input.c.position))
    return [(Selection.from_json(text), digest) for text, digest in rows]


def read_selections(connection: Connection, result_id: int) -> list[Selection]:
    return [selection for selection, _ in read_digests(connection, result_id)]
