"""The fish and tonnes that a load adds and retires, by file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sqlalchemy import Connection, func, select

from tagledger.pipeline.store.rows import Query, among, in_lots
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


def _add(sums: Sums, kind: str, batch_id: int, amounts: Sequence[float | None]) -> None:
    for unit, amount in zip(_UNITS[kind].values(), amounts, strict=True):
        if amount:
            sums[kind, batch_id, unit] = sums.get((kind, batch_id, unit), 0) + float(amount)


def _sums(kind: str) -> Query:
    return select(*(func.sum(TABLES[kind].c[name]) for name in _UNITS[kind]))


def add_records(connection: Connection, sums: Sums, kind: str, ids: Sequence[int]) -> None:
    table = TABLES[kind]
    for lot in in_lots(ids):
        # The sum keeps SQLite from walking the index of batches over the whole table.
        query = _sums(kind).add_columns((table.c.batch_id + 0).label("batch")).group_by("batch")
        for *amounts, batch_id in connection.execute(query.where(among(table.c.record_id, lot))):
            _add(sums, kind, batch_id, amounts)


def file_changes(connection: Connection, load_id: int, retired: Sums) -> list[FileChange]:
    """What a load has added, beside what it has retired. Each file has its latest name."""
    added: Sums = {}
    batches = select(batch.c.batch_id, batch.c.kind).filter_by(load_id=load_id)
    for batch_id, kind in connection.execute(batches).all():
        own = TABLES[kind].c.batch_id == batch_id
        _add(added, kind, batch_id, connection.execute(_sums(kind).where(own)).one())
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
