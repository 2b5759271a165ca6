"""Checks that many methods make of their sums."""

import math
from collections.abc import Mapping

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.kit.calendar import CAUGHT, year_of
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.results.result import Result

# Below this, an estimate is biased and its standard error means little (Ricker 1975).
FEW_RECAPTURES = 7
# A test of an assumption warns below this. A method has several, and clean data should pass all.
BEYOND_CHANCE = 0.01


def require_few(count: int, most: int, split: str, advice: str) -> None:
    """Refuse more strata than can be computed in seconds. `split` has `{}` for their count."""
    if count > most:
        raise NotEstimableError(
            f"{split.replace('{}', f'{count:,}')}, and the limit is {most:,}. {advice}"
        )


def warn_of_pooled_years(result: Result, catches: Rows, what: str = "The catches") -> None:
    """Warn if catches, grouped by `CAUGHT`, run over more than one calendar year."""
    years = year_of(np.concatenate([catches[name][catches.known(name)] for name in CAUGHT]))
    if len(years) and (first := years.min()) < (last := years.max()):
        result.warn("years_pooled", f"{what} of {first:.0f} to {last:.0f} are pooled.")


def warn_of_few_recaptures(result: Result, n_recaptured: float) -> None:
    if not n_recaptured:
        result.warn("no_recaptures", "No tag came back, so the stock has only a lower limit.")
    elif n_recaptured < FEW_RECAPTURES:
        result.warn("few_recaptures", f"It rests on only {plural(n_recaptured, 'recapture')}.")


def out_of_range(
    result: Result, figures: Mapping[str, Estimate], words: str, lowest: float, highest: float
) -> str:
    """Name, in the `{}` of `words`, the figures that are out of their range beyond chance, if any.

    Those whose intervals reach the range get a note. Where the truth is at its end, as when tagging
    does no harm or no fish join, every other estimate is outside.
    """
    near, far = list[str](), list[str]()
    for name, each in figures.items():
        if each.value > highest:
            (near if each.lower is not None and each.lower <= highest else far).append(name)
        elif each.value < lowest:
            (near if each.upper is not None and each.upper >= lowest else far).append(name)
    if near:
        result.warn("out_of_range_by_chance", words.format(listing(near)))
    return words.format(listing(far)) if far else ""


def exceeds_one(result: Result, share: Estimate, what: str) -> bool:
    words = f"A {what} of {{}} is above 1."
    return bool(out_of_range(result, {f"{share.value:.3f}": share}, words, -math.inf, 1))


def warn_if_above_one(result: Result, survival: Estimate) -> None:
    if exceeds_one(result, survival, "survival"):
        result.warn(
            "survival_above_one",
            f"The survival of {survival.value:.3f} is above 1: tagged fish did better than those "
            "they were compared with. It is not cut to 1, which would bias a mean of trials.",
        )
