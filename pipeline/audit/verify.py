"""Recomputing a past result from the records as they were then."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection

from tagledger.pipeline.analyses.job import Job, Recipe, compute, season_cautions
from tagledger.pipeline.analyses.method import find_method
from tagledger.pipeline.result import Result, Upstream
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import read_seasons
from tagledger.pipeline.store.lineage import Version, read_upstream
from tagledger.pipeline.store.results import read_result

# Another processor or numerical library stops an optimiser at a slightly different point.
TOLERANCE = 1e-6


def _job(
    connection: Connection, name: str, version: Version, versions: Mapping[int, Version]
) -> Job:
    def upstream(result_id: int) -> Upstream:
        used = versions[result_id]
        built_on = (versions[i].fingerprint for i in read_upstream(connection, result_id).values())
        result = read_result(connection, result_id)
        return Upstream(
            str(used.address), used.method, used.fingerprint, result, frozenset(built_on)
        )

    options = find_method(version.method).options(**version.options)
    upstreams: dict[str, Upstream | None] = {r.path: None for r in options.references()}
    upstreams |= {
        path: upstream(i) for path, i in read_upstream(connection, version.result_id).items()
    }
    recipe = Recipe(
        version.address,
        version.method,
        version.options,
        {path: used.fingerprint if used else None for path, used in upstreams.items()},
        season_cautions(version.address, options, read_seasons(connection, version.load_id)),
    )
    return Job(recipe, name, version.load_id, upstreams)


def _cells(result: Result) -> dict[str, Any]:
    cells: dict[str, Any] = {"status": result.status}
    for figure in result.figures:
        name = f"{figure.quantity} ({figure.stratum})" if figure.stratum else figure.quantity
        cells |= {f"{name}, {column}": value for column, value in asdict(figure).items()}
    for table, rows in result.tables.items():
        for position, row in enumerate(rows):
            cells |= {f"{table} row {position}, {column}": value for column, value in row.items()}
    return cells


def _differences(stored: Result, fresh: Result) -> Iterator[str]:
    old, new = _cells(stored), _cells(fresh)
    for name in old | new:
        was, now = old.get(name), new.get(name)
        if isinstance(was, int | float) and isinstance(now, int | float):
            same = math.isclose(was, now, rel_tol=TOLERANCE, abs_tol=1e-9)
        else:
            same = was == now
        if not same:
            yield f"{name}: stored {was}, recomputed {now}"


def verify(database: Database, version: Version, versions: Mapping[int, Version]) -> list[str]:
    """How the recomputed result differs from the stored one. Stored sums are not trusted."""
    with database.reading() as connection:
        job = _job(connection, database.name, version, versions)
        stored = read_result(connection, version.result_id)
    computed = compute(job)
    found = list(_differences(stored, computed.result))
    if computed.method_version != version.method_version:
        change = f"from version {version.method_version} to {computed.method_version}"
        return [f"The method has changed {change}.", *found] if found else []
    if computed.fingerprint != version.fingerprint:
        found.insert(0, "The records or options are not those that it was computed from.")
    return found
