"""The von Bertalanffy growth curve, from the increments of tagged fish."""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, StrictBool, model_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import ReleaseOptions
from tagledger.pipeline.analyses.strata_limit import require_few
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import Number, as_list
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.growth.growth_curve import Francis, GrowthCurve, growth_curve
from tagledger.pipeline.estimators.growth.increments import weighted_median
from tagledger.pipeline.methods.growth.measured_fish import as_increments, read_increments
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.results.result import Result, stratum_name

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
_UNITS = dict.fromkeys(["residual_sd", "measurement_sd", "measurement_bias"], "cm")
_NO_SLOWING = "growth does not slow with length, so K falls to 0 and the asymptote has no end."


class GrowthCurveOptions(ReleaseOptions):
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
    by: (
        Literal["sex", "condition", "release_group", "release_area", "release_year", "tag_type"]
        | None
    ) = Field(None, description="Also fit a curve for each value of this.")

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


def _reference_lengths(
    result: Result, rows: pd.DataFrame, given: list[float] | None
) -> dict[str, float]:
    """The lengths, by the names of their strata."""
    lengths = rows.drop_duplicates("fish").sort_values("release_length_cm")
    first, counts = lengths["release_length_cm"].to_numpy(), lengths["n_recaptured"].cumsum()
    if not given:
        tenths = first[np.searchsorted(counts, np.array([0.1, 0.9]) * counts.iloc[-1])]
        given = tenths.round(0 if tenths[0] >= 10 else 1).tolist()
    elif beyond := [f"{length:g}" for length in given if not first[0] <= length <= first[-1]]:
        result.warn(
            "beyond_lengths",
            f"The fish were {first[0]:g} to {first[-1]:g} cm at release, so growth at "
            f"{listing(beyond)} cm rests on the shape of the curve.",
        )
    return {f"{stratum_name(length)} cm": length for length in given}


def _fit(rows: pd.DataFrame, lengths: list[float], francis: Francis | None) -> GrowthCurve:
    curve = growth_curve(as_increments(rows), lengths, francis)
    if not curve.slows and not francis:
        raise NotEstimableError(
            f"The Fabens fit has no optimum: {_NO_SLOWING} Check the lengths, and try model = "
            '"francis", which allows for errors of measurement and gives growth at length.'
        )
    return curve


def _say_strays(
    result: Result, rows: pd.DataFrame, curve: GrowthCurve, francis: Francis | None, called: str
) -> None:
    """They are serious if K lies outside the limits that the other fish give it."""
    # One wild length widens the spread enough to hide in it, so the spread is from the median.
    gaps, counts = np.abs(curve.residual), rows["n_recaptured"].to_numpy()
    is_stray = (gaps > _FAR * 1.48 * weighted_median(gaps, counts)) & (curve.outlier_chance < 0.5)
    is_stray &= np.abs(rows["increment"].to_numpy() - curve.fitted) > _ROUNDING_CM
    if not is_stray.any():
        return
    try:
        others = growth_curve(as_increments(rows[~is_stray]), (), francis).growth_coefficient
    except NotEstimableError:
        others = None
    own, effect = curve.growth_coefficient, ""
    if own and others and not (others.lower or 0) <= own.value <= (others.upper or np.inf):
        effect = f" Without them K is {others.value:.3g}, and not {own.value:.3g}."
    result.warn(
        "stray_lengths",
        f"For {called}, the curve misses {plural(counts[is_stray].sum(), 'return')} by over {_FAR} "
        f"times the usual spread.{effect}",
        serious=bool(effect),
    )


def _warn(result: Result, rows: pd.DataFrame, curve: GrowthCurve, stratum: str) -> None:
    called, asymptote = stratum or "all fish", curve.asymptotic_length
    report_fit(
        result,
        curve,
        names=[f"{_NAMES[name]}{f' ({stratum})' * bool(stratum)}" for name in curve.names],
        inseparable="That takes fish of different lengths and times at large.",
        needs_all=not (curve.is_identifiable(0) and curve.is_identifiable(1)),
        on_bound=lambda i: (
            None if curve.names[i] == "outlier_share" and not curve.outlier_chance.any() else ""
        ),
    )
    if not curve.slows:
        result.warn("no_asymptote", f"For {called}, {_NO_SLOWING}")
    elif asymptote and asymptote.upper is None:
        result.warn(
            "open_interval", f"For {called}, K may be 0, so the asymptote has no upper limit."
        )


def _add_rows(
    result: Result, rows: pd.DataFrame, curve: GrowthCurve, stratum: str, *, outliers: bool
) -> None:
    table = rows[["n_recaptured", "release_length_cm"]].assign(
        tag_code=rows["tag_code"].astype(object).where(rows["tag_code"].notna(), None),
        days_at_large=rows["days"],
        increment_cm=rows["increment"],
        fitted_cm=curve.fitted,
        yearly_growth_cm=curve.yearly,
        residual=curve.residual,
        outlier_chance=curve.outlier_chance if outliers else None,
    )
    for row in table.to_dict("records"):
        result.add_row("fitted_growth", stratum=stratum, **{str(k): v for k, v in row.items()})


