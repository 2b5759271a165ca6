"""Fitting samples of a closed stock, and storing the stock with the rates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum, stratum_name
from tagledger.pipeline.estimators.common.rate_fit import RateFit
from tagledger.pipeline.estimators.common.rates import Design
from tagledger.pipeline.estimators.common.sample_model import SampleModel
from tagledger.pipeline.estimators.open_population.history_checks import Check, together
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.design_data import DesignData, stratum_of
from tagledger.pipeline.kit.fits import add_fitted_returns
from tagledger.pipeline.kit.rate_fits import add_measures, add_rates, warn_of_few_for_each
from tagledger.pipeline.results.result import Result

_MOST_GROUPS = 100
_WHY_POOR = (
    "Samples or fish may differ in capture more than its formula allows, or fish may shun or seek "
    "the gear, or come and go."
)


def _groups(model: SampleModel, capture: Design) -> list[str]:
    """The columns of capture's formula that make groups of fish."""
    if model.never_seen.full and (own := [name for name in model.kinds if name in capture.means]):
        raise NotEstimableError(
            f"The full likelihood needs {listing(own)} of the fish that were never caught. Set "
            f'estimator = "huggins", or write C({own[0]}) if its values are a few groups.'
        )
    names = [name for name in model.kinds if name not in capture.means]
    count = len(set(zip(*(model.kinds[name] for name in names), strict=True)))
    require_few(count, _MOST_GROUPS, "capture makes {} groups of fish", "Name fewer classes.")
    return names


def _add_stocks(
    result: Result, model: SampleModel, fit: RateFit, by: Sequence[str], periods: Sequence[Stratum]
) -> None:
    """That of each period, and then of each group in it."""
    levels = model.model.rates.each["capture"].design.levels
    stocks, missing, all_seen = [*model.stocks(fit), *(model.stocks(fit, by) if by else ())], [], []
    for stock in stocks:
        group = {n: levels[n][int(v)] if n in levels else float(v) for n, v in stock.group.items()}
        stratum, estimate = {**stratum_of(group), **periods[stock.period]}, stock.estimate
        result.add(quantities.STOCK, estimate, stratum)
        result.add(quantities.FISH_SEEN, stock.n_seen, stratum)
        name = " of ".join(filter(None, ["the stock", stratum_name(stratum)]))
        if estimate is None:
            missing.append(name)
        elif estimate.standard_error is None:
            all_seen.append(name)
        if estimate and estimate.upper is None:
            result.warn("open_interval", f"The data set no upper limit to {name}.")
    if missing:
        result.warn(
            "stock_not_estimable",
            f"There is no estimate of {listing(missing)}. Either nothing ties the first captures "
            "to recaptures, as with occasion * caught_before or a lone sample, so that it would "
            "collapse to the fish seen; or recaptures are too few to bound it.",
            serious=len(missing) == len(stocks),
        )
    if all_seen:
        message = f"The fit sits on a bound for {listing(all_seen)}, which is the fish seen."
        result.warn("at_bound", message)


def add_sample_fit(
    data: DesignData,
    model: SampleModel,
    names: Mapping[str, Quantity],
    *,
    sample_size: float,
    periods: Sequence[Stratum] = ({},),
    between: Sequence[Check] = (),
) -> RateFit:
    """Fit the model, and store the stock of its `periods` with its rates and measures.

    The tests `between` the periods are added to that within them.
    """
    result, fish = data.records.result, model.fish
    by, fit = _groups(model, model.model.rates.each["capture"].design), model.fit()
    test = together([Check(*model.chi_square(fit)), *between])
    if (dispersion := data.dispersion(test)) > 1:
        fit = model.fit(dispersion)
    _add_stocks(result, model, fit, by, periods)
    add_rates(data, fit, names)
    n_recaptures = float(fish.n_fish @ (fish.seen.sum(axis=1) - 1))
    warn_of_few_for_each(result, {}, n_recaptures, fit.n_parameters - model.never_seen.n_parameters)
    add_measures(data, [fit], test, sample_size, _WHY_POOR)
    if model.never_seen.full and result.support:
        # Each group's own N changes the constant of the likelihood.
        result.support = replace(result.support, observations=listing(sorted(by), most=len(by)))
    cells, samples = model.cells(fit.values), np.arange(len(fish.period)) + 1
    for cohort, pasts in (("first captures", [0]), ("recaptures", [1, 2])):
        seen, expected, variance = cells[:, pasts].sum(axis=1)
        residuals = (seen - expected) / np.sqrt(np.maximum(variance, 1e-6))
        add_fitted_returns(
            result,
            samples,
            "sample",
            fitted=expected,
            observed=seen,
            residuals=residuals,
            cohort=cohort,
            least=1e-9,
        )
    return fit
