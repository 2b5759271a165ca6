"""The records that the checks between records look at."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from sqlalchemy import Connection, Integer, Text, cast, column, func, select, text, union

from tagledger.pipeline.store.columns import STILL_TAGGED, columns_of
from tagledger.pipeline.store.frames import read_chunks, read_frame
from tagledger.pipeline.store.links import IS_LINK, Scope, with_season
from tagledger.pipeline.store.rows import Query, among, current
from tagledger.schema.ledger import batch, source_file
from tagledger.schema.records import TABLES, recapture, release, release_link

_ON_BOTH = ("species", "year_class", "tag_type")
_FROM_RELEASE = ("released_on", "released_until", "release_latitude", "release_longitude")


def new_pairs(connection: Connection, scope: Scope) -> Iterator[pd.DataFrame]:
    """Each recapture that this load has linked or read again, beside its release."""
    known = columns_of("recaptures", connection.dialect.name)
    own = ("record_id", "tag_code", "recaptured_on", "latitude", "longitude", "length_cm", "sex")
    derived = (*_FROM_RELEASE, "recaptured_until", "release_length_cm")
    query = select(
        *(recapture.c[name] for name in (*own, "release_group", *_ON_BOTH)),
        *(release_link.c[name].label(f"true_{name}") for name in _ON_BOTH),
        *(known[name].label(name) for name in derived),
        release_link.c.sex.label("release_sex"),
        release_link.c.release_group.label("true_group"),
        source_file.c.season_id,
    )
    query = with_season(query.select_from(release_link).join(recapture, IS_LINK), recapture)
    is_new = release_link.c.link_id >= scope.first_link_id
    yield from read_chunks(connection, query.where(is_new))
    if scope.reread:
        yield from read_chunks(
            connection, query.where(~is_new, among(recapture.c.batch_id, scope.reread))
        )


def repeated_recaptures(connection: Connection, scope: Scope) -> pd.DataFrame:
    """The recaptures of each fish that this load touched, if they are several and one is final."""
    link, of_study = release_link.c, (recapture.c.study_id == scope.study_id) & current(recapture)
    if not connection.scalar(select(recapture.c.record_id).where(of_study, ~STILL_TAGGED).limit(1)):
        return pd.DataFrame()
    touched = union(
        select(recapture.c.tag_code).where(scope.recaptures),
        *(
            select(tag).where(link.link_id >= scope.first_link_id, tag.is_not(None))
            for tag in (link.first_tag_code, link.second_tag_code)
        ),
    )
    # A code that was used again has been on several fish, which their releases tell apart.
    tag = func.coalesce(link.first_tag_code, recapture.c.tag_code)
    fish = tag + " " + cast(func.coalesce(link.release_id, 0), Text)
    same_fish = (fish, recapture.c.tag_origin)
    rows = select(
        *(recapture.c[n] for n in ("record_id", "tag_code", "recaptured_on")),
        STILL_TAGGED.label("released_again"),
        func.coalesce(recapture.c.recaptured_until, recapture.c.recaptured_on).label(
            "recaptured_until"
        ),
        fish.label("fish"),
        func.count().over(partition_by=same_fish).label("n_recaptures"),
        func.min(cast(STILL_TAGGED, Integer)).over(partition_by=same_fish).label("goes_on"),
    ).select_from(recapture.outerjoin(release_link, IS_LINK))
    found = rows.where(recapture.c.tag_code.in_(touched), of_study).subquery()
    return read_frame(
        connection, select(found).where(found.c.n_recaptures > 1, found.c.goes_on == 0)
    )


def late_returns(connection: Connection, scope: Scope) -> pd.DataFrame:
    """For each other season whose fish the new recaptures are, their number and the first."""
    link = release_link.c
    query = select(
        link.season_id,
        func.count().label("n_records"),
        func.min(link.recapture_id).label("record_id"),
    ).where(link.link_id >= scope.first_link_id, link.recapture_id >= scope.first_ids["recaptures"])
    query = query.where(link.season_id != scope.season_id, current(release_link))
    return read_frame(connection, query.group_by(link.season_id))


def tags_within(
    connection: Connection, study_id: int, runs: pd.DataFrame, name: str
) -> pd.DataFrame:
    """Releases of one fish whose tag in this column sorts within one of the runs of a series."""
    frames = []
    for start in range(0, len(runs), 500):
        lot = runs.iloc[start : start + 500]
        ends = {f"{end}{i}": code for end in ("first", "last") for i, code in enumerate(lot[end])}
        values = ", ".join(f"(:first{i}, :last{i})" for i in range(len(lot)))
        # CROSS JOIN keeps SQLite from reading all releases for each run.
        query = text(
            f"WITH run (low, high) AS (VALUES {values}) SELECT r.record_id, r.{name} "
            f"FROM run CROSS JOIN release_record r WHERE r.{name} BETWEEN run.low AND run.high "
            f"AND r.{name} IS NOT NULL AND r.retired_load_id IS NULL AND r.last_tag_code IS NULL "
            f"AND r.study_id = :study AND LENGTH(r.{name}) = LENGTH(run.low)"
        ).columns(column("record_id", Integer), column(name, Text))
        found = select(query.bindparams(study=study_id, **ends).subquery())
        frames.append(read_frame(connection, found))
    return pd.concat(frames, ignore_index=True).rename(columns={name: "tag_code"})


def second_tags_in_use(connection: Connection, study_id: int) -> pd.DataFrame:
    """Second tags that are also some release's first."""
    other = release.alias("other")
    same = (other.c.tag_code == release.c.second_tag_code) & (
        other.c.study_id == release.c.study_id
    )
    query = select(release.c.record_id, other.c.record_id.label("other_id"), other.c.tag_code)
    query = query.select_from(release).join(other, same).where(current(release), current(other))
    # Asking for the tags in their own order makes SQLite start from that small index.
    query = query.where(release.c.second_tag_code > "", release.c.study_id == study_id)
    query = query.where(release.c.second_tag_code.is_not(None), other.c.tag_code.is_not(None))
    return read_frame(connection, query.order_by(release.c.second_tag_code))


