"""Annual survival and recovery rates from tags released in several years."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats
from tagledger.pipeline.estimators.common.fit import Parameter
from tagledger.pipeline.estimators.mortality.part_years import Timing
from tagledger.pipeline.estimators.mortality.recovery_fit import (
    Rates,
    RecoveryFit,
    RecoveryTable,
    as_share,
    year_design,
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Brownie:
    """Rates by year, or one where constant. None is a rate that the data cannot tell.

    Survival runs from the start of a year to the start of the next, so the last year has none.
    `fit.inseparable` counts through `survival` and then `recovery_rate`.
    """

    survival: tuple[Estimate | None, ...]
    recovery_rate: tuple[Estimate | None, ...]
    mean_survival: Estimate | None
    fit: RecoveryFit


def _closed_form(table: RecoveryTable) -> Floats | None:
    """The best rates by year, where every year has the returns for them and none is at a bound."""
    if table.timing.days is not None:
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


def _rates(values: Floats, timing: Timing, of_survival: Floats, of_recovery: Floats) -> Rates:
    """In a part year, half of Z is taken to follow the fishing. That matters only in a season."""
    of_recovery = of_recovery[timing.year]
    recovery = of_recovery @ values
    if timing.days is None:
        return of_survival[timing.year] @ values, recovery, of_survival[timing.year], of_recovery
    # The last year has no survival of its own, so that of the year before shapes its part.
    of_survival = of_survival[np.minimum(timing.year, len(of_survival) - 2)]
    half = -np.log(np.maximum(of_survival @ values, 1e-9) + 1e-30j) / 2
    survival, part, _ = timing.rest_of_year(half, half)
    of_part = (recovery * part.imag * 1e30)[:, None] * of_survival
    return (
        survival.real,
        recovery * part.real,
        survival.imag[:, None] * 1e30 * of_survival,
        part.real[:, None] * of_recovery + of_part,
    )


def fit_brownie(
    table: RecoveryTable, survival: str, recovery: str, inflate_errors: bool
) -> Brownie:
    """The same for a table that may know the days and groups of its releases."""
    of_survival = np.pad(year_design(survival, table.n_years - 1, "survival"), ((0, 1), (0, 0)))
    of_recovery = year_design(recovery, table.n_years, "recovery")
    sizes = of_survival.shape[1], of_recovery.shape[1]
    of_survival = np.pad(of_survival, ((0, 0), (0, sizes[1])))
    of_recovery = np.pad(of_recovery, ((0, 0), (sizes[0], 0)))
    best = _closed_form(table) if survival == recovery == "year" else None
    start = np.repeat(table.rough_rates(), sizes) if best is None else best
    names = [f"{rate} {i + 1}" for rate, n in zip("Sf", sizes, strict=True) for i in range(n)]
    fit, summary = table.fit(
        lambda at, timing: _rates(at, timing, of_survival, of_recovery),
        {name: Parameter(x, "log", highest=1) for name, x in zip(names, start, strict=True)},
        inflate_errors=inflate_errors,
        # A closed form matches the sufficient statistics, so both informations are the same.
        expected_information=best is not None,
    )
    estimates = tuple(as_share(fit.wald(name)) for name in names)
    told = np.array([i < sizes[0] and fit.is_told(i) for i in range(len(names))])
    mean = told / max(told.sum(), 1)
    return Brownie(
        survival=estimates[: sizes[0]],
        recovery_rate=estimates[sizes[0] :],
        mean_survival=as_share(fit.estimate(mean @ fit.values, mean, "log"))
        if told.any()
        else None,
        fit=summary,
    )
