"""Which releases and returns are of fish that were tagged young."""

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError

AGES = ("adult", "young")
_UNAGED = -1
_NO_AGE = "released without age"


def _as_released(
    releases: pd.DataFrame, returns: pd.DataFrame, by: list[str]
) -> "pd.Series[float]":
    """For each return, `young` of the releases that it may be from, if they all agree."""
    ends = releases.groupby(by)["young"].agg(["min", "max"])
    agreed = ends.loc[ends["min"] == ends["max"], "min"]
    return returns[by].join(agreed, on=by)["min"]


def split_by_age(
    context: Context, releases: pd.DataFrame, returns: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those of known age, with `young` 1 for the youngest age tagged and 0 for the others."""
    ages = releases["release_age"].dropna().unique()
    if len(ages) < 2:
        found = f"All fish of known age were tagged at age {ages[0]:g}" if len(ages) else ""
        raise NotEstimableError(
            f"{found or 'No release has an age'}, and by_age needs both young and older fish. Give "
            "the releases their age or year_class, or leave by_age out."
        )

    def is_young(rows: pd.DataFrame) -> "pd.Series[float]":
        age = rows["release_age"].astype(float)
        return (age == float(ages.min())).astype(float).where(age.notna())

    releases = releases.assign(young=is_young(releases).fillna(_UNAGED))
    young = is_young(returns)
    young = young.mask(young.isna() & returns["release_known"].astype(bool), _UNAGED)
    for by in (["cohort", "release_group"], ["cohort"]):
        if young.isna().any():
            young = young.fillna(_as_released(releases, returns, by))
    returns = returns.assign(young=young)

    unaged = releases["young"] == _UNAGED
    if count := releases.loc[unaged, "amount"].sum():
        message = f"{count:,.0f} fish without an age at release are left out, with their returns."
        context.result.warn("age_unknown", message)
    releases = context.keep("releases", releases, ~unaged, _NO_AGE)
    returns = context.keep("recaptures", returns, young != _UNAGED, _NO_AGE)
    tagged, named = (2 * rows["cohort"] + rows["young"] for rows in (releases, returns))
    placed = pd.Series(np.isin(named, tagged), returns.index)
    if count := returns.loc[~placed, "n_recaptured"].sum():
        context.result.warn(
            "returns_unassigned",
            f"{plural(count, 'return')} left out, for want of an age at which fish were tagged in "
            "that year, which makes recovery look too low. A batch from a group of young and "
            "adult fish needs its release_age.",
            bias=count / max(returns.loc[placed, "n_recaptured"].sum(), 1),
        )
    return releases, context.keep("recaptures", returns, placed, "age at release unknown")
