"""The model of `tag_shedding` in which tags go both at once and over time."""

import numpy as np
import pandas as pd
import scipy

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.residuals import deviance_residuals, pooled_pearson
from tagledger.pipeline.estimators.tagging.shedding_rate import shedding_over_time
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.methods.shared.time_classes import DAYS, DAYS_PER_YEAR
from tagledger.pipeline.results.result import Result

_CARRIED = ["one tag", "both tags"]
_BOUNDS = ("No loss at once shows.", "No loss over time shows.")


def _by_day(context: Context, double: pd.DataFrame) -> pd.DataFrame:
    """Returns with one tag and with both, by days at large."""
    days, counts = double[DAYS].mean(axis=1, skipna=False), double["n_recaptured"]
    if count := counts[double[DAYS[0]] != double[DAYS[1]]].sum():
        context.result.warn(
            "time_at_large_unknown",
            f"The time at large of {plural(round(count), 'return')} is inexact. The fit takes the "
            "middle of a span, and leaves out a time that is open or unknown.",
        )
    rows = double.assign(days=days, both=counts * (double["n_tags"] == 2))
    rows = context.keep("recaptures", rows, days.notna(), "time at large unknown")
    sums = rows.groupby("days")[["n_recaptured", "both"]].sum()
    return sums.assign(one=(sums["n_recaptured"] - sums["both"]).clip(lower=0)).reset_index()


def _add_classes(result: Result, days: pd.DataFrame, limits: list[int]) -> float | None:
    """Add the fitted returns by class of time at large, and give the chance of so poor a fit."""
    days = days.assign(all_days=days["days"] * days["n_recaptured"])
    sums = days.groupby(np.searchsorted(limits, days["days"])).sum()
    observed = sums[["one", "both"]].to_numpy()
    fitted = np.column_stack([sums["n_recaptured"] - sums["fitted"], sums["fitted"]])
    residuals, means = deviance_residuals(observed, fitted), sums["all_days"] / sums["n_recaptured"]
    for carried, row in np.ndindex(fitted.T.shape):
        result.add_row(
            "fitted_returns",
            model="over-time",
            cohort=_CARRIED[carried],
            period=round(means.iloc[row]),
            period_unit="mean days at large",
            observed=observed[row, carried],
            fitted=fitted[row, carried],
            fitted_share=fitted[row, carried] / (fitted[:, carried].sum() or np.nan),
            residual=residuals[row, carried],
        )
    statistic, n_free = pooled_pearson(observed, fitted)
    return float(scipy.special.chdtrc(n_free - 2, statistic)) if n_free > 2 else None


def add_over_time(context: Context, double: pd.DataFrame, limits: list[int]) -> None:
    """Fit the first recaptures of double-tagged fish."""
    result, days = context.result, _by_day(context, double)
    fit = shedding_over_time(
        years=days["days"] / DAYS_PER_YEAR, n_both=days["both"], n_one=days["one"]
    )
    result.add("immediate_retention", fit.immediate_retention)
    result.add("shedding_rate", fit.shedding_rate, "per year")
    result.add("shedding_correlation", fit.correlation)
    report_fit(
        result,
        fit,
        inseparable='That takes returns after different times at large. Try model = "constant".',
        needs_all=True,
        on_bound=lambda position: _BOUNDS[position],
    )
    days = days.assign(fitted=days["n_recaptured"] * fit.share_with_both)
    result.add("fit_p", p_value := _add_classes(result, days, limits))
    if p_value is not None and p_value < 0.05:
        result.warn("poor_fit", f"Tags do not go at a steady rate (p = {p_value:.2g}).")
    result.add("returned_with_both", days["both"].sum(), "fish")
    result.add("returned_with_one", days["one"].sum(), "fish")
