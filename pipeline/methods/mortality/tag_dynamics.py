"""Fishing, emigration and tagging mortality, from returns by cohort and period."""

import math
from dataclasses import replace

import numpy as np

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.delta_method import (
    numeric_jacobian,
    propagate,
    with_limits,
)
from tagledger.pipeline.estimators.common.estimate import (
    TAIL,
    Z_95,
    Estimate,
    Flags,
    Floats,
    proportion,
)
from tagledger.pipeline.estimators.common.fit import Fit, Parameter
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.mortality.return_fit import fit_returns
from tagledger.pipeline.methods.mortality.dynamics_model import DynamicsModel, DynamicsOptions
from tagledger.pipeline.methods.mortality.period_rates import (
    add_correlations,
    add_path,
    read_rates,
    say_rates_exact,
)
from tagledger.pipeline.methods.mortality.period_returns import PeriodReturns, read_period_returns
from tagledger.pipeline.methods.mortality.period_scatter import group_covariance
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out
from tagledger.pipeline.methods.shared.survival_option import flag_above_one
from tagledger.pipeline.results.result import Result, stratum_name

_HIGHEST_RATE = 20.0


def _parameters(model: DynamicsModel, values: Floats, free: Flags) -> dict[str, Parameter]:
    """A fitted rate starts clear of its bounds, where some returns could be impossible."""
    parameters = {}
    for rate, value, fitted in zip(model.rates, values, free, strict=True):
        top = 1 if rate.quantity == "survival" else _HIGHEST_RATE
        start = min(max(value, 0.01), 0.99 * top) if fitted else value
        parameters[rate.name] = Parameter(start, "log", highest=top, held=not fitted)
    return parameters


def _judge(result: Result, fit: Fit, free: Flags) -> None:
    report_fit(
        result,
        fit,
        quantities=("deviance", "degrees_of_freedom"),
        inseparable="Very different values fit about as well, so no errors are given.",
        needs_all=True,
        level=0.01,
    )
    if (exact := ~free & (fit.values > 0) & (np.diag(fit.covariance) == 0)).any():
        names = listing((fit.names[i] for i in np.flatnonzero(exact)), most=20)
        result.warn("error_left_out", f"The intervals take {names} as exact.")


def _add_rates(
    result: Result, model: DynamicsModel, values: Floats, errors: Floats, fitted: Flags
) -> None:
    for i, rate in enumerate(model.rates):
        value, error, share = float(values[i]), float(errors[i]), rate.quantity == "survival"
        estimate = with_limits(value, error, 1.0 if share else None)
        if (error or fitted[i]) and value == 0 and rate.quantity == "fishing_mortality":
            # The exact Poisson limit for a count of zero, over the returns per unit of F.
            exposure = numeric_jacobian(lambda at: model.expected(at).sum(axis=0), values)[i, i]
            estimate = Estimate(0.0, None, 0.0, -math.log(TAIL) / exposure if exposure else None)
        elif error and value == 0:
            estimate = Estimate(0.0, error, 0.0, Z_95 * error)
        elif error and share and value == 1:
            estimate = Estimate(1.0, error, math.exp(-Z_95 * error), 1.0)
        result.add(rate.quantity, estimate, "" if share else "per period", rate.stratum)


