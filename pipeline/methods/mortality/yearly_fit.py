"""Reporting a fit to yearly returns: the rates, how well it fits, and what it cannot tell."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.mortality.recovery_checks import LEVEL, extra_mortality
from tagledger.pipeline.estimators.mortality.recovery_fit import RecoveryFit
from tagledger.pipeline.methods.mortality.yearly_returns import YearlyReturns
from tagledger.pipeline.methods.mortality.young_and_adult import AGES
from tagledger.pipeline.methods.shared.fit_report import describe_inseparable, report_fit
from tagledger.pipeline.results.result import Result, stratum_name

FORMS: tuple[Literal["constant", "year"], ...] = ("constant", "year")
_FATES = ("harvested", "put back")
_FEW_RETURNS = 5
_YEARS_OUT = (2, 1)
INSEPARABLE = (
    "These have no estimate. A rate by year needs releases in that year and the next, and later "
    "returns; a constant rate needs less."
)

FIT_QUANTITIES = {
    "aic": "Akaike's criterion, from the likelihood without its multinomial coefficients.",
    "c_hat": "Pearson's chi-square over its degrees of freedom; near 1 if the model holds. "
    "Within a release, cells are pooled until each expects 2 tags.",
    "fit_p": "Chance of so large a chi-square if the model holds.",
    "deviance": "Deviance against a perfect fit.",
    "degrees_of_freedom": "Cells of returns less the parameters that the design can tell.",
    "converged": "1 if the fit converged. If not it is 0, and the result is unreliable.",
}
YEARS_HELP = """\
Records may be single tags or batches, dated by day, month or year, in one season or in several
(`seasons`). A fishing year is named by the calendar year in which it starts. That name is the
stratum of a rate by year; a constant rate has no stratum. Another analysis takes one year with
`{ analysis = "...", stratum = "2021" }`.

The published model has whole years, with all fish released on the first day. That holds here for
a release known only by its year. Any other is at large from its own date, and the years run to
the [end of complete returns](../follow-up.md), since late tagging and part years would bias the
rates. Release groups that differ beyond chance widen the intervals.

Before that end, a year with no returns counts as zero returns. Its rate by year is 0, with an
approximate upper limit. Fish that went back with their tags are not returns. Returns that fit no
single year are left out, and make the result unreliable if their share exceeds its relative
error. Adjusted figures are refused.

Within each year of return, older releases are set against newer ones, leaving out the year of
release and then the next too. If they fall at another rate than the fit's (at 1%), the result is
unreliable: fish mix late, or their mortality or tag loss changes with age.

Rates that the data cannot separate are named and have no value; the others stand. The
combinations of constant and by year are compared in `model_fits`, but the figures and
`fitted_returns` are those of the one asked for."""


@dataclass(frozen=True, slots=True)
class FittedRate:
    """One figure of a fit."""

    quantity: str
    stratum: str
    estimate: Estimate | None

    @property
    def name(self) -> str:
        return f"{self.quantity} {self.stratum}".strip()


def label_rates(
    quantity: str,
    estimates: Sequence[Estimate | None],
    years: Iterable[int],
    form: str,
    within: Sequence[str] = (),
) -> list[FittedRate]:
    """`within` comes before the year in each stratum."""
    strata = (
        [stratum_name(*within, y) for y in years] if form == "year" else [stratum_name(*within)]
    )
    return [
        FittedRate(quantity, s, estimate) for s, estimate in zip(strata, estimates, strict=False)
    ]


def add_rates(result: Result, rates: Sequence[FittedRate], unit: str = "") -> None:
    for rate in rates:
        result.add(rate.quantity, rate.estimate, unit, rate.stratum)


def _warn_of_data(result: Result, fit: RecoveryFit, table: YearlyReturns, inflated: bool) -> None:
    if inflated and fit.c_hat is None:
        result.warn("no_c_hat", "No degrees of freedom are left for c-hat, so no error is widened.")
    if (count := table.counts.returned.sum()) < _FEW_RETURNS * fit.n_parameters:
        result.warn(
            "few_recaptures",
            f"There are fewer than {_FEW_RETURNS} returns for each parameter ({count:.0f} for "
            f"{fit.n_parameters}).",
        )


def _warn_of_time_at_large(result: Result, fit: RecoveryFit, table: YearlyReturns) -> None:
    """Fish may take more than their year of release to mix, so the next is set aside too."""
    returned, fitted = map(table.counts.pooled, (table.counts.returned, fit.fitted))
    for years_out in _YEARS_OUT:
        level = LEVEL / len(_YEARS_OUT)
        if extra := extra_mortality(returned, fitted, years_out, level):
            result.warn(
                "mortality_changes",
                f"From {plural(years_out, 'year')} after the year of release, returns fall at a Z "
                f"that differs from the fit's by {extra.value:+.2f} a year ({extra.lower:+.2f} to "
                f"{extra.upper:+.2f}). No one mortality holds for all times at large, so these "
                "rates depend on the fishing year and the years chosen.",
            )
            return


def _add_fitted(result: Result, fit: RecoveryFit, table: YearlyReturns, model: str) -> None:
    counts = table.counts
    observed, fitted, residuals = map(
        counts.in_blocks, (counts.returned, fit.fitted, fit.residuals)
    )
    totals = np.nansum(fitted, axis=-1)
    for cell in map(tuple, np.argwhere(~np.isnan(fitted))):
        age, cohort, fate, year = cell
        names = [AGES[age]] * (counts.n_ages - 1), [_FATES[fate]] * (counts.n_fates - 1)
        result.add_row(
            "fitted_returns",
            model=model,
            cohort=stratum_name(*names[0], table.years[cohort], *names[1]),
            period=table.years[year],
            period_unit="year",
            observed=observed[cell],
            fitted=fitted[cell],
            fitted_share=fitted[cell] / totals[cell[:-1]] if totals[cell[:-1]] else None,
            residual=residuals[cell],
        )


def report_yearly_fit(
    result: Result,
    table: YearlyReturns,
    fits: Mapping[str, RecoveryFit],
    chosen: str,
    rates: Sequence[FittedRate],
    *,
    inflated: bool,
    on_bound: Callable[[int], str | None],
    inseparable: str = INSEPARABLE,
) -> None:
    """Add the measures of fit, warnings and tables. `rates` are the chosen model's parameters."""
    fit, names = fits[chosen], [rate.name for rate in rates]
    if fit.inseparable and all(rate.estimate is None for rate in rates):
        raise NotEstimableError(f"{describe_inseparable(fit, names)} {inseparable}")
    report_fit(
        result,
        fits,
        chosen=chosen,
        names=names,
        quantities=list(FIT_QUANTITIES),
        inseparable=inseparable,
        on_bound=on_bound,
        poor_fit="The errors are widened for it."
        if inflated
        else "The intervals are too narrow: see model_fits, or set inflate_errors = true.",
    )
    _warn_of_data(result, fit, table, inflated)
    _warn_of_time_at_large(result, fit, table)
    _add_fitted(result, fit, table, chosen)
