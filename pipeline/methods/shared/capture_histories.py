"""The stored records as counted capture histories, with what had to be left out and why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.methods.shared.capture_occasions import (
    OccasionOptions,
    Occasions,
    find_occasions,
    occasion_of,
)
from tagledger.pipeline.methods.shared.follow_up.end import AFTER_THE_END, RELEASED_LATER
from tagledger.pipeline.methods.shared.periods import RELEASED
from tagledger.pipeline.results.result import stratum_name
from tagledger.pipeline.store.histories import ELSEWHERE, LATER, UNKNOWN

Group = Literal[
    "sex",
    "release_group",
    "release_season",
    "release_year",
    "release_area",
    "release_age",
    "year_class",
    "condition",
    "tag_type",
]
Groups = Annotated[list[Group], BeforeValidator(as_list)]

_FIRST = "release_occasion"
_NO_RELEASE = {
    UNKNOWN: "release fits no one occasion",
    ELSEWHERE: "released in an area not listed",
    LATER: RELEASED_LATER,
}
_NO_OCCASION = {
    UNKNOWN: "fits no one occasion",
    ELSEWHERE: "in an area not listed",
    LATER: AFTER_THE_END,
}


@dataclass(frozen=True, slots=True)
class Histories:
    """A row for each set of fish that are alike in history, fate and `attributes`.

    `seen` has a column for each occasion, and a fish's release is its first. A fish that is `lost`
    did not go back with its tag at its last. Fish that were never seen again have their rows too.
    """

    occasions: Occasions
    seen: Flags
    lost: Flags
    n_fish: Floats
    attributes: pd.DataFrame

    def groups(self, by: Sequence[str]) -> dict[str, "Histories"]:
        """The histories of each group by its stratum, which is empty without `by`."""
        if not by:
            return {"": self}
        found = {}
        for key, group in self.attributes.groupby(list(by), dropna=False):
            rows = group.index.to_numpy()
            found[stratum_name(*key)] = Histories(
                self.occasions,
                self.seen[rows],
                self.lost[rows],
                self.n_fish[rows],
                group.reset_index(drop=True),
            )
        return found

    def sampled(self) -> "Histories":
        """Without the occasions on which no fish was handled, so that intervals span them."""
        kept = np.asarray(self.seen.any(axis=0))
        return replace(self, occasions=self.occasions.only(kept), seen=self.seen[:, kept])


def _placed(context: Context, kind: str, rows: pd.DataFrame, needed: Sequence[str]) -> pd.DataFrame:
    """The rows of fish that have an occasion of release, and every attribute that is `needed`."""
    for code, reason in _NO_RELEASE.items():
        rows = context.keep(kind, rows, rows[_FIRST] != code, reason)
    for name in needed:
        reason = f"released without {name.removeprefix('release_')}"
        rows = context.keep(kind, rows, rows[name].notna(), reason)
    return rows


def _mark(context: Context, fish: pd.DataFrame, n_occasions: int) -> tuple[Flags, Flags]:
    """When each row's fish were seen again, and whether they were lost."""
    lists = fish["history"].str.split()
    sizes = np.array([len(marks) for marks in lists], int)
    row = np.repeat(np.arange(len(fish)), sizes)
    occasion, ends = np.divmod(np.array([m for marks in lists for m in marks], int), 2)
    marks = fish[["n_records", "n_recaptured"]].iloc[row].div(sizes[row], axis=0)
    count, first = marks["n_recaptured"].to_numpy(), fish[_FIRST].to_numpy(int)[row]

    last = np.full(len(fish), n_occasions)
    is_end = (ends == 1) & (occasion >= first)
    np.minimum.at(last, row[is_end], occasion[is_end])
    # Marks are in order, so that of several on one occasion the last has the fish's fate.
    again = np.append((np.diff(row) == 0) & (np.diff(occasion) == 0), False)[: len(row)]
    after, before = occasion > last[row], (occasion >= 0) & (occasion < first)
    reasons = {reason: occasion == code for code, reason in _NO_OCCASION.items()} | {
        "before the occasion of release": before,
        "after the fish or its tag was kept": after,
        "seen already on that occasion": again | ((occasion == first) & ~is_end),
    }
    used = np.ones(len(row), bool)
    for reason, applies in reasons.items():
        context.leave_out("recaptures", marks[used & applies], reason)
        used &= ~applies

    result, total = context.result, max(count[used].sum(), 1)
    if n := count[(occasion == UNKNOWN) | ((occasion == ELSEWHERE) & (ends == 1))].sum():
        what = "left out, for want of a date or area that fits one occasion"
        result.warn("returns_unassigned", f"{plural(n, 'recapture')} {what}.", bias=n / total)
    if n := count[after].sum():
        what = "left out, of fish that had been kept or had lost their tags"
        result.warn("seen_after_removal", f"{plural(n, 'recapture')} {what}.", bias=n / total)
    nameless = used & ~fish["has_code"].to_numpy(bool)[row] & (ends == 0)
    if n := count[nameless & (occasion < n_occasions - 1)].sum():
        what = "without a tag code went back alive, and no later capture can be traced to them"
        result.warn("histories_unknown", f"{plural(n, 'recapture')} {what}.", bias=n / total)
    seen = np.zeros((len(fish), n_occasions), bool)
    seen[row[used], occasion[used]] = True
    return seen, last < n_occasions


