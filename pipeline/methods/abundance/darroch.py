"""Stock size where tagging and catching are uneven between areas or periods."""

import math
from dataclasses import replace

import numpy as np
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.abundance import two_sample
from tagledger.pipeline.estimators.abundance.darroch import StratifiedStock, darroch
from tagledger.pipeline.estimators.common.closed_stock import with_relative_error
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import equal_shares_p
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.methods.abundance.strata import StrataOptions, StrataTable, read_strata
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.methods.shared.input_warnings import say_few_recaptures
from tagledger.pipeline.methods.shared.searched_fish import magnet_error, survival_error
from tagledger.pipeline.methods.shared.survival_option import (
    SURVIVAL_HELP,
    Survival,
    say_if_circular,
    tagging_survival,
)
from tagledger.pipeline.results.result import Result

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
    """Petersen's estimate, with exact limits for the nearest whole numbers of fish."""
    n_marked, n_caught, n_found = marked.sum(), table.caught.sum(), table.recaptured.sum().round(7)
    size = two_sample.two_sample(n_marked=n_marked, n_examined=n_caught, n_recaptured=n_found)
    lower, upper = two_sample.hypergeometric_limits(
        n_marked=max(round(n_marked), 1),
        n_examined=max(round(n_caught), 1),
        n_recaptured=round(n_found),
    )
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
    observed, fitted = (table.recaptured / table.weights).round(7), fitted / table.weights
    residuals = deviance_residuals(observed, fitted)
    for (i, j), value in np.ndenumerate(fitted):
        result.add_row(
            "fitted_returns",
            model=model,
            cohort=table.release_strata[i],
            area=table.catch_strata[j] if table.catch_by_area else None,
            period=j + 1,
            period_unit="catch strata",
            observed=observed[i, j],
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
            whole_fish=False,
        )
    except NotEstimableError as reason:
        result.warn("singular_table", f"{reason} Only pooled_stock is given.")
        return None
    _judge(result, fit)
    fitted = np.full_like(table.recaptured, math.nan)
    fitted[np.ix_(rows, columns)] = fit.fitted
    _add_fitted(result, table, "darroch", fitted)
    return fit


def _leave_out_empty(context: Context, table: StrataTable) -> None:
    cohorts, cells, reason = (
        table.exposure.cohorts,
        table.exposure.used,
        "stratum without recaptures",
    )
    rows, columns = (np.flatnonzero(table.recaptured.any(axis=axis)) for axis in (1, 0))
    context.leave_out("releases", cohorts[~cohorts["stratum"].isin(rows)], reason)
    context.leave_out("catches", cells[~cells["stratum"].isin(columns)], reason)


def _effects(table: StrataTable, marked: Floats) -> tuple[Floats, Floats]:
    """By what share a recapture in each cell lowers the stock, and each catch's raising factor."""
    scales = [np.sqrt(np.maximum(table.recaptured.sum(axis=axis), 1)) for axis in (1, 0)]
    inverse = np.linalg.pinv(table.recaptured / np.outer(*scales), 1e-9) / np.outer(*scales[::-1])
    raising, ratios = inverse @ marked, table.caught @ inverse
    return np.outer(ratios, raising) / (table.caught @ raising or 1), raising


def _search_error(context: Context, table: StrataTable, marked: Floats) -> float:
    """The relative error that magnets, sharing out and unequal weights add to the table's own."""
    effects, raising = _effects(table, marked)
    parts, cells, of_returns = table.parts, table.exposure.used, (effects * table.weights).ravel()
    if parts.n_shared:
        context.result.warn(
            "returns_shared_out",
            f"{plural(round(parts.n_shared), 'recapture')} had to be shared out among the strata, "
            "for want of a place or date of release or of recapture.",
            bias=parts.doubt(of_returns),
        )
    unequal = max(float((effects**2 * table.recaptured * (table.weights - 1)).sum()), 0)
    magnets = magnet_error(
        context, table.exposure, cells["amount"] * np.abs(raising)[cells["stratum"]]
    )
    return math.sqrt(parts.variance(of_returns) + unequal + magnets**2)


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
    say_if_circular(context, options, options.survival)
    say_few_recaptures(result, recaptured.sum().round(7))
    error = math.hypot(survival_error(context, survival), _search_error(context, table, marked))
    n_seen = float(marked.sum() + caught.sum() - recaptured.sum())

    pooled = _pooled_stock(table, marked)
    expected = np.outer(marked, caught) / pooled.value
    if recaptured.any():
        _warn_of_empty_strata(result, table, expected)
    fit = _fit(result, table, marked)
    if fit:
        _leave_out_empty(context, table)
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
    version=3,
    options=DarrochOptions,
    run=run,
    question="How large is the stock, when tagging and catching are uneven over areas or periods?",
    formula="V = n' inverse(m) a s\nP = C0 + V",
    details="""\
a has the fish tagged in each release stratum, of which a share s survives. n has the `n_caught` of
each catch stratum, and m the recaptures from each release stratum in each. C0 is the catch before
tags could be in it. **n includes the tagged fish.** Where a source lists the unmarked fish alone,
add the recaptures. The figures of the R package recapr are those for a second sample of unmarked
fish: its example gives 54,053 with the recaptures added, and 51,702 without.

Darroch has all fish tagged before any are caught, and on such records this is his formula. Beyond
them it follows [exposure](../exposure.md), since a catch without tags would else inflate the stock:

- n is the catch that was searched, times the efficiency of any magnet. A recapture without a catch
  is left out, and one whose stratum is unknown is shared out as the others fall.
- A catch stratum opens at the first release of any stratum whose tags are found in it. Its earlier
  catch is part of C0.
- Fish that are tagged later count by the catch that followed them, and by the share of their
  stratum that had been caught. A catch stratum is taken to hold the same mix of fish throughout.
  This is not done for a run that is passing by: where both sides have periods as strata, and the
  first release's tags fade from the later catches.
- Periods of release are joined where most of their returns do not say which is theirs.

A table that is not square is solved by minimum chi-square, and `fit_p` tests it. It gives the stock
by stratum only on the side with fewer strata. Errors come from the delta method, with those of s,
the magnets and sharing out added on the log scale. Limits lie at equal ratios from the number of
fish never seen.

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
        "Within a catch stratum all fish are equally catchable, and only magnets miss tags.",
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
