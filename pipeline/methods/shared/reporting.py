"""Correcting returns for the tags that are found but never reported."""

from dataclasses import dataclass

import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import Measured, Reference, ShareParameter
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.methods.shared.exposure.reading import Exposure
from tagledger.pipeline.text import listing, name_key
from tagledger.pipeline.toml_types import Model, Names


class ReportingOptions(Model):
    """Options of a method that can correct for reporting."""

    reporting_rate: ShareParameter = Field(
        1.0, description="Share of found tags that is reported: a number or another analysis."
    )
    observed_fleets: Names = Field([], description="Fleets that report every tag.")
    observed_vessels: Names = Field([], description="Vessels that report every tag.")

    @property
    def reporting_columns(self) -> list[str]:
        """What recaptures must be grouped by for `correct_for_reporting`."""
        named = {"fleet": self.observed_fleets, "vessel": self.observed_vessels}
        return [column for column, names in named.items() if names]


@dataclass(frozen=True, slots=True)
class Corrected:
    """Returns with `n_corrected`, and `n_unobserved`: the part that was divided by the rate."""

    returns: pd.DataFrame
    rate: Estimate


def overall_rate(context: Context, given: float | Measured | Reference) -> Estimate:
    """The rate for the returns of all fleets together, those with observers included."""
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
    if upstream.method != "reporting_rate" or upstream.result.find("overall_reporting_rate"):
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
    """Divide by the rate all returns but those of observers and those already adjusted."""
    rate = context.parameter(options.reporting_rate, "reporting_rate")
    if rate.value <= 0:
        raise NotEstimableError("The reporting rate is zero, so returns cannot be corrected.")
    observed = pd.Series(False, index=returns.index)
    for column in options.reporting_columns:
        names = options.observed_fleets if column == "fleet" else options.observed_vessels
        keys = returns[column].fillna("").map(name_key)
        observed |= keys.isin([name_key(name) for name in names])
        if absent := [name for name in names if name_key(name) not in set(keys)]:
            context.result.warn(
                "observer_without_returns", f"No return is from the {column} {listing(absent)}."
            )
    unobserved = (returns["n_recaptured"] - returns["n_adjusted"]).mask(observed, 0.0)
    corrected = returns["n_recaptured"] + unobserved * (1 / rate.value - 1)
    return Corrected(returns.assign(n_unobserved=unobserved, n_corrected=corrected), rate)
