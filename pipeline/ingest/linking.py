"""Finding each recapture's release: by its tag, within a series, or as a batch."""

from collections.abc import Iterator

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.common.findings import as_text
from tagledger.pipeline.common.tags import find_in_series, series_runs
from tagledger.pipeline.rules import batches
from tagledger.pipeline.store import links, same_fish
from tagledger.pipeline.store.links import Scope


def _end_stale_links(
    connection: Connection, scope: Scope, retagged: pd.DataFrame, reused: pd.DataFrame
) -> None:
    """End the links that a retired change of tag, or a new use of a code, may have undone."""
    codes = set(reused["tag_code"][reused["record_id"] >= scope.first_ids["releases"]])
    gone = set(retagged["new_tag_code"][~retagged["is_current"]])
    while not gone <= codes:
        codes |= gone
        gone = set(retagged["new_tag_code"][retagged["tag_code"].isin(codes)])
    scope.relinks |= bool(codes or (retagged["record_id"] >= scope.first_ids["recaptures"]).any())
    if codes:
        linked = same_fish.links_of_codes(connection, scope.study_id, codes)
        links.retire_links(connection, linked["record_id"].tolist(), scope.load_id)


def _link_series(connection: Connection, scope: Scope, unlinked: pd.DataFrame) -> pd.DataFrame:
    series = links.read_series(connection, scope.study_id)
    release_ids = find_in_series(unlinked["tag_code"], series_runs(series))
    found = pd.DataFrame({"recapture_id": unlinked["record_id"], "release_id": release_ids})
    found = found.dropna().astype("int64").merge(series, on="release_id")
    links.add_links(connection, found, scope.load_id)
    return unlinked[release_ids.isna()]


def _link_new_tags(
    connection: Connection, scope: Scope, unlinked: pd.DataFrame, retagged: pd.DataFrame
) -> pd.DataFrame:
    """A new tag leads to the release of the one that it replaced, through any number of changes."""
    while len(changes := retagged[retagged["new_tag_code"].isin(unlinked["tag_code"])]):
        known = same_fish.links_of_codes(connection, scope.study_id, changes["tag_code"].tolist())
        known = known.dropna(subset="release_id").merge(changes[["record_id", "new_tag_code"]])
        if known.empty:
            break
        known["first_tag_code"] = known["first_tag_code"].fillna(known["tag_code"])
        known = known.drop_duplicates("new_tag_code").drop(columns=["record_id", "tag_code"])
        found = unlinked.merge(known, left_on="tag_code", right_on="new_tag_code")
        links.add_links(
            connection, found.rename(columns={"record_id": "recapture_id"}), scope.load_id
        )
        unlinked = unlinked[~unlinked["record_id"].isin(found["record_id"])]
    return unlinked


def link_tags(connection: Connection, scope: Scope) -> pd.DataFrame:
    """Link recaptures that have a tag code, and return those that found no release."""
    retagged = same_fish.retaggings(connection, scope.study_id, scope.load_id)
    reused = same_fish.reused_codes(connection, scope.study_id)
    _end_stale_links(connection, scope, retagged, reused)
    links.link_single_tags(connection, scope, reused=len(reused) > 0)
    unlinked = links.unlinked_tags(connection, scope)
    if unlinked.empty:
        return unlinked
    unlinked = _link_series(connection, scope, unlinked)
    return _link_new_tags(connection, scope, unlinked, retagged[retagged["is_current"]])


def _signatures(rows: pd.DataFrame, columns: list[str]) -> set[tuple[object, ...]]:
    texts = (as_text(rows[name]).fillna("").tolist() for name in columns)
    return set(zip(rows["record_id"], zip(*texts, strict=True), strict=True))


def link_batches(connection: Connection, scope: Scope) -> Iterator[pd.DataFrame]:
    """Bring the links of counted batches up to date, and yield the findings on them."""
    counted = links.read_batches(connection, scope.study_id, batches.CLUES)
    if counted.empty:
        return
    cohorts = links.read_cohorts(connection, scope.study_id, batches.SHARED)
    wanted, unmatched = batches.match_batches(counted, cohorts)
    columns = [*batches.SHARED, "released_on", "released_until"]
    stored = links.read_batch_links(connection, scope.study_id, columns)
    moved: set[object] = set(wanted["record_id"])
    if len(stored):
        moved = {row[0] for row in _signatures(wanted, columns) ^ _signatures(stored, columns)}
    links.retire_links(
        connection, stored.loc[stored["record_id"].isin(moved), "record_id"].tolist(), scope.load_id
    )
    new = wanted[wanted["record_id"].isin(moved)].rename(columns={"record_id": "recapture_id"})
    links.add_links(connection, new, scope.load_id)
    yield unmatched
    tagged = links.tagged_returns(connection, scope.study_id)
    yield from batches.too_many_returns(wanted, cohorts, tagged, scope.first_ids["recaptures"])
