"""Stock size where tagging and catching are uneven between areas or periods."""

import math
from dataclasses import replace

import numpy as np
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.estimators.abundance import two_sample
from tagledger.pipeline.estimators.abundance.darroch import StratifiedStock, darroch
from tagledger.pipeline.estimators.common.closed_stock import with_relative_error
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import equal_shares_p
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.methods.abundance.strata import StrataOptions, StrataTable, read_strata
from tagledger.pipeline.methods.shared import counted_catch
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.methods.shared.input_warnings import say_few_recaptures
from tagledger.pipeline.methods.shared.survival_option import (
    SURVIVAL_HELP,
    Survival,
    tagging_survival,
)
from tagledger.pipeline.result import Result
from tagledger.pipeline.text import listing

# A count with this mean is zero one time in twenty.
_UNLIKELY_ZERO = 3.0


class DarrochOptions(StrataOptions):
    survival: Survival = Field(1.0, description=SURVIVAL_HELP)


def _require_possible(table: StrataTable, marked: Floats) -> None:
    for names, found, possible, what in (
        (table.release_strata, table.recaptured.sum(axis=1), marked, "marked fish at large"),
        (table.catch_strata, table.recaptured.sum(axis=0), table.caught, "fish caught"),
    ):
        for i in np.flatnonzero(found > possible + 1e-9):
            raise NotEstimableError(
                f"Stratum {names[i]} has more recaptures ({found[i]:,.10g}) than {what} "
                f"({possible[i]:,.10g}). Check the counts; n_caught includes tagged fish."
            )


def _pooled_stock(table: StrataTable, marked: Floats) -> Estimate:
    """Petersen's estimate, with exact limits for the nearest whole number of marked fish."""
    sample = {"n_examined": table.caught.sum(), "n_recaptured": table.recaptured.sum()}
    size = two_sample.two_sample(n_marked=marked.sum(), **sample)
    whole = max(round(marked.sum()), 1)
    lower, upper = two_sample.hypergeometric_limits(n_marked=whole, **sample)
    return replace(size, lower=lower, upper=upper)


def _warn_of_empty_strata(result: Result, table: StrataTable, expected: Floats) -> None:
    for side, names, axis in (
        ("release", table.release_strata, 1),
        ("catch", table.catch_strata, 0),
    ):
        empty = np.flatnonzero(~table.recaptured.any(axis=axis))
        if empty.size:
            telling = expected.sum(axis=axis)[empty].sum() >= _UNLIKELY_ZERO
            result.warn(
                "empty_stratum",
                f"Left out, with no recaptures: {side} stratum "
                f"{listing(names[i] for i in empty)}. The stock lacks any fish that were only "
                "there.",
                serious=telling,
            )


def _judge(result: Result, fit: StratifiedStock) -> None:
    report_fit(
        result, fit, poor_fit="The strata contradict each other, so the interval is too narrow."
    )
    if not fit.admissible:
        result.warn(
            "impossible_stratum",
            "A stratum's estimate is negative, or below the fish seen in it. The strata are too "
            "alike or their recaptures too few.",
        )
    if fit.at_release is None:
        result.warn(
            "more_release_strata",
            "With more release strata than catch strata, the stock is right only if every fish "
            "ends up in a catch stratum, or the same share from each release stratum.",
        )


def _add_fitted(result: Result, table: StrataTable, model: str, fitted: Floats) -> None:
    residuals = deviance_residuals(table.recaptured, fitted)
    for (i, j), value in np.ndenumerate(fitted):
        result.add_row(
            "fitted_returns",
            model=model,
            cohort=table.release_strata[i],
            area=table.catch_strata[j] if table.catch_by_area else None,
            period=j + 1,
            period_unit="catch strata",
            observed=table.recaptured[i, j],
            fitted=value,
            residual=residuals[i, j] if value > 0 else None,
        )


def _fit(result: Result, table: StrataTable, marked: Floats) -> StratifiedStock | None:
    """The fit to the strata that have recaptures, if they allow one."""
    rows, columns = table.recaptured.any(axis=1), table.recaptured.any(axis=0)
    if not rows.any():
        return None
    try:
        fit = darroch(
            n_marked=marked[rows],
            n_caught=table.caught[columns],
            n_recaptured=table.recaptured[np.ix_(rows, columns)],
        )
    except NotEstimableError as reason:
        result.warn("singular_table", f"{reason} Only pooled_stock is given.")
        return None
    _judge(result, fit)
    fitted = np.full_like(table.recaptured, math.nan)
    fitted[np.ix_(rows, columns)] = fit.fitted
    _add_fitted(result, table, "darroch", fitted)
    return fit


def _headline(
    result: Result, fit: StratifiedStock | None, pooled: Estimate, n_seen: float
) -> Estimate:
    """The stock, with nothing below the fish seen in all strata, those left out included."""
    if fit is None:
        return pooled if math.isinf(pooled.value) else Estimate(math.nan)
    stock = fit.stock
    if stock.value < n_seen - 1e-6:
        result.warn(
            "below_fish_seen",
            f"The formula gives {stock.value:,.1f}, fewer than the {n_seen:,.10g} fish seen, so "
            "the stock has only that lower limit.",
            serious=True,
        )
        return Estimate(math.nan, lower=n_seen)
    upper = stock.upper and max(stock.upper, n_seen)
    return replace(stock, lower=max(stock.lower or 0.0, n_seen), upper=upper)