def _batches(scope: Scope, kind: str, *columns: Any) -> Query:
    query = select(*columns).join_from(batch, source_file)
    return query.where(source_file.c.season_id == scope.season_id, batch.c.kind == kind)


def count_tables(connection: Connection, scope: Scope, kind: str) -> int:
    """The files and sheets that the season has had of a kind."""
    tables = _batches(scope, kind, source_file.c.first_file_id, batch.c.sheet).distinct()
    return len(connection.execute(tables).all())


def _of_season(connection: Connection, scope: Scope, kind: str, query: Query) -> Query:
    table, batch_ids = TABLES[kind], connection.scalars(_batches(scope, kind, batch.c.batch_id))
    return query.where(among(table.c.batch_id, batch_ids), current(table))


def season_catches(connection: Connection, scope: Scope) -> pd.DataFrame:
    columns = columns_of("catches", connection.dialect.name)
    query = select(*(expression.label(name) for name, expression in columns.items()))
    return read_frame(
        connection, _of_season(connection, scope, "catches", query).order_by("record_id")
    )


def season_factories(connection: Connection, scope: Scope, kind: str) -> pd.DataFrame:
    """Each factory that the season's records of a kind name, with the first such record."""
    table = TABLES[kind]
    query = select(table.c.factory, func.min(table.c.record_id).label("record_id"))
    query = query.where(table.c.factory.is_not(None)).group_by(table.c.factory)
    if kind == "recaptures":
        query = query.where(table.c.n_recaptured > 0)
        if not scope.reread and scope.kinds.isdisjoint({"catches", "magnet_tests"}):
            query = query.where(table.c.record_id >= scope.first_ids[kind])
    return read_frame(connection, _of_season(connection, scope, kind, query))


def has_new_untagged(connection: Connection, scope: Scope, kind: str) -> bool:
    table = TABLES[kind]
    query = select(table.c.record_id).where(table.c.record_id >= scope.first_ids[kind]).limit(1)
    if "tag_code" in table.c:
        query = query.where(table.c.tag_code.is_(None))
    return connection.scalar(query) is not None


def season_hashes(connection: Connection, scope: Scope, kind: str) -> pd.DataFrame:
    """The season's records that have no tag code to tell them apart, with their files."""
    table = TABLES[kind]
    query = select(table.c.record_id, table.c.row_hash, source_file.c.first_file_id, batch.c.sheet)
    query = with_season(query.select_from(table), table)
    if "tag_code" in table.c:
        query = query.where(table.c.tag_code.is_(None))
    return read_frame(connection, _of_season(connection, scope, kind, query))
