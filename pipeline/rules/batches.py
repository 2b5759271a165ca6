"""Matching counted batches of recaptures to the releases that they can have come from."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from tagledger.pipeline.findings import breaches
from tagledger.pipeline.text import listing, suggestion

# A batch's column, and the release's column that it speaks of.
ATTRIBUTES = {
    "sex": "sex",
    "condition": "condition",
    "release_age": "age",
    "release_area": "area",
    "release_vessel": "vessel",
    "release_fleet": "fleet",
}
CLUES = ["season", "release_season", "release_group", *ATTRIBUTES, "released_on", "released_until"]
SHARED = ["season_id", "release_group", *ATTRIBUTES.values(), "n_tags"]
_DECLARE = "If the releases were never published, set tag_origin to unpublished."


class _NoMatchError(Exception):
    pass


def _in_one_season(clues: dict[str, Any], cohorts: pd.DataFrame) -> pd.DataFrame:
    seasons = list(cohorts["season"].unique())
    wanted: str = clues.get("release_season") or clues["season"]
    if wanted in seasons:
        return cohorts[cohorts["season"] == wanted]
    if "release_season" in clues or not seasons:
        raise _NoMatchError(f"Season {wanted} has no such release. Load it first. {_DECLARE}")
    if len(seasons) > 1:
        raise _NoMatchError(
            f"The release could be that of season {listing(seasons)}. Say which in release_season."
        )
    return cohorts


def _candidates(clues: dict[str, Any], cohorts: pd.DataFrame) -> pd.DataFrame:
    if group := clues.get("release_group"):
        known = cohorts["release_group"].dropna().unique()
        cohorts = cohorts[cohorts["release_group"] == group]
        if cohorts.empty:
            hint = suggestion(group, known)
            raise _NoMatchError(f"No release has the group '{group}'. {hint} {_DECLARE}")
    if "released_on" in clues:
        begun = cohorts["released_on"] <= clues["released_until"]
        cohorts = cohorts[begun & (cohorts["released_until"] >= clues["released_on"])]
    cohorts = _in_one_season(clues, cohorts)
    for own, theirs in ATTRIBUTES.items():
        if own in clues:
            same = cohorts[theirs] == clues[own]
            cohorts = cohorts[same if same.any() else cohorts[theirs].isna()]
            if cohorts.empty:
                raise _NoMatchError(f"No such release has {theirs} '{clues[own]}'. Check the row.")
    return cohorts


def match_batches(
    batches: pd.DataFrame, cohorts: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links of the batches that match, and the findings on those that do not.

    A link has what all the batch's possible releases share, their `n_released`, and a number
    `pool` that is the same for batches with the same possible releases.
    """
    links, findings = [], []
    pools: dict[tuple[int, ...], int] = {}
    for values, rows in batches.groupby(CLUES, dropna=False, sort=False):
        clues = {name: v for name, v in zip(CLUES, values, strict=True) if pd.notna(v)}
        try:
            found = _candidates(clues, cohorts)
        except _NoMatchError as reason:
            findings.append(breaches("unknown_group", rows, str(reason), "release_group"))
            continue
        shared = {n: found[n].iloc[0] for n in SHARED if found[n].nunique(dropna=False) == 1}
        links.append(
            rows[["record_id", "n_returned"]].assign(
                **shared,
                released_on=found["released_on"].min(),
                released_until=found["released_until"].max(),
                n_released=found["n_released"].sum(),
                pool=pools.setdefault(tuple(found.index), len(pools)),
            )
        )
    columns = ["record_id", "n_returned", *SHARED, "released_on", "released_until"]
    linked = pd.concat(links) if links else pd.DataFrame()
    unmatched = pd.concat(findings) if findings else pd.DataFrame()
    return linked.reindex(columns=[*columns, "n_released", "pool"]), unmatched


def too_many_returns(
    links: pd.DataFrame, cohorts: pd.DataFrame, tagged: pd.DataFrame, first_new_id: int
) -> Iterator[pd.DataFrame]:
    """Check each pool of releases, each group and each season. New rows take the blame.

    `tagged` has the `n_returned` of single tags by season and group, which count too.
    """
    pools = [(rows, rows["n_released"].iloc[0], 0) for _, rows in links.groupby("pool")]
    for keys in (["season_id", "release_group"], ["season_id"]):
        released = cohorts.groupby(keys)["n_released"].sum().to_dict()
        others = tagged.groupby(keys)["n_returned"].sum().to_dict()
        for key, rows in links.groupby(keys if len(keys) > 1 else keys[0]):
            pools.append((rows, released[key], others.get(key, 0)))
    blamed: set[int] = set()
    for rows, n_released, n_others in pools:
        n_returned = rows["n_returned"].sum() + n_others
        if n_returned > n_released and blamed.isdisjoint(rows["record_id"]):
            rows = rows[rows["n_returned"] > 0]
            new = rows[rows["record_id"] >= first_new_id]
            blamed.update(rows["record_id"])
            message = (
                f"With the other returns of the same releases this makes {n_returned:,.10g} fish, "
                f"but only {n_released:,.10g} were released. Check the counts, and released_again."
            )
            faulty = (new if len(new) else rows).rename(columns={"n_returned": "n_recaptured"})
            yield breaches("too_many_returns", faulty, message, "n_recaptured")
