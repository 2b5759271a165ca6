"""How many of a stock estimate's tags could come back, with each loss allowed for once."""

from dataclasses import dataclass

from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import Reference, ShareParameter
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.methods.shared.exposure.reading import Exposure, ExposureOptions
from tagledger.pipeline.methods.shared.reporting import overall_rate, repeats_magnets
from tagledger.pipeline.methods.shared.survival_option import (
    SURVIVAL_HELP,
    Survival,
    say_if_circular,
    tagging_survival,
)


class MarkingOptions(ExposureOptions):
    survival: Survival = Field(1.0, description=SURVIVAL_HELP)
    retention: ShareParameter = Field(
        1.0, description="Share of tags that stay on, if `survival` does not include that."
    )
    reporting_rate: ShareParameter = Field(
        1.0, description="Share of found tags that is reported: a number or another analysis."
    )


@dataclass(frozen=True, slots=True)
class Marking:
    """`n_marked` is each cohort's fish times `factors`: those that were asked for, by name."""

    n_marked: Floats
    survival: Estimate
    factors: dict[str, Estimate]


def _survival(context: Context, options: MarkingOptions) -> Estimate:
    """Cage trials may include the loss of tags, which `retention` then gives in full."""
    survival, given = tagging_survival(context, options.survival, options.sex), options.survival
    if options.retention == 1 or not isinstance(given, Reference):
        return survival
    upstream, stratum = context.upstream(given), given.stratum or options.sex or ""
    kept = upstream.result.find("retention", stratum) or upstream.result.find("retention")
    if upstream.method != "cage_survival" or not kept or not kept.value or kept.value == 1:
        return survival
    context.result.warn(
        "corrected_once",
        f"{upstream.name} includes a retention of {kept.value:.3f}, which is taken out again, "
        "since the retention is given.",
    )
    return survival.scaled(1 / kept.value)


def read_marking(context: Context, options: MarkingOptions, exposure: Exposure) -> Marking:
    survival, reporting = _survival(context, options), Estimate(1.0)
    if not repeats_magnets(context, options.reporting_rate, exposure):
        reporting = overall_rate(context, options.reporting_rate, options)
    say_if_circular(context, options, options.survival)
    retention = context.parameter(options.retention, "retention")
    if min(retention.value, reporting.value) <= 0:
        raise NotEstimableError("The retention or the reporting rate is zero: no tag comes back.")

    # A fish with two tags is lost only with both.
    released, n_tags = (exposure.cohorts[n].to_numpy(float) for n in ("n_released", "n_tags"))
    lost = 1 - retention.value
    kept, slope = released * (1 - lost**n_tags), released @ (n_tags * lost ** (n_tags - 1))
    error = retention.standard_error and retention.standard_error * slope / released.sum()
    factors = {
        "survival": survival,
        "retention": Estimate(kept.sum() / released.sum(), error),
        "reporting rate": reporting,
    }
    return Marking(
        kept * survival.value * reporting.value,
        survival,
        {name: share for name, share in factors.items() if share != Estimate(1.0)},
    )
