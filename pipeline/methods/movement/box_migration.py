"""Mortality and migration between areas, from the pattern of returns over the years."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.movement.box_fit import BoxFit, fit_releases
from tagledger.pipeline.estimators.movement.box_releases import BoxReleases
from tagledger.pipeline.estimators.movement.boxes import Boxes, complete_rates
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.fits import TOO_NARROW, add_fit, compare_models
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.quantities import DELTA_AIC, DEVIANCE, TOTAL_MORTALITY
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.years_at_large import (
    YEARS_AT_LARGE,
    after_mixing,
    as_if_reported_alike,
    follow_years_at_large,
    mean_release_time,
)
from tagledger.pipeline.kit.tag_fate import TagFate
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.methods.movement.box_options import (
    AreaRates,
    BoxOptions,
    Routes,
    route_shares,
)
from tagledger.pipeline.results.result import Result

EMIGRATION_RATIO = Quantity(
    "emigration_ratio", "E/F of an area, from its returns and those of the next."
)
RETURN_SHARE = Quantity(
    "return_share", "When nothing is fitted: each year's share of an area's returns."
)
EXPECTED_RETURNS = Quantity(
    "expected_returns",
    "Returns over all time per 1,000 fish released, at the stated rates.",
    "per 1000 fish",
)
_GIVEN_RATES = (
    TOTAL_MORTALITY,
    quantities.FISHING_MORTALITY,
    quantities.NATURAL_MORTALITY,
    Quantity("tag_loss", "Rate at which tags are lost.", "per year"),
    Quantity("emigration", "E, the rate at which fish leave an area.", "per year"),
)

WARNINGS = {
    "model_not_estimable": WarningCode(
        "warning",
        "One of the models cannot be fitted.",
        "Mend that model, or leave it out.",
        bears_on=(),
    ),
    "returns_off_route": WarningCode(
        "warning",
        "Returns are left out, from areas that a model cannot reach.",
        "Add the route, or check the areas of those returns.",
    ),
}

_YEARS_TO_COME = 50


@dataclass(frozen=True)
class _Returns:
    """`starts` are the areas of release. `is_dated` if any return has its year of release."""

    releases: BoxReleases
    starts: list[int]
    is_dated: bool

    def stratum(self, model: str, boxes: Boxes, start: int, area: int) -> dict[str, str]:
        release_area = boxes.names[start] if len(self.starts) > 1 else ""
        return {"model": model, "release_area": release_area, "area": boxes.names[area]}


def _boxes(records: Records, options: BoxOptions, routes: Routes) -> Boxes:
    keys, names = list(options.area_names), list(options.area_names.values())
    shares = np.zeros((len(keys), len(keys)))
    for source, targets in routes.items():
        for target, share in route_shares(targets).items():
            shares[keys.index(name_key(source)), keys.index(name_key(target))] += share
    described = {name_key(name): area for name, area in options.areas.items()}
    areas, rates = [described.get(key, AreaRates()) for key in keys], []
    for name, area, exits in zip(names, areas, shares, strict=True):
        given = {
            rate.name: records.inputs.parameter(value, rate.at(area=name))
            for rate in _GIVEN_RATES
            if (value := getattr(area, rate.name)) is not None
        }
        rates.append(complete_rates(name, given, has_exit=bool(exits.any())))
    return Boxes(names, rates, shares, np.array([area.reporting_rate for area in areas]))


def _in_the_model(records: Records, options: BoxOptions, fate: TagFate) -> Rows:
    """The returns, with the numbers of their areas of release (`start`) and recapture (`end`)."""
    by = ["release_area", "area", "release_group", *YEARS_AT_LARGE, *fate.reporting_columns]
    rows = records.recaptures(
        [*dict.fromkeys(by)], origins=("study", "unpublished"), share_out=True
    )
    names, total = options.area_names, rows.total()
    for column in ("release_area", "area", "years_at_large"):
        fits = rows.among(column, names) if "area" in column else rows.known(column)
        if count := rows.total(~fits):
            # A return from some other area is no part of any pattern, so it biases none.
            records.result.warn(
                "returns_unassigned",
                f"{plural(count, 'return')} left out, whose {column} is not in the model "
                f"({listing(rows.subset(~fits).distinct(column)) or 'unknown'}).",
                bias=rows.total(~rows.known(column)) / total,
            )
        rows = rows.keep(fits, f"{column} not in the model")
    start, end = (
        np.argmax([rows.among(column, [name]) for name in names], axis=0)
        for column in ("release_area", "area")
    )
    return rows.assign(start=start, end=end)


def _releases(options: BoxOptions, rows: Rows, first: int, last: int) -> BoxReleases:
    """The fish of one year and area are a cohort. Without returns there is one, which is empty."""
    group = rows.group_numbers("cohort", "start", "release_group")
    n_areas, n_groups = len(options.area_names), group.max(initial=0) + 1
    counts = np.zeros((n_groups, n_areas, n_areas, last - first + 1))
    years = rows["years_at_large"].astype(int) - first
    np.add.at(counts, (group, rows["start"], rows["end"], years), rows.amounts)
    cohort_of_group = np.zeros(n_groups, dtype=np.int64)
    cohort_of_group[group] = rows.group_numbers("cohort", "start")
    cohorts, time = (
        [own for _, own in rows.split("cohort", "start")] or [rows],
        options.release_time,
    )
    reached = np.minimum([max(own["reached"], default=last) for own in cohorts], last)
    return BoxReleases(
        counts=counts,
        first_year=first,
        cohort=cohort_of_group,
        release_time=np.array(
            [mean_release_time(own) if time is None else time for own in cohorts]
        ),
        n_years=reached.astype(np.int64) - first + 1,
    )


def _read_returns(
    records: Records, options: BoxOptions, fate: TagFate, models: list[Boxes]
) -> _Returns:
    """Deviances compare only on the same returns: those that every model can explain."""
    first, last = options.years or (1, math.inf)
    rows, keys = _in_the_model(records, options, fate), list(options.area_names)
    rows = follow_years_at_large(records, options.complete_until, rows, first, last)
    rows, first = after_mixing(rows.subset(rows.amounts > 0), first, options.mixing_days)
    last = max(first, int(last if options.years else max(rows["reached"], default=10)))
    asked = {name_key(name) for name in options.release_area or ()}
    starts = [k for k, key in enumerate(keys) if key in asked or k in rows["start"]]
    if not len(rows):
        reason = f"No returns in years {first} to {last} were released and caught in these areas."
        if options.fit != "forward" or not starts:
            raise NotEstimableError(f"{reason} A forward run with a release_area needs none.")
        records.result.warn("no_returns", reason)
    releases = _releases(options, as_if_reported_alike(records.result, fate, rows), first, last)

    reached = np.all([boxes.reach for boxes in models], axis=0)
    is_fitted = np.isin(keys, [name_key(name) for name in options.fit_areas or keys])
    rows = rows.keep(is_fitted[rows["end"]], "not in fit_areas")
    on_route = reached[rows["start"], rows["end"]]
    strays = listing(models[0].names[k] for k in rows.subset(~on_route).distinct("end"))
    why = f"from {strays}, which a model gives those fish no route to"
    rows = rows.keep(on_route, "no route to its area", warn="returns_off_route", why=why)
    if not len(rows) and options.fit != "forward":
        raise NotEstimableError("There are no returns from the areas that are to be fitted.")
    releases = replace(releases, counts=releases.counts * (reached & is_fitted)[:, :, None])
    return _Returns(releases, starts, bool(rows.known("cohort").any()))


def _fit(result: Result, options: BoxOptions, boxes: Boxes, returns: _Returns) -> BoxFit:
    given, visited = boxes.total_mortality, np.flatnonzero(boxes.reach[returns.starts].any(axis=0))
    if options.fit == "forward" and (unknown := [boxes.names[k] for k in visited if not given[k]]):
        raise NotEstimableError(f"A forward run needs the total_mortality of {listing(unknown)}.")
    for k in visited.tolist():
        rate = boxes.rates[k].get("emigration")
        is_exact = rate and (options.fit == "forward" or not rate.value or rate.standard_error == 0)
        if is_exact or not boxes.emigration_shapes_pattern(k, returns.starts):
            continue
        if not rate:
            raise NotEstimableError(
                f"The pattern depends on the emigration of {boxes.names[k]}. Give it under areas."
            )
        result.warn("error_left_out", f"The error of {boxes.names[k]}'s emigration is left out.")
    stepwise = options.fit == "stepwise"
    return fit_releases(
        returns.releases, boxes.routes, given, boxes.least_mortality, stepwise=stepwise
    )


def _add_mortality(records: Records, model: str, boxes: Boxes, fit: BoxFit) -> None:
    result, subject = records.result, f"The fit of {model}" if model else "The fit"
    if fit.fitted_areas:
        held = zip(boxes.names, boxes.total_mortality, strict=True)
        records.inputs.warn_of_unknown_errors({f"the Z of {name}": z for name, z in held if z})
    profiled = set(fit.fitted_areas if fit.separable else ()) - set(fit.on_bound)
    for k, (name, mortality) in enumerate(zip(boxes.names, fit.total_mortality, strict=True)):
        if k in fit.fitted_areas or mortality is None:
            result.add(TOTAL_MORTALITY, mortality, {"model": model, "area": name})
        if mortality is None:
            result.warn("no_returns", f"{subject} has no returns that bear on the Z of {name}.")
        elif k in profiled and None in (mortality.lower, mortality.upper):
            result.warn("open_interval", f"{subject} leaves a limit of the Z of {name} open.")


def _add_patterns(result: Result, model: str, boxes: Boxes, returns: _Returns, fit: BoxFit) -> None:
    counts, has_pattern = (
        returns.releases.counts.sum(axis=0),
        boxes.has_pattern(fit.total_mortality),
    )
    for start, k in product(returns.starts, range(len(boxes.names))):
        if not has_pattern[start, k]:
            continue
        stratum, observed = returns.stratum(model, boxes, start, k), counts[start, k]
        if observed.any():
            result.add(DEVIANCE, fit.area_deviances[start, k], stratum)
        for step, share in enumerate(fit.shares[start, k]):
            year, fitted = returns.releases.first_year + step, fit.fitted[start, k, step]
            if not fit.fitted_areas:
                result.add(RETURN_SHARE, share, {**stratum, "years_at_large": year})
            # The share is of the whole pattern, so a year that no release has reached has one too.
            result.add_row(
                "fitted_returns",
                model=model or None,
                cohort=boxes.names[start],
                area=boxes.names[k],
                period=year,
                period_unit="years at large",
                observed=observed[step] if fitted else None,
                fitted=fitted or None,
                fitted_share=share,
                residual=fit.residuals[start, k, step] if fitted else None,
            )


def _add_totals(
    records: Records, options: BoxOptions, model: str, boxes: Boxes, returns: _Returns, fit: BoxFit
) -> None:
    releases, mortality, reach = returns.releases, fit.total_mortality, boxes.reach
    expected, seen = boxes.expected_returns(mortality), releases.counts.sum(axis=(0, 3))
    in_all = seen
    if returns.is_dated:
        n_years = releases.counts.shape[3] + (0 if options.years else _YEARS_TO_COME)
        rates = np.array([z.value if z else 1.0 for z in mortality])
        in_all = releases.raised_totals(rates, boxes.routes, n_years)
    for start, (k, total) in product(returns.starts, enumerate(mortality)):
        if total is None or not reach[start, k]:
            continue
        if not np.isnan(expected[start, k]):
            stratum = returns.stratum(model, boxes, start, k)
            records.result.add(EXPECTED_RETURNS, 1000 * expected[start, k], stratum)
        if found := boxes.emigration_ratio(start, k, total, seen[start], in_all[start]):
            (source, ratio), name = found, boxes.names[k]
            stratum = returns.stratum(model, boxes, start, source) | {"to_area": name}
            records.result.add(EMIGRATION_RATIO, ratio, stratum)
            records.inputs.warn_of_unknown_errors(
                {f"the F of {name}": boxes.rates[k]["fishing_mortality"], f"the Z of {name}": total}
            )


def _compare(result: Result, fits: dict[str, BoxFit], areas: list[str]) -> None:
    best = min(fits.values(), key=lambda fit: fit.aic)
    poor_fit = f"It is the best of the models. {TOO_NARROW}" if len(fits) > 1 else TOO_NARROW
    for model, fit in fits.items():
        add_fit(
            result,
            fit,
            measures=[DEVIANCE],
            stratum={"model": model},
            names=[f"the Z of {area}" for area in areas],
            inseparable="A total_mortality can be given.",
            needs_all=True,
            poor_fit=poor_fit if fit is best else None,
            level=0.01,
        )
    compare_models(result, fits)
    for model in filter(None, fits):
        result.add(DELTA_AIC, fits[model].aic - best.aic, {"model": model})


@method(
    version=3,
    gives=[TOTAL_MORTALITY, EMIGRATION_RATIO, DEVIANCE, DELTA_AIC, RETURN_SHARE, EXPECTED_RETURNS],
    reads=["recaptures"],
    tables=["fitted_returns", "model_fits"],
    warnings=WARNINGS,
)
def box_migration(records: Records, options: BoxOptions, result: Result) -> None:
    """Which routes between areas, and what mortality in each, explain when tags come back?"""
    models = {name: _boxes(records, options, routes) for name, routes in options.routings.items()}
    fate = TagFate(records)
    returns = _read_returns(records, options, fate, list(models.values()))
    reported = fate.unobserved_reporting_rate.value
    models = {n: replace(m, reporting=m.reporting * reported) for n, m in models.items()}
    fits: dict[str, BoxFit] = {}
    for model, boxes in models.items():
        try:
            fit = fits[model] = _fit(result, options, boxes, returns)
        except NotEstimableError as error:
            if not model:
                raise
            result.add(DEVIANCE, None, {"model": model})
            result.warn("model_not_estimable", f"{model}: {error}")
            continue
        _add_mortality(records, model, boxes, fit)
        _add_patterns(result, model, boxes, returns, fit)
        _add_totals(records, options, model, boxes, returns, fit)
    if not fits:
        raise NotEstimableError(f"No model could be fitted. {result.messages}")
    if returns.releases.counts.any():
        _compare(result, fits, list(options.area_names.values()))
