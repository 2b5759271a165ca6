"""Tag retention from double-tagged fish."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import equal_shares_p
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.tagging.tag_shedding import SheddingFit, simple_retention
from tagledger.pipeline.methods.shared.exposure.reading import ExposureOptions
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.methods.shared.input_warnings import say_few_recaptures
from tagledger.pipeline.methods.shared.periods import RELEASED
from tagledger.pipeline.methods.shared.time_classes import (
    DAY_LIMITS_HELP,
    DAYS,
    DayLimits,
    with_time_classes,
)
from tagledger.pipeline.methods.tagging.shedding_over_time import add_over_time
from tagledger.pipeline.methods.tagging.shedding_stock import fit_with_catch
from tagledger.pipeline.methods.tagging.tags_carried import KINDS, TAGS, by_kind, with_tags_known
from tagledger.pipeline.results.result import Result

_SINGLE = "single-tagged, and not set against a catch"
_REPEATED = "the fish was recaptured before"


class SheddingOptions(ExposureOptions):
    model: Literal["constant", "over-time"] = Field(
        "constant", description="One retention, or a loss at once and then at a steady rate."
    )
    day_limits: DayLimits = Field([30, 180, 365, 730], description=DAY_LIMITS_HELP)
    use_catch: bool = Field(True, description="Fit the stock too, where there is a counted catch.")


def _read_returns(context: Context, options: SheddingOptions, given: set[int]) -> pd.DataFrame:
    """Recaptures with their `TAGS`, their time at large and their `order` for the fish."""
    rows = context.fish(options, [*TAGS, *DAYS, "still_tagged"], share_out=True)
    unknown = rows["tag_code"].isna() & rows["still_tagged"].astype(bool)
    if count := rows["n_recaptured"][unknown].sum():
        context.result.warn(
            "repeat_recaptures",
            f"{plural(round(count), 'recapture')} without a tag code went back alive. Such a fish "
            "counts each time that it is caught.",
        )
    return with_tags_known(rows, given)


def _simple(by_kind: Floats) -> Estimate:
    return simple_retention(n_both=by_kind[2], n_one=by_kind[1], whole_fish=False)


def _judge(result: Result, fit: SheddingFit) -> None:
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


def _add_by_time(result: Result, returns: pd.DataFrame, limits: list[int]) -> None:
    double = with_time_classes(returns[returns["release_n_tags"] == 2], limits)
    timed = double.dropna(subset=DAYS[0]).sort_values([DAYS[0], "order"])
    classes = {str(name): rows for name, rows in timed.groupby("time_class", sort=False)}
    if len(classes) < 2:
        return
    for name, rows in classes.items():
        result.add("retention", _simple(by_kind(rows.drop_duplicates("fish"))), stratum=name)
    table = np.array([by_kind(rows[rows["order"] == 0]) for rows in classes.values()])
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
    for i, (given, carried) in enumerate(KINDS):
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
    firsts, later = (returns[(returns["order"] == 0) == is_first] for is_first in (True, False))
    observed = by_kind(firsts)
    _, n_one, n_both = observed
    simple = _simple(observed)
    say_few_recaptures(result, n_one + n_both)
    if options.model == "over-time":
        context.leave_out("releases", releases[releases["n_tags"] == 1], _SINGLE)
        context.leave_out("recaptures", later, _REPEATED)
        double = context.keep("recaptures", firsts, firsts["release_n_tags"] == 2, _SINGLE)
        add_over_time(context, double, options.day_limits)
        return
    if not n_both:
        result.warn(
            "at_bound", "No fish kept both tags, so only the upper limit is of use.", serious=True
        )

    joint = None
    if options.use_catch:
        joint = fit_with_catch(context, options, observed, simple, repeats=len(later) > 0)
    unset = 1 - (joint[2] / observed[0] if joint and observed[0] else 0)
    context.leave_out("recaptures", firsts[firsts["release_n_tags"] == 1], _SINGLE, unset)
    retention = joint[0].retention if joint else simple
    if retention.value == 1:
        result.warn(
            "at_bound", "No tag was seen to be lost. The standard error comes from the lower limit."
        )
    result.add("retention", retention)
    if joint:
        _judge(result, joint[0])
        result.add("stock", joint[1], "fish")
        result.add("fit_p", joint[0].fit_p)
        _add_fitted(result, "joint", np.append(joint[2], observed[1:]), joint[0].fitted)
    else:
        context.leave_out("releases", releases[releases["n_tags"] == 1], _SINGLE)
        context.leave_out("recaptures", later, _REPEATED)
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
    version=2,
    options=SheddingOptions,
    run=run,
    question="What share of tags stays on, from fish that were given two?",
    formula="""\
