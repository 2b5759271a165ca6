"""Mortality and migration between areas, from the pattern of returns over the years."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.estimators.movement.box_fit import BoxFit, fit_releases
from tagledger.pipeline.estimators.movement.box_model import (
    emigration_ratio,
    expected_returns,
    reachable,
    return_pattern,
)
from tagledger.pipeline.methods.movement.box_options import Boxes, BoxOptions, build_boxes
from tagledger.pipeline.methods.movement.box_returns import BoxReturns, read_returns
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out
from tagledger.pipeline.results.result import Result, stratum_name

_YEARS_TO_COME = 50


def _stratum(*parts: object) -> str:
    return stratum_name(*(part for part in parts if part != ""))


def _shared_returns(
    context: Context, options: BoxOptions, returns: BoxReturns, models: list[Boxes]
) -> BoxReturns:
    """Deviances compare only on the same returns: those that every model can explain."""
    reached = np.all([reachable(boxes.routes()) for boxes in models], axis=0)
    names = [name_key(name) for name in options.fit_areas or options.area_names]
    wanted, rows = np.isin(list(options.area_names), names), returns.rows
    rows = context.keep(
        "recaptures", rows, rows["end"].isin(np.flatnonzero(wanted)), "not in fit_areas"
    )
    on_route = pd.Series(reached[rows["start"].to_numpy(), rows["end"].to_numpy()], rows.index)
    if count := rows.loc[~on_route, "n_recaptured"].sum():
        areas = [models[0].names[k] for k in np.unique(rows.loc[~on_route, "end"])]
        context.result.warn(
            "returns_off_route",
            f"{plural(count, 'return')} left out, from {listing(areas)}, which a model "
            "gives those fish no route to.",
        )
    rows = context.keep("recaptures", rows, on_route, "no route to its area")
    if rows.empty and options.fit != "forward":
        raise NotEstimableError("There are no returns from the areas that are to be fitted.")
    counts = returns.releases.counts * (reached & wanted)[:, :, None]
    return replace(returns, rows=rows, releases=replace(returns.releases, counts=counts))


def _fit(result: Result, options: BoxOptions, boxes: Boxes, returns: BoxReturns) -> BoxFit:
    given = [area.get("total_mortality") for area in boxes.rates]
    visited = np.flatnonzero(reachable(boxes.routes())[returns.cohorts].any(axis=0))
    if options.fit == "forward" and (unknown := [boxes.names[k] for k in visited if not given[k]]):
        raise NotEstimableError(f"A forward run needs the total_mortality of {listing(unknown)}.")

    # Emigration only scales an area's returns, unless fish can get there in more than one way.
    for k in visited:
        rate = boxes.rates[k].get("emigration")
        if rate and (options.fit == "forward" or not rate.value or rate.standard_error == 0):
            continue
        routes, slower = boxes.routes(), boxes.routes()
        slower[k] /= 2
        mortality = 1 + routes.sum(axis=1)
        one, other = (
            return_pattern(total_mortality=mortality, routes=r, years=(1, 3))[returns.cohorts]
            for r in (routes, slower)
        )
        if np.allclose(one, other, rtol=0, atol=1e-9):
            continue
        if not rate:
            raise NotEstimableError(
                f"The pattern depends on the emigration of {boxes.names[k]}. Give it under areas."
            )
        result.warn("error_left_out", f"The error of {boxes.names[k]}'s emigration is left out.")
    stepwise = options.fit == "stepwise"
    return fit_releases(
        returns.releases, boxes.routes(), given, boxes.least_mortality, stepwise=stepwise
    )


def _report_mortality(result: Result, model: str, boxes: Boxes, fit: BoxFit) -> None:
    subject = f"The fit of {model}" if model else "The fit"
    held = {
        f"the Z of {name}": z
        for name, rates in zip(boxes.names, boxes.rates, strict=True)
        if (z := rates.get("total_mortality"))
    }
    if fit.fitted_areas:
        say_errors_left_out(result, held)
    profiled = set(fit.fitted_areas if fit.separable else ()) - set(fit.on_bound)
    for k, name in enumerate(boxes.names):
        mortality = fit.total_mortality[k]
        if k in fit.fitted_areas or mortality is None:
            result.add("total_mortality", mortality, "per year", _stratum(model, name))
        if mortality is None:
            result.warn("no_returns", f"{subject} has no returns that bear on the Z of {name}.")
        elif k in profiled and None in (mortality.lower, mortality.upper):
            result.warn("open_interval", f"{subject} leaves a limit of the Z of {name} open.")


def _report_patterns(
    result: Result, model: str, boxes: Boxes, returns: BoxReturns, fit: BoxFit
) -> None:
    reach = reachable(boxes.routes())
    unknown = np.array([z is None for z in fit.total_mortality])
    for start in returns.cohorts:
        cohort = boxes.names[start] if len(returns.cohorts) > 1 else ""
        for k in np.flatnonzero(reach[start]):
            if (unknown & reach[start] & reach[:, k]).any():
                continue
            where, observed = _stratum(model, cohort, boxes.names[k]), returns.counts[start, k]
            total, residuals = observed.sum(), fit.residuals[start, k]
            if total:
                result.add("deviance", float(fit.area_deviances[start, k]), stratum=where)
            for step, share in enumerate(fit.shares[start, k]):
                year = returns.releases.first_year + step
                is_seen = total and fit.fitted[start, k, step]
                if not fit.fitted_areas:
                    result.add("return_share", share, stratum=_stratum(where, year))
                result.add_row(
                    "fitted_returns",
                    model=model or None,
                    cohort=boxes.names[start],
                    area=boxes.names[k],
                    period=year,
                    period_unit="years at large",
                    observed=observed[step] if is_seen else None,
                    fitted=fit.fitted[start, k, step] if is_seen else None,
                    fitted_share=share,
                    residual=residuals[step] if is_seen else None,
                )


def _totals(
    options: BoxOptions, boxes: Boxes, returns: BoxReturns, fit: BoxFit
) -> tuple[Floats, Floats]:
    """Returns by areas of release and recapture: those seen, and with those still to come."""
    releases, seen = returns.releases, returns.releases.by_cohort().sum(axis=3)
    if returns.rows["cohort"].isna().all():
        return seen.sum(axis=0), seen.sum(axis=0)
    mortality = np.array([z.value if z else 1.0 for z in fit.total_mortality])
    n_years = 0 if options.years else releases.counts.shape[3] + _YEARS_TO_COME
    shares = releases.watched(releases.patterns(mortality, boxes.routes(), n_years)).sum(axis=3)
    return seen.sum(axis=0), (seen / np.maximum(shares, 1e-300)).sum(axis=0)


def _report_totals(
    result: Result, options: BoxOptions, model: str, boxes: Boxes, returns: BoxReturns, fit: BoxFit
) -> None:
    routes, mortality = boxes.routes(), fit.total_mortality
    reach, (seen, in_all) = reachable(routes), _totals(options, boxes, returns, fit)
    unknown = np.isnan(boxes.values("emigration", np.nan)) | [z is None for z in mortality]
    for start in returns.cohorts:
        cohort = boxes.names[start] if len(returns.cohorts) > 1 else ""
        for k in np.flatnonzero(reach[start]):
            fishing, total = boxes.rates[k].get("fishing_mortality"), mortality[k]
            if fishing is None or total is None:
                continue
            if not (unknown & reach[start] & reach[:, k]).any():
                expected = expected_returns(
                    total_mortality=np.array([z.value if z else 1e3 for z in mortality]),
                    routes=routes,
                    fishing_mortality=boxes.values("fishing_mortality", 0.0) * boxes.reporting,
                )
                where = _stratum(model, cohort, boxes.names[k])
                result.add("expected_returns", 1000 * expected[start, k], "per 1000 fish", where)
            sources = np.flatnonzero((routes[:, k] > 0) & reach[start])
            if k == start or len(sources) != 1:
                continue
            source, found = sources[0], seen[start]
            # The returns of the release year are dropped, and most of those are at the start.
            if source == start or not all(found[[source, k]] * boxes.reporting[[source, k]]):
                continue
            if fishing.value > 0:
                ratio = emigration_ratio(
                    returns_here=found[source],
                    returns_next=found[k],
                    total_next=total,
                    fishing_next=fishing,
                ).scaled(boxes.reporting[source] / boxes.reporting[k] / boxes.shares[source, k])
                ratio = ratio.scaled(
                    in_all[start, k] / found[k] * found[source] / in_all[start, source]
                )
                where = _stratum(model, cohort, boxes.names[source], boxes.names[k])
                result.add("emigration_ratio", ratio, stratum=where)
                name = boxes.names[k]
                say_errors_left_out(
                    result, {f"the F of {name}": fishing, f"the Z of {name}": total}
                )


def _compare(result: Result, fits: dict[str, BoxFit], areas: list[str]) -> None:
    report_fit(
        result,
        fits,
        names=[f"the Z of {area}" for area in areas],
        quantities=("deviance",),
        inseparable="A total_mortality can be given.",
        needs_all=True,
        level=0.01,
    )
    for model in filter(None, fits):
        result.add("delta_aic", fits[model].aic - min(f.aic for f in fits.values()), stratum=model)


def run(context: Context, options: BoxOptions) -> None:
    result = context.result
    models = {name: build_boxes(context, options, r) for name, r in options.routings.items()}
    returns = _shared_returns(context, options, read_returns(context, options), [*models.values()])
    fits: dict[str, BoxFit] = {}
    for model, boxes in models.items():
        try:
            fit = fits[model] = _fit(result, options, boxes, returns)
        except NotEstimableError as error:
            if not model:
                raise
            result.add("deviance", None, stratum=model)
            result.warn("model_not_estimable", f"{model}: {error}")
            continue
        _report_mortality(result, model, boxes, fit)
        _report_patterns(result, model, boxes, returns, fit)
        _report_totals(result, options, model, boxes, returns, fit)
    if not fits:
        raise NotEstimableError(f"No model could be fitted. {result.messages}")
    if returns.counts.any():
        _compare(result, fits, boxes.names)


METHOD = Method(
    version=2,
    options=BoxOptions,
    run=run,
    question="Which routes between areas, and what mortality in each, explain when tags come back?",
    formula="""\
