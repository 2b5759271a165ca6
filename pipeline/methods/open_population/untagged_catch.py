"""The untagged fish that were caught and given no tag, which no capture history holds."""

import numpy as np
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.estimators.open_population.samples import Samples
from tagledger.pipeline.methods.shared.capture_occasions import (
    OccasionOptions,
    Occasions,
    occasion_of,
)
from tagledger.pipeline.methods.shared.input_warnings import FEW_RECAPTURES
from tagledger.pipeline.methods.shared.periods import CAUGHT


class SampleOptions(OccasionOptions):
    untagged_from_catches: bool | None = Field(
        None,
        description="Whether the catches are these samples, so that their other fish count as "
        "untagged and kept. Default: no, with a warning if they hold more fish.",
    )


def _catch(context: Context, options: SampleOptions, every: Occasions, names: list[str]) -> Floats:
    """The fish caught on the occasions with these names. NaN where a number or sex is lacking."""
    counts = bool(options.untagged_from_catches)
    by = [*CAUGHT, "area", "sex", "release_season", "has_amount"]
    context.use.measures["catches"] = "n_caught"
    rows = context.totals("catches", by, peek=not counts)
    area = rows["area"] if every.cuts.areas else None
    place = occasion_of(every.cuts, rows["caught_on"], rows["caught_until"], area)
    rows["occasion"] = [every.names[i] if i >= 0 else None for i in place]
    needs = {
        "effort alone": rows["has_amount"].astype(bool),
        "searched for one season's tags": rows["release_season"].isna(),
        "of the other sex": rows["sex"].isin([options.sex])
        | rows["sex"].isna()
        | (not options.sex),
        "fits no one occasion": rows["occasion"].notna(),
        "no tagged fish was handled then": rows["occasion"].isin(names),
    }
    for reason, holds in needs.items():
        kept = holds[rows.index]
        rows = context.keep("catches", rows, kept, reason) if counts else rows[kept]
    numbers = rows["n_caught"].where(rows["sex"].notna() | (not options.sex))
    return numbers.groupby(rows["occasion"]).sum(skipna=False).reindex(names).to_numpy(float)


def with_untagged(
    context: Context, options: SampleOptions, samples: Samples, every: Occasions, names: list[str]
) -> Samples:
    """The samples, with the rest of their catches if those count."""
    if options.untagged_from_catches is False:
        return samples
    rest = _catch(context, options, every, names) - samples.n_caught
    is_part = any(value is not None for name, value in options.where.items() if name != "sex")
    if not options.untagged_from_catches:
        if (n_more := rest[rest > 0].sum()) and not is_part:
            context.result.warn(
                "untagged_not_counted",
                f"The catches hold {n_more:,.0f} fish more than were tagged or recaptured on their "
                "occasions, and those are not counted.",
                bias=n_more / samples.n_caught.sum(),
            )
        return samples
    if is_part:
        raise NotEstimableError(
            "The catches cannot be parted as the releases are. With untagged_from_catches, choose "
            "fish by sex or species alone."
        )
    if short := [name for name, more in zip(names, rest, strict=True) if not more >= 0]:
        raise NotEstimableError(
            f"The catch of {listing(short)} is missing, or less than the fish tagged and "
            "recaptured then. Give n_caught for each occasion, with those fish in it, and its "
            "sex if one is chosen."
        )
    return samples.with_kept(rest)


def say_if_none_untagged(context: Context, samples: Samples, names: list[str]) -> None:
    """Warn of occasions with recaptures alone, as when tagging has stopped and the search has not.

    `names` are of the first occasions, as far as they bear on the figures.
    """
    bare, n_due, share = [], 0.0, 1.0
    for name, untagged, caught in zip(names, samples.n_untagged, samples.n_caught, strict=False):
        if untagged:
            share = untagged / caught
        elif caught * share >= 1:
            bare.append(name)
            n_due = np.maximum(n_due, caught * share)
    if bare:
        context.result.warn(
            "untagged_not_counted",
            f"Only tagged fish are on record for {listing(bare)}, as if no other were left. If "
            "tagging had ended, complete_until can end the analysis with it.",
            serious=n_due >= FEW_RECAPTURES,
        )
