"""All that can keep a tag from coming back, in one object, so that each loss is applied once."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.tag_loss import NO_LOSS, TagLoss
from tagledger.pipeline.kit.differing import (
    Differing,
    DifferingShare,
    DifferingSurvival,
    weighted,
)
from tagledger.pipeline.kit.given_losses import EXACTLY_ALL, GivenLosses
from tagledger.pipeline.kit.options import Formerly
from tagledger.pipeline.kit.parameters import RateParameter
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows

# Releases whose mean rates differ by less than this share are taken as alike.
_ALIKE = 0.02

TAGGING_SURVIVAL_OPTION = Field(description="Share of tagged fish that survive the tagging.")
# A method has those of these options that its model has room for.
TaggingSurvival = Annotated[DifferingSurvival, TAGGING_SURVIVAL_OPTION, Formerly("survival")]
Retention = Annotated[
    DifferingShare | None,
    Field(
        description="Share of tags that stays on, apart from any `shedding_rate`. Default: that "
        "of the analysis in `shedding_rate`, or else 1."
    ),
]
SheddingRate = Annotated[
    RateParameter | None,
    Field(
        description="Rate at which a tag is shed, a year. Default: that of the analysis in "
        "`retention`, or else 0."
    ),
]
ReportingRate = Annotated[
    DifferingShare,
    Field(description="Share of found tags that is reported: a number or another analysis."),
]
ObservedFleets = Annotated[Names, Field(description="Fleets that report every tag.")]
ObservedVessels = Annotated[Names, Field(description="Vessels that report every tag.")]


class TagFate(GivenLosses):
    """The losses that an analysis's options give. One that it has no option for is none.

    `tagging_survivals`, `tag_losses` and `reporting_rates` hold every value of a loss that
    differs. Their singulars are for a model with room for one, and warn or refuse if that is wrong.
    With `magnets`, the method corrects for the magnets' efficiency by their tests.
    """

    def __init__(self, records: Records, *, magnets: bool = False) -> None:
        super().__init__(records, magnets=magnets)
        self._averaged: set[str] = set()
        self._corrected: Rows | None = None

    def _one(self, loss: Differing[Any], values: list[Estimate]) -> tuple[Estimate, Floats]:
        """The mean over the chosen releases, and the fish that each value is for."""
        if not (loss.by_year or loss.by_tag_type):
            return values[0], np.ones(1)
        keys = ["release_year", "release_group", "release_area"]
        is_reporting = loss.option == "reporting_rate"
        rows = self._records.peek("releases", [*keys, "tag_type"])
        if not len(rows := rows.subset(rows.amounts > 0)):
            raise NotEstimableError(f"{loss.option} differs, but no release shows which applies.")
        which = loss.which(rows["release_year"], rows["tag_type"])
        if is_reporting and loss.by_year:
            later = self._records.peek("recaptures", ["recapture_year"]).distinct("recapture_year")
            years = np.maximum(rows["release_year"], np.array(later)[:, None])
            if (loss.which(years, rows["tag_type"]) != which).any():
                raise NotEstimableError(
                    "The reporting rate changes while these tags are at large, and this method "
                    "has room for one. Give one rate, or choose years that share one."
                )
        fish = np.bincount(which, rows.amounts, len(values)).astype(float)
        mean, own = weighted(values, fish), np.array([v.value for v in values])[which]
        sums = rows.assign_sums(kept=rows.amounts * own).sum_by(*keys)
        each = sums["kept"] / sums.amounts
        # The mean of a product is not the product of the means.
        self._averaged |= {loss.option} if np.ptp(own) else set()
        is_joint = loss.option in self._averaged and len(self._averaged) > 1
        apart = (own, rows.amounts) if is_joint else (each, sums.amounts)
        spread = math.sqrt(np.average((apart[0] - mean.value) ** 2, weights=apart[1])) / mean.value
        if spread > _ALIKE:
            message = (
                f"The {loss.option} is {apart[0].min():.3g} to {apart[0].max():.3g} in different "
                f"releases, but this method has room for one, and uses {mean.value:.3g} for all."
            )
            if is_reporting:
                self._result.warn("reward_tags_uneven", message)
            else:
                self._result.warn("losses_averaged", message)
        elif np.ptp(own):
            self._result.warn(
                "mean_loss",
                f"The {loss.option} is {mean.value:.3g}: the mean of {own.min():.3g} to "
                f"{own.max():.3g} over the fish released, whose mix is alike in every release.",
            )
        return mean, fish

    @cached_property
    def tagging_survival(self) -> Estimate:
        return self._one(self.tagging_survivals, self.tagging_survivals.values)[0]

    @cached_property
    def tag_loss(self) -> TagLoss:
        losses = self.tag_losses
        retention, fish = self._one(losses, [loss.retention for loss in losses.values])
        first, *others = (losses.values[at] for at in np.flatnonzero(fish))
        if any(other.rate != first.rate for other in others):
            raise NotEstimableError(
                "These tags are shed at different rates, and this method has room for one. Choose "
                "among them, as with tag_type."
            )
        return TagLoss(retention, first.rate) if others else first

    @cached_property
    def reporting_rate(self) -> Estimate:
        return self._one(self.reporting_rates, self.reporting_rates.values)[0]

    @property
    def unobserved_reporting_rate(self) -> Estimate:
        """`rate_of` all the returns that were last `corrected`."""
        return self.rate_of(self._corrected)

    def rate_of(self, returns: Rows | None, share: ArrayLike = 1.0) -> Estimate:
        """The one rate that raises corrected returns, or a `share` of each, as their own did."""
        rates = self.unobserved_reporting_rates.values
        counts = np.array([rate != EXACTLY_ALL for rate in rates]) + 1e-12
        if returns is not None:
            own = np.array(
                [np.sum(returns[f"n_unobserved_{at}"] * share) for at in range(len(rates))]
            )
            counts = own if own.any() else counts
        used = np.flatnonzero(counts > 1e-9 * counts.max())
        if len(used) == 1:
            return rates[int(used[0])]
        raising = weighted([_inverse(rates[at]) for at in used], counts[used])
        return _inverse(raising)

    def still_tagged(self, n_released: ArrayLike, n_tags: ArrayLike) -> tuple[Floats, Estimate]:
        """The fish that keep a tag at first, and their share. One with two is lost with both."""
        return kept_at_first(self.tag_loss.retention, n_released, n_tags)

    @property
    def reporting_columns(self) -> list[str]:
        """What recaptures must be grouped by for `corrected`."""
        rates = self.unobserved_reporting_rates
        columns = {column: None for given in rates.given for column in self._observers(given)}
        return [*columns, *["tag_type"] * rates.by_tag_type, *["recapture_year"] * rates.by_year]

    def corrected(self, returns: Rows) -> Rows:
        """The returns with `n_corrected`, and `n_unobserved`: the part divided by its rate.

        That is all but observers' returns, reward tags and figures that are already adjusted.
        """
        rates = self.unobserved_reporting_rates
        shares, observed = (
            rates.shares(returns, self._result),
            np.zeros((len(returns), len(rates.values)), bool),
        )
        absent = {}
        for at, given in enumerate(rates.given):
            observed[:, at] = rates.values[at] == EXACTLY_ALL and rates.by_tag_type
            for column, names in self._observers(given).items():
                observed[:, at] |= returns.among(column, names)
                own = self._options.get(f"observed_{column}s", ())
                absent[column] = [name for name in own if not returns.among(column, [name]).any()]
        for column, names in absent.items():
            if names:
                message = f"No return is from the {column} {listing(names)}."
                self._result.warn("observer_without_returns", message)
        unobserved = (returns["n_recaptured"] - returns["n_adjusted"])[:, None] * shares * ~observed
        raising = 1 / np.array([rate.value for rate in rates.values])
        self._corrected = returns.assign_sums(
            n_unobserved=unobserved.sum(axis=1),
            n_corrected=returns["n_recaptured"] + unobserved @ (raising - 1),
            **{f"n_unobserved_{at}": own for at, own in enumerate(unobserved.T)},
        )
        return self._corrected

    def warn_of_unknown_errors(self, others: Mapping[str, Estimate] | None = None) -> list[str]:
        """For a method that carries every loss's error into its intervals. Gives their names."""
        survivals, tags, rates = self.tagging_survivals, self.tag_losses, self.reporting_rates
        losses = [
            *zip(survivals.names, survivals.values, strict=True),
            *zip(tags.names, (loss.retention for loss in tags.values), strict=True),
            *(("shedding rate", loss.rate) for loss in tags.values),
            *zip(rates.names, rates.values, strict=True),
        ]
        given = {name: loss for name, loss in losses if loss != Estimate(1.0)}
        return self._inputs.warn_of_unknown_errors({**given, **(others or {})})


def _inverse(rate: Estimate) -> Estimate:
    return Estimate(1 / rate.value, rate.standard_error and rate.standard_error / rate.value**2)


def kept_at_first(
    retention: Estimate, n_released: ArrayLike, n_tags: ArrayLike
) -> tuple[Floats, Estimate]:
    """`TagFate.still_tagged` for one `retention` of a tag."""
    released, tags = np.asarray(n_released, float), np.asarray(n_tags, float)
    if retention is NO_LOSS.retention:
        return released, Estimate(1.0)
    lost = 1 - retention.value
    kept, slope = released * (1 - lost**tags), released @ (tags * lost ** (tags - 1))
    error = retention.standard_error and retention.standard_error * slope / released.sum()
    return kept, Estimate(kept.sum() / released.sum(), error)
