"""Two classes of tagged fish, side by side in the releases that met the same fishery."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseFilter
from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.methods.shared.periods import RELEASED, with_periods

_NAMES = ["release_season", "release_group", "release_area"]
_GROUP, _AREA, _DATE = "release_group", "release_area", "date"
# What a pair has in common. Fish that find no partner in one way may do so in the next.
_ALIKE = ((_GROUP, _AREA, _DATE), (_AREA, _DATE))
_LAST_RESORTS = ((_DATE,), (_GROUP, _AREA), (_AREA,), ())
# How much the return rates of releases are taken to differ where the returns cannot show it.
_RATE_VARIATION = 0.3
_UNPAIRED = "no fish to compare with"
# The names of each class. A first class of None is all other fish, those without a name included.
Classes = tuple[Sequence[str] | None, Sequence[str]]


def _sides(rows: pd.DataFrame, attribute: str, classes: Classes) -> "pd.Series[float]":
    """The position of each row's class, and NaN for any other."""
    sides = {name_key(name): side for side, names in enumerate(classes) for name in names or ()}
    found = rows[attribute].fillna("").map(name_key).map(sides).astype(float)
    return found.fillna(0.0) if classes[0] is None else found


def _paired(releases: pd.DataFrame, common: Sequence[str]) -> "pd.Series[float]":
    """A number for each set of releases that have this in `common` and hold both classes."""
    keys = [name for name in common if name != _DATE] + ["release_season"] * (_GROUP in common)
    blocks = releases.groupby(keys, dropna=False) if keys else [((), releases)]
    unit = "recorded" if _DATE in common else "all"
    pairs = pd.Series(np.nan, releases.index)
    for _, block in blocks:
        dated = with_periods(block.assign(number=block.index), RELEASED, unit)
        periods = dated.groupby("first")
        both = periods["side"].transform("nunique") == 2
        pairs[dated.index] = periods["number"].transform("min").where(both)
    return pairs


def _pair_up(releases: pd.DataFrame) -> tuple["pd.Series[float]", Sequence[str]]:
    """The pair of each release, if it has one, and the least that pairs have in common."""
    pairs = pd.Series(np.nan, releases.index)
    for common in _ALIKE:
        pairs = pairs.fillna(_paired(releases[pairs.isna()], common))
    least: Sequence[str] = _ALIKE[-1]
    for resort in _LAST_RESORTS:
        if pairs.isna().all():
            pairs, least = _paired(releases, resort), resort
    return pairs, least


def _first_returns(
    context: Context, fish: ReleaseFilter, attribute: str, classes: Classes, releases: pd.DataFrame
) -> pd.DataFrame:
    """A return for each fish of the two classes, given all the `releases` that were chosen."""
    rows = context.fish(fish, [*_NAMES, *RELEASED, attribute, "release_known"], share_out=True)
    rows = context.keep("recaptures", rows, rows["order"] == 0, "the fish was recaptured before")
    counts, unknown = rows["n_recaptured"], rows[attribute].isna()
    is_known, unnamed = rows["release_known"].astype(bool), releases[releases[attribute].isna()]
    own = counts.sum() * unnamed["n_released"].sum() / releases["n_released"].sum()
    if classes[0] is None:
        # A blank is of the first class where such fish were released.
        fits = rows[_GROUP].isin(unnamed[_GROUP]) | (rows[_GROUP].isna() & (own > 0))
        unknown, own = unknown & ~is_known & ~fits, 0.0
    unsure = counts[unknown & ~is_known].sum()
    if unsure > own + 2 * math.sqrt(own):
        context.result.warn(
            "returns_unassigned",
            f"{plural(round(unsure), 'return')} left out, for want of a known {attribute}.",
            bias=0.5 * (unsure - own) / counts.sum(),
        )
    rows = context.keep("recaptures", rows, ~unknown, f"{attribute} unknown")
    rows = rows.assign(side=_sides(rows, attribute, classes))
    return context.keep("recaptures", rows, rows["side"].notna(), f"another {attribute}")


def _imbalance(released: Floats) -> float:
    """How far the mix of classes varies between pairs beyond chance, as a relative error."""
    sizes = released.sum(axis=1)
    mean = released[:, 0].sum() / sizes.sum()
    spread = sizes @ (released[:, 0] / sizes - mean) ** 2 - (len(sizes) - 1) * mean * (1 - mean)
    return math.sqrt(max(spread, 0) / sizes.sum()) / (mean * (1 - mean) or 1)


