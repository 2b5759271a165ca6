"""The von Bertalanffy growth curve, from the increments of tagged fish."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, model_validator

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import Number, as_list
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Labelled, Quantity, Stratum, stratum_name
from tagledger.pipeline.estimators.growth.growth_curve import Francis, GrowthCurve
from tagledger.pipeline.estimators.growth.growth_curve import growth_curve as fit_curve
from tagledger.pipeline.estimators.growth.increments import Increments, weighted_median
from tagledger.pipeline.kit.calendar import DAYS_PER_YEAR
from tagledger.pipeline.kit.fits import add_fit
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import FishOptions
from tagledger.pipeline.kit.quantities import AIC
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.increments import read_increments, strata
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

ASYMPTOTE = Quantity("asymptotic_length", "Linf, the length at which mean growth is zero.", "cm")
COEFFICIENT = Quantity("growth_coefficient", "K.", "per year")
GROWTH_AT_LENGTH = Quantity(
    "growth_at_length", "Mean growth in a year, from each reference length.", "cm per year"
)
N_FISH = Quantity("n_fish", "Fish that the curve rests on.", "fish")
OTHER_PARAMETERS = (
    Quantity(
        "residual_sd", "With `fabens`, the standard deviation of increments about the curve.", "cm"
    ),
    Quantity("growth_variability", "nu, the standard deviation of growth over its mean."),
    Quantity("measurement_sd", "s, the standard deviation of the error in an increment.", "cm"),
    Quantity(
        "measurement_bias",
        "m, the mean of that error. Shrinkage after death makes it negative.",
        "cm",
    ),
    Quantity("seasonal_amplitude", "u. The fastest growth is to the slowest as 1 + u to 1 - u."),
    Quantity(
        "seasonal_peak", "w, the time of fastest growth, as a share of the year from 1 January."
    ),
    Quantity("outlier_share", "p, at most 0.5."),
)
WARNINGS = {
    "beyond_lengths": WarningCode(
        "warning",
        "A reference length lies outside the lengths at release.",
        "Choose reference_lengths_cm among the lengths of the fish.",
    ),
    "no_asymptote": WarningCode(
        "unreliable",
        "Growth does not slow with length, so there is no asymptotic length.",
        "Add larger fish, or fish that were longer at large.",
    ),
    "no_growth_curve": WarningCode(
        "warning",
        "A stratum, or all fish together, gives no curve.",
        "Add measured returns, or use fewer strata.",
    ),
    "stray_lengths": WarningCode(
        "by size",
        "Some increments lie far from the curve.",
        'Check their lengths in fitted_growth, or set model = "francis" and outliers = true.',
    ),
}
_MOST_STRATA, _FEW_FISH = 100, 20
# A stray increment is this many robust standard deviations from the curve, and beyond rounding.
_FAR, _ROUNDING_CM = 8, 1.0
_Lengths = Annotated[
    list[Annotated[Number, Field(gt=0, le=10_000)]], BeforeValidator(as_list), Field(max_length=50)
]
_NAMES = {
    "speed": "the speed of growth",
    "coefficient": "K",
    "variance": "the spread of measurements",
    "variability": "the spread of growth",
    "mean_error": "the mean error of measurement",
    "amplitude": "the seasonal amplitude",
    "peak": "the season of fastest growth",
    "outlier_share": "the share of outliers",
}
_NO_SLOWING = "growth does not slow with length, so K falls to 0 and the asymptote has no end."


class GrowthCurveOptions(FishOptions):
    model: Literal["fabens", "francis"] = Field(
        "fabens", description="Least squares, or the likelihood of Francis."
    )
    reference_lengths_cm: _Lengths | None = Field(
        None,
        description="Lengths at which to give a year's growth. Default: those that a tenth and "
        "nine tenths of the fish were under at release, rounded.",
    )
    seasonal: StrictBool = Field(False, description="With `francis`, fit a yearly cycle of growth.")
    outliers: StrictBool = Field(False, description="With `francis`, fit a share of outliers.")
    measurement_bias: StrictBool | None = Field(
        None, description="With `francis`, fit a mean error of measurement. Default: true."
    )

    @model_validator(mode="after")
    def _parts_of_francis(self) -> Self:
        given = [
            name for name in ("seasonal", "outliers", "measurement_bias") if getattr(self, name)
        ]
        if given and self.model != "francis":
            raise ValueError(f'Set model = "francis", or remove {listing(given)}')
        return self

    @property
    def francis(self) -> Francis | None:
        if self.model != "francis":
            return None
        biased = self.measurement_bias is not False
        return Francis(mean_error=biased, seasonal=self.seasonal, outliers=self.outliers)


def _reference_lengths(result: Result, rows: Rows, given: list[float] | None) -> list[float]:
    fish = rows.first_of_each("fish").sorted_by("release_length_cm")
    lengths, counts = fish["release_length_cm"], fish.amounts.cumsum()
    if not given:
        tenths = lengths[np.searchsorted(counts, np.array([0.1, 0.9]) * counts[-1])]
        given = tenths.round(0 if tenths[0] >= 10 else 1).tolist()
    elif beyond := [f"{length:g}" for length in given if not lengths[0] <= length <= lengths[-1]]:
        result.warn(
            "beyond_lengths",
            f"The fish were {lengths[0]:g} to {lengths[-1]:g} cm at release, so growth at "
            f"{listing(beyond)} cm rests on the shape of the curve.",
        )
    return list(dict.fromkeys(given))


def _increments(rows: Rows) -> Increments:
    return Increments(
        length=rows["release_length_cm"],
        increment=rows["increment"],
        years=rows["days"] / DAYS_PER_YEAR,
        sd_years=rows["sd_days"] / DAYS_PER_YEAR,
        start=rows["start"],
        n_fish=rows.amounts,
        fish=rows.group_numbers("fish"),
    )


def _fit(rows: Rows, lengths: list[float], francis: Francis | None) -> GrowthCurve:
    curve = fit_curve(_increments(rows), lengths, francis)
    if not curve.slows and not francis:
        raise NotEstimableError(
            f"The Fabens fit has no optimum: {_NO_SLOWING} Check the lengths, and try model = "
            '"francis", which allows for errors of measurement and gives growth at length.'
        )
    return curve


def _add_curve(result: Result, curve: GrowthCurve, lengths: list[float], stratum: Stratum) -> None:
    figures = {
        ASYMPTOTE.at(stratum): curve.asymptotic_length,
        COEFFICIENT.at(stratum): curve.growth_coefficient,
    }
    for length, growth in zip(lengths, curve.growth_at_length, strict=True):
        figures[GROWTH_AT_LENGTH.at(stratum, length_cm=Labelled(length, f"{length:.10g} cm"))] = (
            growth
        )
    figures |= {
        q.at(stratum): curve.others[q.name] for q in OTHER_PARAMETERS if q.name in curve.others
    }
    add_fit(
        result,
        curve,
        figures,
        measures=[AIC],
        stratum=stratum,
        names=[_NAMES[name] for name in curve.names],
        inseparable="That takes fish of different lengths and times at large.",
        needs_all=not (curve.is_identifiable(0) and curve.is_identifiable(1)),
        on_bound=lambda i: (
            None if curve.names[i] == "outlier_share" and not curve.outlier_chance.any() else ""
        ),
        sample_size=curve.degrees_of_freedom + curve.n_parameters,
    )
    called = stratum_name(stratum) or "all fish"
    if not curve.slows:
        result.warn("no_asymptote", f"For {called}, {_NO_SLOWING}")
    elif curve.asymptotic_length and curve.asymptotic_length.upper is None:
        message = f"For {called}, K may be 0, so the asymptote has no upper limit."
        result.warn("open_interval", message)


def _warn_of_strays(
    result: Result, rows: Rows, curve: GrowthCurve, francis: Francis | None, called: str
) -> None:
    """They are serious if K lies outside the limits that the other fish give it."""
    # One wild length widens the spread enough to hide in it, so the spread is from the median.
    gaps = np.abs(curve.residual)
    is_stray = gaps > _FAR * 1.48 * weighted_median(gaps, rows.amounts)
    is_stray &= curve.outlier_chance < 0.5
    within_span = 4 * np.abs(curve.yearly) * rows["sd_days"] / DAYS_PER_YEAR
    is_stray &= np.abs(rows["increment"] - curve.fitted) > _ROUNDING_CM + within_span
    if not is_stray.any():
        return
    try:
        others = fit_curve(_increments(rows.subset(~is_stray)), (), francis).growth_coefficient
    except NotEstimableError:
        others = None
    own, effect = curve.growth_coefficient, ""
    if own and others and not (others.lower or 0) <= own.value <= (others.upper or np.inf):
        effect = f" Without them K is {others.value:.3g}, and not {own.value:.3g}."
    result.warn(
        "stray_lengths",
        f"For {called}, the curve misses {plural(rows.total(is_stray), 'return')} by over {_FAR} "
        f"times the usual spread.{effect}",
        serious=bool(effect),
    )


def _add_rows(result: Result, rows: Rows, curve: GrowthCurve, name: str, *, outliers: bool) -> None:
    columns = {column: rows[column] for column in ("tag_code", "n_recaptured", "release_length_cm")}
    table = Rows(columns).assign(
        days_at_large=rows["days"],
        increment_cm=rows["increment"],
        fitted_cm=curve.fitted,
        yearly_growth_cm=curve.yearly,
        residual=curve.residual,
        outlier_chance=curve.outlier_chance if outliers else None,
    )
    for row in table.dicts():
        result.add_row("fitted_growth", stratum=name, **row)


@method(
    version=2,
    splits_itself=True,
    gives=[ASYMPTOTE, COEFFICIENT, GROWTH_AT_LENGTH, *OTHER_PARAMETERS, AIC, N_FISH],
    reads=["recaptures"],
    tables=["fitted_growth"],
    warnings=WARNINGS,
    n_shown=3,
    model_options=["model", "seasonal", "outliers", "measurement_bias", "reference_lengths_cm"],
)
def growth_curve(records: Records, options: GrowthCurveOptions, result: Result) -> None:
    """How fast do fish grow at each length, and how long do they get?"""
    fish = read_increments(records, seasonal=options.seasonal)
    lengths = _reference_lengths(result, fish, options.reference_lengths_cm)
    groups, reasons = strata(fish, _MOST_STRATA), {}
    for stratum, rows in groups:
        name, n_fish = stratum_name(stratum), rows.first_of_each("fish").total()
        called = name or "all fish"
        try:
            curve = _fit(rows, lengths, options.francis)
        except NotEstimableError as reason:
            reasons[called] = str(reason)
            result.add_all({ASYMPTOTE.at(stratum): None, COEFFICIENT.at(stratum): None})
        else:
            _add_curve(result, curve, lengths, stratum)
            _warn_of_strays(result, rows, curve, options.francis, called)
            _add_rows(result, rows, curve, name, outliers=options.outliers)
            if n_fish < _FEW_FISH:
                result.warn("few_recaptures", f"The curve of {called} rests on {n_fish:g} fish.")
        result.add(N_FISH, n_fish, stratum)
    if len(reasons) == len(groups):
        raise NotEstimableError(reasons["all fish"])
    for called, why in reasons.items():
        result.warn("no_growth_curve", f"No curve for {called}. {why}")
