"""The size of a stock that gains and loses fish, from repeated samples of live fish."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Flags,
    NotEstimableError,
    normal_interval,
)
from tagledger.pipeline.estimators.common.occasion_rates import OccasionRate
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.open_population import jolly_seber as classic
from tagledger.pipeline.estimators.open_population.popan import Popan, fit_popan
from tagledger.pipeline.estimators.open_population.samples import OpenStock, Samples, count_samples
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.checks import FEW_RECAPTURES, out_of_range, warn_of_few_recaptures
from tagledger.pipeline.kit.design_data import DesignData
from tagledger.pipeline.kit.fits import add_fit
from tagledger.pipeline.kit.formulas import A_FORMULA, RATE_OPTIONS, RateFormula, RateOptions
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.rate_fits import COEFFICIENT, coefficient_terms
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.capture_histories import read_histories
from tagledger.pipeline.kit.tables.untagged import (
    UntaggedOptions,
    read_untagged,
    warn_of_no_untagged,
)
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

SUPERPOPULATION = Quantity(
    "superpopulation", "POPAN: all the fish that were there on any occasion.", "fish"
)
RECRUITS = Quantity(
    "recruits", "B: fish that join after an occasion and are alive at the next.", "fish"
)
# Standard errors: the one-sided 1% point, as there are several occasions.
_BY_CHANCE = 2.33
_MEASURES = [quantities.AIC, quantities.N_PARAMETERS, quantities.C_HAT, quantities.FIT_P]


class JollySeberOptions(RateOptions, UntaggedOptions):
    estimator: Literal["classic", "popan"] = Field(
        "classic", description="Jolly's and Seber's formulae, or Schwarz and Arnason's likelihood."
    )
    survival: RateFormula = Field("occasion", description=f"For POPAN: {A_FORMULA}")
    capture: RateFormula = Field("occasion", description=f"For POPAN: {A_FORMULA}")

    @model_validator(mode="after")
    def _others_need_popan(self) -> Self:
        if self.estimator == "classic" and not self.is_full:
            raise ValueError('The classic rates are by occasion. Add estimator = "popan"')
        return self

    @property
    def is_full(self) -> bool:
        return not self.fixed and all(f.names == ["occasion"] for f in self.formulas.values())


def _named(names: Sequence[str], chosen: Flags | list[bool]) -> str:
    return listing(name for name, is_chosen in zip(names, chosen, strict=False) if is_chosen)


def _untagged_expected(samples: Samples, names: list[str]) -> dict[str, float]:
    """On occasions that have none. `names` are of the first, as far as they bear on the figures."""
    expected, share = {}, 1.0
    for name, untagged, caught in zip(names, samples.n_untagged, samples.n_caught, strict=False):
        if untagged:
            share = untagged / caught
        elif caught * share >= 1:
            expected[name] = caught * share
    return expected


def _warn_of_thin_occasions(
    result: Result, samples: Samples, names: list[str], *, needs_later: bool
) -> None:
    """Where rates are by occasion, each occasion stands on its own recaptures."""
    tagged, again = samples.n_tagged[1:-1], samples.n_seen_again[1:-1]
    if bare := _named(names[1:], samples.n_tagged[1 : -1 if needs_later else None] == 0):
        message = f"No tagged fish was caught on {bare}, so there is no stock for then."
        result.warn("occasion_not_told", message)
    if needs_later and (gone := _named(names[1:], again == 0)):
        message = f"No fish put back on {gone} was seen again, so those missed then are unknown."
        result.warn("occasion_not_told", message)
    fewest = np.minimum(tagged, again) if needs_later else tagged
    if few := _named(names[1:], (fewest > 0) & (fewest < FEW_RECAPTURES)):
        message = f"The figures of {few} rest on under {FEW_RECAPTURES} recaptures each."
        result.warn("few_recaptures", message)


def _classic(result: Result, samples: Samples, names: list[str]) -> OpenStock:
    found = classic.jolly_seber(samples)
    if not any(found.stock) and not any(found.survival):
        raise NotEstimableError(
            "No occasion has both recaptures and fish that were put back and seen again. Check "
            'released_again, or try estimator = "popan" with constant rates.'
        )
    result.warn(
        "confounded",
        f"There is no stock for {names[0]}, when no fish had a tag, or for {names[-1]}, which no "
        "sample follows; so there are no recruits next to them, and no last survival. POPAN with "
        "constant capture gives these.",
    )
    _warn_of_thin_occasions(result, samples, names, needs_later=True)

    def widened(each: Sequence[Estimate | None]) -> dict[str, Estimate]:
        pairs = zip(names, each, strict=False)
        return {
            n: normal_interval(e.value, e.standard_error or 0, _BY_CHANCE) for n, e in pairs if e
        }

    survival, recruits = widened(found.survival), widened(found.recruits)
    if high := out_of_range(result, survival, "The survival from {} is above 1.", -np.inf, 1):
        result.warn("rate_above_one", high)
    if low := out_of_range(result, recruits, "The recruits after {} are below zero.", 0, np.inf):
        result.warn("negative_recruits", low)
    return found


def _fit_popan(data: DesignData, samples: Samples) -> Popan:
    intervals, n = data.lengths, len(data.lengths)
    if data.options.is_in_words:
        survival, capture = (not each.names for each in data.options.formulas.values())
        return fit_popan(samples, intervals, constant_survival=survival, constant_capture=capture)
    found = fit_popan(
        samples,
        intervals,
        survival=OccasionRate.of(data.design("survival", "start", lengths=intervals), n),
        capture=OccasionRate.of(data.design("capture", "each"), n + 1),
    )
    if not data.is_over_intervals("survival"):
        return found
    steps = zip(found.survival, intervals.tolist(), strict=True)
    return replace(found, survival=[rate and rate.raised(length) for rate, length in steps])


def _popan(result: Result, data: DesignData, samples: Samples) -> OpenStock:
    found, occasions = _fit_popan(data, samples), data.fish.occasions
    model, names = found.model, occasions.names
    loses_last = len(names) - 1 in model.held
    if 0 in model.held:
        last = f" Nor can the last survival be separated from capture on {names[-1]}, or its stock."
        result.warn(
            "confounded",
            f"Capture on {names[0]} cannot be separated from the stock then, so there is no first "
            f"stock, first recruits or superpopulation.{last * loses_last} With "
            'capture = "constant" they are identifiable.',
        )
    elif loses_last:
        message = (
            f"The last survival cannot be separated from capture on {names[-1]}, or its stock."
        )
        result.warn("confounded", message)
    if model.held:
        _warn_of_thin_occasions(result, samples, names, needs_later=loses_last)
    else:
        warn_of_few_recaptures(result, samples.n_tagged.sum())
    called = [
        f"{name} {when} {names[i]}" if rate.by_occasion else name
        for name, when, rate in (
            ("survival", "from", model.survival),
            ("capture", "on", model.capture),
        )
        for i in rate.main_occasions
    ]
    first, n = len(called), model.survival.size
    called += [f"the stock of {names[0]}", *(f"recruits after {name}" for name in names[:-1])]
    confounded = [n, *range(first, len(called))] if model.held else []
    confounded += [n - 1, first - 1] * loses_last
    for rate, coefficients in found.coefficients.items():
        result.add_all(coefficient_terms(rate, coefficients))
    add_fit(
        result,
        found.fit,
        {},
        derived={
            SUPERPOPULATION.at(): found.superpopulation,
            quantities.MINUS_2_LOG_LIKELIHOOD.at(): Estimate(found.fit.minus_2_log_likelihood),
        },
        measures=_MEASURES,
        names=called,
        confounded=confounded,
        poor_fit="A rate that is held constant may vary, and the intervals are too narrow.",
        sample_size=samples.n_caught.sum(),
        interval_unit=occasions.interval_unit,
    )
    return found


def _at_least_caught(
    result: Result, name: str, stock: Estimate | None, n_caught: float
) -> Estimate | None:
    if stock is None:
        return None
    if stock.value < n_caught - 1e-6:
        result.warn(
            "below_fish_seen",
            f"The stock of {name} comes to {stock.value:,.1f}, fewer than the "
            f"{n_caught:,.10g} fish caught, which are given in its place.",
            serious=stock.upper is not None and stock.upper < n_caught - 1e-6,
        )
    lower, upper = (end and max(end, n_caught) for end in (stock.lower, stock.upper))
    return replace(stock, value=max(stock.value, n_caught), lower=lower, upper=upper)


@method(
    version=2,
    gives=[
        quantities.STOCK,
        SUPERPOPULATION,
        quantities.APPARENT_SURVIVAL,
        RECRUITS,
        quantities.CAPTURE_PROBABILITY,
        quantities.CATCH,
        quantities.TAGS_RETURNED,
        quantities.FISH_SEEN,
        quantities.MINUS_2_LOG_LIKELIHOOD,
        *_MEASURES,
        COEFFICIENT,
    ],
    n_shown=4,
    reads=["releases", "recaptures", "catches"],
    model_options=["survival", "capture", *RATE_OPTIONS],
    warnings={
        "negative_recruits": WarningCode(
            "warning",
            "The stock fell by more than deaths and chance explain.",
            'Check that all untagged fish are on record, or set estimator = "popan".',
        ),
        "occasion_not_told": WarningCode(
            "warning",
            "An occasion has too few recaptures to identify its figures.",
            "Use longer occasions, or POPAN with constant rates.",
        ),
    },
)
def jolly_seber(records: Records, options: JollySeberOptions, result: Result) -> None:
    """How large is a stock that gains and loses fish, from repeated samples of live fish?"""
    every = read_histories(records, options, as_samples=True)
    histories = every.sampled()
    occasions, names = histories.occasions, histories.occasions.names
    if len(names) < 3:
        raise NotEstimableError(
            f"Fish were handled on {plural(len(names), 'occasion')}, and it takes three. Read more "
            'seasons, or use shorter occasions, such as occasions = "recorded".'
        )
    samples = count_samples(histories.seen, histories.lost, histories.n_fish)
    samples = samples.with_kept(
        read_untagged(records, options, every.occasions, names, samples.n_caught)
    )
    if not options.untagged_from_catches:
        # With both rates by occasion, the last untagged fish bear on no figure.
        bearing = names[:-1] if options.is_full else names
        warn_of_no_untagged(result, _untagged_expected(samples, bearing))
    data = DesignData(records, options, histories)
    if options.estimator == "classic":
        found = _classic(result, samples, names)
    else:
        found = _popan(result, data, samples)

    def add(quantity: Quantity, each: Sequence[Estimate | float | None], unit: str = "") -> None:
        """By occasion, or by the first occasion of an interval. A constant has no stratum."""
        strata = occasions.strata if len(each) > 1 else [{}]
        for stratum, estimate in zip(strata, each, strict=False):
            result.add(quantity, estimate, stratum, unit=unit or None)

    stocks = zip(names, found.stock, samples.n_caught, strict=True)
    add(quantities.STOCK, [_at_least_caught(result, *each) for each in stocks])
    per_step = "" if data.is_over_intervals("survival") else data.per_unit
    add(quantities.APPARENT_SURVIVAL, found.survival, per_step)
    add(RECRUITS, found.recruits)
    add(quantities.CAPTURE_PROBABILITY, found.capture)
    add(quantities.CATCH, samples.n_caught.tolist())
    add(quantities.TAGS_RETURNED, samples.n_tagged.tolist(), "fish")
    result.add(quantities.FISH_SEEN, samples.n_untagged.sum())
