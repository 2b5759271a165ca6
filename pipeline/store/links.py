"""The link from each recapture to its release."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Double,
    case,
    cast,
    exists,
    func,
    literal,
    null,
    select,
)

from tagledger.pipeline.store.columns import STILL_TAGGED, columns_of, tags_on_release
from tagledger.pipeline.store.frames import MANY_ROWS, insert_frame, read_frame, refresh_statistics
from tagledger.pipeline.store.rows import Query, among, current, in_lots, next_id, retire
from tagledger.schema.ledger import batch, season, source_file
from tagledger.schema.records import LINKED, TABLES, recapture, release, release_link

IS_LINK = (release_link.c.recapture_id == recapture.c.record_id) & current(release_link)
_RECAPTURED_BY = (recapture.c.recaptured_until, recapture.c.recaptured_on)
_PLUS_GROUP = case((release.c.plus_group, release.c.plus_group))


@dataclass(slots=True)
class Scope:
    """What a load has changed, and so what must be linked and checked again.

    Keys only grow, so the new rows of a table are those from its `first_ids` entry on.
    """

    study_id: int
    season_id: int
    load_id: int
    first_ids: dict[str, int]
    first_link_id: int
    kinds: set[str] = field(default_factory=set)
    # Earlier batches of recaptures whose file was read again, so that their warnings are renewed.
    reread: list[int] = field(default_factory=list)
    reread_releases: list[int] = field(default_factory=list)
    # Enough of the layouts of the new releases' codes to tell whether they have only one.
    layouts: set[str] = field(default_factory=set)
    # Whether links of older recaptures were ended, or may be made, though no release changed.
    relinks: bool = False

    @property
    def recaptures(self) -> ColumnElement[bool]:
        """Current recaptures whose link may have to change."""
        chosen = (recapture.c.study_id == self.study_id) & current(recapture)
        if "releases" in self.kinds or self.relinks:
            return chosen
        return chosen & (recapture.c.record_id >= self.first_ids["recaptures"])


def open_scope(connection: Connection, study_id: int, season_id: int, load_id: int) -> Scope:
    """A scope in which nothing has changed yet."""
    first_ids = {kind: next_id(connection, table) for kind, table in TABLES.items()}
    return Scope(study_id, season_id, load_id, first_ids, next_id(connection, release_link))


def _unlinked_tags(scope: Scope) -> ColumnElement[bool]:
    own = (recapture.c.tag_origin == "study") & recapture.c.tag_code.is_not(None)
    return scope.recaptures & own & ~exists().where(IS_LINK)


def _release_side() -> dict[str, ColumnElement[Any]]:
    """What a link copies from its release."""
    double = release.c.second_tag_code.is_not(None)
    return {
        "release_id": release.c.record_id,
        "season_id": source_file.c.season_id,
        "first_tag_code": case((double, release.c.tag_code)),
        "second_tag_code": release.c.second_tag_code,
        **{name: release.c[name] for name in LINKED},
        "n_tags": tags_on_release(),
        "plus_group": _PLUS_GROUP,
    }


def with_season(query: Query, table: Any) -> Query:
    # The sum keeps SQLite from starting at the batches and reading all their records.
    query = query.join(batch, batch.c.batch_id == table.c.batch_id + 0)
    return query.join(source_file, source_file.c.file_id == batch.c.file_id)


def states_release(first: ColumnElement[Any], last: ColumnElement[Any]) -> ColumnElement[bool]:
    """Whether the days of release that a recapture gives meet these. `last` may be NULL."""
    until = func.coalesce(recapture.c.released_until, recapture.c.released_on)
    return (first <= until) & (func.coalesce(last, first) >= recapture.c.released_on)


def link_single_tags(connection: Connection, scope: Scope, *, reused: bool) -> None:
    """Link by a release's first tag, and then by its second.

    A code that was `reused` is of the release whose day the recapture states, or else of its
    latest before the recapture, or else of its first.
    """
    match = release.alias("match")
    for tag in (match.c.tag_code, match.c.second_tag_code):
        last_id = literal(next_id(connection, release_link) - 1, BigInteger)
        columns = _release_side() | {
            "link_id": last_id + func.row_number().over(),
            "recapture_id": recapture.c.record_id,
            "added_load_id": literal(scope.load_id),
        }
        # As a subquery, so that a few recaptures never lead to a plan that reads every release.
        same_tag = select(match.c.record_id).where(
            tag == recapture.c.tag_code,
            tag.is_not(None),
            match.c.study_id == scope.study_id,
            current(match),
        )
        if reused:
            earlier = match.c.released_on < func.coalesce(*_RECAPTURED_BY)
            # SQLite cannot order a subquery by a column of the outer one.
            latest = same_tag.where(earlier).order_by(match.c.released_on.desc())
            stated = states_release(match.c.released_on, match.c.released_until)
            first = same_tag.order_by(match.c.released_on)
            choices = [latest.where(stated), first.where(stated), latest, first]
        else:
            choices = [same_tag]
        ids = (choice.limit(1).correlate(recapture).scalar_subquery() for choice in choices)
        found = select(*columns.values()).select_from(recapture)
        found = found.join(release, release.c.record_id == func.coalesce(*ids, null()))
        found = with_season(found, release).where(_unlinked_tags(scope))
        statement = release_link.insert().from_select(list(columns), found)
        if (
            connection.execute(statement, execution_options={"preserve_rowcount": True}).rowcount
            > MANY_ROWS
        ):
            refresh_statistics(connection, release_link)


def unlinked_tags(connection: Connection, scope: Scope) -> pd.DataFrame:
    is_logged = recapture.c.log_cells.is_not(None).label("is_logged")
    query = select(recapture.c.record_id, recapture.c.tag_code, is_logged)
    return read_frame(connection, query.where(_unlinked_tags(scope)))


def orphaned_recaptures(connection: Connection, load_id: int) -> "pd.Series[int]":
    """Current recaptures that a load has left without their release."""
    was_linked = select(release_link.c.recapture_id).where(
        release_link.c.retired_load_id == load_id
    )
    query = select(recapture.c.record_id).where(recapture.c.record_id.in_(was_linked))
    query = query.where(
        current(recapture), recapture.c.log_cells.is_(None), ~exists().where(IS_LINK)
    )
    return read_frame(connection, query.order_by(recapture.c.record_id))["record_id"]


def read_series(connection: Connection, study_id: int) -> pd.DataFrame:
    """The study's tag series, with what a link copies from each."""
    columns = (column.label(name) for name, column in _release_side().items())
    query = select(release.c.record_id, release.c.tag_code, release.c.last_tag_code, *columns)
    query = with_season(query.select_from(release), release).where(
        release.c.study_id == study_id, release.c.last_tag_code.is_not(None), current(release)
    )
    return read_frame(connection, query)


