"""Fishing and natural mortality from tags released in several years."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Floats,
    survival_from,
)
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.group_scatter import ScatteredFit
from tagledger.pipeline.estimators.mortality.part_years import Timing
from tagledger.pipeline.estimators.mortality.recovery_fit import (
    Rates,
    RecoveryFit,
    RecoveryTable,
    YearlyModel,
    as_share,
)
from tagledger.pipeline.estimators.mortality.recovery_losses import Losses
from tagledger.pipeline.estimators.mortality.year_designs import (
    Form,
    chained,
    side_by_side,
    year_design,
)

# Leaves one fish in 22,000 after a year. A rate that gets here would have risen without end.
HIGHEST_RATE = 10.0
_GIVEN_M, _HOOKING = "natural mortality", "hooking mortality"
_RATES = ("F", "M", "F'", "first F", "first F'")


@dataclass(frozen=True, slots=True, kw_only=True)
class InstantaneousRates:
    """Rates by year, or one where constant. None is a rate that is not identifiable.

    `fit.inseparable`, `unbounded` and each of `variances` count through the first five fields.
    A rate that the model lacks is empty, and those of the first year are by year with releases.
    `variances` has the parts that come from the returns, and from each figure that was given.
    """

    fishing_mortality: tuple[Estimate | None, ...]
    natural_mortality: tuple[Estimate | None, ...]
    tag_removal_mortality: tuple[Estimate | None, ...]
    first_year_fishing_mortality: tuple[Estimate | None, ...]
    first_year_tag_removal_mortality: tuple[Estimate | None, ...]
    total_mortality: tuple[Estimate | None, ...]
    survival: tuple[Estimate | None, ...]
    exploitation_rate: tuple[Estimate | None, ...]
    unbounded: tuple[int, ...]
    variances: dict[str, Floats]
    fit: RecoveryFit


def _per_unit(timing: Timing, fishing: Floats, natural: Floats) -> tuple[Floats, Floats]:
    """The share that survives each row's year, and the share caught for each unit of F."""
    if timing.days is None and timing.season is None:
        total = fishing + natural
        return np.exp(-total), -np.expm1(-total) / total
    survival, part, whole = timing.rest_of_year(fishing, natural)
    return survival, part * whole / fishing


def _exploitation(
    timing: Timing, fishing: Floats, of_fishing: Floats, values: Floats, of_natural: Floats
) -> Rates:
    """The shares that survive and that meet each fate of `fishing`, and their derivatives."""
    (survival, per_unit), jacobian = chained(
        partial(_per_unit, timing),
        [np.maximum(fishing.sum(axis=0), 1e-12), of_natural @ values],
        [of_fishing.sum(axis=0), of_natural],
    )
    of_caught = per_unit[:, None] * of_fishing + fishing[:, :, None] * jacobian[1]
    return survival, fishing * per_unit, jacobian[0], of_caught


def _rates(
    by_phase: Floats, of_natural: Floats, values: Floats, timing: Timing, of_loss: Floats
) -> Rates:
    """The rates of tags. `by_phase` has the designs of fishing by fate, phase and year."""
    of_fishing = by_phase[:, timing.phase, timing.year]
    return _exploitation(
        timing, of_fishing @ values, of_fishing, values, of_natural[timing.year] + of_loss
    )


def _designs(
    table: RecoveryTable, fishing: str, natural: Form | Estimate, delayed: bool
) -> list[Floats]:
    """One for each of `_RATES`, with no columns if the model lacks it."""
    of_fishing = year_design(fishing, table.n_years, "fishing_mortality")
    none = np.zeros((table.n_years, 0))
    first = np.eye(table.n_years)[:, np.flatnonzero(table.released_by_year)] if delayed else none
    removal, first_removal = (of_fishing, first) if table.n_fates > 1 else (none, none)
    if isinstance(natural, Estimate):
        return [of_fishing, none, removal, first, first_removal]
    of_natural = year_design(natural, table.n_years, "natural_mortality")
    return [of_fishing, of_natural, removal, first, first_removal]


def _parameters(table: RecoveryTable, places: list[slice]) -> dict[str, Parameter]:
    survival, recovery = table.rough_rates()
    fished = recovery / (1 - survival)
    parts = dict.fromkeys(_RATES, fished / table.n_fates) | {"M": 1 - fished}
    return {
        f"{rate} {i + 1}": Parameter(-math.log(survival) * part, "log", highest=HIGHEST_RATE)
        for (rate, part), place in zip(parts.items(), places, strict=True)
        for i in range(place.stop - place.start)
    }


def _symmetric(fit: Fit, value: float, gradient: Floats) -> Estimate | None:
    """For M and Z, which are differences and logarithms, and so as likely to err either way."""
    estimate = fit.estimate(value, gradient, "identity")
    return estimate and replace(estimate, lower=max(estimate.lower or 0.0, 0.0))