def _with_releases(
    context: Context, fish: pd.DataFrame, released: pd.DataFrame, untraced: float
) -> pd.DataFrame:
    """The rows whose `release` is one of those that count. A batch may leave that open."""
    keys = list(released.columns.drop("n_released"))
    fish = fish.merge(released[keys].reset_index(names="release"), how="left", on=keys)
    untraced += fish.loc[fish["release"].isna(), "n_recaptured"].sum()
    if untraced:
        context.result.warn(
            "returns_unassigned",
            f"{plural(untraced, 'recapture')} left out, for want of a known occasion or attribute "
            "of release.",
            bias=untraced / max(fish["n_recaptured"].sum(), 1),
        )
    return context.keep("recaptures", fish, fish["release"].notna(), "release cannot be told")


def read_histories(
    context: Context,
    options: OccasionOptions,
    by: Sequence[str] = (),
    covariates: Sequence[str] = (),
    *,
    follow_up: bool = True,
) -> Histories:
    """The histories of the chosen fish, with the attributes `by` and `covariates` at release.

    Fish that lack a covariate are left out. Without `follow_up`, only `complete_until` ends the
    occasions before the records do. Years and months without a record are occasions too.
    """
    names = list(dict.fromkeys([*by, *covariates]))
    place = ["release_area"] if isinstance(options.occasions, list) else []
    releases = context.releases(options, [*RELEASED, *place, *names])
    occasions = find_occasions(context, options, releases, follow_up=follow_up)
    cuts, n_occasions = occasions.cuts, len(occasions.names)
    area = releases["release_area"] if place else None
    releases[_FIRST] = occasion_of(cuts, releases["released_on"], releases["released_until"], area)
    if n_unplaced := releases.loc[releases[_FIRST] == UNKNOWN, "n_released"].sum():
        message = f"{n_unplaced:,.0f} fish left out, whose release fits no one occasion."
        context.result.warn("releases_unplaced", message)
    if n_lacking := releases.loc[releases[list(covariates)].isna().any(axis=1), "n_released"].sum():
        lacking = listing(n.removeprefix("release_") for n in covariates if releases[n].hasnans)
        message = f"{n_lacking:,.0f} fish left out, for want of {lacking} at release."
        context.result.warn("covariate_unknown", message)
    releases = _placed(context, "releases", releases, covariates)
    keys = [_FIRST, *names]
    released = releases.groupby(keys, dropna=False)["n_released"].sum().reset_index()

    fish = context.recaptures(options, [*keys, "history", "has_code"], cuts=cuts)
    # A fish with a code leaves with its release, but a batch may be of releases that count.
    is_open = (fish[_FIRST] == UNKNOWN) | fish[list(covariates)].isna().any(axis=1)
    untraced = fish.loc[is_open & ~fish["has_code"].astype(bool), "n_recaptured"].sum()
    fish = _placed(context, "recaptures", fish, covariates)
    if not released["n_released"].sum():
        raise NotEstimableError("No release is left to count. The view record_use says why.")
    fish = _with_releases(context, fish, released, untraced)
    seen, lost = _mark(context, fish, n_occasions)

    counts = (fish["n_recaptured"] / (fish["history"].str.count(" ") + 1)).to_numpy(float)
    counts = counts * (seen.any(axis=1) | lost)
    release = fish["release"].to_numpy(int)
    unseen = released["n_released"].to_numpy() - np.bincount(release, counts, len(released))
    for i in np.flatnonzero(unseen < 0):
        raise NotEstimableError(
            f"More fish were recaptured than released at {occasions.names[released[_FIRST][i]]}. "
            "Give each recapture its tag code, so that a fish that is seen twice counts once."
        )
    release = np.append(release, np.arange(len(released)))
    seen = np.vstack([seen, np.zeros((len(released), n_occasions), bool)])
    seen[np.arange(len(seen)), released[_FIRST].to_numpy()[release]] = True
    lost, counts = np.append(lost, np.zeros(len(released), bool)), np.append(counts, unseen)

    rows = pd.DataFrame(np.packbits(seen, axis=1)).assign(release=release, lost=lost)
    alike = rows.groupby(list(rows.columns)).ngroup().to_numpy()
    n_fish = np.bincount(alike, counts)
    kept = np.unique(alike, return_index=True)[1][n_fish > 0]
    attributes = released[names].iloc[release[kept]].reset_index(drop=True)
    return Histories(
        occasions, seen[kept], lost[kept], n_fish[n_fish > 0].astype(float), attributes
    )
