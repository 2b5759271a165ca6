"""Total mortality from returns by years at large, or from catches by age."""

import math
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.mortality.age_decline import AgeTable
from tagledger.pipeline.estimators.mortality.catch_curve import (
    CatchCurve,
    Estimator,
    curve_of,
    tag_loss,
)
from tagledger.pipeline.kit.calendar import CAUGHT
from tagledger.pipeline.kit.checks import warn_of_pooled_years
from tagledger.pipeline.kit.given_mortality import (
    GivenNaturalMortality,
    add_fishing_mortality,
    given_natural_mortality,
)
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import Area, Fleet, FollowUpOptions, MixingDays, YearClass
from tagledger.pipeline.kit.parameters import RateParameter
from tagledger.pipeline.kit.quantities import FISHING_MORTALITY, SURVIVAL, TOTAL_MORTALITY
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.follow_up import last_year_of_catches
from tagledger.pipeline.kit.tables.years_at_large import (
    OUTSIDE_YEARS,
    YEARS_AT_LARGE,
    after_mixing,
    as_if_reported_alike,
    follow_years_at_large,
)
from tagledger.pipeline.kit.tag_fate import ReportingRate, TagFate
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

TAG_LOSS = Quantity(
    "tag_loss", "Z less `stock_mortality`.", "per year", counts_as=("tag_loss", "shedding_rate")
)
CORRECTED_MORTALITY = Quantity(
    "total_mortality_corrected",
    "Chapman-Robson's Z, corrected for its small-sample bias.",
    "per year",
    counts_as=(TOTAL_MORTALITY.kind,),
)

WARNINGS = {
    "interval_at_bound": WarningCode(
        "warning",
        "The interval of Z is cut at zero.",
        "Use more ages or years, if there are any.",
        bears_on=(),
    ),
    "negative_tag_loss": WarningCode(
        "warning",
        "Tagged fish decline more slowly than the stock.",
        "Check stock_mortality.",
        bears_on=(TAG_LOSS.name,),
    ),
    "older_fish_cut": WarningCode(
        "warning",
        "Chapman-Robson is given a last age, with older fish beyond it.",
        "Keep the older fish, or use a regression.",
    ),
    "year_missing": WarningCode(
        "warning", "A year class has no record at some ages.", "Load the catches of those years."
    ),
    "zero_counts": WarningCode(
        "warning",
        "Counts too small for a logarithm leave the regression.",
        "End the curve before them, or use chapman-robson.",
    ),
}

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
    area: Area = None
    fleet: Fleet = None
    year_class: YearClass = None
    stock_mortality: RateParameter | None = Field(
        None, description="Z of untagged fish, such as a curve of the catches. Gives `tag_loss`."
    )
    natural_mortality: GivenNaturalMortality = None
    reporting_rate: ReportingRate = 1.0
    mixing_days: MixingDays = 0

    @property
    def chooses_tagged_fish(self) -> bool:
        return any(values for name, values in self.fish.items() if name != "year_class")

    @property
    def needs_returns(self) -> bool:
        return bool(self.mixing_days) or self.reporting_rate != 1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.ages and self.ages[0] > self.ages[1]:
            raise ValueError("Give ages as [first, last]")
        if self.year_class is not None and len(self.year_class) != 1:
            raise ValueError("A curve follows one year_class")
        if self.year_class and self.source == "recaptures":
            raise ValueError('year_class needs source = "catches"')
        if self.source == "catches" and self.chooses_tagged_fish:
            raise ValueError("Catches cannot be chosen by release, sex or condition")
        if (self.source == "catches" or self.year_class) and self.needs_returns:
            raise ValueError("mixing_days and reporting_rate are of recaptures, not of catches")
        return self


def _of_known_age(rows: Rows, column: str) -> Rows:
    why = f"for want of a known {column}"
    return rows.keep(rows.known(column), f"{column} unknown", warn="age_unknown", why=why)


