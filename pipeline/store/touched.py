"""The seasons whose records a later load has changed, found without summing any."""

from sqlalchemy import ColumnElement, Connection, Table, or_, select

from tagledger.schema.ledger import batch, season, source_file
from tagledger.schema.records import TABLES, doubted_record, recapture, release_link, set_aside_row


def touched_seasons(
    connection: Connection, study_id: int, kind: str, since: int, *, any_retired: bool
) -> set[str]:
    """By today's names. The records themselves are searched only if `any_retired`."""

    def changed(table: Table) -> ColumnElement[bool]:
        return or_(table.c.added_load_id > since, table.c.retired_load_id > since)

    records = TABLES[kind]
    touched = [select(t.c.batch_id).where(changed(t)) for t in (set_aside_row, doubted_record)]
    if any_retired:
        touched.append(select(records.c.batch_id).where(records.c.retired_load_id > since))
    if records is recapture:
        linked = select(recapture.c.batch_id).join_from(release_link, recapture)
        doubted = select(doubted_record.c.record_id).filter_by(kind="releases")
        is_doubted = release_link.c.release_id.in_(doubted.where(changed(doubted_record)))
        touched.append(linked.where(changed(release_link) | is_doubted))
    query = select(season.c.name).select_from(batch).join(source_file).join(season)
    query = query.where(batch.c.study_id == study_id, batch.c.kind == kind)
    query = query.where(or_(batch.c.load_id > since, *map(batch.c.batch_id.in_, touched)))
    return set(connection.scalars(query.distinct()))
