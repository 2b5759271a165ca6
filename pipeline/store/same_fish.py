"""Records that belong to one fish without sharing one release and code: logs and changed tags."""

from collections.abc import Collection, Iterator

import pandas as pd
from sqlalchemy import ColumnElement, Connection, exists, func, select, text, true

from tagledger.pipeline.store.columns import STILL_TAGGED
from tagledger.pipeline.store.frames import read_frame
from tagledger.pipeline.store.links import IS_LINK, Scope, with_season
from tagledger.pipeline.store.rows import among, current, in_lots
from tagledger.schema.ledger import batch, source_file
from tagledger.schema.records import TABLES, recapture, release, release_link


def _of_study(study_id: int) -> ColumnElement[bool]:
    return (recapture.c.study_id == study_id) & current(recapture)


def _zone(time: ColumnElement[str]) -> ColumnElement[str]:
    return func.ltrim(time, "0123456789:.")


def has_logged(connection: Connection, scope: Scope) -> bool:
    query = select(recapture.c.record_id).where(
        scope.recaptures, recapture.c.log_cells.is_not(None)
    )
    return connection.scalar(query.limit(1)) is not None


def released_elsewhere(connection: Connection, batch_ids: Collection[int]) -> "pd.Series[str]":
    """The tags that a log's stored rows recapture, and do not release."""
    own = (
        select(table.c.tag_code).where(among(table.c.batch_id, batch_ids), current(table))
        for table in (recapture, release)
    )
    return read_frame(connection, select(next(own).except_(next(own)).subquery()))["tag_code"]


def logged_before_release(connection: Connection, scope: Scope) -> "pd.Series[str]":
    """The tags of newly linked rows of a log that are, or may be, earlier than their release."""
    query = select(recapture.c.tag_code).join(release_link, IS_LINK)
    own, theirs = func.coalesce(recapture.c.recaptured_time, ""), release.c.released_time
    in_day = (release.c.record_id == release_link.c.release_id) & (
        (own < theirs) | (_zone(own) != _zone(theirs))
    )
    early = (recapture.c.recaptured_on < release_link.c.released_on) | (
        (recapture.c.recaptured_on == release_link.c.released_on) & exists().where(in_day)
    )
    is_new = release_link.c.link_id >= scope.first_link_id
    return read_frame(connection, query.where(is_new, early, recapture.c.log_cells.is_not(None)))[
        "tag_code"
    ]


def logged_after_death(connection: Connection, study_id: int) -> "pd.Series[str]":
    """Tags that a log has on a day after they were taken from their fish."""
    later = recapture.alias("later")
    again = (later.c.tag_code == recapture.c.tag_code) & (later.c.study_id == study_id)
    again &= (later.c.recaptured_on >= recapture.c.recaptured_on) & later.c.log_cells.is_not(None)
    again &= later.c.record_id != recapture.c.record_id
    query = select(recapture.c.tag_code).where(_of_study(study_id), ~STILL_TAGGED)
    return read_frame(connection, query.where(exists().where(again, current(later))))["tag_code"]


def read_events(connection: Connection, study_id: int, codes: Collection[str]) -> pd.DataFrame:
    """Every release and recapture of these tags: its `kind`, `day`, and if the tag `goes_on`."""
    frames = []
    for lot in list(in_lots(sorted(set(codes)))) or [[]]:
        for kind, day in (("releases", "released_on"), ("recaptures", "recaptured_on")):
            table = TABLES[kind]
            query = select(table.c.record_id, table.c.tag_code, table.c[day].label("day"))
            query = query.add_columns(table.c[day.replace("_on", "_time")].label("time"))
            query = query.add_columns(table.c.log_cells.is_not(None).label("is_logged"))
            if table is recapture:
                on_fish = STILL_TAGGED & recapture.c.new_tag_code.is_(None)
                query = query.add_columns(on_fish.label("goes_on")).filter_by(tag_origin="study")
            chosen = (table.c.tag_code.in_(lot), table.c.tag_code.is_not(None), current(table))
            rows = read_frame(connection, query.where(table.c.study_id == study_id, *chosen))
            frames.append(rows.assign(kind=kind, goes_on=rows.get("goes_on", True)))
    return pd.concat(frames, ignore_index=True)


def reused_codes(connection: Connection, study_id: int) -> pd.DataFrame:
    """The releases of each code that has several, in order."""
    other = release.alias("other")
    flagged = select(other.c.tag_code).where(
        other.c.study_id == study_id, text("other.reuse_day > 0")
    )
    n_uses = func.count().over(partition_by=release.c.tag_code).label("n_uses")
    names = ("record_id", "tag_code", "released_on", "reuse_day")
    rows = select(*(release.c[name] for name in names), n_uses).where(
        release.c.tag_code.in_(flagged), release.c.tag_code.is_not(None), current(release)
    )
    found = rows.where(release.c.study_id == study_id).subquery()
    query = select(found).where(found.c.n_uses > 1).order_by(found.c.released_on, found.c.record_id)
    return read_frame(connection, query)