def add_links(connection: Connection, links: pd.DataFrame, load_id: int) -> None:
    first = next_id(connection, release_link)
    links = links.assign(link_id=range(first, first + len(links)), added_load_id=load_id)
    insert_frame(connection, release_link, links[[n for n in links if str(n) in release_link.c]])


def retire_links(connection: Connection, recapture_ids: list[int], load_id: int) -> None:
    for lot in in_lots(recapture_ids):
        retire(connection, release_link, load_id, among(release_link.c.recapture_id, lot))


def _returned() -> ColumnElement[Any]:
    """Tags that left the stock. One that went back on its fish can be found again."""
    count = func.coalesce(recapture.c.n_adjusted, cast(recapture.c.n_recaptured, Double))
    return case((STILL_TAGGED, 0.0), else_=count)


def _batches(study_id: int) -> ColumnElement[bool]:
    own = (recapture.c.study_id == study_id) & (recapture.c.tag_origin == "study")
    return own & recapture.c.tag_code.is_(None) & current(recapture)


def read_batches(connection: Connection, study_id: int, clues: list[str]) -> pd.DataFrame:
    """The study's recaptures that have no tag code."""
    until = func.coalesce(recapture.c.released_until, recapture.c.released_on)
    derived = {"season": season.c.name, "released_until": until}
    columns = ((derived[n] if n in derived else recapture.c[n]).label(n) for n in clues)
    query = select(recapture.c.record_id, _returned().label("n_returned"), *columns)
    query = with_season(query.select_from(recapture), recapture).join(season)
    return read_frame(connection, query.where(_batches(study_id)).order_by(recapture.c.record_id))


def read_batch_links(connection: Connection, study_id: int, columns: list[str]) -> pd.DataFrame:
    query = select(recapture.c.record_id, *(release_link.c[name] for name in columns))
    return read_frame(connection, query.join(release_link, IS_LINK).where(_batches(study_id)))


def read_cohorts(connection: Connection, study_id: int, shared: list[str]) -> pd.DataFrame:
    """The study's releases, summed over those that a batch cannot tell apart."""
    known = columns_of("releases", connection.dialect.name)
    known = known | {"season_id": season.c.season_id, "season": season.c.name}
    known["plus_group"] = _PLUS_GROUP
    keys = [known[n].label(f"{n}_") for n in (*shared, "season", "released_on", "released_until")]
    query: Query = select(*keys, func.sum(release.c.n_released).label("n_released_")).select_from(
        release
    )
    query = with_season(query, release).join(season).group_by(*keys)
    cohorts = read_frame(connection, query.where(release.c.study_id == study_id, current(release)))
    return cohorts.rename(columns=lambda name: name[:-1])


def tagged_returns(connection: Connection, study_id: int) -> pd.DataFrame:
    """Fish returned with a known tag, by the season and group of their release."""
    keys = (release_link.c.season_id, release_link.c.release_group)
    query = select(*keys, func.sum(_returned()).label("n_returned")).group_by(*keys)
    query = query.select_from(recapture).join(release_link, IS_LINK)
    tagged = (recapture.c.study_id == study_id) & recapture.c.tag_code.is_not(None)
    return read_frame(connection, query.where(tagged, current(recapture)))
