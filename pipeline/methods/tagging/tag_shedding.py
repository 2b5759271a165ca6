"""Tag retention from double-tagged fish."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.closed_stock import with_relative_error
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import equal_shares_p
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.tagging.shedding_rate import shedding_over_time, steady_rate_p
from tagledger.pipeline.estimators.tagging.tag_shedding import simple_retention, staggered_retention
from tagledger.pipeline.kit.calendar import (
    AT_LARGE,
    DAYS_PER_YEAR,
    RECAPTURED,
    RELEASED,
    with_time_classes,
)
from tagledger.pipeline.kit.checks import warn_of_few_recaptures
from tagledger.pipeline.kit.fits import add_fit, add_fitted_returns
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import DayLimits
from tagledger.pipeline.kit.quantities import (
    FIT_P,
    IMMEDIATE_RETENTION,
    RETENTION,
    SHEDDING_CORRELATION,
    SHEDDING_RATE,
    STOCK,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.exposure import Exposure, ExposureOptions, read_closed_stock
from tagledger.pipeline.kit.tables.exposure.days import from_each_day
from tagledger.pipeline.kit.tables.tags_carried import TAG_COLUMNS, TAGS, with_tags_known
from tagledger.pipeline.kit.tables.time_at_large import TIMES, with_days_at_large
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

SIMPLE_RETENTION = Quantity("simple_retention", "2 D / (2 D + S).", counts_as=(RETENTION.kind,))
WITH_BOTH = Quantity("returned_with_both", "D: double-tagged fish back with both tags.", "fish")
WITH_ONE = Quantity("returned_with_one", "S: double-tagged fish back with one tag.", "fish")
CONSTANT_RETENTION_P = Quantity(
    "constant_retention_p", "Chi-square test that r is the same at all times at large."
)
WARNINGS = {
    "repeat_recaptures": WarningCode(
        "warning",
        "Fish without a tag code went back alive, and count at each recapture.",
        "Give their tag codes, or take the interval as too narrow if many were caught again.",
    ),
    "retention_changes": WarningCode(
        "warning",
        "Retention changes with time at large.",
        "Use the retention of each class of time at large.",
    ),
}
# The kinds of return, as tags given and tags still carried.
_KINDS = ((1, 1), (2, 1), (2, 2))
_SINGLE = "single-tagged, and not set against a catch"
_BOUNDS = ("No loss at once shows.", "No loss over time shows.")


class SheddingOptions(ExposureOptions):
    model: Literal["constant", "over-time"] = Field(
        "constant", description="One retention, or a loss at once and then at a steady rate."
    )
    day_limits: DayLimits = Field([30, 180, 365, 730])
    use_catch: bool = Field(True, description="Fit the stock too, where there is a counted catch.")


def _by_kind(returns: Rows, column: str = "n_recaptured") -> Floats:
    given, carried = (returns[name] for name in TAGS)
    sums = [returns[column][(given == a) & (carried == b)].sum() for a, b in _KINDS]
    return np.array(sums).round(7)


def _simple(by_kind: Floats) -> Estimate:
    return simple_retention(n_both=by_kind[2], n_one=by_kind[1], whole_fish=False)


def _read_returns(records: Records, releases: Rows) -> Rows:
    """Recaptures with their `TAGS`, their time at large and their `order` for the fish."""
    rows = records.fish(
        [*TAG_COLUMNS, *TIMES, "release_year", "tag_type", "still_tagged"], share_out=True
    )
    if count := rows.total(~rows.known("tag_code") & rows["still_tagged"]):
        records.result.warn(
            "repeat_recaptures",
            f"{plural(round(count), 'recapture')} without a tag code went back alive. Such a fish "
            "counts each time that it is caught.",
        )
    rows = with_tags_known(records, rows, releases)
    why = "for want of n_tags: a blank among stated counts is not taken as a shed tag"
    return rows.keep(rows.known("n_tags"), "n_tags unknown", warn="returns_unassigned", why=why)


def _keep_double_tagged(releases: Rows, returns: Rows) -> Rows:
    """Without a catch, only the first recaptures of double-tagged fish count."""
    releases.leave_out(_SINGLE, releases["n_tags"] == 1)
    firsts = returns.keep(returns["order"] == 0, "the fish was recaptured before")
    return firsts.keep(firsts["release_n_tags"] == 2, _SINGLE)


def _add_fitted(result: Result, model: str, observed: Floats, fitted: Floats) -> None:
    residuals = np.where(fitted > 0, deviance_residuals(observed, fitted), np.nan)
    for cohort, kinds in (("single-tagged", [0]), ("double-tagged", [1, 2])):
        if fitted[kinds].any():
            add_fitted_returns(
                result,
                [_KINDS[kind][1] for kind in kinds],
                "tags still carried",
                fitted=fitted[kinds],
                observed=observed[kinds],
                residuals=residuals[kinds],
                cohort=cohort,
                model=model,
            )


def _read_catch(
    records: Records, options: SheddingOptions, observed: Floats, *, repeats: bool
) -> Exposure | None:
    """The exposure, if it can bear a stock. Only then do the doubts about the catch matter."""
    result, returns_by = records.result, [*TAG_COLUMNS, *["fish"] * repeats]
    if not options.use_catch or not records.peek("catches")["n_records"].any():
        return None
    try:
        with records.attempt():
            if not observed[2]:
                raise NotEstimableError("No fish came back with both tags.")
            exposure = read_closed_stock(
                records, options, releases_by=["n_tags"], returns_by=returns_by
            )
            exposure.warn_of_coarse_dates(result)
            if any(warning.code == "tags_missed" for warning in result.warnings):
                raise NotEstimableError("Magnets miss tags: name the factory of each catch.")
            if not exposure.returns["n_counted"].any():
                raise NotEstimableError("No tag came from the catch that was searched.")
    except NotEstimableError as reason:
        result.warn("no_stock", f"There is no stock, and retention is the simple one. {reason}")
        records.read("catches").leave_out("gives no stock")
        return None
    return exposure


def _first_in_catch(records: Records, exposure: Exposure) -> Floats:
    """By kind, the returns that count and are the first recapture of their fish.

    Where some double-tagged fish have no count of tags, as large a share of the others is left out.
    """
    returns, first = exposure.returns, np.ones(len(exposure.returns))
    if "fish" in returns:
        earliest = returns.assign(row=np.arange(len(returns))).sorted_by(*RECAPTURED)
        earliest = earliest.first_of_each("fish")
        first[:] = 0
        first[earliest["row"]] = 1 / earliest["n_records"].clip(1)
        first[~returns.known("fish")] = 1
    returns = returns.assign(n_first=returns["n_counted"] * first).subset(returns["n_counted"] > 0)
    returns = with_tags_known(records, returns, exposure.cohorts)
    kinds, n_blank = _by_kind(returns, "n_first"), returns["n_first"] @ ~returns.known("n_tags")
    kinds[0] *= 1 - n_blank / (n_blank + kinds[1:].sum() or 1)
    return kinds


def _add_joint(
    result: Result, exposure: Exposure, observed: Floats, counted: Floats
) -> tuple[Estimate, Estimate]:
    """Fit and give the retention and the stock. Of the `observed`, some `counted` in the catch."""
    cohorts, cells, returns = exposure.cohorts, exposure.used, exposure.returns
    gone, n_returned = exposure.catch_before(cohorts["day"]), returns["n_counted"].sum()
    fit = staggered_retention(
        n_released=cohorts["n_released"],
        n_tags=cohorts["n_tags"],
        searched=from_each_day(cells, "corrected", cohorts["day"])[:, 0],
        gone=gone - gone[0],
        in_catch=counted,
        elsewhere=(observed - counted).round(7).clip(0),
        n_returned=n_returned,
    )
    error = math.hypot(
        exposure.magnets.relative_error(cells, cells["amount"] * cells["n_at_large"]),
        math.sqrt(returns["variance"][returns["n_counted"] > 0].sum()) / n_returned,
    )
    stock = with_relative_error(fit.stock, error, fit.n_seen).scaled(1, float(gone[0]))
    if math.isnan(stock.value):
        message = "The fit leaves no fish unseen, so the stock has only a lower limit."
        result.warn("below_fish_seen", message, serious=True)
    add_fit(
        result,
        fit,
        {RETENTION.at(): fit.retention},
        derived={STOCK.at(): stock},
        measures=[FIT_P],
        # The simple estimate has the same bound, and one warning serves both.
        on_bound=lambda _: None,
        poor_fit="Single-tagged and double-tagged fish may have been fished differently: "
        "use_catch = false rests on the double-tagged alone.",
    )
    _add_fitted(result, "joint", np.append(counted[0], observed[1:]), fit.fitted)
    return fit.retention, stock


def _add_by_time(result: Result, returns: Rows, limits: list[int]) -> None:
    double = with_time_classes(returns.subset(returns["release_n_tags"] == 2), limits)
    timed = double.subset(double.known(AT_LARGE[0])).sorted_by("order")
    classes = [rows for _, rows in timed.split(AT_LARGE[0])]
    if len(classes) < 2:
        return
    for rows in classes:
        retention = _simple(_by_kind(rows.first_of_each("fish")))
        result.add(RETENTION, retention, {"time_class": rows["time_class"][0]})
    table = np.array([_by_kind(rows.subset(rows["order"] == 0)) for rows in classes])
    p_value = equal_shares_p(n_recaptured=table[:, 2], n_fish=table.sum(axis=1))
    result.add(CONSTANT_RETENTION_P, p_value)
    if p_value is not None and p_value < 0.05:
        result.warn(
            "retention_changes",
            "Retention changes with time at large. The overall figure holds only for recaptures "
            "that are spread over time as these are.",
        )


def _differs(double: Rows, column: str) -> bool:
    """Whether the share with both tags differs by a column of the release, at 1%."""
    table = np.reshape([_by_kind(rows) for _, rows in double.split(column)], (-1, len(_KINDS)))
    p_value = equal_shares_p(n_recaptured=table[:, 2], n_fish=table[:, 1:].sum(axis=1))
    return p_value is not None and p_value < 0.01


def _constant(records: Records, options: SheddingOptions, releases: Rows, returns: Rows) -> None:
    result, firsts = records.result, returns.subset(returns["order"] == 0)
    observed = _by_kind(firsts)
    n_single, n_one, n_both = observed
    retention = simple = _simple(observed)
    if not n_both:
        message = "No fish kept both tags, so only the upper limit is of use."
        result.warn("at_bound", message, serious=True)
    of_retention = dict(result.biases)
    if exposure := _read_catch(records, options, observed, repeats=len(firsts) < len(returns)):
        counted = _first_in_catch(records, exposure)
        firsts.leave_out(
            _SINGLE, (firsts["release_n_tags"] == 1) * (1 - counted[0] / (n_single or 1))
        )
        retention, stock = _add_joint(result, exposure, observed, counted)
        if retention.standard_error and stock.standard_error:
            # A bias is judged by the error of the retention, but the catch's are of the stock.
            scale = retention.standard_error / retention.value * stock.value / stock.standard_error
            result.biases = {
                why: bias * scale for why, bias in result.biases.items()
            } | of_retention
    else:
        if _differs(_keep_double_tagged(releases, returns), "release_year"):
            result.warn("years_pooled", "Retention differs between the years of release.")
        result.add(RETENTION, simple)
        _add_fitted(result, "simple", observed, observed * [0, 1, 1])
    if retention.value == 1:
        message = "No tag was seen to be lost. The standard error comes from the lower limit."
        result.warn("at_bound", message)
    result.add(SIMPLE_RETENTION, simple)
    result.add(WITH_BOTH, n_both)
    result.add(WITH_ONE, n_one)
    _add_by_time(result, returns, options.day_limits)


def _by_day(records: Records, double: Rows) -> Rows:
    """The returns with one tag and with both, by `days` at large."""
    has_both, counts = double["n_tags"] == 2, double.amounts
    rows = with_days_at_large(records, double)
    rows = rows.assign_sums(n_one=counts * ~has_both, n_both=counts * has_both)
    return rows.keep(rows.known("days"), "time at large unknown").sum_by("days")


def _over_time(records: Records, double: Rows, limits: list[int]) -> None:
    result, days = records.result, _by_day(records, double)
    fit = shedding_over_time(
        years=days["days"] / DAYS_PER_YEAR, n_both=days["n_both"], n_one=days["n_one"]
    )
    add_fit(
        result,
        fit,
        {IMMEDIATE_RETENTION.at(): fit.immediate_retention, SHEDDING_RATE.at(): fit.shedding_rate},
        inseparable='That takes returns after different times at large. Try model = "constant".',
        needs_all=True,
        on_bound=lambda position: _BOUNDS[position],
    )
    result.add(SHEDDING_CORRELATION, fit.correlation)

    days = days.assign(time_class=np.searchsorted(limits, days["days"])).assign_sums(
        all_days=days["days"] * days.amounts, fitted=days.amounts * fit.share_with_both
    )
    classes = days.sum_by("time_class")
    observed = np.column_stack([classes["n_one"], classes["n_both"]])
    fitted = np.column_stack([classes.amounts - classes["fitted"], classes["fitted"]])
    for column, cohort in enumerate(("one tag", "both tags")):
        add_fitted_returns(
            result,
            (classes["all_days"] / classes.amounts).round(),
            "mean days at large",
            fitted=fitted[:, column],
            observed=observed[:, column],
            residuals=deviance_residuals(observed, fitted)[:, column],
            cohort=cohort,
            model="over-time",
        )
    result.add(FIT_P, p_value := steady_rate_p(observed, fitted))
    if p_value is not None and p_value < 0.05:
        result.warn("poor_fit", f"Tags do not go at a steady rate (p = {p_value:.2g}).")
    result.add(WITH_BOTH, days["n_both"].sum())
    result.add(WITH_ONE, days["n_one"].sum())


@method(
    version=3,
    gives=[
        RETENTION,
        STOCK,
        IMMEDIATE_RETENTION,
        SHEDDING_RATE,
        SHEDDING_CORRELATION,
        SIMPLE_RETENTION,
        WITH_BOTH,
        WITH_ONE,
        FIT_P,
        CONSTANT_RETENTION_P,
    ],
    n_shown=2,
    reads=["releases", "recaptures", "catches", "magnet_tests"],
    tables=["fitted_returns"],
    warnings=WARNINGS,
)
def tag_shedding(records: Records, options: SheddingOptions, result: Result) -> None:
    """What share of tags stays on, from fish that were given two?"""
    releases = records.releases(["n_tags", *RELEASED])
    if not releases.total(releases["n_tags"] == 2):
        raise NotEstimableError(
            "No fish was released with two tags. Give second_tag_code, or n_tags, in the releases."
        )
    returns = _read_returns(records, releases)
    n_double = _by_kind(returns.subset(returns["order"] == 0))[1:].sum()
    if not n_double:
        raise NotEstimableError("No double-tagged fish was recaptured, so nothing shows tag loss.")
    warn_of_few_recaptures(result, n_double)
    if _differs(returns.subset((returns["order"] == 0) & returns.known("tag_type")), "tag_type"):
        message = "Kinds of tag (tag_type) are pooled, though they were shed at different rates."
        result.warn("kinds_of_tag_pooled", message)
    if options.model == "over-time":
        _over_time(records, _keep_double_tagged(releases, returns), options.day_limits)
    else:
        _constant(records, options, releases, returns)
