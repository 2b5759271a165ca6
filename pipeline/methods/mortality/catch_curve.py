"""Total mortality from returns by years at large, or from catches by age."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import RateParameter, ReleaseOptions
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.mortality.catch_curve import (
    CatchCurve,
    Estimator,
    catch_curve,
    tag_loss,
)
from tagledger.pipeline.methods.shared.input_warnings import (
    say_errors_left_out,
    say_releases_pooled,
    say_years_pooled,
)
from tagledger.pipeline.methods.shared.periods import CAUGHT
from tagledger.pipeline.result import Result
from tagledger.pipeline.text import listing, plural
from tagledger.pipeline.toml_types import Names

Age = Annotated[int, Field(ge=0, le=500, strict=True)]


class CatchCurveOptions(ReleaseOptions):
    source: Literal["recaptures", "catches"] | None = Field(
        None, description="What to count. Default: recaptures, or catches if there are none."
    )
    ages: tuple[Age, Age] | None = Field(
        None,
        description="First and last age, or year at large. Default: from year 1 for recaptures, "
        "and from the commonest age for catches, to the last with any fish.",
    )
    estimator: Estimator = Field("regression", description="How the decline is fitted.")
    area: Names | None = Field(None, description="Only fish caught in these areas.")
    fleet: Names | None = Field(None, description="Only fish caught by these fleets.")
    year_class: int | None = Field(
        None, strict=True, description="Follow the catches of the fish born in this year."
    )
    stock_mortality: RateParameter | None = Field(
        None, description="Z of untagged fish, such as a curve of the catches. Gives `tag_loss`."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.ages and self.ages[0] > self.ages[1]:
            raise ValueError("Give ages as [first, last]")
        if self.year_class is not None and self.source == "recaptures":
            raise ValueError('year_class needs source = "catches"')
        if self.source == "catches" and any(self.where.values()):
            raise ValueError("Catches cannot be chosen by release, sex or condition")
        return self


def _by_age(result: Result, rows: pd.DataFrame, age: str, count: str) -> "pd.Series[float]":
    if unknown := rows.loc[rows[age].isna(), count].sum():
        result.warn("age_unknown", f"Left out, for want of a known {age}: {unknown:,.10g} fish.")
    return rows.dropna(subset=age).astype({age: int}).groupby(age)[count].sum()


def _returns(context: Context, options: CatchCurveOptions) -> "pd.Series[float]":
    returns = context.recaptures(
        options,
        ["years_at_large", "release_year"],
        {"area": options.area, "fleet": options.fleet},
        origins=("study", "unpublished"),
        adjusted=options.estimator != "chapman-robson",
    )
    say_releases_pooled(context.result, returns)
    return _by_age(context.result, returns, "years_at_large", "n_recaptured")


def _catches(context: Context, options: CatchCurveOptions) -> "pd.Series[float]":
    where = {"area": options.area, "fleet": options.fleet}
    catches = context.totals("catches", ["age", "catch_year", *CAUGHT], where)
    if catches.loc[catches["age"].notna(), "n_caught"].isna().any():
        raise NotEstimableError("Some catches at age have no n_caught. Weights cannot be used.")
    aged = catches.dropna(subset="age")
    if options.year_class is not None:
        if aged["catch_year"].isna().any():
            raise NotEstimableError("A year class needs each catch to lie within one year.")
        catches = aged[aged["catch_year"] - aged["age"] == options.year_class]
        numbers = _by_age(context.result, catches, "age", "n_caught")
        if len(numbers) and len(numbers) <= numbers.index.max() - numbers.index.min():
            context.result.warn("year_missing", "The year class has no record at some ages.")
        return numbers
    say_years_pooled(context.result, aged)
    return _by_age(context.result, catches, "age", "n_caught")


def _report(result: Result, curve: CatchCurve) -> None:
    mortality, survival = curve.total_mortality, curve.survival
    if mortality.value <= 0:
        raise NotEstimableError(
            f"The numbers do not fall with age (the slope is {-mortality.value:+.3g}), so there "
            "is no mortality to estimate. Choose fully recruited ages."
        )
    if mortality.standard_error is None:
        result.warn("no_standard_error", "A line through two points has no standard error.")
    if mortality.lower is not None and mortality.lower < 0:
        result.warn("interval_at_bound", "The interval reaches zero mortality, and is cut there.")
        mortality, survival = replace(mortality, lower=0.0), replace(survival, upper=1.0)
    result.add("total_mortality", mortality, "per year")
    result.add("survival", survival)
    if curve.corrected_mortality:
        result.add("total_mortality_corrected", curve.corrected_mortality, "per year")


def run(context: Context, options: CatchCurveOptions) -> None:
    result = context.result
    source = options.source or ("recaptures" if options.year_class is None else "catches")
    numbers = (_returns if source == "recaptures" else _catches)(context, options)
    if numbers.empty and not options.source and not any(options.where.values()):
        source, numbers = "catches", _catches(context, options)
    unit = "years at large" if source == "recaptures" else "age"
    if not numbers.any():
        raise NotEstimableError(f"There are no {options.source or 'fish'} of known age to count.")
    default_first = 1 if source == "recaptures" else int(numbers.index[int(numbers.argmax())])
    first, last = options.ages or (default_first, int(numbers[numbers > 0].index.max()))
    chosen = numbers.reindex(range(first, last + 1), fill_value=0.0)
    curve = catch_curve(ages=chosen.index, numbers=chosen, estimator=options.estimator)
    if left_out := list(chosen.index[~curve.used]):
        result.warn(
            "zero_counts",
            f"{plural(len(left_out), 'point')} with too few fish for a logarithm left the "
            f"regression: {unit} {listing(left_out)}.",
        )
    if options.estimator == "chapman-robson" and numbers[numbers.index > last].any():
        result.warn("older_fish_cut", "Chapman-Robson assumes no last age, so Z is too high.")
    _report(result, curve)
    if options.stock_mortality is not None:
        stock = context.parameter(options.stock_mortality, "total_mortality")
        result.add("tag_loss", tag_loss(curve.total_mortality, stock), "per year")
        say_errors_left_out(result, {"stock_mortality": stock})
        if curve.total_mortality.value < stock.value:
            result.warn("negative_tag_loss", "Tagged fish decline more slowly than the stock.")
    points = pd.DataFrame({"fitted": curve.fitted, "used": curve.used}, index=chosen.index)
    points = points.join(numbers.rename("observed"), how="outer").fillna({"observed": 0.0})
    for age, fitted, used, observed in points.itertuples(name=None):
        result.add_row(
            "catch_curves",
            age=age,
            age_unit=unit,
            observed=observed,
            fitted=fitted,
            used=pd.notna(used) and bool(used),
        )


METHOD = Method(
    version=1,
    options=CatchCurveOptions,
    run=run,
    question="What is the total mortality, from how fast returns or catches decline with age?",
    formula="""\
