"""The release groups of a stock estimate, and how many of their tags could come back."""

from dataclasses import dataclass

import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseOptions, ShareParameter
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.methods.shared.reporting import overall_rate
from tagledger.pipeline.methods.shared.survival_option import (
    SURVIVAL_HELP,
    Survival,
    tagging_survival,
)

GROUP = ["release_season", "release_group"]


class MarkingOptions(ReleaseOptions):
    survival: Survival = Field(1.0, description=SURVIVAL_HELP)
    retention: ShareParameter = Field(
        1.0, description="Share of tags that stay on, if `survival` does not include that."
    )
    reporting_rate: ShareParameter = Field(
        1.0, description="Share of found tags that is reported: a number or another analysis."
    )


@dataclass(frozen=True, slots=True)
class Marking:
    """Groups in order of release, with `released_on`, `n_released` and `n_marked`.

    `n_marked` is the fish released times `factors`: those that were asked for, by name.
    """

    groups: pd.DataFrame
    survival: Estimate
    factors: dict[str, Estimate]


def read_marking(context: Context, options: MarkingOptions) -> Marking:
    releases = context.releases(options, [*GROUP, "released_on", "n_tags"])
    survival = tagging_survival(context, options.survival, options.sex)
    retention = context.parameter(options.retention, "retention")
    reporting = overall_rate(context, options.reporting_rate)
    if min(retention.value, reporting.value) <= 0:
        raise NotEstimableError("The retention or the reporting rate is zero: no tag comes back.")

    # A fish with two tags is lost only with both.
    n_tags, lost = releases["n_tags"], 1 - retention.value
    kept = releases["n_released"] * (1 - lost**n_tags)
    slope = (releases["n_released"] * n_tags * lost ** (n_tags - 1)).sum()
    total = releases["n_released"].sum()
    error = retention.standard_error and retention.standard_error * slope / total
    factors = {
        "survival": survival,
        "retention": Estimate(kept.sum() / total, error),
        "reporting rate": reporting,
    }
    groups = (
        releases.assign(n_marked=kept * survival.value * reporting.value)
        .groupby(GROUP, dropna=False)
        .agg({"released_on": "min", "n_released": "sum", "n_marked": "sum"})
        .reset_index()
        .sort_values("released_on", kind="stable")
    )
    return Marking(
        groups[groups["n_released"] > 0].reset_index(drop=True),
        survival,
        {name: share for name, share in factors.items() if share != Estimate(1.0)},
    )