simple  r = 2 D / (2 D + S)
joint   returns with 1 of 1, 1 of 2 and 2 of 2 tags are as  n1 r : 2 n2 r (1 - r) : n2 r^2
        stock = C0 + (n1 r + n2 r (2 - r)) C / R
over-time   a tag is on with chance Q = q exp(-L t), and a return has both with Q / (2 - Q)""",
    details="""\
r is the chance that one tag stays on until recapture. D double-tagged fish came back with both
tags, and S with one. A release is double-tagged if it has a `second_tag_code` or `n_tags` is 2. A
recapture carried as many tags as it has codes, or `n_tags`. In batches, give single-tagged and
double-tagged fish a `release_group` each. A fish shows its retention once, at its first recapture,
or its first in each class of time at large.

Where there is a catch in numbers, r and the stock are fitted together by likelihood, and
single-tagged fish count too. n1 fish were given one tag and n2 two, and R of them returned. C is
the catch from the first release day on, tagged fish included, and C0 the catch before. The limits
of r come from the profile likelihood. Those of the stock lie at equal ratios from the number of
fish never seen. Its error is that of the R package Petersen, which takes the number tagged as
random and the catch as drawn with replacement, and so is too large if much of the stock is caught.

The paper has one release and then one catch, and on such records this is its model. Beyond them
it follows [exposure](../exposure.md). C is the catch that was searched, times the efficiency of any
magnet, and R the returns from it. Fish that are tagged later count by the catch that followed them.
Double-tagged fish that come back without a catch still inform on r.

With no catch, or a weighed one, `retention` is the simple estimate, with Wilson limits. Name this
analysis as the `retention` of [`petersen`](petersen.md) for a stock that also allows for tagging
survival.

With `model = "over-time"`, a share q of the tags stays on at first, and those go at the rate L a
year. Both are fitted to the first recaptures of double-tagged fish, each after its own t years at
large, with limits from the profile likelihood. No catch is read. Where q is 1 or L is 0, standard
errors are the longer arm of the interval over 1.96. Returns that all have one time at large
cannot separate the two. There is no single `retention` then, since it depends on the time.""",
    assumptions=(
        "The two tags are alike, and are lost independently. If they go together, r is too high.",
        "A fish is as likely to be noticed and reported with one tag as with two.",
        "Over time: after the first loss, tags go at one rate however long they have been on.",
        "For the joint fit: a closed stock, no deaths from tagging, and equal catchability.",
    ),
    quantities={
        "retention": "r. Also the simple estimate by time at large, given two classes or more.",
        "stock": "The stock before the season's fishing, from the joint fit.",
        "immediate_retention": "q, over time.",
        "shedding_rate": "L, a year, over time.",
        "shedding_correlation": "Correlation of the errors of q and L. Empty on a bound.",
        "simple_retention": "2 D / (2 D + S).",
        "returned_with_both": "D.",
        "returned_with_one": "S.",
        "fit_p": "Deviance test of the joint fit. Empty without single-tagged fish. Over time: "
        "chi-square test by class of time at large.",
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
    source="Gulland (1963); Bayliff and Mobrand (1972); Hyun, Reynolds and Galbreath (2012).",
)