dN_j/dt = sum_i E_ij N_i - Z_j N_j,   Z = F + M + tag loss + emigration
returns in area j and year t are proportional to the integral of N_j over that year
deviance = 2 sum(observed ln(observed / fitted))""",
    details="""\
The equations are solved exactly, by the matrix exponential. Returns are pooled by calendar year,
and the year of release is dropped. Only the pattern over the years within each area is fitted, as
a multinomial, so reporting rates need not be known. Each release area is a cohort of its own.

An area's Z is its `total_mortality`, or the sum of its rates when F, M and any emigration are all
given. Any other Z is fitted: all at once (`joint`), or downstream, each to its own area's returns
(`stepwise`). Emigration is needed only where it shapes a pattern, as when two routes lead to one
area. Intervals are profile intervals, widened by the errors of any Z that was given or fitted in
an earlier step. A plain number counts as exact, with a warning.

A stratum names the model and the release area, where there are several, and then the area.
`models` are compared on the same returns. `expected_returns` needs the area's F and every
emigration on the way to it. `emigration_ratio` is given for an area beyond the release area that
is the only source of the next, when that one's F is known. It takes the returns within `years` as
the totals, raised by the fitted pattern for any years that a dated release has yet to reach.

The paper pools releases that had all run out. Here each year's release has its own time of
release, and counts for the whole years before the [end of complete returns](../follow-up.md).
Where three release groups or more differ beyond chance, that widens the intervals.""",
    assumptions=(
        "Rates and reporting are constant over the years within each area, and within the year.",
        "Fish move and die independently, and meet an area's rates as soon as they arrive.",
        "Only `expected_returns` and `emigration_ratio` rest on `reporting_rate` (default 1).",
    ),
    quantities={
        "total_mortality": "Z of each area where it was fitted.",
        "emigration_ratio": "E/F of an area, from its returns and those of the next.",
        "deviance": "Of each model, and of each area within it.",
        "delta_aic": "A model's AIC less that of the best.",
        "return_share": "When nothing is fitted: each year's share of an area's returns.",
        "expected_returns": "Returns over all time per 1,000 fish released, at the stated rates.",
    },
    reads=("recaptures",),
    tables=("fitted_returns", "model_fits"),
    example="""\
[[analysis]]
name = "migration"
method = "box_migration"
release_area = "West"
years = [1, 10]
areas.West.total_mortality = 0.83
areas.East = { total_mortality = 0.83, emigration = 0.1 }
models.linear = { West = "East", East = "Iceland" }
models.triangular = { West = { East = 0.8, Iceland = 0.2 }, East = "Iceland" }
""",
    source="Hovgård, Riget and Lassen (1989).",
)