def _returns(records: Records, options: CatchCurveOptions, fate: TagFate) -> Rows:
    """With their years at large as `age`."""
    rows = records.recaptures(
        list(dict.fromkeys([*YEARS_AT_LARGE, "release_group", *fate.reporting_columns])),
        {"area": options.area, "fleet": options.fleet},
        origins=("study", "unpublished"),
        adjusted=options.estimator != "chapman-robson",
        share_out=True,
    )
    return _of_known_age(rows.assign(age=rows["years_at_large"]), "years_at_large")


def _of_year_class(records: Records, options: CatchCurveOptions, rows: Rows) -> Rows:
    rows = rows.keep(rows.known("age"), "age unknown")
    if not rows.known("catch_year").all():
        raise NotEstimableError("A year class needs each catch to lie within one year.")
    records.chosen_by["catches"].add("year_class")
    born = rows["catch_year"] - rows["age"]
    rows = rows.keep(np.isin(born, options.year_class or []), "another year class")
    if len(rows):
        last = last_year_of_catches(records, options.complete_until, rows["catch_year"].max())
        rows = rows.keep(rows["catch_year"] <= last, "after the last whole year")
    if (np.diff(rows.distinct("age")) > 1).any():
        records.result.warn("year_missing", "The year class has no record at some ages.")
    return rows


def _catches(records: Records, options: CatchCurveOptions) -> tuple[Rows, float]:
    """The catches by `age`, and the age from which a plus group leaves their sums short."""
    by = ["age", "plus_group", "catch_year", "has_amount", *CAUGHT]
    rows = records.read("catches", by, {"area": options.area, "fleet": options.fleet})
    rows.count_in("n_caught")
    rows = rows.keep(rows["has_amount"], "effort alone")
    if (rows.known("age") & ~rows.known("n_caught")).any():
        raise NotEstimableError("Some catches at age have no n_caught. Weights cannot be used.")
    plus_age = rows["age"][rows["plus_group"] & (rows.amounts > 0)].min(initial=math.inf)
    rows = rows.keep(~rows["plus_group"], "a plus group of ages")
    if options.year_class:
        return _of_year_class(records, options, rows), math.inf
    rows = _of_known_age(rows.keep(~(rows["age"] >= plus_age), "an age within a plus group"), "age")
    warn_of_pooled_years(records.result, rows)
    return rows, plus_age


def _table(rows: Rows, groups: list[str], first: int, last: int) -> AgeTable:
    """Each of the rows says what age its group has `reached`."""
    ages, group = np.arange(first, last + 1, dtype=float), rows.group_numbers(*groups)
    numbers = np.zeros((group.max(initial=0) + 1, len(ages)))
    np.add.at(numbers, (group, rows["age"].astype(int) - first), rows.amounts)
    # Shares of a record that add up again leave whole numbers whole.
    numbers = numbers.round(9)
    reached = np.full(len(numbers), float(last))
    reached[group] = rows["reached"]
    return AgeTable(ages, numbers, ages <= reached[:, None])


def _return_table(
    records: Records, options: CatchCurveOptions, fate: TagFate, rows: Rows
) -> tuple[AgeTable, Rows]:
    first, last = options.ages or (1, math.inf)
    rows = follow_years_at_large(records, options.complete_until, rows, first, last)
    rows, first = after_mixing(rows, first, options.mixing_days)
    if not rows.total():
        raise NotEstimableError(
            "No return lies in a whole year at large, among those chosen, before the end of "
            "complete returns."
        )
    if not options.ages and options.estimator != "chapman-robson":
        last = rows["age"][rows.amounts > 0].max()
        rows = rows.keep(rows["age"] <= last, OUTSIDE_YEARS)
    last = int(min(last, rows["reached"].max()))
    alike = as_if_reported_alike(records.result, fate, rows)
    return _table(alike, ["cohort", "release_group"], first, last), rows


def _catch_table(options: CatchCurveOptions, rows: Rows, plus_age: float) -> tuple[AgeTable, Rows]:
    totals = rows.sum_by("age")
    ages, numbers = totals["age"], totals.amounts
    first, last = options.ages or (int(ages[numbers.argmax()]), int(ages[numbers > 0].max()))
    last = max(first, int(min(last, ages.max() if options.year_class else plus_age - 1)))
    rows = rows.keep((rows["age"] >= first) & (rows["age"] <= last), "outside the ages used")
    return _table(rows.assign(reached=last), [], first, last), rows


