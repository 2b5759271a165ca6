"""A study's tag codes as a whole, and what its recaptures state of their releases."""

from collections.abc import Collection, Iterator

import pandas as pd
from sqlalchemy import ColumnElement, Connection, exists, func, or_, select

from tagledger.pipeline.store.frames import read_frame
from tagledger.pipeline.store.links import IS_LINK, Scope, states_release, with_season
from tagledger.pipeline.store.rows import among, current, in_lots
from tagledger.schema.ledger import batch, season, source_file
from tagledger.schema.records import recapture, release, release_link, set_aside_row

_PAGE_CODES = 250_000


def _is_fresh(scope: Scope) -> tuple[ColumnElement[bool], ColumnElement[bool]]:
    """Releases that this load has added, and those that it has read again."""
    is_new = release.c.record_id >= scope.first_ids["releases"]
    return is_new, among(release.c.batch_id, scope.reread_releases)


def has_fresh_codes(connection: Connection, scope: Scope) -> bool:
    query = select(release.c.record_id).where(release.c.tag_code.is_not(None)).limit(1)
    return any(connection.scalar(query.where(fresh)) for fresh in _is_fresh(scope))


def had_releases(connection: Connection, scope: Scope) -> bool:
    """Whether the study had any before this scope's, other than those that it has read again."""
    batches = select(batch.c.batch_id).filter_by(study_id=scope.study_id, kind="releases")
    unread = set(connection.scalars(batches)).difference(scope.reread_releases)
    query = select(release.c.record_id).where(among(release.c.batch_id, unread))
    query = query.where(release.c.record_id < scope.first_ids["releases"])
    return connection.scalar(query.limit(1)) is not None


def pages_of_codes(connection: Connection, study_id: int) -> Iterator[str]:
    """The first and second tags of the study's releases, as texts with a code on each line."""
    for tag in (release.c.tag_code, release.c.second_tag_code):
        last: str | None = ""
        while last is not None:
            codes = select(tag.label("code")).where(tag > last, tag.is_not(None), current(release))
            codes = codes.where(release.c.study_id == study_id)
            code = codes.order_by(tag).limit(_PAGE_CODES).subquery().c.code
            page, last = connection.execute(
                select(func.aggregate_strings(code, "\n"), func.max(code))
            ).one()
            yield from [page] if page else []


def releases_of(connection: Connection, scope: Scope, codes: Collection[str]) -> pd.DataFrame:
    """The releases that carry these codes, each with its `code` and whether it `is_fresh`."""
    frames = []
    for tag in (release.c.tag_code, release.c.second_tag_code):
        is_fresh = or_(*_is_fresh(scope)).label("is_fresh")
        query = select(tag.label("code"), release.c.record_id, release.c.released_on, is_fresh)
        query = query.where(release.c.study_id == scope.study_id, current(release))
        lots = in_lots(sorted(set(codes)))
        frames += [read_frame(connection, query.where(tag.in_(c), tag.is_not(None))) for c in lots]
    return pd.concat(frames, ignore_index=True)


def misstated_releases(connection: Connection, scope: Scope) -> pd.DataFrame:
    """Tagged recaptures, linked or read by this load, that state another release than their own.

    The day on which the fish last went back, at an earlier recapture, is also a day of release.
    """
    own, link = recapture.c, release_link.c
    earlier, its_link = recapture.alias("earlier"), release_link.alias("its_link")
    went_back = exists().where(
        its_link.c.recapture_id == earlier.c.record_id,
        its_link.c.release_id == link.release_id,
        current(its_link),
        earlier.c.record_id != own.record_id,
        earlier.c.released_again,
        states_release(earlier.c.recaptured_on, earlier.c.recaptured_until),
    )
    day_differs = own.released_on.is_not(None) & ~states_release(
        link.released_on, link.released_until
    )
    day_differs &= ~went_back
    season_differs = exists().where(
        season.c.study_id == scope.study_id,
        season.c.name == own.release_season,
        season.c.season_id != link.season_id,
    )
    query = select(
        *(own[n] for n in ("record_id", "tag_code", "release_group", "release_season")),
        own.released_on,
        func.coalesce(own.released_until, own.released_on).label("released_until"),
        link.release_id.label("other_id"),
        link.released_on.label("true_on"),
        func.coalesce(link.released_until, link.released_on).label("true_until"),
        day_differs.label("day_differs"),
        season_differs.label("season_differs"),
    ).join_from(recapture, release_link, IS_LINK)
    is_stated = func.coalesce(own.release_season, own.release_group).is_not(None)
    query = query.where(is_stated | own.released_on.is_not(None), link.release_id.is_not(None))
    query = query.where(day_differs | season_differs | (own.release_group != link.release_group))
    is_new = link.link_id >= scope.first_link_id
    chosen = (is_new, ~is_new & among(own.batch_id, scope.reread))
    return pd.concat([read_frame(connection, query.where(c)) for c in chosen], ignore_index=True)


def releases_set_aside(connection: Connection, study_id: int) -> pd.DataFrame:
    """The study's releases in quarantine, each with its place."""
    place = (season.c.name.label("season"), source_file.c.name.label("file"), batch.c.sheet)
    query = select(*(set_aside_row.c[n] for n in ("tag_code", "cells", "rules", "line")), *place)
    query = with_season(query.select_from(set_aside_row), set_aside_row).join(season)
    query = query.where(batch.c.study_id == study_id, batch.c.kind == "releases")
    return read_frame(connection, query.where(current(set_aside_row)))
