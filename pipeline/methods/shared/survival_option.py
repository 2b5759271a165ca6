"""The `survival` option: a number, another analysis, or a mix by sex."""

import math
from typing import Annotated, Any

from pydantic import Discriminator, Tag

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import Reference, ReleaseOptions, ShareParameter
from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.common.toml_types import Model, Share, as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out


class SexMix(Model):
    """Survival of unsexed fish, from that of each sex."""

    female: ShareParameter
    male: ShareParameter
    female_share: Share


def _form(value: Any) -> str:
    mixed = isinstance(value, dict) and not value.keys().isdisjoint(SexMix.model_fields)
    return "<mix>" if mixed or isinstance(value, SexMix) else "<single>"


Survival = Annotated[
    Annotated[ShareParameter, Tag("<single>")] | Annotated[SexMix, Tag("<mix>")],
    Discriminator(_form),
]
SURVIVAL_HELP = (
    "Share of tagged fish that survive tagging and keep the tag: a number, another analysis, or "
    "{ female = ..., male = ..., female_share = ... }."
)


def _are_tied(context: Context, mix: SexMix) -> tuple[bool, bool]:
    """Whether the female figure was derived from the male one, and the reverse."""
    if not (isinstance(mix.female, Reference) and isinstance(mix.male, Reference)):
        return False, False
    female, male = context.upstream(mix.female), context.upstream(mix.male)
    return male.fingerprint in female.built_on, female.fingerprint in male.built_on


def _mixed(context: Context, mix: SexMix) -> Estimate:
    female = context.parameter(mix.female, "survival", "female")
    male = context.parameter(mix.male, "survival", "male")
    weights = mix.female_share, 1 - mix.female_share
    value = weights[0] * female.value + weights[1] * male.value
    if female.standard_error is None and male.standard_error is None:
        return Estimate(value)
    say_errors_left_out(context.result, {"the female survival": female, "the male survival": male})
    errors = female.standard_error or 0.0, male.standard_error or 0.0
    # A relative survival is a multiple of its reference, so their errors move together.
    covariance = 0.0
    female_from_male, male_from_female = _are_tied(context, mix)
    if isinstance(mix.female, Reference) and isinstance(mix.male, Reference) and female == male:
        # One figure that is used twice has one error.
        same = context.upstream(mix.female).fingerprint == context.upstream(mix.male).fingerprint
        covariance = same * errors[0] * errors[1]
    elif female_from_male and male.value:
        covariance = female.value / male.value * errors[1] ** 2
    elif male_from_female and female.value:
        covariance = male.value / female.value * errors[0] ** 2
    variance = sum((weight * error) ** 2 for weight, error in zip(weights, errors, strict=True))
    return Estimate(value, math.sqrt(variance + 2 * weights[0] * weights[1] * covariance))


def tagging_survival(context: Context, given: Survival, sex: str | None = None) -> Estimate:
    """The survival that an option stands for. `sex` picks a stratum of another analysis."""
    if isinstance(given, SexMix):
        survival = _mixed(context, given)
    else:
        survival = context.parameter(given, "survival", sex or "")
    if survival.value <= 0:
        raise NotEstimableError("The tagging survival is zero, so no tagged fish is at large.")
    flag_above_one(context, survival)
    return survival


def say_if_circular(context: Context, options: ReleaseOptions, given: Survival) -> None:
    """A survival that was worked out from the returns of these fish cancels them."""
    for part in (given.female, given.male) if isinstance(given, SexMix) else (given,):
        if not isinstance(part, Reference) or context.upstream(part).method != "relative_survival":
            continue
        upstream = context.upstream(part)
        study, season, _ = upstream.name.split("/")
        theirs = {**upstream.options, upstream.options["attribute"]: upstream.options["target"]}
        seasons = {season, *(theirs["seasons"] or ())}
        choices = [(ours, theirs.get(name)) for name, ours in options.where.items()]
        choices.append((context.seasons, None if "all" in seasons else list(seasons)))
        keys = (
            [{name_key(str(v)) for v in as_list(c)} for c in pair] for pair in choices if all(pair)
        )
        if study == context.study and all(ours & others for ours, others in keys):
            context.result.warn(
                "same_returns_twice",
                f"The survival from {upstream.name} rests on the same returns, which cancel: the "
                "figure is that of the reference fish, and its error is counted twice.",
            )


def flag_above_one(context: Context, survival: Estimate) -> None:
    if survival.value > 1:
        context.result.warn(
            "survival_above_one",
            f"The survival of {survival.value:.3f} is above 1: tagged fish did better than those "
            "they were compared with, by chance or because the two differed. It is not cut to 1, "
            "which would bias a mean of trials.",
        )