def _add_figures(records: Records, options: CatchCurveOptions, curve: CatchCurve) -> None:
    result, mortality, survival = records.result, curve.total_mortality, curve.survival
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
    result.add(TOTAL_MORTALITY, mortality)
    result.add(SURVIVAL, survival)
    if curve.corrected_mortality:
        result.add(CORRECTED_MORTALITY, curve.corrected_mortality)
    if options.natural_mortality is not None:
        natural = given_natural_mortality(records, options.natural_mortality)
        records.inputs.warn_of_unknown_errors({"natural mortality": natural})
        add_fishing_mortality(result, {TOTAL_MORTALITY.at(): mortality}, natural)
    if options.stock_mortality is not None:
        stock = records.inputs.parameter(options.stock_mortality, TOTAL_MORTALITY)
        result.add(TAG_LOSS, tag_loss(curve.total_mortality, stock))
        records.inputs.warn_of_unknown_errors({"stock_mortality": stock})
        if mortality.value < stock.value:
            result.warn("negative_tag_loss", "Tagged fish decline more slowly than the stock.")


def _add_points(result: Result, rows: Rows, table: AgeTable, curve: CatchCurve, unit: str) -> None:
    """Every age that has records, and the curve at those in the table."""
    totals = rows.sum_by("age")
    points = {age: (n, None, False) for age, n in zip(totals["age"], totals.amounts, strict=True)}
    on_curve = zip(table.numbers.sum(axis=0), curve.fitted, curve.used, strict=True)
    points.update(zip(table.ages, on_curve, strict=True))
    for age, (observed, fitted, used) in sorted(points.items()):
        result.add_row(
            "catch_curves", age=age, age_unit=unit, observed=observed, fitted=fitted, used=used
        )


@method(
    version=3,
    gives=[TOTAL_MORTALITY, TAG_LOSS, SURVIVAL, CORRECTED_MORTALITY, FISHING_MORTALITY],
    reads=["recaptures", "catches"],
    tables=["catch_curves"],
    warnings=WARNINGS,
    n_shown=2,
)
def catch_curve(records: Records, options: CatchCurveOptions, result: Result) -> None:
    """What is the total mortality, from how fast returns or catches decline with age?"""
    of_catches, plus_age = options.source == "catches" or bool(options.year_class), math.inf
    fate = TagFate(records)
    if not of_catches:
        rows, is_of_tags = _returns(records, options, fate), options.chooses_tagged_fish
        of_catches = not (len(rows) or options.source or is_of_tags or options.needs_returns)
    if of_catches:
        rows, plus_age = _catches(records, options)
    if not rows.total():
        raise NotEstimableError(f"There are no {options.source or 'fish'} of known age to count.")
    if of_catches:
        unit, (table, used) = "age", _catch_table(options, rows, plus_age)
    else:
        unit, (table, used) = "years at large", _return_table(records, options, fate, rows)
    is_cut = plus_age < math.inf or rows.total(rows["age"] > table.ages[-1]) > 0
    older_unknown = is_cut or not of_catches or bool(options.year_class)
    curve = curve_of(table, options.estimator, older_unknown=older_unknown)
    if len(left_out := table.ages[~curve.used].astype(int)):
        used.leave_out("too few for a logarithm", np.isin(used["age"], left_out))
        result.warn(
            "zero_counts",
            f"{plural(len(left_out), 'point')} with too few fish for a logarithm left the "
            f"regression: {unit} {listing(left_out)}.",
        )
    if options.estimator == "chapman-robson" and is_cut and of_catches:
        result.warn(
            "older_fish_cut",
            "Older fish are left out, so Z is fitted to these ages alone and not by the plain "
            "formula of Chapman and Robson.",
        )
    _add_figures(records, options, curve)
    _add_points(result, rows, table, curve, unit)
