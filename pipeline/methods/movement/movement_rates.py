"""Natural mortality, fishing mortality and movement between areas, fitted together."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from tagledger.pipeline.estimators.common.estimate import Flags, Floats
from tagledger.pipeline.estimators.common.quantity import Labelled, Quantity, stratum_name
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.movement.area_batches import (
    LATE,
    NATURAL,
    Batches,
    FishingSeason,
)
from tagledger.pipeline.estimators.movement.area_fit import AreaFit, fit_areas
from tagledger.pipeline.estimators.movement.area_model import AreaModel
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.calendar import Calendar
from tagledger.pipeline.kit.checks import require_few, warn_of_few_recaptures
from tagledger.pipeline.kit.fits import add_fit, add_fitted_returns
from tagledger.pipeline.kit.given_mortality import given_natural_mortality
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import (
    PERIOD,
    FollowUpOptions,
    MixingDays,
    MixingPeriods,
    Overdispersion,
)
from tagledger.pipeline.kit.parameters import RateParameter
from tagledger.pipeline.kit.quantities import CATCHABILITY, MOVEMENT
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.area_batches import (
    UNMIXED,
    has_mixed,
    read_batches,
    read_season,
    take_unmixed,
    with_unmixed,
)
from tagledger.pipeline.kit.tables.area_fishing import (
    AreaFishing,
    read_area_catches,
    read_area_fishing,
)
from tagledger.pipeline.kit.tables.area_returns import AreaReturns, read_area_returns
from tagledger.pipeline.kit.tag_fate import (
    ReportingRate,
    Retention,
    SheddingRate,
    TagFate,
    TaggingSurvival,
)
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

EFFICIENCY = Quantity(
    "efficiency",
    "Share of the tags in a period's catch that the magnets find.",
    counts_as=("efficiency", "reporting_rate"),
)
EXTRA_VARIATION = Quantity(
    "extra_variation", "CV of the returns beyond that of counting, with `overdispersion`."
)
_MEASURES = [quantities.DEVIANCE, quantities.DEGREES_OF_FREEDOM, quantities.AIC, quantities.C_HAT]
_WARNINGS = {
    "catch_unplaced": WarningCode(
        "by size",
        "Catch and effort that belong to no area are left out.",
        "Give those catches their area.",
    ),
    "efficiency_assumed": WarningCode(
        "by size",
        "A factory without a test or a catch is given the efficiency of the others.",
        "Add its magnet tests, or the catches of all factories.",
    ),
    "release_area_unknown": WarningCode(
        "warning",
        "Releases without an area cannot show movement.",
        "Give those releases their area.",
    ),
    "release_time_assumed": WarningCode(
        "note",
        "Releases that are dated only by their year are taken as at its start.",
        "Give their month or day.",
    ),
    "release_time_fitted": WarningCode(
        "warning",
        "Releases that are dated only by their year give too few returns in it for an early start.",
        "Give their month or day. If the fish were slow to mix instead, set mixing_periods.",
    ),
    "released_within_period": WarningCode(
        "by size",
        "Fish that were released during a period count as at large from its start.",
        'Set release_timing = "dated".',
    ),
    "returns_not_expected": WarningCode(
        "by size",
        "Returns are left out, from where the model can have none.",
        "Add the missing catch, effort or magnet test. If fish move that soon, shorten the period.",
    ),
}
_MOST_PERIODS, _MOST_PARAMETERS, _LARGEST_JACOBIAN = 600, 600, 30_000_000
_FEWER = "Use a longer period, fewer areas or releases, constant movement, or fishing by effort."
_LATE = 0.1


class MovementRatesOptions(FollowUpOptions):
    period: Annotated[Literal["month", "quarter", "year"], PERIOD] = "year"
    tagging_survival: TaggingSurvival = 1.0
    reporting_rate: ReportingRate = 1.0
    retention: Retention = None
    shedding_rate: SheddingRate = None
    natural_mortality: RateParameter | None = Field(
        None, description="M, a year. Estimated if absent."
    )
    fishing: Literal["free", "effort"] = Field(
        "free", description="An F for each area and period, or each area's catchability x effort."
    )
    movement: Literal["constant", "seasonal"] = Field(
        "constant", description="One set of shares, or one for each month or quarter of the year."
    )
    # Season files may have 1 or "true" here.
    overdispersion: Annotated[Overdispersion, Strict(False)] = False
    efficiency: Literal["by-time", "pooled"] = Field(
        "by-time", description="A factory's nearest magnet test, or all its tests of the season."
    )
    release_timing: Literal["start", "dated"] = Field(
        "start", description="Fish enter at the start of their period, or on their own dates."
    )
    mixing_periods: MixingPeriods = 0
    mixing_days: MixingDays = 0

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.movement == "seasonal" and self.period == "year":
            raise ValueError('Seasonal movement needs period = "month" or "quarter"')
        if self.mixing_periods and self.mixing_days:
            raise ValueError("Give mixing_periods or mixing_days, not both")
        return self


def _fitted_cells(
    options: MovementRatesOptions, tags: AreaReturns, returns: Rows, fished: Flags, searched: Flags
) -> Flags:
    """Which cells are fitted. The returns in the others are accounted for."""
    at_large = (np.arange(tags.n_periods) - tags.cohorts["period"][:, None])[..., None]
    at_home = np.arange(len(tags.areas)) == tags.cohorts["place"][:, None, None]
    has_moved = (at_large > 0) | ((at_large == 0) & at_home)
    is_fitted, unexpected = np.ones_like(has_moved), "returns_not_expected"
    for reason, kept, code in (
        (UNMIXED, (at_large < 0) | (at_large >= options.mixing_periods), ""),
        (f"in another area in the {options.period} of release", has_moved, unexpected),
        ("in a period and area without effort", fished, unexpected),
        ("in a period and area without a magnet test above zero", searched, unexpected),
    ):
        is_fitted &= kept
        counts = is_fitted[returns["cohort"], returns["period"], returns["place"]]
        returns = returns.keep(counts, reason, warn=code, why=f"found {reason}")
    return np.asarray(is_fitted)


def _model(
    options: MovementRatesOptions,
    tags: AreaReturns,
    fishing: AreaFishing,
    fished: Flags,
    is_fitted: Flags,
    batches: Batches,
    season: FishingSeason | None,
) -> AreaModel:
    calendar, n = tags.calendar, len(tags.areas)
    if options.fishing == "effort":
        effort, numbers = fishing.effort, np.tile(np.arange(n), (tags.n_periods, 1))
    else:
        effort = fished.astype(float)
        numbers = np.maximum(fished.cumsum() - 1, 0).reshape(fished.shape)
    n_seasons = int(calendar.a_year) if options.movement == "seasonal" and n > 1 else 1
    since_1970 = int(Calendar(options.period).number(calendar.origin)) + np.arange(tags.n_periods)
    model = AreaModel(
        batches=batches,
        effort=effort,
        efficiency=fishing.efficiency,
        fishing=numbers,
        season=since_1970 % n_seasons,
        is_fitted=is_fitted & has_mixed(batches, tags.n_periods)[..., None],
        periods_a_year=int(calendar.a_year),
        fishing_season=season,
    )
    count = model.first_move - model.first_fishing + 1 + (int(model.season.max()) + 1) * n * (n - 1)
    most = min(_MOST_PARAMETERS, _LARGEST_JACOBIAN // max(int(is_fitted.sum()), 1))
    require_few(count, most, "The model has {} parameters", _FEWER)
    return model


def _add_rates(
    result: Result, options: MovementRatesOptions, tags: AreaReturns, found: AreaFit
) -> list[str]:
    """Add the figures, and give the names of the parameters."""
    model, areas, step = found.model, tags.areas, options.period
    names = ["M", "the time of release", *[""] * (model.first_move - 2)]
    result.add(quantities.NATURAL_MORTALITY, found.rate(NATURAL))
    for (season, origin, target), share in found.movement().items() if len(areas) > 1 else ():
        stratum: dict[str, Any] = {"from_area": areas[origin], "to_area": areas[target]}
        if options.movement == "seasonal":
            text = f"Q{season + 1}" if step == "quarter" else f"month {season + 1:02}"
            stratum[step] = Labelled(season + 1, text)
        result.add(MOVEMENT, share, stratum, unit=f"per {step}")
        names += [str(MOVEMENT.at(stratum))] * (origin != target)
    for place, area in enumerate(areas) if options.fishing == "effort" else ():
        names[model.first_fishing + place] = str(CATCHABILITY.at(area=area))
        result.add(CATCHABILITY, found.rate(model.first_fishing + place), {"area": area})
    for place, period in np.argwhere(model.effort.T > 0).tolist():
        when = tags.calendar.name(period)
        stratum = {"area": areas[place]}
        stratum |= {"year": int(when)} if step == "year" else {"period": when}
        position = model.first_fishing + model.fishing[period, place]
        names[position] = names[position] or f"F {stratum_name(stratum)}"
        rate = found.rate(position, model.effort[period, place])
        result.add(quantities.FISHING_MORTALITY, rate, stratum, unit=f"per {step}")
        result.add(EFFICIENCY, model.efficiency[period, place], stratum)
    return names


def _add_returns(result: Result, tags: AreaReturns, found: AreaFit, observed: Floats) -> None:
    cohort, period, area = found.model.cells
    cells = {
        "origin": tags.cohorts["place"][cohort],
        "place": area,
        "at_large": period - tags.cohorts["period"][cohort],
        "observed": observed[cohort, period, area],
        "fitted": found.expected,
    }
    sums = Rows(cells, ["observed", "fitted"]).sum_by("origin", "place", "at_large")
    for key, rows in sums.split("origin", "place"):
        add_fitted_returns(
            result,
            rows["at_large"],
            f"{tags.calendar.step}s at large",
            fitted=rows["fitted"],
            observed=rows["observed"],
            residuals=deviance_residuals(rows["observed"], rows["fitted"]),
            cohort=tags.areas[key["origin"]] or "all releases",
            area=tags.areas[key["place"]] or None,
        )


def _add_measures(
    result: Result, tags: AreaReturns, found: AreaFit, names: list[str], overdispersion: bool
) -> None:
    fit = replace(found.fit, n_parameters=found.fit.n_parameters + overdispersion)
    add_fit(
        result,
        fit,
        names=names,
        measures=_MEASURES,
        needs_all=not fit.is_identifiable(NATURAL),
        on_bound=lambda _: None,
        poor_fit="Look at the plot of returns by time at large."
        if overdispersion
        else "The intervals are too narrow: set overdispersion = true.",
        level=0.01,
        sample_size=tags.cohorts.total(),
    )
    # An F or a share of zero is no fault, but any other rate on a bound is.
    for i in fit.on_bound:
        if (
            i < found.model.first_move
            and fit.is_identifiable(i)
            and (i == NATURAL or fit.values[i])
        ):
            result.warn(
                "at_bound",
                f"The fit sits on a bound for {names[i]}, at {fit.values[i]:g}. Check the tagging "
                "survival, retention, reporting rate, shedding rate and efficiencies.",
                serious=True,
            )
    if overdispersion:
        result.add(EXTRA_VARIATION, 1 / math.sqrt(found.size))


def _warn_if_undated(result: Result, found: AreaFit) -> None:
    batches = found.model.batches
    if not (n_undated := batches.n_released @ batches.is_undated):
        return
    fish = f"{n_undated:,.0f} fish are dated only by their year"
    if late := found.fit.values[LATE]:
        message = f"{fish}. The fit has them released when {late:.0%} of it had passed."
        result.warn("release_time_fitted", message)
    else:
        result.warn("release_time_assumed", f"{fish}, and their returns show no later start.")


def _warn_if_late(result: Result, tags: AreaReturns, found: AreaFit, dated: Batches) -> None:
    """The returns that the model expects from before the fish were released are its bias."""
    mean_late = float(np.average(dated.start % 1, weights=dated.n_released))
    if mean_late < _LATE:
        return
    missed, (cohort, period, _) = dated.start % 1, found.model.cells
    if season := found.model.fishing_season:
        missed = np.interp(missed, season.edges, np.append(0, season.shares.mean(0).cumsum()))
    missed = np.bincount(dated.cohort, missed * dated.n_released) / tags.cohorts.amounts
    is_first = period == tags.cohorts["period"][cohort]
    unmet = found.expected @ (is_first * missed[cohort]) / found.expected.sum()
    result.warn(
        "released_within_period",
        f"On average {mean_late:.0%} of the {tags.calendar.step} had passed at release, and the "
        "model has the fish at large for all of it.",
        bias=max(unmet, mean_late * found.fit.values[NATURAL] / tags.calendar.a_year),
    )


@method(
    version=2,
    gives=[
        quantities.NATURAL_MORTALITY,
        MOVEMENT,
        CATCHABILITY,
        quantities.FISHING_MORTALITY,
        EFFICIENCY,
        EXTRA_VARIATION,
        *_MEASURES,
    ],
    reads=["releases", "recaptures", "catches", "magnet_tests"],
    tables=["fitted_returns"],
    warnings=_WARNINGS,
    model_options=[
        "tagging_survival",
        "reporting_rate",
        "retention",
        "shedding_rate",
        "natural_mortality",
        "fishing",
        "movement",
        "overdispersion",
        "efficiency",
        "release_timing",
    ],
)
def movement_rates(records: Records, options: MovementRatesOptions, result: Result) -> None:
    """How fast do fish die, of fishing and otherwise, and how do they move between areas?"""
    by_effort, step = options.fishing == "effort", options.period
    catches = read_area_catches(records, needs_effort=by_effort)
    until, n_days = options.complete_until, options.mixing_days
    tags = read_area_returns(
        records, step, until, catches, needs_effort=by_effort, with_days=n_days > 0
    )
    require_few(tags.n_periods, _MOST_PERIODS, f"The records span {{}} {step}s", _FEWER)
    require_few(len(tags.areas), math.isqrt(_MOST_PARAMETERS), "There are {} areas", "Join some.")
    pooled = options.efficiency == "pooled"
    fishing = read_area_fishing(records, tags, catches, needs_effort=by_effort, pooled=pooled)
    fate, natural = TagFate(records, magnets=fishing.magnets), None
    if options.natural_mortality is not None:
        natural = given_natural_mortality(records, options.natural_mortality)
    fate.warn_of_unknown_errors({"natural mortality": natural} if natural else {})
    is_dated = options.release_timing == "dated" or n_days > 0
    batches = read_batches(tags, fate, dated=is_dated, mixing_days=n_days)

    returns = tags.in_cells(result, with_unmixed(result, tags.calendar, fishing.returns, n_days))
    batches, returns = take_unmixed(batches, returns, fishing.efficiency)
    observed = np.zeros((len(tags.cohorts), *fishing.effort.shape))
    np.add.at(observed, (returns["cohort"], returns["period"], returns["place"]), returns.amounts)
    fished = (fishing.effort if by_effort else fishing.landed + observed.sum(axis=0)) > 0
    is_fitted = _fitted_cells(options, tags, returns, fished, fishing.efficiency > 0)
    found = fit_areas(
        _model(
            options, tags, fishing, fished, is_fitted, batches, read_season(records, tags, n_days)
        ),
        observed,
        natural_mortality=natural,
        overdispersion=options.overdispersion,
        efficiency_errors=fishing.errors,
    )

    names = _add_rates(result, options, tags, found)
    _add_returns(result, tags, found, observed)
    _add_measures(result, tags, found, names, options.overdispersion)
    _warn_if_undated(result, found)
    if not is_dated:
        _warn_if_late(result, tags, found, read_batches(tags, fate, dated=True, mixing_days=0))
    warn_of_few_recaptures(result, float(observed[is_fitted].sum()))
