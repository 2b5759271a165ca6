"""Correcting returns for the tags that are found but never reported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import Measured, Reference, ReleaseFilter, ShareParameter
from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.common.toml_types import Model, Names
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.methods.shared.exposure.reading import Exposure

# Releases whose mean reporting rates differ by less than this share are taken as alike.
_ALIKE = 0.02


def _reward_types(context: Context, given: float | Measured | Reference) -> list[str]:
    """The kinds of tag that a reporting rate takes as always reported."""
    if not isinstance(given, Reference):
        return []
    return list(context.upstream(given).options.get("reward_tag_type") or [])


def _is_among(values: "pd.Series[str]", names: Sequence[str]) -> "pd.Series[bool]":
    return values.fillna("").map(name_key).isin([name_key(name) for name in names])


class ReportingOptions(Model):
    """Options of a method that can correct for reporting."""

    reporting_rate: ShareParameter = Field(
        1.0, description="Share of found tags that is reported: a number or another analysis."
    )
    observed_fleets: Names = Field([], description="Fleets that report every tag.")
    observed_vessels: Names = Field([], description="Vessels that report every tag.")

    def reporting_columns(self, context: Context) -> list[str]:
        """What recaptures must be grouped by for `correct_for_reporting`."""
        named = {"fleet": self.observed_fleets, "vessel": self.observed_vessels}
        named["tag_type"] = _reward_types(context, self.reporting_rate)
        return [column for column, names in named.items() if names]


@dataclass(frozen=True, slots=True)
class Corrected:
    """Returns with `n_corrected`, and `n_unobserved`: the part that was divided by the rate."""

    returns: pd.DataFrame
    rate: Estimate


def _with_rewards(
    context: Context, rate: Estimate, rewards: list[str], fish: ReleaseFilter
) -> Estimate:
    """The mean rate of the chosen tags, of which those with a reward are all reported."""
    keys = ["release_year", "release_group", "release_area"]
    rows = context.totals("releases", [*keys, "tag_type"], fish.where, peek=True)
    rows = rows.assign(n_rewards=rows["n_released"] * _is_among(rows["tag_type"], rewards))
    rows = rows[rows["n_released"] > 0]
    sums = rows.groupby(keys, dropna=False)[["n_released", "n_rewards"]].sum()
    if not sums["n_rewards"].any():
        return rate
    share = sums["n_rewards"].sum() / sums["n_released"].sum()
    each = sums["n_rewards"] / sums["n_released"]
    mean = rate.scaled(1 - float(share), float(share))
    spread = np.sqrt(np.average((each - share) ** 2, weights=sums["n_released"]))
    if spread * abs(1 - rate.value) > _ALIKE * mean.value:
        context.result.warn(
            "reward_tags_uneven",
            f"Reward tags make up {each.min():.0%} to {each.max():.0%} of a release, but one "
            f"reporting rate of {mean.value:.3g} is used for all tags.",
        )
    return mean


def overall_rate(
    context: Context, given: float | Measured | Reference, fish: ReleaseFilter
) -> Estimate:
    """The rate for all returns of these fish, those of observers and of reward tags included."""
    if rewards := _reward_types(context, given):
        return _with_rewards(context, context.parameter(given, "reporting_rate"), rewards, fish)
    whole = isinstance(given, Reference) and not given.stratum and context.upstream(given)
    compared = whole and whole.result.find("overall_reporting_rate")
    return context.parameter(given, "overall_reporting_rate" if compared else "reporting_rate")


def repeats_magnets(
    context: Context, given: float | Measured | Reference, exposure: Exposure
) -> bool:
    """Whether a reporting rate is from the seeded tags that already correct the catch."""
    if not isinstance(given, Reference) or exposure.used["by_hand"].all():
        return False
    upstream = context.upstream(given)
    is_compared = upstream.result.find("overall_reporting_rate") or _reward_types(context, given)
    if upstream.method != "reporting_rate" or is_compared:
        return False
    context.result.warn(
        "corrected_once",
        f"{upstream.name} is from seeded tags, and the magnet tests already correct the catch "
        "for those, so it is not applied.",
    )
    return True


def correct_for_reporting(
    context: Context, returns: pd.DataFrame, options: ReportingOptions
) -> Corrected:
    """Divide by the rate all returns but observers', reward tags and those already adjusted."""
    rate = context.parameter(options.reporting_rate, "reporting_rate")
    if rate.value <= 0:
        raise NotEstimableError("The reporting rate is zero, so returns cannot be corrected.")
    observed = pd.Series(False, index=returns.index)
    if rewards := _reward_types(context, options.reporting_rate):
        observed |= _is_among(returns["tag_type"], rewards)
    for column, names in (("fleet", options.observed_fleets), ("vessel", options.observed_vessels)):
        if not names:
            continue
        observed |= _is_among(returns[column], names)
        if absent := [name for name in names if not _is_among(returns[column], [name]).any()]:
            context.result.warn(
                "observer_without_returns", f"No return is from the {column} {listing(absent)}."
            )
    unobserved = (returns["n_recaptured"] - returns["n_adjusted"]).mask(observed, 0.0)
    corrected = returns["n_recaptured"] + unobserved * (1 / rate.value - 1)
    return Corrected(returns.assign(n_unobserved=unobserved, n_corrected=corrected), rate)
