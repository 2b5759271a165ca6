"""What a study's stored records can tell of the names and sizes in a new file."""

from collections.abc import Collection, Sequence

import pandas as pd
from sqlalchemy import Connection, func, literal, select

from tagledger.pipeline.store.frames import read_frame
from tagledger.pipeline.store.links import Scope, with_season
from tagledger.pipeline.store.rows import among, current
from tagledger.schema.kinds import KINDS
from tagledger.schema.ledger import batch, source_file, spelling
from tagledger.schema.records import TABLES

# These tell a scale, and keep the cost of a load from growing with the study.
_ROWS_OF_A_BATCH, _BATCHES = 500, 40


def names_by_domain(connection: Connection, study_id: int) -> dict[str, list[str]]:
    """Every name that the study has had, whether or not a record still has it."""
    query = select(spelling.c.domain, spelling.c.name).filter_by(study_id=study_id)
    names: dict[str, list[str]] = {}
    for domain, name in connection.execute(query):
        names.setdefault(domain, []).append(name)
    return names


def uses_of(
    connection: Connection, study_id: int, domain: str, names: Collection[str]
) -> pd.DataFrame:
    """For each name, column and batch: how many records have it, and the first of them."""
    frames = []
    for kind, table in TABLES.items():
        for field in (f for f in KINDS[kind].fields if f.type == "name" and f.domain == domain):
            keys = table.c[field.name].label("name"), table.c.batch_id, source_file.c.season_id
            query = select(
                *keys,
                literal(kind).label("kind"),
                literal(field.name).label("column"),
                func.count().label("n_records"),
                func.min(table.c.record_id).label("record_id"),
            )
            query = with_season(query.select_from(table), table).group_by(*keys)
            chosen = table.c[field.name].in_(names), table.c.study_id == study_id, current(table)
            frames.append(read_frame(connection, query.where(*chosen)))
    return pd.concat(frames, ignore_index=True)


def batches_read(connection: Connection, scope: Scope, kind: str, *, every: bool) -> list[int]:
    """Those of the files that this load has read, in any version, or `every` one of the season."""
    query = select(batch.c.batch_id).join(source_file)
    query = query.where(source_file.c.season_id == scope.season_id, batch.c.kind == kind)
    if not every:
        read = select(source_file.c.first_file_id).filter_by(added_load_id=scope.load_id)
        query = query.where(source_file.c.first_file_id.in_(read.correlate(None)))
    return list(connection.scalars(query.order_by(batch.c.batch_id)))


def other_seasons_batches(connection: Connection, scope: Scope, kind: str) -> list[int]:
    """The newest that still have records."""
    table = TABLES[kind]
    has_records = select(table.c.record_id).filter_by(batch_id=batch.c.batch_id)
    query = select(batch.c.batch_id).join(source_file)
    query = query.where(batch.c.study_id == scope.study_id, batch.c.kind == kind)
    query = query.where(
        source_file.c.season_id != scope.season_id, has_records.where(current(table)).exists()
    )
    return list(connection.scalars(query.order_by(batch.c.batch_id.desc()).limit(_BATCHES)))


def samples(
    connection: Connection, kind: str, batch_ids: Sequence[int], columns: Sequence[str]
) -> pd.DataFrame:
    """The first records of each batch."""
    table = TABLES[kind]
    query = select(*(table.c[name] for name in ("record_id", "batch_id", *columns)))
    query = query.where(current(table)).order_by(table.c.record_id).limit(_ROWS_OF_A_BATCH)
    lots = [[batch_id] for batch_id in batch_ids] or [[]]
    frames = (read_frame(connection, query.where(among(table.c.batch_id, lot))) for lot in lots)
    return pd.concat(frames, ignore_index=True)
