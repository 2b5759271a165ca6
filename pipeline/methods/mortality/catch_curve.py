"""Total mortality from returns by years at large, or from catches by age."""

import math
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import RateParameter
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.mortality.age_decline import AgeTable
from tagledger.pipeline.estimators.mortality.catch_curve import (
    CatchCurve,
    Estimator,
    curve_of,
    tag_loss,
)
from tagledger.pipeline.methods.shared.follow_up.end import FollowUpOptions, last_year_of_catches
from tagledger.pipeline.methods.shared.follow_up.years_at_large import (
    OUTSIDE_YEARS,
    YEARS_AT_LARGE,
    watched_returns,
)
from tagledger.pipeline.methods.shared.input_warnings import (
    say_errors_left_out,
    say_years_pooled,
)
from tagledger.pipeline.methods.shared.periods import CAUGHT
from tagledger.pipeline.results.result import Result

Age = Annotated[int, Field(ge=0, le=500, strict=True)]


class CatchCurveOptions(FollowUpOptions):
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


def _of_known_age(context: Context, kind: str, rows: pd.DataFrame, what: str) -> pd.DataFrame:
    """The rows whose `age` is known. They have their fish in `number`."""
    known = rows["age"].notna()
    if unknown := rows.loc[~known, "number"].sum():
        context.result.warn(
            "age_unknown",
            f"Left out, for want of a known {what}: {unknown:,.10g} fish.",
            bias=unknown / rows["number"].sum(),
        )
    return context.keep(kind, rows, known, f"{what} unknown")


def _returns(context: Context, options: CatchCurveOptions) -> pd.DataFrame:
    rows = context.recaptures(
        options,
        [*YEARS_AT_LARGE, "release_group"],
        {"area": options.area, "fleet": options.fleet},
        origins=("study", "unpublished"),
        adjusted=options.estimator != "chapman-robson",
    )
    rows = rows.assign(age=rows["years_at_large"], number=rows["n_recaptured"])
    return _of_known_age(context, "recaptures", rows, "years_at_large")


def _below_plus_groups(context: Context, rows: pd.DataFrame, *, pooled: bool) -> pd.DataFrame:
    """Adds `last_age`. Where catches are pooled, a plus group leaves every age in it short."""
    is_plus = rows["plus_group"].astype(bool)
    start = min(rows.loc[is_plus & (rows["number"] > 0), "age"], default=math.inf)
    rows = context.keep("catches", rows, ~is_plus, "a plus group of ages")
    if not pooled:
        return rows.assign(last_age=math.inf)
    rows = rows.assign(last_age=start - 1)
    return context.keep("catches", rows, ~(rows["age"] >= start), "an age within a plus group")


def _catches(context: Context, options: CatchCurveOptions) -> pd.DataFrame:
    where = {"area": options.area, "fleet": options.fleet}
    context.use.measures["catches"] = "n_caught"
    by = ["age", "plus_group", "catch_year", "has_amount", *CAUGHT]
    rows = context.totals("catches", by, where)
    rows = context.keep("catches", rows, rows["has_amount"].astype(bool), "effort alone")
    if rows.loc[rows["age"].notna(), "n_caught"].isna().any():
        raise NotEstimableError("Some catches at age have no n_caught. Weights cannot be used.")
    rows = rows.assign(number=rows["n_caught"])
    rows = _below_plus_groups(context, rows, pooled=options.year_class is None)
    if options.year_class is None:
        rows = _of_known_age(context, "catches", rows, "age")
        say_years_pooled(context.result, rows)
        return rows
    rows = context.keep("catches", rows, rows["age"].notna(), "age unknown")
    if rows["catch_year"].isna().any():
        raise NotEstimableError("A year class needs each catch to lie within one year.")
    own = rows["catch_year"] - rows["age"] == options.year_class
    rows = context.keep("catches", rows, own, "another year class")
    if len(rows):
        whole = rows["catch_year"] <= last_year_of_catches(
            context, options, rows["catch_year"].max()
        )
        rows = context.keep("catches", rows, whole, "after the last whole year")
    if len(rows) and rows["age"].nunique() <= rows["age"].max() - rows["age"].min():
        context.result.warn("year_missing", "The year class has no record at some ages.")
    return rows


def _table(rows: pd.DataFrame, row: ArrayLike, first: int, last: int) -> AgeTable:
    """`row` numbers the release group of each of the rows, which say what age it has `reached`."""
    ages, row = np.arange(first, last + 1, dtype=float), np.asarray(row, dtype=int)
    numbers = np.zeros((row.max(initial=0) + 1, len(ages)))
    np.add.at(numbers, (row, rows["age"].to_numpy(int) - first), rows["number"].to_numpy(float))
    reached = np.full(len(numbers), float(last))
    reached[row] = rows["reached"]
    return AgeTable(ages, numbers, ages <= reached[:, None])