regression       ln n = a - Z age
weighted         the same, each age weighted by its fitted ln n
chapman-robson   S = T / (n + T - 1),  Z = -ln S""",
    details="""\
For Chapman-Robson, n is the number of fish and T the sum of their years past the first age; it
needs counts. Zero counts leave a regression, with a warning, which flattens the line: end `ages`
before the counts get small, or use Chapman-Robson.

Regressions have the usual standard error. Whole numbers are taken as counts, and the limits then
allow for the noise and the bias in the logarithm of a small count, and for any scatter beyond
that. They differ from the usual t interval, which holds the true Z too seldom when counts fall
to a few fish. Other numbers, such as catch rates, get the t interval.

Years at large are calendar years, and the year of release is left out by default because it is
only a part of one. Z from returns includes the loss of tags, so Z from returns less Z from the
catches estimates that loss.""",
    assumptions=(
        "Mortality, catchability and reporting are the same at all the ages used.",
        "For the catches of one year, recruitment has been constant. A year class avoids this.",
    ),
    quantities={
        "total_mortality": "Z.",
        "tag_loss": "Z less `stock_mortality`.",
        "survival": "exp(-Z), over a year.",
        "total_mortality_corrected": "Chapman-Robson's Z, corrected for its small-sample bias.",
    },
    n_shown=2,
    reads=("recaptures", "catches"),
    tables=("catch_curves",),
    example="""\
[[analysis]]
name = "mortality-west"
method = "catch_curve"
source = "recaptures"
area = "West Greenland"
ages = [1, 8]""",
    source="Hovgård, Riget and Lassen (1989); Chapman and Robson (1960).",
)
