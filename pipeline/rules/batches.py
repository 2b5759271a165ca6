"""Matching counted batches of recaptures to the releases that they can have come from."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from tagledger.pipeline.common.findings import breaches
from tagledger.pipeline.common.text import listing, suggestion

Row = dict[str, Any]
# A batch's column, and the release's column that it speaks of.
ATTRIBUTES = {
    "sex": "sex",
    "condition": "condition",
    "release_age": "age",
    "release_area": "area",
    "release_vessel": "vessel",
    "release_fleet": "fleet",
    "species": "species",
    "year_class": "year_class",
    "tag_type": "tag_type",
}
CLUES = ["season", "release_season", "release_group", *ATTRIBUTES, "released_on", "released_until"]
SHARED = ["season_id", "release_group", *ATTRIBUTES.values(), "n_tags", "plus_group"]
_DECLARE = "If the releases were never published, set tag_origin to unpublished."


class _NoMatchError(Exception):
    pass


def _in_one_season(clues: Row, cohorts: list[Row]) -> list[Row]:
    seasons = list(dict.fromkeys(cohort["season"] for cohort in cohorts))
    wanted: str = clues.get("release_season") or clues["season"]
    if wanted in seasons:
        return [cohort for cohort in cohorts if cohort["season"] == wanted]
    if "release_season" in clues or not seasons:
        raise _NoMatchError(f"Season {wanted} has no such release. Load it first. {_DECLARE}")
    if len(seasons) > 1:
        raise _NoMatchError(
            f"The release could be that of season {listing(seasons)}. Say which in release_season."
        )
    return cohorts


def _candidates(clues: Row, by_group: dict[str | None, list[Row]]) -> list[Row]:
    """`by_group` has all the cohorts under None."""
    group = clues.get("release_group")
    if group not in by_group:
        hint = suggestion(str(group), filter(None, by_group))
        raise _NoMatchError(f"No release has the group '{group}'. {hint} {_DECLARE}")
    cohorts = by_group[group]
    if "released_on" in clues:
        first, last = clues["released_on"], clues["released_until"]
        cohorts = [c for c in cohorts if c["released_on"] <= last and c["released_until"] >= first]
    cohorts = _in_one_season(clues, cohorts)
    for own, theirs in ATTRIBUTES.items():
        if own in clues:
            same = [cohort for cohort in cohorts if cohort.get(theirs) == clues[own]]
            cohorts = same or [cohort for cohort in cohorts if theirs not in cohort]
            if not cohorts:
                raise _NoMatchError(f"No such release has {theirs} '{clues[own]}'. Check the row.")
    return cohorts


def _known(frame: pd.DataFrame) -> list[Row]:
    """Each row, without its blanks."""
    rows = frame.to_dict("records")
    return [{str(name): value for name, value in row.items() if pd.notna(value)} for row in rows]


def match_batches(
    batches: pd.DataFrame, cohorts: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links of the batches that match, and the findings on those that do not.

    A link has what all the batch's possible releases share, their `n_released`, and a number
    `pool` that is the same for batches with the same possible releases.
    """
    by_group: dict[str | None, list[Row]] = {None: _known(cohorts)}
    for cohort in by_group[None]:
        if "release_group" in cohort:
            by_group.setdefault(cohort["release_group"], []).append(cohort)
    batches = batches.assign(clue=batches.groupby(CLUES, dropna=False, sort=False).ngroup())
    links, reasons = [], {}
    pools: dict[tuple[int, ...], int] = {}
    for clues in _known(batches.drop_duplicates("clue")):
        try:
            found = _candidates(clues, by_group)
        except _NoMatchError as reason:
            reasons[clues["clue"]] = str(reason)
            continue
        links.append(
            {n: found[0].get(n) for n in SHARED if len({c.get(n) for c in found}) == 1}
            | {
                "clue": clues["clue"],
                "released_on": min(cohort["released_on"] for cohort in found),
                "released_until": max(cohort["released_until"] for cohort in found),
                "n_released": sum(cohort["n_released"] for cohort in found),
                "pool": pools.setdefault(tuple(map(id, found)), len(pools)),
            }
        )
    inherited = [*SHARED, "released_on", "released_until", "n_released"]
    counts = ("age", "year_class", "n_tags")
    types = {name: "float" if name in counts else cohorts[name].dtype for name in inherited}
    table = pd.DataFrame(links, columns=["clue", *inherited, "pool"]).astype(
        types | {"clue": "int"}
    )
    linked = batches[["record_id", "n_returned", "clue"]].merge(table).drop(columns="clue")
    unmatched = batches[batches["clue"].isin(reasons)]
    return linked, breaches(
        "unknown_group", unmatched, unmatched["clue"].map(reasons), "release_group"
    )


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
