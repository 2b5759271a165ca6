"""Fishing, emigration and tagging mortality, from returns by cohort and period."""

import math
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tagledger.pipeline.common.text import listing, name_key, plural, suggestion
from tagledger.pipeline.common.toml_types import Model, Name, Names, Number
from tagledger.pipeline.estimators.common.delta_method import (
    numeric_jacobian,
    propagate,
    with_limits,
)
from tagledger.pipeline.estimators.common.estimate import (
    TAIL,
    Estimate,
    Flags,
    Floats,
    NotEstimableError,
)
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.quantity import Quantity, Term, stratum_name
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.mortality.return_fit import (
    between_groups,
    fit_returns,
    rate_with_limits,
)
from tagledger.pipeline.estimators.mortality.tag_dynamics import (
    Clock,
    StockPath,
    follow_cohort,
    home_return_rate,
)
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.calendar import DAYS_PER_YEAR
from tagledger.pipeline.kit.fits import add_fit, add_fitted_returns
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.parameters import RateParameter
from tagledger.pipeline.kit.period_rates import (
    EMIGRATION,
    HOME_RETURN_RATE,
    PERIOD_FISHING_MORTALITY,
    PERIODS,
    JointRates,
    PeriodRates,
    add_correlations,
    add_stock_path,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.period_returns import (
    Cohort,
    PeriodOptions,
    PeriodReturns,
    group_stratum,
    read_period_returns,
)
from tagledger.pipeline.kit.tag_fate import TagFate, TaggingSurvival
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

TOTAL_MODELLED_RETURNS = Quantity(
    "total_modelled_returns", "The model's returns from the ground, within the follow-up.", "fish"
)
MODELLED_RETURNS = Quantity("modelled_returns", "The same, by cohort and period.", "fish")
OBSERVED_RETURNS = Quantity("observed_returns", "Corrected returns in periods of fishing.", "fish")
EARLY_EXCESS = Quantity("early_excess", "Those taken off as an excess of the first days.", "fish")
TAGGING_MORTALITY = Quantity("tagging_mortality", "X, by group.", "per period")
HOME_RETURNS = Quantity("home_returns", "Tags returned from `home_area`; also by cohort.", "fish")
_SURVIVAL = quantities.TAGGING_SURVIVAL.at()
_MEASURES = (quantities.DEVIANCE, quantities.DEGREES_OF_FREEDOM)
_STARTING_RATE, _HIGHEST_RATE = 0.1, 20.0

Power = Annotated[Number, Field(ge=0, le=20)]


class Group(Model):
    """What sets one group of tagged fish apart. What it leaves out is as for all."""

    tagging_mortality: RateParameter | None = None
    decay_power: Power | None = None
    fishing_share: Annotated[Number, Field(gt=0, le=1)] = 1.0


class DynamicsOptions(PeriodOptions):
    fishing_mortality: PeriodRates | None = Field(
        None,
        description="F in period 1, 2 and so on; 0 after the list ends. If left out, it is fitted "
        "up to the last period with a return.",
    )
    emigration: RateParameter = Field(0.0, description="E, per period.")
    tagging_survival: TaggingSurvival = 1.0
    tagging_mortality: RateParameter = Field(0.0, description="X, later deaths from the tag.")
    natural_mortality: RateParameter | None = Field(
        None, description="M, a year, on the ground and on the way home. By default none."
    )
    decay_power: Power = Field(0.0, description="p, how fast X fades. 0 keeps it constant.")
    groups: dict[Name, Group] = Field(
        {},
        description="A table for each group with its own `tagging_mortality`, `decay_power` or "
        "`fishing_share`, the share of F that it meets just after release.",
    )
    clock: Clock = Field(
        "since-release",
        description="t runs from 0 at the start of a cohort's release period, or is the number "
        "of the period (`calendar`, as the paper prints it).",
    )
    reduced_fishing: Literal["release-period", "first-period"] = Field(
        "release-period",
        description="`fishing_share` holds in each cohort's release period, or in period 1 alone "
        "(as the paper prints it).",
    )
    fit: Names = Field(
        [],
        description="Rates to fit: `fishing_mortality`, `emigration`, `tagging_survival`, "
        '`tagging_mortality`, or one period or group, as in "fishing_mortality 2". The rest are '
        "held. A given value is where the search starts.",
    )

    @model_validator(mode="after")
    def _fishing_within_periods(self) -> Self:
        if len(self.fishing_mortality or ()) > self.periods:
            raise ValueError("fishing_mortality lists more rates than there are periods")
        return self


def _groups(options: DynamicsOptions, cohorts: list[Cohort]) -> dict[str, Group]:
    names = list(dict.fromkeys(cohort.group for cohort in cohorts))
    if absent := [g for g in options.groups if name_key(g) not in map(name_key, names)]:
        raise NotEstimableError(
            f"No fish were released with {options.group_by} {listing(absent)}. "
            f"{suggestion(absent[0], names)}"
        )
    given = {name_key(name): group for name, group in options.groups.items()}
    return {name: given.get(name_key(name), Group()) for name in names}


def _names_in_fit(term: Term) -> list[str]:
    """What the option `fit` may call a rate."""
    return (
        ["tagging_survival", "survival"] if term == _SURVIVAL else [term.quantity.name, str(term)]
    )


class _Dynamics:
    """The model, with its `rates` in one vector: F by period, then E, A, X by group, and M."""

    def __init__(self, records: Records, options: DynamicsOptions, returns: PeriodReturns) -> None:
        self.options, self.returns = options, returns
        self.groups = _groups(options, returns.cohorts)
        fishing = options.fishing_mortality
        if fishing is None:
            if not len(with_returns := np.flatnonzero(returns.observed.any(axis=0))):
                raise NotEstimableError(
                    "No tag was returned in a whole period, so F cannot be fitted."
                )
            fishing = [_STARTING_RATE] * (int(with_returns[-1]) + 1)
        self.n_fished = len(fishing)
        given: dict[Term, object] = {
            PERIOD_FISHING_MORTALITY.at(period=i): rate for i, rate in enumerate(fishing, 1)
        }
        given[EMIGRATION.at()] = options.emigration
        given[_SURVIVAL] = options.tagging_survival
        for name, group in self.groups.items():
            own = group.tagging_mortality
            term = TAGGING_MORTALITY.at(group_stratum(options, name))
            given[term] = options.tagging_mortality if own is None else own
        if options.natural_mortality is not None:
            given[quantities.NATURAL_MORTALITY.at()] = options.natural_mortality
        self.terms = list(given)
        self.is_mixed = np.array([each.is_mixed_in(self.n_fished) for each in returns.cohorts])
        # No return informs the F of a period in which the tagged fish are all still mixing.
        self.unseen = np.zeros(len(given), dtype=np.bool_)
        self.unseen[: self.n_fished] = ~self.is_mixed.any(axis=0) & bool(options.mixing_days)
        known = {_SURVIVAL: TagFate(records).tagging_survival}
        self.rates = JointRates.read(records.inputs, given, known)
        self.free = self._free()

    def _free(self) -> Flags:
        """Which rates are fitted. The F of a period after the follow-up is held."""
        asked = self.options.fit + ([] if self.options.fishing_mortality else ["fishing_mortality"])
        names = [_names_in_fit(term) for term in self.terms]
        free = np.zeros(len(names), dtype=np.bool_)
        for name in asked:
            chosen = [name_key(name) in map(name_key, each) for each in names]
            if not any(chosen):
                known = dict.fromkeys(one for each in names for one in each)
                raise NotEstimableError(
                    f"There is no rate '{name}' to fit. {suggestion(name, known)}"
                )
            free |= chosen
        free[self.returns.n_followed_up : self.n_fished] = False
        if free.any() and self.unseen[: min(self.returns.n_followed_up, self.n_fished)].all():
            raise NotEstimableError("No tag came back in a whole period after mixing_days.")
        return free & ~self.unseen

    def path(self, values: Floats, cohort: Cohort) -> StockPath:
        options, group = self.options, self.groups[cohort.group]
        emigration, survival, *mortalities = values[self.n_fished :]
        yearly = sum(mortalities[len(self.groups) :])
        fishing = np.append(values[: self.n_fished], np.zeros(options.periods - self.n_fished))
        reduced = cohort.period if options.reduced_fishing == "release-period" else 1
        fishing[reduced - 1] *= group.fishing_share
        return follow_cohort(
            n_released=cohort.n_released,
            release_period=cohort.period,
            fishing_mortality=fishing,
            emigration=emigration,
            survival=survival,
            tagging_mortality=mortalities[list(self.groups).index(cohort.group)],
            decay_power=options.decay_power if group.decay_power is None else group.decay_power,
            clock=options.clock,
            release_days=cohort.days,
            natural_mortality=yearly * options.period / DAYS_PER_YEAR,
            mixing=cohort.mixing,
        )

    def expected(self, values: Floats, cohorts: list[Cohort] | None = None) -> Floats:
        """Returns by cohort in the periods of fishing, with none after the follow-up."""
        paths = (self.path(values, cohort) for cohort in cohorts or self.returns.cohorts)
        caught = np.array([path.caught[: self.n_fished] for path in paths])
        caught[:, self.returns.n_followed_up :] = 0
        return caught


def _fished_periods(result: Result, model: _Dynamics) -> Flags:
    """Which periods have fishing that is followed up. Returns from the others are left out."""
    returns, rows = model.returns, model.returns.rows
    fished = np.zeros(model.options.periods, dtype=np.bool_)
    fished[: model.n_fished] = (model.free | (model.rates.values > 0))[: model.n_fished]
    fished[returns.n_followed_up :] = False
    rows.leave_out("in a period without fishing", rows["kept"] * ~fished[rows["period"] - 1])
    if count := returns.observed[:, ~fished].sum():
        result.warn(
            "returns_outside_fishing",
            f"{plural(round(count, 1), 'return')} left out, from periods in which F is 0.",
        )
    return fished


def _fit(model: _Dynamics, observed: Floats, fished: Flags) -> Fit:
    returns, parameters = model.returns, {}
    for term, value, free in zip(model.terms, model.rates.values, model.free, strict=True):
        top = 1 if term == _SURVIVAL else _HIGHEST_RATE
        # A fitted rate starts clear of its bounds, where some returns could be impossible.
        start = min(max(value, 0.01), 0.99 * top) if free else value
        parameters[term] = Parameter(start, "log", highest=top, held=not free)
    fit = fit_returns(
        expected=model.expected,
        observed=observed,
        n_released=np.array([cohort.n_released for cohort in returns.cohorts]),
        rates=parameters,
        n_cells=int((model.is_mixed & fished[: model.n_fished]).sum()),
        held_covariance=model.rates.covariance,
        added_covariance=returns.added_covariance(model.n_fished),
    )
    rows, parts = returns.rows, returns.parts
    counts = rows["n_corrected"] * rows["kept"] * fished[rows["period"] - 1]
    between = between_groups(
        fit,
        expected=lambda at: model.expected(at, parts),
        cohorts=np.array([part.number for part in parts]),
        n_released=np.array([part.n_released for part in parts]),
        n_returned=np.bincount(rows["part"], counts, len(parts)).astype(float),
        dispersion=returns.dispersion,
    )
    return replace(fit, covariance=fit.covariance + between)


def _warn_of_errors_left_out(records: Records, model: _Dynamics, fit: Fit) -> None:
    returns = model.returns
    if returns.rows["n_adjusted"].any():
        records.result.warn(
            "adjusted_returns",
            "Returns that were adjusted before publication are fitted as if they were counts, "
            "so the intervals are somewhat too narrow.",
        )
    if returns.reporting_rate.value != 1 and returns.unobserved.any():
        records.inputs.warn_of_unknown_errors({"reporting_rate": returns.reporting_rate})
    if (
        exact := ~model.free & ~model.unseen & (fit.values > 0) & (np.diag(fit.covariance) == 0)
    ).any():
        names = listing((fit.names[i] for i in np.flatnonzero(exact)), most=20)
        records.result.warn("error_left_out", f"The intervals take {names} as exact.")


def _rates(model: _Dynamics, values: Floats, covariance: Floats) -> dict[Term, Estimate | None]:
    rates: dict[Term, Estimate | None] = {}
    fitted = model.free & covariance.any()
    for i, term in enumerate(model.terms):
        value, error = float(values[i]), math.sqrt(covariance[i, i])
        if model.unseen[i] and model.options.fishing_mortality is None:
            rates[term] = None
        elif (error or fitted[i]) and value == 0 and term.quantity == PERIOD_FISHING_MORTALITY:
            # The exact Poisson limit for a count of zero, over the returns per unit of F.
            exposure = numeric_jacobian(lambda at: model.expected(at).sum(axis=0), values)[i, i]
            rates[term] = Estimate(0.0, None, 0.0, -math.log(TAIL) / exposure if exposure else None)
        else:
            rates[term] = rate_with_limits(value, error, share=term == _SURVIVAL)
    return rates


def _fish(model: _Dynamics, values: Floats, covariance: Floats) -> dict[Term, Estimate | None]:
    """The fish that reach home, and those that are caught on the ground."""
    cohorts, n_fished, home = model.returns.cohorts, model.n_fished, model.returns.home

    def fish(at: Floats) -> Floats:
        """A row for each cohort and one for all: returns by period, then arrivals."""
        paths = (model.path(at, cohort) for cohort in cohorts)
        rows = np.array([[*path.caught[:n_fished], path.emigrated[-1]] for path in paths])
        return np.append(rows, rows.sum(axis=0))

    shape = len(cohorts) + 1, n_fished + 1
    means, errors = fish(values).reshape(shape), propagate(fish, values, covariance).reshape(shape)
    counts = [(each.stratum, each.n_released, home[each.number]) for each in cohorts]
    counts.append(({}, sum(each.n_released for each in cohorts), home.sum()))
    found: dict[Term, Estimate | None] = {}
    for i, (stratum, n_released, n_home) in enumerate(counts):
        arrivals = with_limits(means[i, -1], errors[i, -1], n_released)
        found[quantities.HOME_ARRIVALS.at(stratum)] = arrivals
        if model.options.home_area:
            found[HOME_RETURNS.at(stratum)] = Estimate(n_home)
            found[HOME_RETURN_RATE.at(stratum)] = home_return_rate(n_home, n_released, arrivals)
    for i, cohort in enumerate(cohorts):
        for j in range(cohort.period - 1, n_fished):
            term = MODELLED_RETURNS.at(cohort.stratum, period=j + 1)
            found[term] = with_limits(means[i, j], errors[i, j], cohort.n_released)
    return found


def _add_tables(result: Result, model: _Dynamics, values: Floats) -> None:
    returns = model.returns
    for cohort, observed in zip(returns.cohorts, returns.observed, strict=True):
        name, path = stratum_name(cohort.stratum), model.path(values, cohort)
        add_stock_path(result, name, path, cohort.period)
        shown = np.arange(cohort.period - 1, model.n_fished)
        seen = np.where(shown < returns.n_followed_up, observed[shown], np.nan)
        fitted = path.caught[shown]
        add_fitted_returns(
            result,
            shown + 1,
            f"periods of {model.options.period} days",
            fitted=fitted,
            observed=seen,
            residuals=np.where(fitted > 0, deviance_residuals(seen, fitted), np.nan),
            cohort=name,
        )


@method(
    version=3,
    gives=[
        TOTAL_MODELLED_RETURNS,
        MODELLED_RETURNS,
        OBSERVED_RETURNS,
        EARLY_EXCESS,
        PERIOD_FISHING_MORTALITY,
        EMIGRATION,
        quantities.TAGGING_SURVIVAL,
        TAGGING_MORTALITY,
        quantities.NATURAL_MORTALITY,
        quantities.HOME_ARRIVALS,
        HOME_RETURNS,
        HOME_RETURN_RATE,
        PERIODS,
        *_MEASURES,
        quantities.PARAMETER_CORRELATION,
    ],
    reads=["releases", "recaptures"],
    tables=["fitted_returns", "stock_paths"],
    warnings={
        "returns_outside_fishing": WarningCode(
            "warning",
            "Returns from periods without fishing are left out.",
            "If they were taken at home, name their areas in home_area.",
        ),
    },
)
def tag_dynamics(records: Records, options: DynamicsOptions, result: Result) -> None:
    """Which rates of fishing, emigration and tagging mortality give the returns seen?"""
    is_fitted = bool(options.fit) or options.fishing_mortality is None
    returns = read_period_returns(records, options, grouped=bool(options.groups), fitted=is_fitted)
    model = _Dynamics(records, options, returns)
    if is_fitted and returns.n_followed_up < model.n_fished and not options.complete_until:
        result.warn(
            "part_year",
            f"No whole period after {returns.n_followed_up} has returns, so later F stay as given.",
        )
    fished = _fished_periods(result, model)
    observed = (returns.observed * fished)[:, : model.n_fished]

    fit = _fit(model, observed, fished) if model.free.any() else None
    joint = fit or model.rates
    values = joint.values
    covariance = np.zeros_like(fit.covariance) if fit and fit.inseparable else joint.covariance

    def total(at: Floats) -> Floats:
        return np.array([model.expected(at).sum()])

    modelled = with_limits(total(values)[0], propagate(total, values, covariance)[0])
    result.add(TOTAL_MODELLED_RETURNS, modelled)
    result.add(OBSERVED_RETURNS, observed.sum())
    result.add(EARLY_EXCESS, returns.early_excess)
    rates = _rates(model, values, covariance)
    derived = _fish(model, values, covariance) | {PERIODS.at(): Estimate(options.periods)}
    if fit:
        add_fit(
            result,
            fit,
            rates,
            derived=derived,
            measures=_MEASURES,
            inseparable="Very different values fit about as well, so no errors are given.",
            needs_all=True,
            level=0.01,
        )
        _warn_of_errors_left_out(records, model, fit)
    else:
        result.add_all(rates | derived)
        model.rates.warn_of_unknown_errors(records.inputs)
    add_correlations(result, model.terms, joint.covariance)
    _add_tables(result, model, values)
