"""Tag retention from double-tagged fish."""

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import ReleaseOptions
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import equal_shares_p
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.tagging.tag_shedding import (
    SheddingFit,
    joint_retention,
    simple_retention,
)
from tagledger.pipeline.methods.shared import counted_catch
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.methods.shared.input_warnings import say_few_recaptures
from tagledger.pipeline.methods.shared.periods import RELEASED
from tagledger.pipeline.methods.shared.time_classes import (
    DAY_LIMITS_HELP,
    DAYS,
    DayLimits,
    with_time_classes,
)
from tagledger.pipeline.result import Result
from tagledger.pipeline.text import plural

# The kinds of return, as tags given and tags still carried.
_KINDS = ((1, 1), (2, 1), (2, 2))


class SheddingOptions(ReleaseOptions):
    day_limits: DayLimits = Field([30, 180, 365, 730], description=DAY_LIMITS_HELP)
    use_catch: bool = Field(True, description="Fit the stock too, where there is a counted catch.")


def _read_returns(context: Context, options: SheddingOptions, given: set[int]) -> pd.DataFrame:
    """Recaptures by `release_n_tags` and `n_tags`, both known, and by time at large."""
    returns = context.recaptures(options, ["release_n_tags", "n_tags", *DAYS, "released_again"])
    returns = returns[returns["n_recaptured"] > 0]
    at_release, carried = returns["release_n_tags"], returns["n_tags"]
    at_release = at_release.mask(at_release.isna() & ((carried == 2) | (given == {2})), 2)
    carried = carried.mask(carried.isna() & (at_release == 1), 1)
    for faulty, words in (
        (
            at_release.isna(),
            "may be of single-tagged or of double-tagged fish. Give the tag codes, or give the two "
            "kinds a release_group each",
        ),
        (carried.isna(), "of double-tagged fish without the number of tags found. Give n_tags"),
        (carried > at_release, "with two tags, of fish released with one. Check n_tags in both"),
    ):
        if count := returns.loc[faulty, "n_recaptured"].sum():
            raise NotEstimableError(f"{plural(count, 'recapture')} {words}.")
    if count := returns.loc[returns["released_again"].astype(bool), "n_recaptured"].sum():
        context.result.warn(
            "repeat_recaptures",
            f"{plural(count, 'recapture')} went back alive. A fish counts each time that it is "
            "caught.",
        )
    return returns.assign(release_n_tags=at_release, n_tags=carried)


def _by_kind(returns: pd.DataFrame) -> Floats:
    sums = returns.groupby(["release_n_tags", "n_tags"])["n_recaptured"].sum().to_dict()
    return np.array([sums.get(kind, 0.0) for kind in _KINDS])


def _fit_with_catch(
    context: Context, releases: pd.DataFrame, observed: Floats
) -> tuple[SheddingFit, Estimate] | None:
    """The joint fit and the stock, if there is a catch that can bear them."""
    result = context.result
    if context.totals("catches").empty:
        return None
    try:
        if counted_catch.partly_inspected(context):
            raise NotEstimableError("Magnets miss tags: give this retention to petersen.")
        catch_before, catches = counted_catch.from_day_on(
            context, counted_catch.read_counts(context), releases["released_on"].min()
        )
        if catches.empty:
            raise NotEstimableError("All the catch was taken before the release.")
        if not observed[2]:
            raise NotEstimableError("No fish came back with both tags.")
    except NotEstimableError as reason:
        result.warn("no_stock", f"There is no stock, and retention is the simple one. {reason}")
        return None
    counted_catch.warn_of_years(context, releases, catches)
    released = releases.groupby("n_tags")["n_released"].sum()
    fit = joint_retention(
        n_single_released=released.get(1, 0.0),
        n_double_released=released[2],
        n_single_recaptured=observed[0],
        n_one=observed[1],
        n_both=observed[2],
        n_caught=catches["n_caught"].sum(),
    )
    if np.isnan(fit.stock.value):
        result.warn(
            "below_fish_seen",
            "The fit leaves no fish unseen, so the stock has only a lower limit.",
            serious=True,
        )
    report_fit(
        result,
        fit,
        # The simple estimate has the same bound, so `run` explains it for both.
        on_bound=lambda _: None,
        poor_fit="Single-tagged and double-tagged fish may have been fished differently: "
        "use_catch = false rests on the double-tagged alone.",
    )
    return fit, fit.stock.scaled(1, catch_before)


def _add_by_time(result: Result, returns: pd.DataFrame, limits: list[int]) -> None:
    double = with_time_classes(returns[returns["release_n_tags"] == 2], limits)
    timed = double.dropna(subset=DAYS[0]).sort_values(DAYS[0])
    classes = {str(name): _by_kind(rows) for name, rows in timed.groupby("time_class", sort=False)}
    if len(classes) < 2:
        return
    for name, (_, n_one, n_both) in classes.items():
        result.add("retention", simple_retention(n_both=n_both, n_one=n_one), stratum=name)
    table = np.array(list(classes.values()))
    p_value = equal_shares_p(n_recaptured=table[:, 2], n_fish=table.sum(axis=1))
    result.add("constant_retention_p", p_value)
    if p_value is not None and p_value < 0.05:
        result.warn(
            "retention_changes",
            "Retention changes with time at large. The overall figure holds only for recaptures "
            "that are spread over time as these are.",
        )