def run(context: Context, options: DarrochOptions) -> None:
    result = context.result
    table = read_strata(context, options)
    survival = tagging_survival(context, options.survival, options.sex)
    marked, caught, recaptured = table.released * survival.value, table.caught, table.recaptured
    _require_possible(table, marked)
    counted_catch.warn_if_partly_inspected(context)
    say_few_recaptures(result, recaptured.sum())
    error = counted_catch.relative_error(context, survival)
    n_seen = float(marked.sum() + caught.sum() - recaptured.sum())

    pooled = _pooled_stock(table, marked)
    expected = np.outer(marked, caught) / pooled.value
    if recaptured.any():
        _warn_of_empty_strata(result, table, expected)
    fit = _fit(result, table, marked)
    _add_fitted(result, table, "pooled", expected)

    for quantity, size in (
        ("stock", _headline(result, fit, pooled, n_seen)),
        ("pooled_stock", pooled),
    ):
        widened = with_relative_error(size, error, n_seen)
        result.add(quantity, widened.scaled(1, table.catch_before), "fish")
    result.add("catch_before", table.catch_before, "fish")
    result.add("fish_seen", n_seen, "fish")
    result.add("survival", Estimate(survival.value, survival.standard_error))
    result.add("fit_p", fit.fit_p if fit else None)
    for test, quantity, names, fish, found, parts in (
        (
            "equal_recovery_p",
            "stock_at_release",
            table.release_strata,
            marked,
            recaptured.sum(axis=1),
            fit and fit.at_release,
        ),
        (
            "equal_marked_share_p",
            "stock_at_recapture",
            table.catch_strata,
            caught,
            recaptured.sum(axis=0),
            fit and fit.at_recapture,
        ),
    ):
        result.add(test, equal_shares_p(n_recaptured=found, n_fish=fish))
        if parts:
            sizes = dict(zip(np.flatnonzero(found).tolist(), parts, strict=True))
            for i, name in enumerate(names):
                part = with_relative_error(sizes[i], error, fish[i]) if i in sizes else None
                result.add(quantity, part, "fish", name)


METHOD = Method(
    version=1,
    options=DarrochOptions,
    run=run,
    question="How large is the stock, when tagging and catching are uneven over areas or periods?",
    formula="V = n' inverse(m) a s\nP = C0 + V",
    details="""\
a has the fish tagged in each release stratum, of which a share s survives. n has the `n_caught` of
each catch stratum, and m the recaptures from each release stratum in each. C0 is the catch before
the first release day. **n includes the tagged fish.** Where a source lists the unmarked fish alone,
add the recaptures. The figures of the R package recapr are those for a second sample of unmarked
fish: its example gives 54,053 with the recaptures added, and 51,702 without.

A table that is not square is solved by minimum chi-square, and `fit_p` tests it. It gives the stock
by stratum only on the side with fewer strata. Errors come from the delta method, with that of s
added on the log scale, and limits lie at equal ratios from the number of fish never seen.

`pooled_stock` ignores the strata, and is more precise. It is unbiased if tags from all release
strata return at the same rate, or if all catches have the same share of tags. So prefer it when
either test gives a large p, and there are enough recaptures for the test to have power.

| Data | Result |
| --- | --- |
| A stratum has no recaptures | Left out and named. Unreliable if three or more were expected |
| A stratum's estimate is negative, or below the fish seen in it | Unreliable |
| The table is singular | Unreliable, with `pooled_stock` but no `stock` |
| No recaptures at all | Only a lower limit, that of the pooled sample |

The remedy for the first three is `pool_releases`, `pool_catches` or a longer `period`.""",
    assumptions=(
        "No fish enter or leave, and every fish can be in some release and some catch stratum.",
        "Tagged and untagged fish of a release stratum move alike.",
        "Within a catch stratum all fish are equally catchable, and all that are caught examined.",
    ),
    quantities={
        "stock": "P: the stock before the season's fishing.",
        "pooled_stock": "The same by Petersen's formula, with hypergeometric limits.",
        "equal_recovery_p": "Chi-square test that tags of all release strata return at one rate.",
        "equal_marked_share_p": "Chi-square test that all catches have the same share of tags.",
        "fit_p": "Chi-square test of the fit. Empty for a square table, which always fits.",
        "stock_at_release": "V by release stratum.",
        "stock_at_recapture": "V by catch stratum.",
        "catch_before": "C0.",
        "fish_seen": "Marked fish at large and unmarked fish caught. V is never below it.",
        "survival": "The s that was used.",
    },
    n_shown=2,
    reads=("releases", "recaptures", "catches", "magnet_tests"),
    tables=("fitted_returns",),
    example="""\
[[analysis]]
name = "run-size"
method = "darroch"
strata = "period"
period = "week\"""",
    source="Darroch (1961).",
)