def _add(result: Result, curve: GrowthCurve | None, lengths: list[str], stratum: str) -> None:
    asymptote, k = (curve.asymptotic_length, curve.growth_coefficient) if curve else (None, None)
    result.add("asymptotic_length", asymptote, "cm", stratum)
    result.add("growth_coefficient", k, "per year", stratum)
    if curve is None:
        return
    for length, growth in zip(lengths, curve.growth_at_length, strict=True):
        name = stratum_name(stratum, length) if stratum else length
        result.add("growth_at_length", growth, "cm per year", name)
    for quantity, estimate in curve.others.items():
        result.add(quantity, estimate, _UNITS.get(quantity, ""), stratum)
    result.add("aic", curve.aic, stratum=stratum)


def run(context: Context, options: GrowthCurveOptions) -> None:
    result, by = context.result, options.by
    fish = read_increments(context, options, by, seasonal=options.seasonal)
    lengths = _reference_lengths(result, fish, options.reference_lengths_cm)
    strata = {"": fish}
    if by:
        advice = "Split by something coarser, or choose fewer fish."
        require_few(fish[by].nunique(), _MOST_STRATA, f'by = "{by}" makes {{}} strata', advice)
        named = fish[by].astype(object).where(fish[by].notna(), None).map(stratum_name)
        strata |= {str(name): rows for name, rows in fish.groupby(named)}
    reasons = {}
    for stratum, rows in strata.items():
        n_fish, curve = float(rows.drop_duplicates("fish")["n_recaptured"].sum()), None
        try:
            curve = _fit(rows, list(lengths.values()), options.francis)
        except NotEstimableError as reason:
            reasons[stratum] = str(reason)
        else:
            _warn(result, rows, curve, stratum)
            _say_strays(result, rows, curve, options.francis, stratum or "all fish")
            _add_rows(result, rows, curve, stratum, outliers=options.outliers)
            if n_fish < _FEW_FISH:
                message = f"The curve of {stratum or 'all fish'} rests on {n_fish:g} fish."
                result.warn("few_recaptures", message)
        _add(result, curve, list(lengths), stratum)
        result.add("n_fish", n_fish, "fish", stratum)
    if len(reasons) == len(strata):
        raise NotEstimableError(reasons[""])
    for stratum, why in reasons.items():
        result.warn("no_growth_curve", f"No curve for {stratum or 'all fish'}. {why}")


METHOD = Method(
    version=1,
    options=GrowthCurveOptions,
    run=run,
    question="How fast do fish grow at each length, and how long do they get?",
    formula="mu = (Linf - L) (1 - exp(-K t))\n"
    "fabens:   increment = mu + error, by least squares\n"
    "francis:  increment ~ (1 - p) Normal(mu + m, (nu mu)^2 + s^2) + p Uniform\n"
    "seasonal: t becomes t + u (sin 2 pi (t2 - w) - sin 2 pi (t1 - w)) / 2 pi",
    details="""\
A fish of length L is at large for t years, from t1 to t2. Outliers lie evenly over the range of
the increments. Francis writes the curve through a year's growth at two lengths; here those follow
from the fit, so `reference_lengths_cm` moves no other figure.

**Fish that are caught again.** Each increment runs from the release, or from the first measured
recapture of a fish that was released unmeasured. A fish counts once: its n recaptures weigh 1 / n
each, also in `aic`. That needs its tag code, and a batch counts as so many different fish.

**Errors.** If each fish came back once, standard errors are the model's own, as in other programs.
Otherwise they are from the scatter between fish (a sandwich estimate). Intervals take that scatter
wherever it is the greater, so they can be wider than the standard error suggests. The limits of
Linf are Fieller's, and the upper one is open if K may be 0.

**No optimum.** If growth does not slow with length, Linf and K have no value. `fabens` is then not
estimable; `francis` still gives growth at length, and is unreliable.

**Time.** A time that is known as a span counts as its middle. A seasonal curve leaves out fish
that are not dated to the month. Only fish that came back are read, so the end of follow-up does
not enter. If all were at large for about the same time, m cannot be told from growth: set
`measurement_bias = false`.""",
    assumptions=(
        "Neither the tag nor the gear favours fast or slow growers.",
        "A fish's own pace of growth is unrelated to its length at release. Where fish differ in "
        "their asymptotes and are tagged old, Linf comes out too high and K too low.",
        "Errors of measurement are small beside the spread of lengths at release.",
        "The curve gives growth by length. Its Linf is not that of a curve of length by age.",
    ),
    quantities={
        "asymptotic_length": "Linf, the length at which mean growth is zero.",
        "growth_coefficient": "K.",
        "growth_at_length": "Mean growth in a year, from each reference length.",
        "residual_sd": "With `fabens`, the standard deviation of increments about the curve.",
        "growth_variability": "nu, the standard deviation of growth over its mean.",
        "measurement_sd": "s, the standard deviation of the error in an increment.",
        "measurement_bias": "m, the mean of that error. Shrinkage after death makes it negative.",
        "seasonal_amplitude": "u. The fastest growth is to the slowest as 1 + u to 1 - u.",
        "seasonal_peak": "w, the time of fastest growth, as a share of the year from 1 January.",
        "outlier_share": "p, at most 0.5.",
        "aic": "Akaike's criterion, which compares both models on the same fish.",
        "n_fish": "Fish that the curve rests on.",
    },
    n_shown=3,
    model_options=("model", "seasonal", "outliers", "measurement_bias", "reference_lengths_cm"),
    reads=("recaptures",),
    tables=("fitted_growth",),
    example="""\
[[analysis]]
name = "growth-curve"
method = "growth_curve"
model = "francis"
reference_lengths_cm = [35, 55]
seasonal = true
""",
    source="Fabens (1965); Francis (1988).",
)
