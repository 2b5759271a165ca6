"""Returns by calendar years at large, and the last such year that each release has reached."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.methods.shared.follow_up.days import year_of
from tagledger.pipeline.methods.shared.follow_up.end import FollowUpOptions, find_end
from tagledger.pipeline.methods.shared.periods import RECAPTURED, RELEASED

YEARS_AT_LARGE = ["years_at_large", "release_year", "recapture_year", *RELEASED, *RECAPTURED]
OUTSIDE_YEARS = "outside the years at large chosen"


def _release_years(context: Context, options: FollowUpOptions) -> Collection[float]:
    released = context.totals("releases", ["release_year"], options.where, peek=True)
    return released["release_year"].dropna().astype(float).tolist()


def watched_returns(
    context: Context, options: FollowUpOptions, rows: pd.DataFrame, chosen: "pd.Series[bool]"
) -> pd.DataFrame:
    """The `chosen` rows, grouped by `YEARS_AT_LARGE`, that lie in whole years before the end.

    Each gets its year of release as `cohort`, and the last year at large that this has `reached`.
    An archive without dates has reached the last year that it lists.
    """
    years = rows["years_at_large"].astype(float)
    year = rows["recapture_year"].astype(float)
    rows = rows.assign(year=year, cohort=rows["release_year"].astype(float).fillna(year - years))
    end = find_end(context, options, rows, _release_years(context, options))
    listed = years[rows["cohort"].isna()].max()
    rows = end.watched(context, context.keep("recaptures", rows, chosen, OUTSIDE_YEARS))
    reached = (end.last_year - rows["cohort"]).fillna(listed)

    pooled = rows[rows["cohort"].isna() & rows["released_on"].notna() & (rows["n_recaptured"] > 0)]
    first, last = (
        year_of(pooled["released_on"], 1).min(),
        year_of(pooled["released_until"], 1).max(),
    )
    if len(pooled) and not (last + pooled["years_at_large"].max() <= end.last_year < math.inf):
        context.result.warn(
            "years_pooled",
            f"Returns from the releases of {first:.0f} to {last:.0f} do not say from which year. Z "
            "is too high unless all have had time to reach the last year at large.",
        )
    return rows.assign(reached=np.maximum(reached, rows["years_at_large"].astype(float)))