def _add_fish(
    result: Result, model: DynamicsModel, returns: PeriodReturns, values: Floats, covariance: Floats
) -> None:
    def fish(at: Floats) -> Floats:
        """A row for each cohort and one for all: returns by period, then arrivals."""
        rows = np.array([[*p.caught[: model.n_fished], p.emigrated[-1]] for p in model.paths(at)])
        return np.append(rows, rows.sum(axis=0))

    shape = len(model.cohorts) + 1, model.n_fished + 1
    means, errors = fish(values).reshape(shape), propagate(fish, values, covariance).reshape(shape)
    home = [*returns.home, returns.home.sum()]
    released = [cohort.n_released for cohort in model.cohorts]
    released.append(sum(released))
    for i, name in enumerate([*(cohort.name for cohort in model.cohorts), ""]):
        arrivals = with_limits(means[i, -1], errors[i, -1], released[i])
        result.add("home_arrivals", arrivals, "fish", name)
        if not model.options.home_area:
            continue
        result.add("home_returns", home[i], "fish", name)
        rate = None
        if arrivals.value and home[i] <= released[i]:
            rate = proportion(home[i], released[i]).scaled(released[i] / arrivals.value)
            if errors[i, -1] and rate.value:
                carried = rate.value * errors[i, -1] / arrivals.value
                rate = with_limits(rate.value, math.hypot(rate.standard_error or 0, carried))
        result.add("home_return_rate", rate, stratum=name)

    for i, (cohort, path) in enumerate(zip(model.cohorts, model.paths(values), strict=True)):
        add_path(result, cohort.name, path, cohort.period)
        residuals, total = deviance_residuals(returns.observed[i], path.caught), path.caught.sum()
        for j in range(cohort.period - 1, model.n_fished):
            estimate = with_limits(means[i, j], errors[i, j], cohort.n_released)
            result.add("modelled_returns", estimate, "fish", stratum_name(cohort.name, j + 1))
            result.add_row(
                "fitted_returns",
                cohort=cohort.name,
                period=j + 1,
                period_unit=f"periods of {model.options.period_days} days",
                observed=returns.observed[i, j] if j < returns.n_watched else None,
                fitted=path.caught[j],
                fitted_share=path.caught[j] / total if total else None,
                residual=residuals[j] if path.caught[j] and j < returns.n_watched else None,
            )


def run(context: Context, options: DynamicsOptions) -> None:
    result = context.result
    is_fitted = bool(options.fit) or options.fishing_mortality is None
    returns = read_period_returns(context, options, grouped=bool(options.groups), fitted=is_fitted)
    model = DynamicsModel(options, returns)
    values, covariance = read_rates(context, model.rates)
    free, n_fished = model.free(), model.n_fished

    if is_fitted and returns.n_watched < n_fished and not options.complete_until:
        result.warn(
            "part_year",
            f"No whole period after {returns.n_watched} has returns, so later F stay as given.",
        )

    fished = np.zeros(options.periods, dtype=np.bool_)
    fished[:n_fished] = (free | (values > 0))[:n_fished]
    fished[returns.n_watched :] = False
    unfished = returns.rows[~returns.rows["period"].isin(np.flatnonzero(fished) + 1)]
    context.leave_out("recaptures", unfished, "in a period without fishing", unfished["kept"])
    if count := returns.observed[:, ~fished].sum():
        result.warn(
            "returns_outside_fishing",
            f"{plural(round(count, 1), 'return')} left out, from periods in which F is 0.",
        )
    observed = (returns.observed * fished)[:, :n_fished]
    n_cells = sum(int(fished[cohort.period - 1 :].sum()) for cohort in model.cohorts)

    fit = None
    if free.any():
        fit = fit_returns(
            expected=model.expected,
            observed=observed,
            n_released=np.array([cohort.n_released for cohort in model.cohorts]),
            rates=_parameters(model, values, free),
            n_cells=n_cells,
            held_covariance=covariance,
            added_covariance=returns.added_covariance(n_fished),
        )
        fit = replace(
            fit, covariance=fit.covariance + group_covariance(model, returns, fit, fished)
        )
        values = fit.values
        covariance = np.zeros_like(covariance) if fit.inseparable else fit.covariance
        if returns.has_adjusted:
            result.warn(
                "adjusted_returns",
                "Returns that were adjusted before publication are fitted as if they were counts, "
                "so the intervals are somewhat too narrow.",
            )
        if returns.reporting_rate != 1 and returns.unobserved.any():
            reporting = Estimate(returns.reporting_rate, returns.reporting_error)
            say_errors_left_out(result, {"reporting_rate": reporting})
    else:
        say_rates_exact(context, model.rates)
    flag_above_one(context, Estimate(values[n_fished + 1]))

    def total(at: Floats) -> Floats:
        return np.array([model.expected(at).sum()])

    modelled = with_limits(total(values)[0], propagate(total, values, covariance)[0])
    result.add("total_modelled_returns", modelled, "fish")
    result.add("observed_returns", observed.sum(), "fish")
    result.add("early_excess", returns.early_excess, "fish")
    _add_rates(result, model, values, np.sqrt(np.diag(covariance)), free & covariance.any())
    _add_fish(result, model, returns, values, covariance)
    result.add("periods", options.periods)
    if fit:
        _judge(result, fit, free)
    add_correlations(result, model.rates, fit.covariance if fit else covariance)