def _returns_by_pair(
    context: Context, releases: pd.DataFrame, returns: pd.DataFrame, released: Floats
) -> Floats:
    """Returns in the shape of `released`, whose last row has the fish without a partner.

    A return that fits several pairs is shared out as those that fit one are, or else as the fish.
    """
    sure, unsure = np.zeros_like(released), []
    pairs, fish = releases["pair"].to_numpy(), releases["n_released"].to_numpy(float)
    columns = {name: releases[name].to_numpy() for name in [*_NAMES, "side", *RELEASED]}
    keys = [*_NAMES, "side", *RELEASED]
    sums = returns.groupby(keys, dropna=False)[["n_recaptured", "n_records"]].sum().reset_index()
    unpaired, unfitting = np.zeros((2, len(sums)))
    for i, row in enumerate(sums.to_dict("records")):
        # A comparison with an unknown date is false, so such a return fits every date.
        first, last = (row[name].to_datetime64() for name in RELEASED)
        fits = ~(columns["released_on"] > last) & ~(columns["released_until"] < first)
        for name in (*_NAMES, "side"):
            if pd.notna(row[name]) and (fits & (columns[name] == row[name])).any():
                fits &= columns[name] == row[name]
        fits &= columns["side"] == row["side"]
        weights, side = np.bincount(pairs[fits], fish[fits], len(released)), int(row["side"])
        if np.count_nonzero(weights) == 1:
            sure[weights.argmax(), side] += row["n_recaptured"]
            unpaired[i] = weights[-1] > 0
        elif weights.any():
            unsure.append((i, side, row["n_recaptured"], weights))
        else:
            unfitting[i] = 1
    returned, doubt = sure.copy(), 0.0
    for i, side, count, weights in unsure:
        known = sure[:, side] * weights / np.maximum(released[:, side], 1e-9)
        shares = known / known.sum() if known.sum() >= count else weights / weights.sum()
        returned[:, side] += count * shares
        unpaired[i] = shares[-1]
        doubt += count * _imbalance(released[weights > 0])
    context.leave_out("recaptures", sums, _UNPAIRED, unpaired)
    context.leave_out("recaptures", sums, "fits no release", unfitting)
    if doubt:
        context.result.warn(
            "returns_shared_out",
            f"{plural(round(sum(each[2] for each in unsure)), 'return')} had to be shared out "
            "among releases with unlike mixes of the two classes, for want of released_on, "
            "release_group or release_area.",
            bias=_RATE_VARIATION * doubt / returned.sum(),
        )
    return returned


def _say_unlike(
    context: Context, releases: pd.DataFrame, returns: pd.DataFrame, common: Sequence[str]
) -> None:
    """Returns from before the last release are ones that the other class had no chance of."""
    early = ~(returns["recaptured_on"] >= releases["released_until"].max())
    share = returns["n_recaptured"][early].sum() / (returns["n_recaptured"].sum() or 1)
    context.result.warn(
        "released_apart",
        f"The two classes were never released {'in one area ' * (_DATE in common)}on one date, so "
        "they may have met different fishing.",
        bias=None if _DATE in common else share,
    )


def read_pairs(
    context: Context, fish: ReleaseFilter, attribute: str, classes: Classes
) -> tuple[Floats, Floats]:
    """Fish released and fish returned: a row for each pair, and a column for each class."""
    releases = context.releases(fish, [*_NAMES, *RELEASED, attribute])
    chosen = releases.assign(side=_sides(releases, attribute, classes))[releases["n_released"] > 0]
    for side, names in enumerate(classes):
        if not (chosen["side"] == side).any():
            called = listing(names) if names else f"other than {listing(classes[1])}"
            raise NotEstimableError(f"No fish were released with {attribute} {called}.")
    releases = context.keep("releases", chosen, chosen["side"].notna(), f"another {attribute}")
    returns = _first_returns(context, fish, attribute, classes, chosen)

    pairs, common = _pair_up(releases)
    context.leave_out("releases", releases[pairs.isna()], _UNPAIRED)
    if common != _ALIKE[-1]:
        _say_unlike(context, releases[pairs.notna()], returns, common)
    codes, found = pd.factorize(pairs, sort=True)
    releases = releases.assign(pair=np.where(codes < 0, len(found), codes))
    released = np.zeros((len(found) + 1, 2))
    at = (releases["pair"].to_numpy(), releases["side"].to_numpy(int))
    np.add.at(released, at, releases["n_released"].to_numpy(float))
    return released[:-1], _returns_by_pair(context, releases, returns, released)[:-1]
