"""The options by which the models of yearly returns allow for tags that come off."""

from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import RateParameter, Reference, ShareParameter
from tagledger.pipeline.common.toml_types import Model
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.tag_loss import NO_LOSS, TagLoss
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out

SHEDDING_HELP = """\
With `shedding_rate` L and `retention` q, a tag is still on after t years with chance
Q = q exp(-L t), and a fish that was given two has at least one with chance 2 Q - Q^2. The rates are
then those of fish, not of tags. Name a [`tag_shedding`](tag_shedding.md) analysis with
`model = "over-time"` in either option: it gives both, and their errors and correlation are carried
into every interval. Tag loss that is not given counts as death."""


class SheddingInput(Model):
    shedding_rate: RateParameter | None = Field(
        None,
        description="Rate at which a tag is shed, a year: a number or another analysis. Default: "
        "that of the analysis in `retention`, or else 0.",
    )
    retention: ShareParameter | None = Field(
        None,
        description="Share of tags that stays on at first. Default: that of the analysis in "
        "`shedding_rate`, or else 1.",
    )


def _over_time(context: Context, given: object) -> Reference | None:
    """The analysis that an option names, if it has fitted loss at once and over time."""
    if isinstance(given, Reference) and context.upstream(given).result.find("shedding_correlation"):
        return given.model_copy(update={"quantity": None, "stratum": None})
    return None


def read_tag_loss(context: Context, options: SheddingInput, survival: object = None) -> TagLoss:
    """The loss that the options stand for. A `survival` may hold the first loss already."""
    kept, shed = options.retention, options.shedding_rate
    of_kept, of_shed = _over_time(context, kept), _over_time(context, shed)
    if (twice := _over_time(context, survival)) and (of_kept or (of_shed and kept is None)):
        raise NotEstimableError(
            f"The loss of tags at once would count twice, since survival names {twice.path} too. "
            "Give only the survival of the fish there, or leave it out."
        )
    if kept is None:
        kept = of_kept = of_shed
    if shed is None:
        shed = of_shed = of_kept
    retention, rate, correlation = NO_LOSS.retention, NO_LOSS.rate, 0.0
    if kept is not None:
        retention = context.parameter(kept, "immediate_retention" if of_kept else "retention")
    if shed is not None:
        rate = context.parameter(shed, "shedding_rate")
    if not (0 < retention.value <= 1 and rate.value >= 0):
        raise NotEstimableError(
            f"The retention ({retention.value:g}) must be above 0 and at most 1, and the shedding "
            f"rate ({rate.value:g}) zero or more."
        )
    if of_kept and of_shed:
        one, other = context.upstream(of_kept), context.upstream(of_shed)
        if one.fingerprint == other.fingerprint and (
            tie := one.result.find("shedding_correlation")
        ):
            correlation = tie.value or 0.0
    # A bare 1 or 0 says that there is no such loss, and so has no error to ask for.
    retention = NO_LOSS.retention if retention == Estimate(1.0) else retention
    rate = NO_LOSS.rate if rate == Estimate(0.0) else rate
    say_errors_left_out(context.result, {"retention": retention, "shedding rate": rate})
    return TagLoss(retention, rate, correlation)
