"""Giving a study or a season another name in the tables."""

import pandas as pd
from sqlalchemy import Connection, literal, select

from tagledger.pipeline.store.frames import insert_frame, read_frame
from tagledger.pipeline.store.records import retire_records
from tagledger.pipeline.store.rows import add, add_all, among, current, in_lots, next_id
from tagledger.schema.ledger import batch, line_shift, load, renaming, season, source_file, study
from tagledger.schema.records import TABLES, release_link


def read_places(connection: Connection) -> dict[tuple[str, ...], tuple[int, int | None]]:
    """The numbers of every (study,) and (study, season) that has ever been loaded."""
    query = select(study.c.name, season.c.name, study.c.study_id, season.c.season_id)
    places: dict[tuple[str, ...], tuple[int, int | None]] = {}
    for study_name, name, study_id, season_id in connection.execute(query.join_from(season, study)):
        places |= {(study_name,): (study_id, None), (study_name, name): (study_id, season_id)}
    return places


def set_name(connection: Connection, load_id: int, old: tuple[str, ...], name: str) -> None:
    """The log of loads follows, since it tells where a season was loaded from."""
    study_id, season_id = read_places(connection)[old]
    logged = load.update().filter_by(study=old[0])
    if season_id is None:
        connection.execute(study.update().filter_by(study_id=study_id).values(name=name))
        connection.execute(logged.values(study=name))
    else:
        connection.execute(season.update().filter_by(season_id=season_id).values(name=name))
        connection.execute(logged.filter_by(season=old[1]).values(season=name))
    entry = {"load_id": load_id, "study_id": study_id, "season_id": season_id}
    add_all(connection, renaming, [entry | {"old_name": old[-1], "new_name": name}])


def batches_naming(
    connection: Connection, kind: str, study_id: int, season_name: str
) -> list[tuple[int, str, str]]:
    """The batches whose current records have this `release_season`, with their season and file."""
    table, newest = TABLES[kind], source_file.alias()
    naming = select(table.c.batch_id).filter_by(study_id=study_id, release_season=season_name)
    query = (
        select(batch.c.batch_id, season.c.name, newest.c.name)
        .join_from(batch, source_file)
        .join(newest, (newest.c.first_file_id == source_file.c.first_file_id) & current(newest))
        .join(season, season.c.season_id == newest.c.season_id)
        .where(batch.c.batch_id.in_(naming.where(current(table))))
    )
    return [
        (i, name, file) for i, name, file in connection.execute(query.order_by(batch.c.batch_id))
    ]


def continue_batch(connection: Connection, batch_id: int, load_id: int) -> int:
    """A new batch of the same file and lines, for records that a load replaces without reading."""
    old = connection.execute(select(batch).filter_by(batch_id=batch_id)).one()
    same = {name: getattr(old, name) for name in ("file_id", "study_id", "sheet", "kind")}
    new_id = add(connection, batch, load_id=load_id, n_read=0, n_merged=0, **same)
    shifts = select(literal(new_id), line_shift.c.first_line, line_shift.c.shift)
    shifts = shifts.where(line_shift.c.batch_id == batch_id)
    connection.execute(line_shift.insert().from_select(line_shift.c.keys(), shifts))
    return new_id


def replace_records(connection: Connection, kind: str, rows: pd.DataFrame, load_id: int) -> None:
    """Retire the records with these rows' numbers, and add the rows with the same links."""
    table = TABLES[kind]
    first = next_id(connection, table)
    new_ids = {int(old): first + position for position, old in enumerate(rows["record_id"])}
    insert_frame(connection, table, rows.assign(record_id=list(new_ids.values())))
    for lot in in_lots(list(new_ids) if kind == "recaptures" else []):
        query = select(release_link).where(among(release_link.c.recapture_id, lot))
        links = connection.execute(query.where(current(release_link))).mappings().all()
        copies = [
            dict(link, link_id=i, recapture_id=new_ids[link["recapture_id"]], added_load_id=load_id)
            for i, link in enumerate(links, next_id(connection, release_link))
        ]
        add_all(connection, release_link, copies)
    retire_records(connection, kind, new_ids, load_id)


def catches_with_old_names(connection: Connection, study_id: int, first_id: int) -> pd.DataFrame:
    """Catches from `first_id` on whose `release_season` is only the earlier name of a season."""
    catch, taken = TABLES["catches"], season.alias()
    former = (renaming.c.study_id == study_id) & (renaming.c.old_name == catch.c.release_season)
    query = (
        select(catch.c.record_id, catch.c.release_season, season.c.name.label("name_now"))
        .select_from(catch.join(renaming, former))
        .join(season, season.c.season_id == renaming.c.season_id)
        .where(catch.c.record_id >= first_id, current(catch))
        .where(catch.c.release_season.not_in(select(taken.c.name).filter_by(study_id=study_id)))
    )
    return read_frame(connection, query).drop_duplicates("record_id")