METHOD = Method(
    version=2,
    options=DynamicsOptions,
    run=run,
    question="Which rates of fishing, emigration and tagging mortality give the returns seen?",
    formula="""\
dN/dt  = A T [in the release period] - (F + E + x) N     on the fishing ground
dNe/dt = E N - x Ne                                      on the way home
x      = X ((P - t) / (P - 1))^p                         returns are the integral of F N""",
    details="""\
A cohort is the T fish of one group that were tagged in one of the P periods. Its stratum is
`group / release period`, and that of its returns `group / release period / period`. Rates are per
period. The paper's equations as printed do not give its Table 24; the defaults of `clock` and
`reduced_fishing` do.

The paper tags evenly through each release period, in a season that was over. Here fish enter on
their own days, which is the same for a release that spans the period. A fit uses only the whole
periods before the [end of complete returns](../follow-up.md), and holds any F given for the rest.
Release groups that differ beyond chance widen the errors.

With `fishing_mortality` given and no `fit`, the model runs forward. Otherwise the chosen rates are
fitted to the returns from the fishing ground by multinomial likelihood. Returns seldom separate A
from F, or E from X: such a fit names the rates and is marked unreliable. Intervals are on the log
scale (logit for shares), and carry the errors of the reporting rate and of held rates where known.

Returns are divided by the reporting rate, except those of observers. Fish are easily caught again
just after release, so each group's returns within `early_days` are cut to its daily mean over the
next `normal_days`. The paper takes that mean over all recaptures. Figures in `n_adjusted` get
neither correction. The intervals carry the error of the cut. Since returns fall off with time
anyway, it takes a little too much: where there is no excess, set `early_days = 0`.
Returns from `home_area` are neither corrected nor fitted.""",
    assumptions=(
        "A release is tagged evenly through the days that its record gives.",
        "No fish enter the ground, and the emigration rate is constant.",
        "There is no natural mortality. Any that there is hides in E and X.",
        "All groups share F, E and A, apart from `fishing_share`.",
    ),
    quantities={
        "total_modelled_returns": "The model's returns from the ground, in the periods watched.",
        "modelled_returns": "The same, by cohort and period.",
        "observed_returns": "Corrected returns in the periods of fishing.",
        "early_excess": "Corrected returns that were taken off as an excess of the first days.",
        "fishing_mortality": "F, by period.",
        "emigration": "E.",
        "survival": "A.",
        "tagging_mortality": "X, by group.",
        "home_arrivals": "Emigrants alive at the end of the last period; also by cohort.",
        "home_returns": "Tags returned from `home_area`; also by cohort.",
        "home_return_rate": "Home returns over home arrivals; also by cohort.",
        "periods": "P.",
        "deviance": "Deviance of the fit.",
        "degrees_of_freedom": "Cells of returns, less the rates fitted.",
        "parameter_correlation": "Correlation between the errors of two rates.",
    },
    reads=("releases", "recaptures"),
    tables=("fitted_returns", "stock_paths"),
    example="""\
[[analysis]]
name = "dynamics"
method = "tag_dynamics"
fishing_mortality = [0.30, 0.25, 0.05]
emigration = 0.35
survival = 0.5
groups.research = { tagging_mortality = 0.35, decay_power = 2, fishing_share = 0.5 }
groups.commercial = { tagging_mortality = 1.1, decay_power = 5 }
fit = ["fishing_mortality"]
""",
    source="Møller Jensen (1974), section B.5 and Table 24.",
)
