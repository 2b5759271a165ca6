"""Stock size where tagging and catching are uneven between areas or periods."""

import math
from dataclasses import replace

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.abundance import two_sample
from tagledger.pipeline.estimators.abundance.darroch import StratifiedStock
from tagledger.pipeline.estimators.abundance.darroch import darroch as stratified_stock
from tagledger.pipeline.estimators.common.closed_stock import with_relative_error
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import equal_shares_p
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.checks import warn_of_few_recaptures
from tagledger.pipeline.kit.fits import add_fit
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.stratified import Side, StrataOptions, StrataTable, read_strata
from tagledger.pipeline.kit.tag_fate import ReportingRate, Retention, TaggingSurvival
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

POOLED_STOCK = Quantity(
    "pooled_stock", "The stock by Petersen's formula, with hypergeometric limits.", "fish"
)
STOCK_AT_RECAPTURE = Quantity("stock_at_recapture", "V by catch stratum.", "fish")
EQUAL_RECOVERY_P = Quantity(
    "equal_recovery_p", "Chi-square test that tags of all release strata return at one rate."
)
EQUAL_MARKED_SHARE_P = Quantity(
    "equal_marked_share_p", "Chi-square test that all catches have the same share of tags."
)
# A count with this mean is zero one time in twenty.
_UNLIKELY_ZERO = 3.0


class DarrochOptions(StrataOptions):
    tagging_survival: TaggingSurvival = 1.0
    retention: Retention = None
    reporting_rate: ReportingRate = 1.0


def _require_possible(table: StrataTable, marked: Floats) -> None:
    for names, found, possible, what in (
        (table.release_strata.names, table.recaptured.sum(axis=1), marked, "marked fish at large"),
        (table.catch_strata.names, table.recaptured.sum(axis=0), table.caught, "fish caught"),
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
        ("release", table.release_strata.names, 1),
        ("catch", table.catch_strata.names, 0),
    ):
        empty = np.flatnonzero(~table.recaptured.any(axis=axis))
        if empty.size:
            result.warn(
                "empty_stratum",
                f"Left out, with no recaptures: {side} stratum "
                f"{listing(names[i] for i in empty)}. The stock lacks any fish that were only "
                "there.",
                serious=expected.sum(axis=axis)[empty].sum() >= _UNLIKELY_ZERO,
            )


