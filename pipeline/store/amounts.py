"""The fish and tonnes that a load adds and retires, by file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, Connection, func, select

from tagledger.pipeline.store.rows import among
from tagledger.schema.ledger import batch, season, source_file
from tagledger.schema.records import TABLES

_UNITS = {
    "releases": {"n_released": "fish"},
    "recaptures": {"n_recaptured": "fish", "n_adjusted": "fish"},
    "magnet_tests": {"n_seeded": "tags seeded", "n_recovered": "tags found"},
    "catches": {"weight_t": "t", "n_caught": "fish"},
    "mesh_catches": {"n_caught": "fish"},
    "survival_trials": {"n_held": "fish held", "n_dead": "dead", "n_survived": "alive"},
}
# Amounts by kind, batch and unit.
Sums = dict[tuple[str, int, str], float]


@dataclass(slots=True)
class FileChange:
    """What a load did to one file's records of one kind, by unit."""

    kind: str
    season: str
    file: str
    added: dict[str, float] = field(default_factory=dict)
    retired: dict[str, float] = field(default_factory=dict)


def add_sums(connection: Connection, sums: Sums, kind: str, chosen: ColumnElement[bool]) -> None:
    table, units = TABLES[kind], _UNITS[kind]
    # The sum keeps SQLite from walking the index of batches over the whole table.
    key = (table.c.batch_id + 0).label("batch")
    query = (
        select(key, *(func.sum(table.c[name]) for name in units)).where(chosen).group_by("batch")
    )
    for batch_id, *amounts in connection.execute(query):
        for unit, amount in zip(units.values(), amounts, strict=True):
            if amount:
                sums[kind, batch_id, unit] = sums.get((kind, batch_id, unit), 0) + float(amount)


def file_changes(
    connection: Connection, first_ids: Mapping[str, int], retired: Sums
) -> list[FileChange]:
    """Records from `first_ids` on are the added ones. Each file has its latest name."""
    added: Sums = {}
    for kind, first in first_ids.items():
        add_sums(connection, added, kind, TABLES[kind].c.record_id >= first)
    now = source_file.alias("now")
    query = select(batch.c.batch_id, season.c.name, now.c.name).join_from(batch, source_file)
    query = query.join(now, now.c.first_file_id == source_file.c.first_file_id)
    query = query.join(season, season.c.season_id == now.c.season_id).order_by(now.c.file_id)
    query = query.where(among(batch.c.batch_id, {key[1] for key in (*added, *retired)}))
    places = {batch_id: (name, file) for batch_id, name, file in connection.execute(query)}
    found: dict[tuple[str, str, str], FileChange] = {}
    for sums in (added, retired):
        for (kind, batch_id, unit), amount in sums.items():
            key = (kind, *places[batch_id])
            change = found.setdefault(key, FileChange(*key))
            side = change.added if sums is added else change.retired
            side[unit] = side.get(unit, 0) + amount
    return [found[key] for key in sorted(found)]
