"""What the models of yearly returns share: their options, and how a fit to cohorts is stored."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity, Term, stratum_name
from tagledger.pipeline.estimators.mortality.recovery_checks import LEVEL, extra_mortality
from tagledger.pipeline.estimators.mortality.recovery_fit import AGES, FATES, RecoveryFit
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.fits import (
    Estimates,
    add_fit,
    add_fitted_returns,
    compare_models,
    describe_inseparable,
)
from tagledger.pipeline.kit.options import MixingDays, Overdispersion
from tagledger.pipeline.kit.tables.cohorts import Cohorts, YearlyOptions
from tagledger.pipeline.kit.tag_fate import Retention, SheddingRate, TaggingSurvival
from tagledger.pipeline.results.result import Result

YearForm = Literal["constant", "year"]
YEAR_FORMS: tuple[YearForm, ...] = ("constant", "year")
COHORT_MEASURES = (
    quantities.AIC,
    quantities.C_HAT,
    quantities.FIT_P,
    quantities.DEVIANCE,
    quantities.DEGREES_OF_FREEDOM,
    quantities.CONVERGED,
)
_FEW_RETURNS = 5
# Fish may take more than their year of release to mix, so the next is set aside too.
_YEARS_OUT = (2, 1)
_INSEPARABLE = (
    "A rate by year needs releases in that year and the next, and later returns; a constant rate "
    "needs less."
)


class CohortFitOptions(YearlyOptions):
    """Options of a model that is fitted to `Cohorts.table`."""

    shedding_rate: SheddingRate = None
    retention: Retention = None
    tagging_survival: TaggingSurvival = 1.0
    mixing_days: MixingDays = 0
    overdispersion: Overdispersion = False


def yearly_terms(
    quantity: Quantity,
    estimates: Iterable[Estimate | None],
    years: Iterable[int],
    form: YearForm = "year",
    **within: str,
) -> dict[Term, Estimate | None]:
    """Name a rate's estimates by their years, or its one estimate if it is constant."""
    strata = [{"year": year} for year in years] if form == "year" else [{}]
    return dict(zip((quantity.at(within, **each) for each in strata), estimates, strict=False))


def _warn_of_time_at_large(result: Result, cohorts: Cohorts, fit: RecoveryFit) -> None:
    fitted, level = cohorts.table.pooled(fit.fitted), LEVEL / len(_YEARS_OUT)
    for years_out in _YEARS_OUT:
        if extra := extra_mortality(cohorts.returned, fitted, years_out, level):
            result.warn(
                "mortality_changes",
                f"From {plural(years_out, 'year')} after the year of release, returns fall at a Z "
                f"that differs from the fit's by {extra.value:+.2f} a year ({extra.lower:+.2f} to "
                f"{extra.upper:+.2f}). No one mortality holds for all times at large, so these "
                "rates depend on the fishing year and the years chosen.",
            )
            return


def _add_fitted(result: Result, cohorts: Cohorts, fit: RecoveryFit, model: str) -> None:
    table = cohorts.table
    observed, fitted, residuals = map(table.in_blocks, (table.returned, fit.fitted, fit.residuals))
    for block in np.ndindex(*fitted.shape[:4]):
        stratum = {
            "tag_type": cohorts.kinds[block[0]],
            "age_class": AGES[block[1]] if table.n_ages > 1 else "",
            "year": cohorts.years[block[2]],
            "fate": FATES[block[3]] if table.n_fates > 1 else "",
        }
        add_fitted_returns(
            result,
            cohorts.years,
            "year",
            fitted=fitted[block],
            observed=observed[block],
            residuals=residuals[block],
            cohort=stratum_name(stratum),
            model=model,
        )


def add_cohort_fit(
    result: Result,
    cohorts: Cohorts,
    fits: Mapping[str, RecoveryFit],
    chosen: str,
    figures: Estimates,
    parameters: Sequence[Term],
    *,
    overdispersion: bool,
    on_bound: Mapping[Quantity, Callable[[Estimate], str]],
    inseparable: str = "",
) -> None:
    """Store the `chosen` fit's figures, measures, warnings and fitted returns, and compare all.

    `parameters` says which of the `figures` are the fit's own, in its order. `on_bound` explains
    the bounds that deserve a warning, and `inseparable` what it takes to identify the rates.
    """
    fit, advice = fits[chosen], f"These have no estimate. {inseparable or _INSEPARABLE}"
    if fit.inseparable and all(figures[term] is None for term in parameters):
        raise NotEstimableError(f"{describe_inseparable(fit, parameters)} {advice}")

    def explain(position: int) -> str | None:
        term = parameters[position]
        why, estimate = on_bound.get(term.quantity), figures[term]
        return why(estimate) if why and estimate else None

    add_fit(
        result,
        fit,
        figures,
        measures=COHORT_MEASURES,
        names=parameters,
        inseparable=advice,
        on_bound=explain,
        level=LEVEL,
        sample_size=cohorts.released.sum(),
        poor_fit="The errors are widened for it."
        if overdispersion
        else "The intervals are too narrow: see model_fits, or set overdispersion = true.",
    )
    compare_models(result, fits)
    if overdispersion and fit.c_hat is None:
        result.warn("no_c_hat", "No degrees of freedom are left for c-hat, so no error is widened.")
    if (count := cohorts.returned.sum()) < _FEW_RETURNS * fit.n_parameters:
        result.warn(
            "few_recaptures",
            f"There are fewer than {_FEW_RETURNS} returns for each parameter ({count:.0f} for "
            f"{fit.n_parameters}).",
        )
    _warn_of_time_at_large(result, cohorts, fit)
    _add_fitted(result, cohorts, fit, chosen)