def retaggings(connection: Connection, study_id: int, load_id: int) -> pd.DataFrame:
    """Recaptures that gave a fish a new tag, with `is_current` false if this load retired them."""
    names = ("record_id", "tag_code", "new_tag_code", "recaptured_on")
    query = select(*(recapture.c[n] for n in names), current(recapture).label("is_current"))
    when = current(recapture) | (recapture.c.retired_load_id == load_id)
    chosen = (recapture.c.study_id == study_id, recapture.c.new_tag_code.is_not(None), when)
    return read_frame(connection, query.where(*chosen))


def links_of_codes(connection: Connection, study_id: int, codes: Collection[str]) -> pd.DataFrame:
    """The study's own recaptures of these tags, each with its link if it has one."""
    link = (column for column in release_link.c if column.name not in ("link_id", "recapture_id"))
    query = select(recapture.c.record_id, recapture.c.tag_code, recapture.c.recaptured_on, *link)
    is_exact = recapture.c.released_on.is_not(None) & recapture.c.released_until.is_(None)
    query = query.add_columns(is_exact.label("states_its_day"))
    query = query.outerjoin(release_link, IS_LINK).where(_of_study(study_id))
    query = query.where(recapture.c.tag_origin == "study")
    lots = list(in_lots(sorted(set(codes)))) or [[]]
    frames = (read_frame(connection, query.where(recapture.c.tag_code.in_(lot))) for lot in lots)
    return pd.concat(frames, ignore_index=True)


def repeated_captures(connection: Connection, scope: Scope) -> Iterator[tuple[str, pd.DataFrame]]:
    """New rows of a log beside each record of that tag and day in another file, by its kind.

    Recaptures in different minutes are left out: an antenna may give hundreds in a day.
    """
    tagged = (batch.c.study_id == scope.study_id, batch.c.kind.in_(("releases", "recaptures")))
    n_files = select(func.count(source_file.c.first_file_id.distinct())).join_from(
        batch, source_file
    )
    if connection.scalar(n_files.where(*tagged)) == 1:
        return
    for kind, day in (("releases", "released_on"), ("recaptures", "recaptured_on")):
        other, their_batch, their_file = TABLES[kind].alias(), batch.alias(), source_file.alias()
        own, theirs = recapture.c.recaptured_time, other.c[day.replace("_on", "_time")]
        may_be_same = own.is_(None) | theirs.is_(None) | (_zone(own) != _zone(theirs))
        may_be_same |= func.substr(own, 1, 5) == func.substr(theirs, 1, 5)
        is_earlier = other.c.record_id + 0 < recapture.c.record_id
        same = (
            (other.c.tag_code == recapture.c.tag_code)
            & other.c.tag_code.is_not(None)
            & (other.c.study_id == scope.study_id)
            & (other.c[day] == recapture.c.recaptured_on)
            & (is_earlier & may_be_same if kind == "recaptures" else true())
            & current(other)
        )
        query = select(
            *(recapture.c[name] for name in ("record_id", "tag_code", "area")),
            own.label("time"),
            other.c.record_id.label("other_id"),
            other.c.area.label("other_area"),
            theirs.label("other_time"),
        )
        query = with_season(query.select_from(recapture), recapture).join(other, same)
        query = query.join(their_batch, their_batch.c.batch_id == other.c.batch_id + 0)
        query = query.join(their_file, their_file.c.file_id == their_batch.c.file_id + 0)
        is_new = recapture.c.record_id >= scope.first_ids["recaptures"]
        is_day = recapture.c.recaptured_until.is_(None) & recapture.c.log_cells.is_not(None)
        is_apart = their_file.c.first_file_id != source_file.c.first_file_id
        yield (
            kind,
            read_frame(connection, query.where(is_new, is_day, is_apart, current(recapture))),
        )


def files_of(connection: Connection, kind: str, ids: Collection[int]) -> pd.DataFrame:
    """The present version of each record's file, as `file_id`, by `record_id`."""
    table, newest = TABLES[kind], source_file.alias()
    version = select(func.max(newest.c.file_id)).where(
        newest.c.first_file_id == source_file.c.first_file_id
    )
    query = select(table.c.record_id, version.scalar_subquery().label("file_id")).select_from(table)
    query = with_season(query, table)
    frames = (
        read_frame(connection, query.where(among(table.c.record_id, lot)))
        for lot in in_lots(sorted(ids))
    )
    return pd.concat(frames).set_index("record_id")