def _warn_of_fit(result: Result, fit: StratifiedStock) -> None:
    add_fit(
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
            cohort=table.release_strata.names[i],
            area=table.catch_strata.stratum(j).get("area"),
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
        fit = stratified_stock(
            n_marked=marked[rows],
            n_caught=table.caught[columns],
            n_recaptured=table.recaptured[np.ix_(rows, columns)],
            whole_fish=False,
        )
    except NotEstimableError as reason:
        result.warn("singular_table", f"{reason} Only pooled_stock is given.")
        return None
    _warn_of_fit(result, fit)
    fitted = np.full_like(table.recaptured, math.nan)
    fitted[np.ix_(rows, columns)] = fit.fitted
    _add_fitted(result, table, "darroch", fitted)
    for kept, fish in ((rows, table.exposure.cohorts), (columns, table.exposure.used)):
        is_empty = ~np.isin(fish["stratum"], np.flatnonzero(kept))
        fish.leave_out("stratum without recaptures", is_empty)
    return fit


def _effects(table: StrataTable, marked: Floats) -> tuple[Floats, Floats]:
    """By what share a recapture in each cell lowers the stock, and each catch's raising factor."""
    scales = [np.sqrt(np.maximum(table.recaptured.sum(axis=axis), 1)) for axis in (1, 0)]
    inverse = np.linalg.pinv(table.recaptured / np.outer(*scales), 1e-9) / np.outer(*scales[::-1])
    raising, ratios = inverse @ marked, table.caught @ inverse
    return np.outer(ratios, raising) / (table.caught @ raising or 1), raising


def _search_error(result: Result, table: StrataTable, marked: Floats) -> float:
    """The relative error that magnets, sharing out and unequal weights add to the table's own."""
    effects, raising = _effects(table, marked)
    shares, cells, of_returns = table.shares, table.exposure.used, (effects * table.weights).ravel()
    if shares.n_shared:
        result.warn(
            "returns_shared_out",
            f"{plural(round(shares.n_shared), 'recapture')} had to be shared out among the strata, "
            "for want of a place or date of release or of recapture.",
            bias=shares.shift(of_returns),
        )
    unequal = max(float((effects**2 * table.recaptured * (table.weights - 1)).sum()), 0)
    magnets = table.exposure.magnets.relative_error(
        cells, cells["amount"] * np.abs(raising)[cells["stratum"]]
    )
    return math.sqrt(shares.variance(of_returns) + unequal + magnets**2)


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


@method(
    version=4,
    gives=[
        quantities.STOCK,
        POOLED_STOCK,
        EQUAL_RECOVERY_P,
        EQUAL_MARKED_SHARE_P,
        quantities.FIT_P,
        quantities.STOCK_AT_RELEASE,
        STOCK_AT_RECAPTURE,
        quantities.CATCH_BEFORE,
        quantities.FISH_SEEN,
        quantities.TAGGING_SURVIVAL,
    ],
    n_shown=2,
    reads=["releases", "recaptures", "catches", "magnet_tests"],
    tables=["fitted_returns"],
    warnings={
        "empty_stratum": WarningCode(
            "by size",
            "A stratum without recaptures is left out.",
            "To count its fish, pool the stratum with a neighbour.",
        ),
        "impossible_stratum": WarningCode(
            "unreliable",
            "A stratum's estimate is negative, or below the fish seen.",
            "Pool some strata.",
        ),
        "more_release_strata": WarningCode(
            "note",
            "There are more release strata than catch strata.",
            "Pool release strata if that is in doubt.",
        ),
        "singular_table": WarningCode(
            "unreliable", "The table of recaptures cannot be solved.", "Pool some strata."
        ),
    },
)
def darroch(records: Records, options: DarrochOptions, result: Result) -> None:
    """How large is the stock, when tagging and catching are uneven over areas or periods?"""
    table = read_strata(records, options)
    survival = table.losses.survival
    marked, caught, recaptured = table.marked, table.caught, table.recaptured
    _require_possible(table, marked)
    warn_of_few_recaptures(result, recaptured.sum().round(7))
    records.inputs.warn_of_unknown_errors(table.losses.given)
    error = math.hypot(table.losses.relative_error, _search_error(result, table, marked))
    n_seen = float(marked.sum() + caught.sum() - recaptured.sum())

    pooled = _pooled_stock(table, marked)
    expected = np.outer(marked, caught) / pooled.value
    if recaptured.any():
        _warn_of_empty_strata(result, table, expected)
    fit = _fit(result, table, marked)
    _add_fitted(result, table, "pooled", expected)

    stock = _headline(result, fit, pooled, n_seen)
    for quantity, size in ((quantities.STOCK, stock), (POOLED_STOCK, pooled)):
        result.add(quantity, with_relative_error(size, error, n_seen).scaled(1, table.catch_before))
    result.add(quantities.CATCH_BEFORE, table.catch_before)
    result.add(quantities.FISH_SEEN, n_seen)
    result.add(quantities.TAGGING_SURVIVAL, Estimate(survival.value, survival.standard_error))
    result.add(quantities.FIT_P, fit.fit_p if fit else None)

    def add_parts(
        quantity: Quantity, side: Side, parts: list[Estimate], fish: Floats, found: Floats
    ) -> None:
        sizes = dict(zip(np.flatnonzero(found).tolist(), parts, strict=True))
        for i, n_fish in enumerate(fish):
            part = with_relative_error(sizes[i], error, n_fish) if i in sizes else None
            result.add(quantity, part, side.stratum(i))

    by_release, by_catch = recaptured.sum(axis=1), recaptured.sum(axis=0)
    result.add(EQUAL_RECOVERY_P, equal_shares_p(n_recaptured=by_release, n_fish=marked))
    if fit and fit.at_release:
        add_parts(
            quantities.STOCK_AT_RELEASE, table.release_strata, fit.at_release, marked, by_release
        )
    result.add(EQUAL_MARKED_SHARE_P, equal_shares_p(n_recaptured=by_catch, n_fish=caught))
    if fit and fit.at_recapture:
        add_parts(STOCK_AT_RECAPTURE, table.catch_strata, fit.at_recapture, caught, by_catch)
