"""Matching counted batches of recaptures to the releases that they can have come from."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagledger.pipeline.common.findings import breaches
from tagledger.pipeline.common.text import Spellings, listing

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


class _Cohorts:
    """Some releases. Each way of narrowing them is worked out once, for all the batches."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        self._parts: dict[str, dict[Any, _Cohorts]] = {}
        self._periods: dict[tuple[int, int], _Cohorts] = {}

    def by(self, name: str) -> "dict[Any, _Cohorts]":
        """Those with each value of a column, and under None those without one."""
        if name not in self._parts:
            parts = defaultdict(list)
            for row in self.rows:
                parts[row.get(name)].append(row)
            is_whole = len(parts) == 1
            self._parts[name] = {k: self if is_whole else _Cohorts(v) for k, v in parts.items()}
        return self._parts[name]

    @cached_property
    def _by_length(self) -> dict[int, list[tuple[int, int, int]]]:
        """Sorted first days, last days and places, under a number of days that none lasts."""
        periods = defaultdict(list)
        for place, row in enumerate(self.rows):
            first, last = _days(row)
            periods[2 ** (last - first).bit_length()].append((first, last, place))
        return {length: sorted(own) for length, own in periods.items()}

    def during(self, first: int, last: int) -> "_Cohorts":
        if (first, last) not in self._periods:
            places = (
                place
                for length, own in self._by_length.items()
                for _, until, place in own[
                    bisect_left(own, (first - length,)) : bisect_left(own, (last + 1,))
                ]
                if until >= first
            )
            self._periods[first, last] = _Cohorts([self.rows[place] for place in sorted(places)])
        return self._periods[first, last]

    @cached_property
    def groups(self) -> Spellings:
        return Spellings(filter(None, self.by("release_group")))

    @cached_property
    def link(self) -> Row:
        rows = self.rows
        return {n: rows[0].get(n) for n in SHARED if len({row.get(n) for row in rows}) == 1} | {
            "released_on": min(row["released_on"] for row in rows),
            "released_until": max(row["released_until"] for row in rows),
            "n_released": sum(row["n_released"] for row in rows),
        }

    @cached_property
    def identity(self) -> frozenset[int]:
        return frozenset(map(id, self.rows))


def _days(row: Row) -> tuple[int, int]:
    return row["released_on"].toordinal(), row["released_until"].toordinal()


def _in_one_season(clues: Row, cohorts: _Cohorts) -> _Cohorts:
    seasons = cohorts.by("season")
    wanted: str = clues.get("release_season") or clues["season"]
    if wanted in seasons:
        return seasons[wanted]
    if "release_season" in clues or not seasons:
        raise _NoMatchError(f"Season {wanted} has no such release. Load it first. {_DECLARE}")
    if len(seasons) > 1:
        raise _NoMatchError(
            f"The release could be that of season {listing(seasons)}. Say which in release_season."
        )
    return cohorts


def _candidates(clues: Row, cohorts: _Cohorts) -> _Cohorts:
    if (group := clues.get("release_group")) is not None:
        if group not in cohorts.by("release_group"):
            hint = cohorts.groups.suggestion(group)
            raise _NoMatchError(f"No release has the group '{group}'. {hint} {_DECLARE}")
        cohorts = cohorts.by("release_group")[group]
    if "released_on" in clues:
        cohorts = cohorts.during(*_days(clues))
    cohorts = _in_one_season(clues, cohorts)
    for own, theirs in ATTRIBUTES.items():
        if own in clues:
            parts = cohorts.by(theirs)
            if (same := parts.get(clues[own]) or parts.get(None)) is None:
                raise _NoMatchError(f"No such release has {theirs} '{clues[own]}'. Check the row.")
            cohorts = same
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
    every = _Cohorts(_known(cohorts))
    batches = batches.assign(clue=batches.groupby(CLUES, dropna=False, sort=False).ngroup())
    links, reasons = [], {}
    pools: dict[frozenset[int], int] = {}
    for clues in _known(batches.drop_duplicates("clue")):
        try:
            found = _candidates(clues, every)
        except _NoMatchError as reason:
            reasons[clues["clue"]] = str(reason)
            continue
        pool = pools.setdefault(found.identity, len(pools))
        links.append(found.link | {"clue": clues["clue"], "pool": pool})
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


def _places(links: pd.DataFrame, keys: list[str]) -> dict[Any, Any]:
    """Where the rows of each group are. A row with a blank is in none."""
    known = np.flatnonzero(links[keys].notna().all(axis=1))
    groups = links.iloc[known].groupby(keys).indices
    return {key: known[rows] for key, rows in groups.items()}


def too_many_returns(
    links: pd.DataFrame, cohorts: pd.DataFrame, tagged: pd.DataFrame, first_new_id: int
) -> Iterator[pd.DataFrame]:
    """Check each pool of releases, each group and each season. New rows take the blame.

    `tagged` has the `n_returned` of single tags by season and group, which count too.
    """
    n_fish, sizes = links["n_returned"].to_numpy(), links["n_released"].to_numpy()
    is_new = links["record_id"].to_numpy() >= first_new_id
    pools = [(rows, sizes[rows[0]], 0) for rows in _places(links, ["pool"]).values()]
    for keys in (["season_id", "release_group"], ["season_id"]):
        released = cohorts.groupby(keys)["n_released"].sum().to_dict()
        others = tagged.groupby(keys)["n_returned"].sum().to_dict()
        for key, rows in _places(links, keys).items():
            pools.append((rows, released[key], others.get(key, 0)))
    is_blamed, messages = np.zeros(len(links), bool), dict[int, str]()
    for rows, n_released, n_others in pools:
        n_returned = n_fish[rows].sum() + n_others
        if n_returned > n_released and not is_blamed[rows].any():
            rows = rows[n_fish[rows] > 0]
            is_blamed[rows] = True
            messages |= dict.fromkeys(
                rows[is_new[rows]] if is_new[rows].any() else rows,
                f"With the other returns of the same releases this makes {n_returned:,.10g} fish, "
                f"but only {n_released:,.10g} were released. Check the counts, and released_again.",
            )
    faulty = links.iloc[list(messages)].rename(columns={"n_returned": "n_recaptured"})
    yield breaches("too_many_returns", faulty, list(messages.values()), "n_recaptured")