def instantaneous_rates(
    *,
    n_released: ArrayLike,
    n_recaptured: ArrayLike,
    reporting_rate: float,
    reporting_rate_error: float = 0.0,
    tagging_survival: float = 1.0,
    tagging_survival_error: float = 0.0,
    fishing_mortality: Literal["constant", "year"] = "year",
    natural_mortality: Literal["constant", "year"] = "constant",
    inflate_errors: bool = False,
) -> InstantaneousRates:
    """Fit F and M, per year, by multinomial likelihood. Neither can be negative.

    With fishing all through the year, a reporting rate r and a tagging survival s, the N_i fish
    released at the start of year i are expected to give in year j::

        R_ij = N_i s r exp(-Z_i - ... - Z_(j-1)) (F_j / Z_j) (1 - exp(-Z_j)),   Z = F + M

    The arrays and `inflate_errors` are as for `brownie`. The standard errors of r and s are
    carried into every rate by the delta method, as independent of the returns and of each other.

    Source: Hoenig, Barrowman, Hearn and Pollock (1998), whose data these are.

    >>> result = instantaneous_rates(
    ...     n_released=[1048, 844, 989],
    ...     n_recaptured=[[72, 44, 8], [0, 74, 30], [0, 0, 54]],
    ...     reporting_rate=0.18,
    ... )
    >>> [round(rate.value, 2) for rate in result.fishing_mortality + result.natural_mortality]
    [0.55, 0.7, 0.43, 0.16]
    """
    losses = Losses(
        survivals=[Estimate(tagging_survival, tagging_survival_error)],
        reporting_rates=[Estimate(reporting_rate, reporting_rate_error)],
    )
    table = RecoveryTable(n_released, n_recaptured, losses=losses)
    return fit_instantaneous_rates(table, fishing_mortality, natural_mortality, inflate_errors)


def _of_fish(
    fit: Fit, season: Floats | None, of_fishing: Floats, of_natural: Floats, of_removal: Floats
) -> tuple[tuple[Estimate | None, ...], tuple[Estimate | None, ...]]:
    """Z and the share harvested, of fish and not of tags: for each year, or one for all."""
    values, at = fit.values, fit.names.index(_HOOKING)
    hooking, of_hooked = values[at], values[at] * of_removal
    of_hooked[:, at] = of_removal @ values
    killed = np.array([of_fishing @ values, hooking * of_removal @ values])
    years = Timing(np.arange(len(of_fishing)), season=season)
    of_killed = np.array([of_fishing, of_hooked])
    _, caught, _, jacobian = _exploitation(years, killed, of_killed, values, of_natural)
    total, of_total = killed.sum(axis=0) + of_natural @ values, of_killed.sum(axis=0) + of_natural
    distinct = years.year if np.ptp(of_fishing + of_natural, axis=0).any() else [0]
    return (
        tuple(_symmetric(fit, total[year], of_total[year]) for year in distinct),
        tuple(
            as_share(fit.estimate(caught[0, year], jacobian[0, year], "log")) for year in distinct
        ),
    )


def _variances(
    fit: Fit, table: RecoveryTable, natural: Estimate | None, n_rates: int
) -> dict[str, Floats]:
    moves, sources = fit.carry[:, -table.n_held :], table.losses.sources
    each = moves @ table.losses.covariance * moves
    carried = {source: each @ (np.array(sources) == source) for source in sources}
    if not table.losses.loses_tags:
        del carried["tag loss"]
    if natural:
        error = natural.standard_error or 0.0
        carried[_GIVEN_M] = (fit.carry[:, fit.names.index(_GIVEN_M)] * error) ** 2
    of_returns = fit.covariance.diagonal() - sum(carried.values())
    if isinstance(fit, ScatteredFit) and not fit.limits_only:
        of_returns += fit.between.diagonal()
    parts = {"returns": np.maximum(of_returns, 0)} | carried
    return {source: part[:n_rates] for source, part in parts.items()}


def fit_instantaneous_rates(
    table: RecoveryTable,
    fishing_mortality: str,
    natural_mortality: Form | Estimate,
    inflate_errors: bool,
    *,
    hooking: Estimate | None = None,
    delayed: bool = False,
) -> InstantaneousRates:
    """The same for a table that may know its days of release, groups, season and losses.

    M may be given, with its error.

    With two fates, tags end at F + F' + M and fish die at F + `hooking` F' + M (Jiang et al.
    2007). With `delayed` mixing, each release has its own F and F' in its first year (Hoenig,
    Barrowman, Pollock, Brooks, Hearn and Polacheck 1998).
    """
    given = {_GIVEN_M: natural_mortality} if isinstance(natural_mortality, Estimate) else {}
    given[_HOOKING] = hooking or Estimate(0.0)
    designs = _designs(table, fishing_mortality, natural_mortality, delayed)
    wide, places = side_by_side(designs, len(given) + table.n_held)
    of_fishing, of_natural, of_removal, *first = wide
    of_natural[:, places[-1].stop] = _GIVEN_M in given
    mixed = [of_fishing, of_removal]
    by_phase = np.stack([mixed, first if delayed else mixed], axis=1)[: table.n_fates]
    fit, summary = table.fit(
        YearlyModel(partial(_rates, by_phase, of_natural), lambda at: at @ of_natural.T),
        _parameters(table, places)
        | {name: Parameter(each.value, held=True) for name, each in given.items()},
        {name: (each.standard_error or 0.0) ** 2 for name, each in given.items()},
        inflate_errors=inflate_errors,
    )
    unbounded = tuple(i for i in fit.on_bound if fit.is_identifiable(i) and fit.values[i] > 0)
    fit = replace(fit, inseparable=(*fit.inseparable, unbounded))
    total, exploitation = _of_fish(fit, table.timing.season, of_fishing, of_natural, of_removal)
    fishing, _, removal, first_fishing, first_removal = (
        tuple(map(fit.wald, fit.names[place])) for place in places
    )
    units = np.eye(len(fit.values))[places[1]]
    return InstantaneousRates(
        fishing_mortality=fishing,
        natural_mortality=tuple(_symmetric(fit, unit @ fit.values, unit) for unit in units),
        tag_removal_mortality=removal,
        first_year_fishing_mortality=first_fishing,
        first_year_tag_removal_mortality=first_removal,
        total_mortality=total,
        survival=tuple(z and survival_from(z) for z in total),
        exploitation_rate=exploitation,
        unbounded=unbounded,
        variances=_variances(fit, table, given.get(_GIVEN_M), places[-1].stop),
        fit=summary,
    )
