"""All that can keep a tag from coming back, in one object, so that each loss is applied once."""

import math
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.common.toml_types import Names, as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.tag_loss import NO_LOSS, TagLoss
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.differing import (
    Differing,
    DifferingShare,
    DifferingSurvival,
    SexMix,
    each_given,
    weighted,
)
from tagledger.pipeline.kit.options import Formerly
from tagledger.pipeline.kit.parameters import RateParameter, Reference
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.results.result import Result, Upstream

# Releases whose mean rates differ by less than this share are taken as alike.
_ALIKE = 0.02
_EXACTLY_ALL = Estimate(1.0, 0.0)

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


class TagFate:
    """The losses that an analysis's options give. One that it has no option for is none.

    `tagging_survivals`, `tag_losses` and `reporting_rates` hold every value of a loss that
    differs. Their singulars are for a model with room for one, and warn or refuse if that is wrong.
    With `magnets`, the method corrects for the magnets' efficiency by their tests.
    """

    def __init__(self, records: Records, *, magnets: bool = False) -> None:
        self._records, self._magnets = records, magnets
        self._inputs, self._result = records.inputs, records.result
        self._options: dict[str, Any] = dict(records.options)
        self._averaged: set[str] = set()
        self._corrected: Rows | None = None

    def _parts(self, option: str, default: Any = 1.0) -> list[tuple[str | None, float, Any]]:
        return list(each_given(self._options.get(option, default)))

    def _source(self, given: object) -> Upstream | None:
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

    def _without_tag_loss(self, survival: Estimate, given: Any, sex: str) -> Estimate:
        """Cage trials may include the loss of tags, which `retention` then gives in full."""
        cages, is_given = (
            self._source(given),
            any(v.retention.value < 1 for v in self.tag_losses.values),
        )
        if not cages or cages.method != "cage_survival" or not is_given:
            return survival
        stratum = given.stratum or sex
        kept = cages.result.find("retention", stratum) or cages.result.find("retention")
        if not kept or not kept.value or kept.value == 1:
            return survival
        self._result.warn(
            "corrected_once",
            f"{cages.name} includes a retention of {kept.value:.3f}, which is taken out again, "
            "since the retention is given.",
        )
        return survival.scaled(1 / kept.value)

    def _survival(self, given: Any, kind: str | None) -> Estimate:
        sex = self._options.get("sex") or ""
        if isinstance(given, SexMix):
            survival = self._mixed(given)
        else:
            stratum = {"sex": sex} if sex or not kind else {"tag_type": kind}
            survival = self._inputs.parameter(given, quantities.TAGGING_SURVIVAL.at(stratum))
        if survival.value <= 0:
            raise NotEstimableError("The tagging survival is zero, so no tagged fish is at large.")
        warn_if_above_one(self._result, survival)
        for part in (given.female, given.male) if isinstance(given, SexMix) else (given,):
            self._warn_if_circular(part)
        return self._without_tag_loss(survival, given, sex)

    def _over_time(self, given: Any) -> Reference | None:
        """The analysis that is named, if it has fitted loss at once and over time."""
        source = self._source(given)
        if source and source.result.find(quantities.SHEDDING_CORRELATION.name):
            return Reference.model_copy(given, update={"quantity": None, "stratum": None})
        return None

    def _tag_loss(self, kept: Any, kind: str | None) -> TagLoss:
        """The retention of one tag and, where the model has one, its shedding rate."""
        shed, of_kept, of_shed = self._options.get("shedding_rate"), None, None
        if "shedding_rate" in self._options:
            of_kept, of_shed = self._over_time(kept), self._over_time(shed)
        if kept is None:
            kept = of_kept = of_shed
        if shed is None:
            shed = of_shed = of_kept
        survivals = (self._over_time(given) for *_, given in self._parts("tagging_survival"))
        if of_kept and (twice := next(filter(None, survivals), None)):
            raise NotEstimableError(
                f"The loss of tags at once would count twice, since tagging_survival names "
                f"{twice.path} too. Give only the survival of the fish there, or leave it out."
            )
        retention, rate, correlation = NO_LOSS.retention, NO_LOSS.rate, 0.0
        # A bare 1 or 0 says that there is no such loss, and so has no error to ask for.
        if kept not in (None, 1):
            wanted = quantities.IMMEDIATE_RETENTION if of_kept else quantities.RETENTION
            retention = self._inputs.parameter(kept, wanted.at(tag_type=kind) if kind else wanted)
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

    def _observers(self, given: Any) -> dict[str, list[str]]:
        """Those who report every tag: as these options say, or the analysis of the rate."""
        source, named = self._source(given), {}
        is_overall = source and given.quantity == quantities.OVERALL_REPORTING_RATE.name
        for column in ("fleet", "vessel"):
            theirs = source.options.get(f"observed_{column}s") if source and not is_overall else ()
            if names := [*self._options.get(f"observed_{column}s", ()), *(theirs or ())]:
                named[column] = list(dict.fromkeys(names))
        return named

    def _reported(self, given: Any, kind: str | None, *, overall: bool = False) -> Estimate:
        source, wanted = self._source(given), quantities.REPORTING_RATE
        if source and source.result.find(quantities.OVERALL_REPORTING_RATE.name):
            if overall and not (given.stratum or given.quantity):
                # Of the fleets that are chosen, all may be observed, or none.
                chosen = self._records.peek("catches", list(observers := self._observers(given)))
                seen = np.any([chosen.among(*each) for each in observers.items()], axis=0)
                is_chosen = any(
                    column.name in ("fleet", "vessel") for column, _ in self._records.chosen
                )
                if is_chosen and len(chosen) and seen.all():
                    return _EXACTLY_ALL
                if not is_chosen or seen.any():
                    wanted = quantities.OVERALL_REPORTING_RATE
        elif (
            self._magnets
            and source
            and source.method == "reporting_rate"
            and not source.options.get("reward_tag_type")
        ):
            self._result.warn(
                "corrected_once",
                f"{source.name} is from seeded tags, and the magnet tests already correct the "
                "catch for those, so it is not applied.",
            )
            return Estimate(1.0)
        rate = self._inputs.parameter(given, wanted.at(tag_type=kind) if kind else wanted)
        if rate.value <= 0:
            raise NotEstimableError("The reporting rate is zero, so returns cannot be corrected.")
        return _EXACTLY_ALL if kind and given == 1 else rate

    def _reporting(self, *, overall: bool) -> Differing[Estimate]:
        parts, rewards = [], {}
        for kind, year, given in self._parts("reporting_rate"):
            source = self._source(given)
            named = (source and source.options.get("reward_tag_type")) or ()
            rewards |= {name_key(name): name for name in named if not kind}
            parts.append(
                (kind, year, 1.0 if kind and name_key(kind) in map(name_key, named) else given)
            )
        parts += [(name, 0.0, 1.0) for name in rewards.values()]
        read = partial(self._reported, overall=overall)
        return Differing.of("reporting_rate", "reporting rate", parts, read)

    @cached_property
    def tagging_survivals(self) -> Differing[Estimate]:
        """By the year of release."""
        parts = self._parts("tagging_survival")
        return Differing.of("tagging_survival", "survival", parts, self._survival)

    @cached_property
    def tag_losses(self) -> Differing[TagLoss]:
        """By the year of release."""
        parts = self._parts("retention", None)
        return Differing.of("retention", "retention", parts, self._tag_loss)

    @cached_property
    def reporting_rates(self) -> Differing[Estimate]:
        """By the year of return. They are of all returns, those of observers included."""
        return self._reporting(overall=True)

    @cached_property
    def unobserved_reporting_rates(self) -> Differing[Estimate]:
        return self._reporting(overall=False)

    @property
    def by_tag_type(self) -> bool:
        """Whether any loss differs by kind of tag."""
        losses = self.tagging_survivals, self.tag_losses, self.unobserved_reporting_rates
        return any(loss.by_tag_type for loss in losses)

    def of_kind(self, tag_type: str | None) -> list[list[int]]:
        """Which values of each loss a kind of tag has. Kinds that are taken as alike share them."""
        losses = self.tagging_survivals, self.tag_losses, self.unobserved_reporting_rates
        return [loss.possible(np.nan, tag_type) for loss in losses if loss.by_tag_type]

    def _one(self, loss: Differing[Any], values: list[Estimate]) -> tuple[Estimate, Floats]:
        """The mean over the chosen releases, and the fish that each value is for."""
        if not (loss.by_year or loss.by_tag_type):
            return values[0], np.ones(1)
        keys, is_reporting = (
            ["release_year", "release_group", "release_area"],
            loss.option == "reporting_rate",
        )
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
            self._result.warn(
                "reward_tags_uneven" if is_reporting else "losses_averaged",
                f"The {loss.option} is {apart[0].min():.3g} to {apart[0].max():.3g} in different "
                f"releases, but this method has room for one, and uses {mean.value:.3g} for all.",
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
        """The one rate that raises the `n_unobserved` of corrected returns, or of a `share` of each, as their own did."""
        rates = self.unobserved_reporting_rates.values
        counts = np.array([rate != _EXACTLY_ALL for rate in rates]) + 1e-12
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
        released, tags = np.asarray(n_released, float), np.asarray(n_tags, float)
        retention = self.tag_loss.retention
        if retention is NO_LOSS.retention:
            return released, Estimate(1.0)
        lost = 1 - retention.value
        kept, slope = released * (1 - lost**tags), released @ (tags * lost ** (tags - 1))
        error = retention.standard_error and retention.standard_error * slope / released.sum()
        return kept, Estimate(kept.sum() / released.sum(), error)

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
            observed[:, at] = rates.values[at] == _EXACTLY_ALL and rates.by_tag_type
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


def warn_if_above_one(result: Result, survival: Estimate) -> None:
    if survival.value > 1:
        result.warn(
            "survival_above_one",
            f"The survival of {survival.value:.3f} is above 1: tagged fish did better than those "
            "they were compared with, by chance or because the two differed. It is not cut to 1, "
            "which would bias a mean of trials.",
        )
