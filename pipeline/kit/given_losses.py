"""The figure for each loss of tags, without what another figure already includes."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Stratum, stratum_name
from tagledger.pipeline.estimators.common.tag_loss import NO_LOSS, TagLoss
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.checks import warn_if_above_one
from tagledger.pipeline.kit.differing import (
    Differing,
    SexMix,
    each_given,
)
from tagledger.pipeline.kit.parameters import Reference
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.results.result import Upstream

EXACTLY_ALL = Estimate(1.0, 0.0)


class GivenLosses:
    """The losses as an analysis's options give them. `TagFate` applies them to fish."""

    def __init__(self, records: Records, *, magnets: bool = False) -> None:
        self._records, self._magnets = records, magnets
        self._inputs, self._result = records.inputs, records.result
        self._options: dict[str, Any] = dict(records.options)

    def _parts(self, option: str, default: Any = 1.0) -> list[tuple[str | None, float, Any]]:
        return list(each_given(self._options.get(option, default)))

    def _source(self, given: object, kind: str | None = None) -> Upstream | None:
        if not isinstance(given, Reference):
            return None
        return self._inputs.upstream(given, {"tag_type": kind or ""})

    def _mixed(self, mix: SexMix) -> Estimate:
        female, male = (
            self._of_fish(getattr(mix, sex), {"sex": sex}) for sex in ("female", "male")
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

    def included_retention(self, given: Any, stratum: Stratum) -> float:
        """The retention that a tagging survival includes, as cage trials may, or else 1."""
        source = self._source(given)
        if not source or source.method not in ("cage_survival", "relative_survival"):
            return 1.0
        source, survival = self._inputs.figure(given, quantities.TAGGING_SURVIVAL.at(stratum))
        name = quantities.RETENTION.name
        kept = source.result.find(name, survival.stratum) or source.result.find(name)
        return (kept and kept.value) or 1.0

    def _of_fish(self, given: Any, stratum: Stratum) -> Estimate:
        """One figure for survival, without any loss of tags that `retention` gives in full."""
        survival = self._inputs.parameter(given, quantities.TAGGING_SURVIVAL.at(stratum))
        self._warn_if_circular(given)
        kept = self.included_retention(given, stratum)
        if kept == 1 or all(loss.retention.value == 1 for loss in self.tag_losses.values):
            return survival
        self._result.warn(
            "corrected_once",
            f"{self._inputs.upstream(given).name} includes a retention of {kept:.3f}, which is "
            "taken out again, since the retention is given.",
        )
        return survival.scaled(1 / kept)

    def _survival(self, given: Any, kind: str | None) -> Estimate:
        sex = self._options.get("sex") or ""
        if isinstance(given, SexMix):
            survival = self._mixed(given)
        else:
            survival = self._of_fish(given, {"sex": sex, "tag_type": kind or ""})
        if survival.value <= 0:
            raise NotEstimableError("The tagging survival is zero, so no tagged fish is at large.")
        warn_if_above_one(self._result, survival)
        return survival

    def _over_time(self, given: Any, kind: str | None = None) -> Reference | None:
        """The analysis that is named, if it has fitted loss at once and over time."""
        source = self._source(given, kind)
        if source and source.result.find(quantities.SHEDDING_CORRELATION.name):
            group = stratum_name(source.group) or None
            named: Reference = given
            return named.model_copy(update={"quantity": None, "stratum": group})
        return None

    def _tag_loss(self, kept: Any, kind: str | None) -> TagLoss:
        """The retention of one tag and, where the model has one, its shedding rate."""
        shed, of_kept, of_shed = self._options.get("shedding_rate"), None, None
        if "shedding_rate" in self._options:
            of_kept, of_shed = self._over_time(kept, kind), self._over_time(shed, kind)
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
            # A mean over the time at large has the shedding in it already.
            wanted = quantities.RETENTION if shed in (None, 0) else quantities.FIRST_RETENTION
            wanted = quantities.IMMEDIATE_RETENTION if of_kept else wanted
            retention = self._inputs.parameter(kept, wanted.at(tag_type=kind or ""))
        if shed not in (None, 0):
            rate = self._inputs.parameter(shed, quantities.SHEDDING_RATE.at(tag_type=kind or ""))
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
        source, wanted = self._source(given, kind), quantities.REPORTING_RATE
        if source and source.result.find(quantities.OVERALL_REPORTING_RATE.name):
            if self._magnets and any(w.code == "includes_magnets" for w in source.result.warnings):
                raise NotEstimableError(
                    f"The tags that magnets miss would count twice: the rate of {source.name} "
                    "includes them, and the magnet tests correct this catch for them. Leave out "
                    "reporting_rate, or give that rate over the magnets' efficiency as a number."
                )
            if overall and not (given.stratum or given.quantity):
                # Of the fleets that are chosen, all may be observed, or none.
                chosen = self._records.peek("catches", list(observers := self._observers(given)))
                seen = np.any([chosen.among(*each) for each in observers.items()], axis=0)
                is_chosen = any(
                    column.name in ("fleet", "vessel") for column, _ in self._records.chosen
                )
                if is_chosen and len(chosen) and seen.all():
                    return EXACTLY_ALL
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
        return EXACTLY_ALL if kind and given == 1 else rate

    def _reporting_parts(self) -> list[tuple[str | None, float, Any]]:
        """The reward tags of an analysis that is named are all reported."""
        parts = []
        rewards: dict[str, str] = {}
        for kind, year, given in self._parts("reporting_rate"):
            source = self._source(given)
            named = (source and source.options.get("reward_tag_type")) or ()
            rewards |= {name_key(name): name for name in named if not kind}
            parts.append(
                (kind, year, 1.0 if kind and name_key(kind) in map(name_key, named) else given)
            )
        return parts + [(name, 0.0, 1.0) for name in rewards.values()]

    def _reporting(self, *, overall: bool) -> Differing[Estimate]:
        read = partial(self._reported, overall=overall)
        return Differing.of("reporting_rate", "reporting rate", self._reporting_parts(), read)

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

    def of_kind(self, tag_type: str | None) -> list[list[tuple[float, Any]]]:
        """What is given of each loss for this kind of tag alone, by its first year."""
        losses = self._parts("tagging_survival"), self._parts("retention"), self._reporting_parts()
        key = name_key(tag_type or "")
        return [
            [part[1:] for part in own if part[0] and name_key(part[0]) == key] for own in losses
        ]
