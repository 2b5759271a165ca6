"""Fishing, emigration and tagging mortality, from returns by cohort and period."""

import math
from dataclasses import replace

import numpy as np

from tagledger.pipeline.common.text import listing, plural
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
    home_return_rate,
)
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.fits import add_fit, add_fitted_returns
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.period_rates import (
    EMIGRATION,
    HOME_RETURN_RATE,
    PERIOD_FISHING_MORTALITY,
    PERIODS,
    add_correlations,
    add_stock_path,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.period_returns import (
    read_period_returns,
)
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.methods.mortality.dynamics_model import (
    SHARES,
    TAGGING_MORTALITY,
    Dynamics,
    DynamicsOptions,
)
from tagledger.pipeline.results.result import Result

TOTAL_MODELLED_RETURNS = Quantity(
    "total_modelled_returns", "The model's returns from the ground, within the follow-up.", "fish"
)
MODELLED_RETURNS = Quantity("modelled_returns", "The same, by cohort and period.", "fish")
OBSERVED_RETURNS = Quantity("observed_returns", "Corrected returns in periods of fishing.", "fish")
EARLY_EXCESS = Quantity("early_excess", "Those taken off as an excess of the first days.", "fish")
HOME_RETURNS = Quantity("home_returns", "Tags returned from `home_area`; also by cohort.", "fish")
_MEASURES = (quantities.DEVIANCE, quantities.DEGREES_OF_FREEDOM)
_HIGHEST_RATE = 20.0


def _fished_periods(result: Result, model: Dynamics) -> Flags:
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


def _fit(model: Dynamics, observed: Floats, fished: Flags) -> Fit:
    returns, parameters = model.returns, {}
    for term, value, free in zip(model.terms, model.rates.values, model.free, strict=True):
        top = 1 if term in SHARES else _HIGHEST_RATE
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


def _warn_of_errors_left_out(records: Records, model: Dynamics, fit: Fit) -> None:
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


def _rates(model: Dynamics, values: Floats, covariance: Floats) -> dict[Term, Estimate | None]:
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
            rates[term] = rate_with_limits(value, error, share=term in SHARES)
    return rates


def _fish(model: Dynamics, values: Floats, covariance: Floats) -> dict[Term, Estimate | None]:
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


def _add_tables(result: Result, model: Dynamics, values: Floats) -> None:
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
        quantities.FIRST_RETENTION,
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
    model = Dynamics(records, options, returns)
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
