"""Annual survival and recovery rates from tags released in several years."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, Ints
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.occasion_rates import OccasionRate
from tagledger.pipeline.estimators.mortality.part_years import Timing
from tagledger.pipeline.estimators.mortality.recovery_fit import (
    Rates,
    RecoveryFit,
    RecoveryTable,
    YearlyModel,
    as_share,
)
from tagledger.pipeline.estimators.mortality.recovery_losses import Values
from tagledger.pipeline.estimators.mortality.year_designs import chained, side_by_side, year_design

Forms = tuple[OccasionRate, OccasionRate]


@dataclass(frozen=True, slots=True, kw_only=True)
class Brownie:
    """Rates by year, or one where constant. None is a rate that is not identifiable.

    Survival runs from the start of a year to the start of the next, so the last year has none.
    `fit.inseparable` counts through `survival` and then `recovery_rate`, and then through those
    of the `young`, where they have a first year of their own.
    """

    survival: tuple[Estimate | None, ...]
    recovery_rate: tuple[Estimate | None, ...]
    mean_survival: Estimate | None
    fit: RecoveryFit
    young: "Brownie | None" = None
    coefficients: dict[str, dict[str, Estimate | None]] = field(default_factory=dict, repr=False)


def mortality_from(survival: Estimate | None) -> Estimate | None:
    """Z = -ln S, which has no estimate where none survives."""
    if survival is None or not survival.value:
        return None
    lower, upper = (abs(math.log(s)) if s else None for s in (survival.upper, survival.lower))
    error = (survival.standard_error or 0.0) / survival.value
    return Estimate(abs(math.log(survival.value)), error, lower, upper).following(survival, -1)


def _closed_form(table: RecoveryTable) -> Floats | None:
    """The best rates by year, where every year has the returns for them and none is at a bound."""
    is_plain = table.losses.is_none and not table.mixing and table.n_ages == table.n_kinds == 1
    if table.timing.days is not None or not is_plain:
        return None
    by_release, by_year = table.returned.sum(axis=1), table.returned.sum(axis=0)
    if len(by_release) < table.n_years or not (by_release.all() and by_year.all()):
        return None
    ever = by_release / table.released
    still_to_come = np.cumsum(by_release - by_year) + by_year
    recovery = ever * by_year / still_to_come
    values = np.append((ever * (1 - by_year / still_to_come))[:-1] / ever[1:], recovery)
    return values if values.min() > 0 and max(values.max(), ever.max()) < 1 else None


def brownie(
    *,
    n_released: ArrayLike,
    n_recaptured: ArrayLike,
    survival: Literal["constant", "year"] = "year",
    recovery: Literal["constant", "year"] = "year",
    inflate_errors: bool = False,
) -> Brownie:
    """Fit survival S and recovery rate f by multinomial likelihood, both between 0 and 1.

    Of N_i fish released at the start of year i, those returned in year j are expected to be::

        R_ij = N_i S_i ... S_(j-1) f_j

    `n_recaptured` has a row for each year of `n_released`, and a column for each year from
    the first on. A year without releases is a row of zeros. `inflate_errors` multiplies the
    variances by c-hat where that is above 1.

    Source: Brownie, Anderson, Burnham and Robson (1985).

    >>> result = brownie(n_released=[1000, 1000], n_recaptured=[[100, 60], [0, 120]])
    >>> round(result.survival[0].value, 4), [round(f.value, 4) for f in result.recovery_rate]
    (0.5, [0.1, 0.12])
    """
    return fit_brownie(RecoveryTable(n_released, n_recaptured), survival, recovery, inflate_errors)


def _of_tags(timing: Timing, survival: Floats, loss: Floats) -> tuple[Floats, Floats]:
    """The share of tags that lasts a row's year, and their returns as a multiple of f.

    In a part year, half of Z is taken to follow the fishing. That matters only in a season.
    """
    total = -np.log(survival)
    kept = timing.still_tagged(total, loss) if loss.any() else 1.0
    survival, part, _ = timing.rest_of_year(total / 2, total / 2 + loss)
    return survival, part * kept


def _rates(
    forms: Forms, designs: Floats, sheds: bool, values: Floats, timing: Timing, of_loss: Floats
) -> Rates:
    """`designs` are those of S and f, by phase and year."""

    def rate(which: int, years: Ints) -> tuple[Floats, Floats]:
        rows = designs[which, timing.phase, years]
        rates, slopes = forms[which].linked(rows @ values, years)
        return rates, rows * slopes[:, None]

    # The last year has no survival of its own, so that of the year before shapes its part.
    survival, of_survival = rate(0, np.minimum(timing.year, designs.shape[2] - 2))
    recovery, of_recovery = rate(1, timing.year)
    if timing.days is None and not sheds:
        return survival, recovery[None], of_survival, of_recovery[None]
    survival = np.maximum(survival, 1e-9)
    if sheds:
        rates = [survival, np.full(len(survival), of_loss @ values)]
        of_rates = [of_survival, np.broadcast_to(of_loss, of_survival.shape)]
        found, jacobian = chained(partial(_of_tags, timing), rates, of_rates)
    else:
        found, jacobian = chained(
            lambda s: _of_tags(timing, s, np.zeros(1)), [survival], [of_survival]
        )
    of_returns = found[1][:, None] * of_recovery + recovery[:, None] * jacobian[1]
    return found[0], (recovery * found[1])[None], jacobian[0], of_returns[None]


def _natural(
    form: OccasionRate, of_survival: Floats, given: float | None, values: Values
) -> Values:
    """M by year: as given, or else half of Z."""
    years = np.minimum(np.arange(len(of_survival)), len(of_survival) - 2)
    total = -np.log(form.linked(values @ of_survival[years].T, years)[0] + 1e-9)
    return np.asarray(total / 2 if given is None else np.full(total.shape, given))


def _of_one_age(fit: Fit, summary: RecoveryFit, forms: Forms, places: list[slice]) -> Brownie:
    rates, coefficients = [], []
    for form, place in zip(forms, places, strict=True):
        own = [fit.wald(name) for name in fit.names[place]]
        rates.append(tuple(map(as_share, form.estimates(fit, place.start, own))))
        coefficients.append(form.coefficients(fit, place.start, own))
    known = [i for i, each in enumerate(rates[0]) if each]
    values, gradients = (each[known] for each in forms[0].gradients(fit, places[0].start))
    of_mean = fit.estimate(values.mean(), gradients.mean(axis=0), "log") if known else None
    return Brownie(
        survival=rates[0],
        recovery_rate=rates[1],
        mean_survival=as_share(of_mean),
        coefficients=dict(zip(("survival", "recovery"), coefficients, strict=True)),
        fit=summary,
    )


def _as_rate(form: str | OccasionRate, n_years: int, what: str) -> OccasionRate:
    if isinstance(form, OccasionRate):
        return form
    return OccasionRate(year_design(form, n_years, what), np.zeros(n_years), form == "year")


def fit_brownie(
    table: RecoveryTable,
    survival: str | OccasionRate,
    recovery: str | OccasionRate,
    inflate_errors: bool,
    natural: float | None = None,
) -> Brownie:
    """The same for a table that may know the days, groups and ages of its releases, and losses.

    Young fish have their own S and f in their year of release, and then those of adults. Fish die
    at the `natural` rate while they mix.
    """
    n = table.n_years
    forms = _as_rate(survival, n - 1, "survival"), _as_rate(recovery, n, "recovery")
    own = [np.pad(forms[0].design, ((0, 1), (0, 0))), forms[1].design]
    designs, places = side_by_side(own * table.n_ages, table.n_held)
    by_phase = np.stack([designs[:2], designs[:2], designs[-2:]], axis=1)
    best = _closed_form(table) if survival == recovery == "year" else None
    rates = zip(
        ("S", "f", "young S", "young f"),
        forms * 2,
        table.rough_rates() * table.n_ages,
        strict=False,
    )
    parameters = {
        f"{name} {i}": each
        for name, form, start in rates
        for i, each in enumerate(form.parameters(Parameter(start, "log", highest=1)), 1)
    }
    if best is not None:
        parameters = {
            n: Parameter(x, "log", highest=1) for n, x in zip(parameters, best, strict=True)
        }
    fit, summary = table.fit(
        YearlyModel(
            partial(_rates, forms, by_phase, table.losses.loses_tags),
            partial(_natural, forms[0], designs[0], natural),
        ),
        parameters,
        inflate_errors=inflate_errors,
        # A closed form matches the sufficient statistics, so both informations are the same.
        expected_information=best is not None,
    )
    young = _of_one_age(fit, summary, forms, places[2:]) if table.n_ages > 1 else None
    return replace(_of_one_age(fit, summary, forms, places[:2]), young=young)
