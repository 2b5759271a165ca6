"""All that can keep a tag from coming back, in one object, so that each loss is applied once."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Discriminator, Field, Tag

from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.common.toml_types import Model, Names, Share, as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.common.tag_loss import NO_LOSS, TagLoss
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.options import Formerly
from tagledger.pipeline.kit.parameters import RateParameter, Reference, ShareParameter
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.results.result import Result, Upstream

# Releases whose mean reporting rates differ by less than this share are taken as alike.
_ALIKE = 0.02


class SexMix(Model):
    """Survival of unsexed fish, from that of each sex."""

    female: ShareParameter
    male: ShareParameter
    female_share: Share


def _form(value: Any) -> str:
    mixed = isinstance(value, dict) and not value.keys().isdisjoint(SexMix.model_fields)
    return "<mix>" if mixed or isinstance(value, SexMix) else "<single>"


TAGGING_SURVIVAL_OPTION = Field(description="Share of tagged fish that survive the tagging.")
# A method has those of these options that its model has room for.
TaggingSurvival = Annotated[
    Annotated[ShareParameter, Tag("<single>")] | Annotated[SexMix, Tag("<mix>")],
    Discriminator(_form),
    TAGGING_SURVIVAL_OPTION,
    Formerly("survival"),
]
Retention = Annotated[
    ShareParameter | None,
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
    ShareParameter,
    Field(description="Share of found tags that is reported: a number or another analysis."),
]
ObservedFleets = Annotated[Names, Field(description="Fleets that report every tag.")]
ObservedVessels = Annotated[Names, Field(description="Vessels that report every tag.")]


class TagFate:
    """The losses that an analysis's options give. One that it has no option for is none.

    With `magnets`, the method corrects for the magnets' efficiency by their tests.
    """

    def __init__(self, records: Records, *, magnets: bool = False) -> None:
        self._records, self._magnets = records, magnets
        self._inputs, self._result = records.inputs, records.result
        self._options: dict[str, Any] = dict(records.options)

    def _source(self, option: str) -> Upstream | None:
        given = self._options.get(option)
        return self._inputs.upstream(given) if isinstance(given, Reference) else None

    def _mixed(self, mix: SexMix) -> Estimate:
        female, male = (
            self._inputs.parameter(getattr(mix, sex), quantities.TAGGING_SURVIVAL.at(sex=sex))
            for sex in ("female", "male")
        )
        weights = mix.female_share, 1 - mix.female_share
        value = weights[0] * female.value + weights[1] * male.value
        if female.standard_error is None and male.standard_error is None:
            return Estimate(value)
        self._inputs.warn_of_unknown_errors({"the female survival": female, "the male one": male})
        errors = female.standard_error or 0.0, male.standard_error or 0.0
        covariance = 0.0
        if isinstance(mix.female, Reference) and isinstance(mix.male, Reference):
            hers, his = self._inputs.upstream(mix.female), self._inputs.upstream(mix.male)
            # One figure that is used twice has one error, and a relative survival is a multiple
            # of its reference.
            if female == male:
                covariance = (hers.fingerprint == his.fingerprint) * errors[0] * errors[1]
            elif his.fingerprint in hers.built_on and male.value:
                covariance = female.value / male.value * errors[1] ** 2
            elif hers.fingerprint in his.built_on and female.value:
                covariance = male.value / female.value * errors[0] ** 2
        variance = sum((weight * error) ** 2 for weight, error in zip(weights, errors, strict=True))
        return Estimate(value, math.sqrt(variance + 2 * weights[0] * weights[1] * covariance))

    def _warn_if_circular(self, given: object) -> None:
        """A survival that was worked out from the returns of these fish cancels them."""
        if not isinstance(given, Reference):
            return
        upstream, scope = self._inputs.upstream(given), self._records.scope
        if upstream.method != "relative_survival":
            return
        study, season, _ = upstream.name.split("/")
        theirs = {**upstream.options, upstream.options["attribute"]: upstream.options["target"]}
        seasons = {season, *(theirs["seasons"] or ())}
        choices: list[tuple[Any, Any]] = [(scope.seasons, "all" not in seasons and list(seasons))]
        choices += [(ours, theirs.get(name)) for name, ours in self._records.chosen_fish().items()]
        keys = (
            [{name_key(str(v)) for v in as_list(c)} for c in pair] for pair in choices if all(pair)
        )
        if study == scope.study and all(ours & others for ours, others in keys):
            self._result.warn(
                "same_returns_twice",
                f"The survival from {upstream.name} rests on the same returns, which cancel: the "
                "figure is that of the reference fish, and its error is counted twice.",
            )

    def _without_tag_loss(self, survival: Estimate, sex: str) -> Estimate:
        """Cage trials may include the loss of tags, which `retention` then gives in full."""
        cages = self._source("tagging_survival")
        if not cages or cages.method != "cage_survival" or self.tag_loss.retention.value == 1:
            return survival
        stratum = self._options["tagging_survival"].stratum or sex
        kept = cages.result.find("retention", stratum) or cages.result.find("retention")
        if not kept or not kept.value or kept.value == 1:
            return survival
        self._result.warn(
            "corrected_once",
            f"{cages.name} includes a retention of {kept.value:.3f}, which is taken out again, "
            "since the retention is given.",
        )
        return survival.scaled(1 / kept.value)

    @cached_property
    def tagging_survival(self) -> Estimate:
        given, sex = self._options.get("tagging_survival", 1.0), self._options.get("sex") or ""
        if isinstance(given, SexMix):
            survival = self._mixed(given)
        else:
            survival = self._inputs.parameter(given, quantities.TAGGING_SURVIVAL.at(sex=sex))
        if survival.value <= 0:
            raise NotEstimableError("The tagging survival is zero, so no tagged fish is at large.")
        warn_if_above_one(self._result, survival)
        for part in (given.female, given.male) if isinstance(given, SexMix) else (given,):
            self._warn_if_circular(part)
        return self._without_tag_loss(survival, sex)

    def _over_time(self, option: str) -> Reference | None:
        """The analysis that an option names, if it has fitted loss at once and over time."""
        source = self._source(option)
        if source and source.result.find(quantities.SHEDDING_CORRELATION.name):
            given: Reference = self._options[option]
            return given.model_copy(update={"quantity": None, "stratum": None})
        return None

    @cached_property
    def tag_loss(self) -> TagLoss:
        """The retention of one tag and, where the model has one, its shedding rate."""
        kept, shed = self._options.get("retention"), self._options.get("shedding_rate")
        of_kept = of_shed = None
        if "shedding_rate" in self._options:
            of_kept, of_shed = self._over_time("retention"), self._over_time("shedding_rate")
        if kept is None:
            kept = of_kept = of_shed
        if shed is None:
            shed = of_shed = of_kept
        if of_kept and (twice := self._over_time("tagging_survival")):
            raise NotEstimableError(
                f"The loss of tags at once would count twice, since tagging_survival names "
                f"{twice.path} too. Give only the survival of the fish there, or leave it out."
            )
        retention, rate, correlation = NO_LOSS.retention, NO_LOSS.rate, 0.0
        # A bare 1 or 0 says that there is no such loss, and so has no error to ask for.
        if kept not in (None, 1):
            wanted = quantities.IMMEDIATE_RETENTION if of_kept else quantities.RETENTION
            retention = self._inputs.parameter(kept, wanted)
        if shed not in (None, 0):
            rate = self._inputs.parameter(shed, quantities.SHEDDING_RATE)
        if not (0 < retention.value <= 1 and rate.value >= 0):
            raise NotEstimableError(
                f"The retention ({retention.value:g}) must be above 0 and at most 1, and the "
                f"shedding rate ({rate.value:g}) zero or more."
            )
        if of_kept and of_shed:
            one, other = self._inputs.upstream(of_kept), self._inputs.upstream(of_shed)
            tie = one.result.find(quantities.SHEDDING_CORRELATION.name)
            correlation = (tie and one.fingerprint == other.fingerprint and tie.value) or 0.0
        return TagLoss(retention, rate, correlation)

    def still_tagged(self, n_released: ArrayLike, n_tags: ArrayLike) -> tuple[Floats, Estimate]:
        """The fish that keep a tag at first, and their share. One with two is lost with both."""
        released, tags = np.asarray(n_released, float), np.asarray(n_tags, float)
        retention = self.tag_loss.retention
        if retention is NO_LOSS.retention:
            return released, Estimate(1.0)
        lost = 1 - retention.value
        kept, slope = released * (1 - lost**tags), released @ (tags * lost ** (tags - 1))
        error = retention.standard_error and retention.standard_error * slope / released.sum()
        return kept, Estimate(kept.sum() / released.sum(), error)

    @cached_property
    def _reward_types(self) -> list[str]:
        """The kinds of tag that the reporting rate takes as always reported."""
        source = self._source("reporting_rate")
        return list(source.options.get("reward_tag_type") or []) if source else []

    @cached_property
    def _compares_fleets(self) -> bool:
        source = self._source("reporting_rate")
        return bool(source and source.result.find(quantities.OVERALL_REPORTING_RATE.name))

    def _reported(self, wanted: Quantity) -> Estimate:
        source = self._source("reporting_rate")
        is_seeded = not (self._compares_fleets or self._reward_types)
        if self._magnets and source and source.method == "reporting_rate" and is_seeded:
            self._result.warn(
                "corrected_once",
                f"{source.name} is from seeded tags, and the magnet tests already correct the "
                "catch for those, so it is not applied.",
            )
            return Estimate(1.0)
        rate = self._inputs.parameter(self._options.get("reporting_rate", 1.0), wanted)
        if rate.value <= 0:
            raise NotEstimableError("The reporting rate is zero, so returns cannot be corrected.")
        return rate

    def _with_rewards(self, rate: Estimate) -> Estimate:
        """The mean rate of the chosen tags, of which those with a reward are all reported."""
        keys = ["release_year", "release_group", "release_area"]
        rows = self._records.peek("releases", [*keys, "tag_type"])
        rows = rows.assign_sums(n_rewards=rows.amounts * rows.among("tag_type", self._reward_types))
        sums = rows.subset(rows.amounts > 0).sum_by(*keys)
        if not sums["n_rewards"].any():
            return rate
        share, each = sums["n_rewards"].sum() / sums.total(), sums["n_rewards"] / sums.amounts
        mean = rate.scaled(1 - float(share), float(share))
        spread = np.sqrt(np.average((each - share) ** 2, weights=sums.amounts))
        if spread * abs(1 - rate.value) > _ALIKE * mean.value:
            self._result.warn(
                "reward_tags_uneven",
                f"Reward tags make up {each.min():.0%} to {each.max():.0%} of a release, but one "
                f"reporting rate of {mean.value:.3g} is used for all tags.",
            )
        return mean

    @cached_property
    def unobserved_reporting_rate(self) -> Estimate:
        """The rate of the returns that are neither observers' nor reward tags."""
        return self._reported(quantities.REPORTING_RATE)

    @cached_property
    def reporting_rate(self) -> Estimate:
        """The rate of all the returns, those of observers and of reward tags included."""
        if self._reward_types:
            return self._with_rewards(self.unobserved_reporting_rate)
        if self._compares_fleets and not self._options["reporting_rate"].stratum:
            return self._reported(quantities.OVERALL_REPORTING_RATE)
        return self.unobserved_reporting_rate

    @property
    def _always_reported(self) -> dict[str, list[str]]:
        named = {column: self._options.get(f"observed_{column}s") for column in ("fleet", "vessel")}
        return {
            c: names for c, names in (named | {"tag_type": self._reward_types}).items() if names
        }

    @property
    def reporting_columns(self) -> list[str]:
        """What recaptures must be grouped by for `corrected`."""
        return list(self._always_reported)

    def corrected(self, returns: Rows) -> Rows:
        """The returns with `n_corrected`, and `n_unobserved`: the part divided by the rate.

        That is all but observers' returns, reward tags and figures that are already adjusted.
        """
        rate, observed = self.unobserved_reporting_rate, np.zeros(len(returns), bool)
        for column, names in self._always_reported.items():
            observed |= returns.among(column, names)
            absent = [name for name in names if not returns.among(column, [name]).any()]
            if absent and column != "tag_type":
                message = f"No return is from the {column} {listing(absent)}."
                self._result.warn("observer_without_returns", message)
        unobserved = (returns["n_recaptured"] - returns["n_adjusted"]) * ~observed
        corrected = returns["n_recaptured"] + unobserved * (1 / rate.value - 1)
        return returns.assign_sums(n_unobserved=unobserved, n_corrected=corrected)

    def warn_of_unknown_errors(self, others: Mapping[str, Estimate] | None = None) -> list[str]:
        """For a method that carries every loss's error into its intervals. Gives their names."""
        losses = {
            "survival": self.tagging_survival,
            "retention": self.tag_loss.retention,
            "shedding rate": self.tag_loss.rate,
            "reporting rate": self.reporting_rate,
        }
        given = {name: loss for name, loss in losses.items() if loss != Estimate(1.0)}
        return self._inputs.warn_of_unknown_errors({**given, **(others or {})})


def warn_if_above_one(result: Result, survival: Estimate) -> None:
    if survival.value > 1:
        result.warn(
            "survival_above_one",
            f"The survival of {survival.value:.3f} is above 1: tagged fish did better than those "
            "they were compared with, by chance or because the two differed. It is not cut to 1, "
            "which would bias a mean of trials.",
        )
