"""Samples of live fish from a stock that is closed between them, as capture histories."""

from dataclasses import replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Floats, Ints, NotEstimableError
from tagledger.pipeline.estimators.common.sample_model import CAUGHT_BEFORE
from tagledger.pipeline.kit.calendar import N_DAYS
from tagledger.pipeline.kit.checks import FEW_RECAPTURES
from tagledger.pipeline.kit.formulas import (
    AT_LARGE_TERMS,
    FormulaOptions,
    RateFormula,
    formula_covariates,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.capture_histories import Histories, read_histories
from tagledger.pipeline.kit.tables.capture_occasions import Occasions
from tagledger.pipeline.kit.tables.untagged import (
    UntaggedOptions,
    read_untagged,
    warn_of_no_untagged,
)
from tagledger.pipeline.results.result import Result

_WHEN_TAGGED = ("released_on", "release_year", "release_season")
_OF_TAGGING = (*AT_LARGE_TERMS, *_WHEN_TAGGED)


class SampleOptions(FormulaOptions, UntaggedOptions):
    """Options of a method that estimates the fish never seen from the histories of those seen."""

    terms: ClassVar[tuple[str, ...]] = ("occasion", "time", CAUGHT_BEFORE)

    occasions: Literal["recorded", "month", "year"] = Field(
        "recorded", description="What makes one sample: a `recorded` date, a `month` or a `year`."
    )
    capture: RateFormula = Field("~ occasion", description="The [formula](../formulas.md) of p.")
    estimator: Literal["huggins", "full"] = Field(
        "huggins", description="The likelihood of the fish seen alone, or one with the stock in it."
    )

    @model_validator(mode="after")
    def _capture_holds_for_untagged(self) -> Self:
        if names := [name for name in self.formulas["capture"].names if name in _OF_TAGGING]:
            raise ValueError(
                f"capture cannot depend on {listing(names)}, which a fish that was never caught "
                f"lacks. Try {CAUGHT_BEFORE}"
            )
        return self


def _untagged_expected(fish: Histories) -> dict[str, float]:
    """In samples that have none: the last one's share, less what it is seen to have thinned."""
    caught = fish.n_fish @ fish.seen
    new = np.bincount(fish.seen.argmax(axis=1), fish.n_fish, len(caught))
    again = fish.n_fish @ (fish.seen[:, :-1] & fish.seen[:, 1:])
    expected = caught[1:] * new[:-1] / caught[:-1] * (1 - again / caught[:-1])
    at = np.flatnonzero((new[1:] == 0) & (expected >= FEW_RECAPTURES))
    return {fish.occasions.names[i + 1]: float(expected[i]) for i in at}


def _warn_of_earlier_tags(records: Records, fish: Histories) -> None:
    """Fish that had their tags before the first sample are in no history."""
    cuts, any_fish = fish.occasions.cuts, not records.chosen_fish().keys().isdisjoint(_WHEN_TAGGED)
    first, last = np.array([cuts.days[0], cuts.last_day], "datetime64[D]").astype(float)
    rows = records.peek("recaptures", ["released_until", "recaptured_on"], any_fish=any_fish)
    is_sampled = (rows["recaptured_on"] >= first) & (rows["recaptured_on"] <= last)
    if count := rows.total(is_sampled & (rows["released_until"] < first)):
        records.result.warn(
            "tagged_before",
            f"The samples hold {plural(count, 'capture')} of fish that were tagged earlier, so the "
            "stock is only of those that had no tag at the start.",
            bias=count / (fish.n_fish @ fish.seen).sum(),
        )


def _warn_of_blanks(records: Records, covariates: list[str]) -> None:
    """A fish that is left out costs a rate only precision, but a stock the fish itself."""
    rows = records.peek("releases", covariates)
    if count := rows.total(~rows.known(*covariates)):
        share = count / rows.total()
        message = f"The stock lacks the {share:.0%} of fish with a blank in a formula's column."
        records.result.warn("stock_lacks_fish", message, bias=share)


def _with_untagged(fish: Histories, n_untagged: Floats) -> Histories:
    """Each is a fish that was kept when it was first caught."""
    at = np.flatnonzero(n_untagged)
    return replace(
        fish,
        seen=np.vstack([fish.seen, np.eye(len(n_untagged), dtype=bool)[at]]),
        lost=np.pad(fish.lost, (0, len(at)), constant_values=True),
        n_fish=np.append(fish.n_fish, n_untagged[at]),
        attributes=fish.attributes.subset(np.pad(np.arange(len(fish.seen)), (0, len(at)))),
    )


def read_samples(records: Records, options: SampleOptions) -> Histories:
    """The histories of all the fish caught, over the samples in which any was handled."""
    covariates = formula_covariates(records, options)
    every = read_histories(records, options, (), covariates, follow_up=False, as_samples=True)
    fish = every.sampled()
    names = fish.occasions.names
    if not fish.n_recaptures.any():
        raise NotEstimableError(
            f"No fish was caught in more than one of {plural(len(names), 'sample')}. Load the "
            "recaptures, with their tag codes. For catches that are taken out, use removal."
        )
    n_untagged = read_untagged(records, options, every.occasions, names, fish.n_fish @ fish.seen)
    if covariates and n_untagged.any():
        raise NotEstimableError(
            f"The untagged fish of the catches have no {listing(options.column_names())}. Take "
            "that out of the formulas."
        )
    if not options.untagged_from_catches:
        warn_of_no_untagged(records.result, _untagged_expected(fish))
    _warn_of_earlier_tags(records, fish)
    if covariates:
        _warn_of_blanks(records, covariates)
    days = dict(zip(every.occasions.names, every.occasions.cuts.days, strict=True))
    cuts = replace(fish.occasions.cuts, days=[days[name] for name in names])
    return _with_untagged(replace(fish, occasions=replace(fish.occasions, cuts=cuts)), n_untagged)


def warn_if_far_apart(result: Result, samples: Occasions, period: Ints) -> None:
    """Warn of a period that lasts over half the time to the next one, or over half a year."""
    days = np.array(samples.cuts.days, "datetime64[D]").astype(float)
    first = np.flatnonzero(np.diff(period, prepend=-1))
    last = np.append(first[1:], len(days)) - 1
    gaps = np.pad(days[first[1:]] - days[last[:-1]], 1, constant_values=N_DAYS)
    is_long = days[last] - days[first] > np.minimum(gaps[:-1], gaps[1:]) / 2
    pairs = zip(first[is_long], last[is_long], strict=True)
    if spans := listing(f"{samples.names[i]} to {samples.names[j]}" for i, j in pairs):
        result.warn("samples_far_apart", f"No fish is taken to die, come or go from {spans}.")