def _add_fitted(result: Result, model: str, observed: Floats, fitted: Floats) -> None:
    residuals = deviance_residuals(observed, fitted)
    for i, (given, carried) in enumerate(_KINDS):
        if total := fitted[1:].sum() if given == 2 else fitted[0]:
            result.add_row(
                "fitted_returns",
                model=model,
                cohort="double-tagged" if given == 2 else "single-tagged",
                period=carried,
                period_unit="tags still carried",
                observed=observed[i],
                fitted=fitted[i],
                fitted_share=fitted[i] / total,
                residual=residuals[i] if fitted[i] else None,
            )


def run(context: Context, options: SheddingOptions) -> None:
    result = context.result
    releases = context.releases(options, ["n_tags", *RELEASED])
    given = set(releases.loc[releases["n_released"] > 0, "n_tags"])
    if 2 not in given:
        raise NotEstimableError(
            "No fish was released with two tags. Give second_tag_code, or n_tags, in the releases."
        )
    returns = _read_returns(context, options, given)
    observed = _by_kind(returns)
    _, n_one, n_both = observed
    simple = simple_retention(n_both=n_both, n_one=n_one)
    say_few_recaptures(result, n_one + n_both)
    if not n_both:
        result.warn(
            "at_bound", "No fish kept both tags, so only the upper limit is of use.", serious=True
        )

    joint = _fit_with_catch(context, releases, observed) if options.use_catch else None
    retention = joint[0].retention if joint else simple
    if retention.value == 1:
        result.warn(
            "at_bound", "No tag was seen to be lost. The standard error comes from the lower limit."
        )
    result.add("retention", retention)
    if joint:
        result.add("stock", joint[1], "fish")
        result.add("fit_p", joint[0].fit_p)
        _add_fitted(result, "joint", observed, joint[0].fitted)
    else:
        years = releases["released_on"].dt.year
        if years.nunique() > 1:
            result.warn(
                "years_pooled", f"Releases of {years.min()} to {years.max()} share one retention."
            )
        _add_fitted(result, "simple", observed, observed * [0, 1, 1])
    result.add("simple_retention", simple)
    result.add("returned_with_both", n_both, "fish")
    result.add("returned_with_one", n_one, "fish")
    _add_by_time(result, returns, options.day_limits)


METHOD = Method(
    version=1,
    options=SheddingOptions,
    run=run,
    question="What share of tags stays on, from fish that were given two?",
    formula="""\
simple  r = 2 D / (2 D + S)
joint   returns with 1 of 1, 1 of 2 and 2 of 2 tags are as  n1 r : 2 n2 r (1 - r) : n2 r^2
        stock = C0 + (n1 r + n2 r (2 - r)) C / R""",
    details="""\
r is the chance that one tag stays on until recapture. D double-tagged fish came back with both
tags, and S with one. A release is double-tagged if it has a `second_tag_code` or `n_tags` is 2. A
recapture carried as many tags as it has codes, or `n_tags`. In batches, give single-tagged and
double-tagged fish a `release_group` each.

Where there is a catch in numbers, r and the stock are fitted together by likelihood, and
single-tagged fish count too. n1 fish were given one tag and n2 two, and R of them returned. C is
the catch from the first release day on, tagged fish included, and C0 the catch before. The limits
of r come from the profile likelihood. Those of the stock lie at equal ratios from the number of
fish never seen. Its error is that of the R package Petersen, which takes the number tagged as
random and the catch as drawn with replacement, and so is too large if much of the stock is caught.

With no catch, a weighed one, or magnets that miss tags, `retention` is the simple estimate, with
Wilson limits. Name this analysis as the `retention` of [`petersen`](petersen.md) for a stock that
also allows for magnets and tagging survival.""",
    assumptions=(
        "The two tags are alike, and are lost independently. If they go together, r is too high.",
        "A fish is as likely to be noticed and reported with one tag as with two.",
        "For the joint fit: a closed stock, no deaths from tagging, and equal catchability.",
    ),
    quantities={
        "retention": "r. Also the simple estimate by time at large, given two classes or more.",
        "stock": "The stock before the season's fishing, from the joint fit.",
        "simple_retention": "2 D / (2 D + S).",
        "returned_with_both": "D.",
        "returned_with_one": "S.",
        "fit_p": "Deviance test of the joint fit. Empty without single-tagged fish.",
        "constant_retention_p": "Chi-square test that r is the same at all times at large.",
    },
    n_shown=2,
    reads=("releases", "recaptures", "catches", "magnet_tests"),
    tables=("fitted_returns",),
    example="""\
[[analysis]]
name = "shedding"
method = "tag_shedding"
day_limits = [90, 365]""",
    source="Gulland (1963); Hyun, Reynolds and Galbreath (2012).",
)
