"""Which recaptures are of the fish that an analysis chose, where their rows leave it open."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.options import ReleaseFilter
from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.common.toml_types import as_list

if TYPE_CHECKING:
    from tagledger.pipeline.analyses.context import Context

_GROUP = ["release_season", "release_group"]


def asked_of(fish: ReleaseFilter) -> list[str]:
    """The attributes by which fish are chosen, and which a recapture may lack."""
    return [n for n, value in fish.where.items() if value is not None and n != "release_season"]


def _is_chosen(rows: pd.DataFrame, fish: ReleaseFilter) -> "pd.Series[bool]":
    chosen = pd.Series(True, rows.index)
    for name in asked_of(fish):
        keys = {name_key(v) if isinstance(v, str) else v for v in as_list(fish.where[name])}
        values = rows[name].map(lambda v: name_key(v) if isinstance(v, str) else v)
        chosen &= values.isin(keys)
    return chosen


def _like(rows: pd.DataFrame, known: "pd.Series[Any]") -> pd.DataFrame:
    return rows[(rows[list(known.index)] == known).all(axis=1)]


def _shares(context: "Context", fish: ReleaseFilter, unsure: pd.DataFrame) -> pd.DataFrame:
    """For each row, the `share` that is of chosen fish, and the `variance` of sharing it out.

    It is that of the returns which agree with the row as far as it goes, or else that of such
    releases. Fish that were released without the attribute take their part first.
    """
    asked = asked_of(fish)
    keys = list(dict.fromkeys([*_GROUP, *asked]))
    releases = context.totals("releases", keys, peek=True)
    returns = context.totals("recaptures", keys, {"tag_origin": "study"}, peek=True)
    returns = returns.dropna(subset=asked)
    found = pd.DataFrame(0.0, unsure.index, ["share", "variance"])
    for _, rows in unsure.groupby(keys, dropna=False):
        known = rows[keys].iloc[0].dropna()
        released, returned = _like(releases, known), _like(returns, known)
        n_released, n_returned = released["n_released"], returned["n_recaptured"]
        n_told = n_released[released[asked].notna().all(axis=1)].sum()
        n_unsure, n_known = rows["n_recaptured"].sum(), n_returned.sum()
        share = n_released[_is_chosen(released, fish)].sum() / max(n_released.sum(), 1)
        if share and n_known and n_unsure:
            n_own = n_known * (n_released.sum() - n_told) / n_told
            share = n_returned[_is_chosen(returned, fish)].sum() / n_known
            share *= max(1 - n_own / n_unsure, 0)
        spread = share * (1 - share) * (1 + n_unsure / (n_known or np.inf))
        found.loc[rows.index, "share"] = share
        found.loc[rows.index, "variance"] = rows["n_recaptured"] * spread
    return found


def chosen_returns(
    context: "Context",
    fish: ReleaseFilter,
    found: pd.DataFrame,
    origins: Sequence[str],
    *,
    share_out: bool,
    accounted: bool,
) -> pd.DataFrame:
    """The rows that count, with the `variance` that sharing out has added to each."""

    def leave_out(rows: pd.DataFrame, reason: str, share: "pd.Series[float] | float" = 1.0) -> None:
        if accounted:
            context.leave_out("recaptures", rows, reason, share)

    for origin, why in (("foreign", "a tag of others"), ("unpublished", "release not published")):
        if origin not in origins:
            leave_out(found[found["tag_origin"] == origin], why)
    if "study" not in origins:
        leave_out(found[found["tag_origin"] == "study"], "a tag of this study")
    found = found[found["tag_origin"].isin(origins)].assign(variance=0.0)

    seasons = found["release_season"]
    own = found["tag_origin"] == "study"
    outside = own & (seasons.isna() | ~seasons.isin(context.seasons or seasons))
    leave_out(found[outside], "release not read")
    if count := found.loc[outside, "n_recaptured"].sum():
        context.result.warn(
            "release_not_read",
            f"{plural(count, 'return')} left out, from releases that are not in the seasons "
            f"read ({listing(seasons[outside].fillna('not loaded').unique())}).",
        )
    found, asked = found[~outside], asked_of(fish)
    blank = found[asked].isna().any(axis=1)
    if not blank.any():
        return found

    lacking = " or ".join(name for name in asked if found[name].isna().any())
    # A tag's release is known, so a blank there is no doubt: the fish is not among those chosen.
    certain = blank & found["release_known"].astype(bool)
    leave_out(found[certain], f"released without {lacking}")
    sure, unsure = found[~blank], found[blank & ~certain]
    if not share_out:
        leave_out(unsure, f"{lacking} unknown")
        if count := unsure["n_recaptured"].sum():
            message = f"{plural(count, 'return')} left out, for want of a known {lacking}."
            context.result.warn("returns_unassigned", message)
        return sure

    shares = _shares(context, fish, unsure)
    share, count = shares["share"], unsure["n_recaptured"]
    leave_out(unsure, f"{lacking} unknown, and shared out to other fish", 1 - share)
    sums = ["n_recaptured", "n_adjusted", "n_records"]
    shared = unsure.assign(**unsure[sums].mul(share, axis=0), variance=shares["variance"])
    rows = pd.concat([sure, shared[share > 0]])
    if n_doubtful := (count * np.minimum(share, 1 - share)).sum():
        context.result.warn(
            "returns_shared_out",
            f"{plural(count[share > 0].sum(), 'return')} without a {lacking} had to be shared out "
            f"as the others are, and {shared['n_recaptured'].sum():,.1f} count.",
            bias=n_doubtful / rows["n_recaptured"].sum(),
        )
    return rows
