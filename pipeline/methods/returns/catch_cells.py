"""Catches by period and area, and the tags that were found in each."""

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.methods.shared.periods import CAUGHT, with_periods
from tagledger.pipeline.text import plural

_SUMS = ["n_recaptured", "n_corrected", "n_unobserved", "sum_of_squares"]


def catch_cells(catches: pd.DataFrame, period: str) -> pd.DataFrame:
    """`n_caught` by `first` day, `last` day and `area`. Periods that overlap become one."""
    spans = with_periods(catches, CAUGHT, period)
    cells = spans.groupby(["first", "last", "area"], dropna=False)[["n_caught"]].sum().reset_index()
    names = [
        f"{a:%Y-%m-%d} to {b:%Y-%m-%d}" for a, b in zip(cells["first"], cells["last"], strict=True)
    ]
    return cells.assign(period=names)


def place_tags(context: Context, cells: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    """Add to each cell the sums of the tags that are surely its own, and `n_shared` of the rest.

    A tag that fits several cells is shared among them as the sure tags are, or as the catch is if
    they have none. `n_shared` is corrected for reporting, `shared_squares` is its variance, and
    `shared_unobserved` the count behind it that depends on the reporting rate.
    """
    first, last = cells["first"].to_numpy(), cells["last"].to_numpy()
    areas, catch = (
        cells["area"].astype("str").fillna("").to_numpy(),
        cells["n_caught"].to_numpy(dtype=float),
    )
    returns = returns.assign(sum_of_squares=returns["n_corrected"] ** 2 / returns["n_recaptured"])
    sure, shared = np.zeros((2, len(cells), len(_SUMS)))
    unsure, n_outside = [], 0.0
    for start, end, area, sums in zip(
        returns["recaptured_on"].to_numpy(),
        returns["recaptured_until"].to_numpy(),
        returns["area"].fillna(""),
        returns[_SUMS].to_numpy(dtype=float),
        strict=True,
    ):
        # A comparison with an unknown date is false, so such a tag fits every period.
        in_time = ~(last < start) & ~(first > end)
        fits = np.flatnonzero(in_time & (areas == area) if area else in_time)
        if not fits.size:
            fits = np.flatnonzero(in_time & (areas == ""))
        if fits.size == 1:
            sure[fits] += sums
        elif fits.size:
            unsure.append((fits, sums))
        else:
            n_outside += sums[0]
    for fits, sums in unsure:
        weights = sure[fits, 1] if sure[fits, 1].any() else catch[fits]
        shared[fits] += np.outer(weights / weights.sum(), sums)
    if n_outside:
        context.result.warn(
            "returns_without_catch",
            f"{plural(n_outside, 'tag')} left out, from a period or area with no catch. A longer "
            "period may give them one.",
        )
    if unsure:
        context.result.warn(
            "tags_shared_out",
            f"{plural(round(shared[:, 0].sum(), 6), 'tag')} of unknown area or period shared out "
            "in proportion to the others.",
        )
    return cells.assign(
        **dict(zip(_SUMS, sure.T, strict=True)),
        n_shared=shared[:, 1],
        shared_unobserved=shared[:, 2],
        shared_squares=shared[:, 3],
    )