def _return_table(
    context: Context, options: CatchCurveOptions, rows: pd.DataFrame
) -> tuple[AgeTable, pd.DataFrame]:
    first, last = options.ages or (1, math.inf)
    rows = watched_returns(context, options, rows, rows["age"].between(first, last))
    if not rows["number"].any():
        raise NotEstimableError(
            "No return lies in a whole year at large, among those chosen, before the end of "
            "complete returns."
        )
    if not options.ages and options.estimator != "chapman-robson":
        last = rows.loc[rows["number"] > 0, "age"].max()
        rows = context.keep("recaptures", rows, rows["age"] <= last, OUTSIDE_YEARS)
    group = rows.groupby(["cohort", "release_group"], dropna=False).ngroup()
    return _table(rows, group, first, int(min(last, rows["reached"].max()))), rows


def _catch_table(
    context: Context, options: CatchCurveOptions, rows: pd.DataFrame
) -> tuple[AgeTable, pd.DataFrame]:
    numbers = rows.groupby("age")["number"].sum()
    first, last = options.ages or (
        int(numbers.index[int(numbers.argmax())]),
        int(numbers[numbers > 0].index.max()),
    )
    if options.year_class is not None:
        last = max(min(last, int(numbers.index.max())), first)
    last = max(first, int(min(last, rows["last_age"].min())))
    rows = context.keep("catches", rows, rows["age"].between(first, last), "outside the ages used")
    return _table(rows.assign(reached=last), np.zeros(len(rows)), first, last), rows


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
    rows = (_returns if source == "recaptures" else _catches)(context, options)
    if rows.empty and not options.source and not any(options.where.values()):
        source, rows = "catches", _catches(context, options)
    unit = "years at large" if source == "recaptures" else "age"
    if not rows["number"].any():
        raise NotEstimableError(f"There are no {options.source or 'fish'} of known age to count.")
    read = _return_table if source == "recaptures" else _catch_table
    table, used = read(context, options, rows)
    numbers = rows.astype({"age": int}).groupby("age")["number"].sum()
    chosen = pd.Series(table.numbers.sum(axis=0), table.ages.astype(int))
    is_cut = bool(numbers[numbers.index > table.ages[-1]].any())
    is_young = source == "recaptures" or options.year_class is not None
    is_cut = is_cut or (source == "catches" and rows["last_age"].min() < math.inf)
    curve = curve_of(table, options.estimator, older_unknown=is_cut or is_young)
    if left_out := list(chosen.index[~curve.used]):
        context.leave_out(source, used[used["age"].isin(left_out)], "too few for a logarithm")
        result.warn(
            "zero_counts",
            f"{plural(len(left_out), 'point')} with too few fish for a logarithm left the "
            f"regression: {unit} {listing(left_out)}.",
        )
    if options.estimator == "chapman-robson" and is_cut and source == "catches":
        result.warn(
            "older_fish_cut",
            "Older fish are left out, so Z is fitted to these ages alone and not by the plain "
            "formula of Chapman and Robson.",
        )
    _report(result, curve)
    if options.stock_mortality is not None:
        stock = context.parameter(options.stock_mortality, "total_mortality")
        result.add("tag_loss", tag_loss(curve.total_mortality, stock), "per year")
        say_errors_left_out(result, {"stock_mortality": stock})
        if curve.total_mortality.value < stock.value:
            result.warn("negative_tag_loss", "Tagged fish decline more slowly than the stock.")
    points = pd.DataFrame({"fitted": curve.fitted, "used": curve.used}, index=chosen.index)
    points = points.join(chosen.combine_first(numbers).rename("observed"), how="outer")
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
    version=2,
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

Chapman and Robson's formula takes it that there are no older fish, which makes Z too high in a
young study. So it serves only for catches that run out within the ages used. For returns, a year
class, or ages that are cut short, the same decline is fitted by likelihood to the ages seen. Its
interval allows for counts that scatter beyond chance. Numbers that rise with age are refused.

A plus group such as 7+ is no point on the curve. Where catches with different plus groups are
pooled, the curve ends below the youngest.

Regressions have the usual standard error. Whole numbers are taken as counts, and the limits then
allow for the noise and the bias in the logarithm of a small count, and for any scatter beyond
that. They differ from the usual t interval, which holds the true Z too seldom when counts fall
to a few fish. Other numbers, such as catch rates, get the t interval.

Years at large are calendar years, and the year of release is left out by default because it is
only a part of one. Z from returns includes the loss of tags, so Z from returns less Z from the
catches estimates that loss.

The paper adds up releases that had all run out. Here each year's release counts only for the
whole years before the [end of complete returns](../follow-up.md), and years at large are compared
within it: a regression divides each sum by the share of the releases that has reached it. Where
three release groups or more differ in Z beyond chance, that widens the interval. A year class
is followed to the last whole year of its catches.""",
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
