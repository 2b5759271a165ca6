"""The size of a stock that gains and loses fish, from repeated samples of live fish."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Estimate, Flags, NotEstimableError
from tagledger.pipeline.estimators.open_population.jolly_seber import jolly_seber
from tagledger.pipeline.estimators.open_population.popan import fit_popan
from tagledger.pipeline.estimators.open_population.samples import OpenStock, Samples, count_samples
from tagledger.pipeline.methods.open_population.untagged_catch import (
    SampleOptions,
    say_if_none_untagged,
    with_untagged,
)
from tagledger.pipeline.methods.shared.capture_histories import read_histories
from tagledger.pipeline.methods.shared.capture_occasions import Occasions
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.methods.shared.input_warnings import FEW_RECAPTURES
from tagledger.pipeline.results.result import Result

Form = Literal["constant", "occasion"]


class JollySeberOptions(SampleOptions):
    estimator: Literal["classic", "popan"] = Field(
        "classic", description="Jolly's and Seber's formulae, or Schwarz and Arnason's likelihood."
    )
    survival: Form = Field("occasion", description="For POPAN: one survival, or one an interval.")
    capture: Form = Field(
        "occasion", description="For POPAN: one capture probability, or one an occasion."
    )

    @model_validator(mode="after")
    def _constant_needs_popan(self) -> Self:
        if self.estimator == "classic" and "constant" in (self.survival, self.capture):
            raise ValueError('The classic rates are by occasion. Add estimator = "popan"')
        return self


def _named(names: Sequence[str], chosen: Flags | list[bool]) -> str:
    return listing(name for name, is_chosen in zip(names, chosen, strict=False) if is_chosen)


def _say_thin(result: Result, samples: Samples, names: list[str], *, needs_later: bool) -> None:
    """Where rates are by occasion, each occasion stands on its own recaptures."""
    tagged, again = samples.n_tagged[1:-1], samples.n_seen_again[1:-1]
    if bare := _named(names[1:], samples.n_tagged[1 : -1 if needs_later else None] == 0):
        result.warn(
            "occasion_not_told", f"No tagged fish was caught on {bare}, so no stock is told."
        )
    if needs_later and (gone := _named(names[1:], again == 0)):
        message = f"No fish put back on {gone} was seen again, so those missed then cannot be told."
        result.warn("occasion_not_told", message)
    fewest = np.minimum(tagged, again) if needs_later else tagged
    if few := _named(names[1:], (fewest > 0) & (fewest < FEW_RECAPTURES)):
        message = f"The figures of {few} rest on under {FEW_RECAPTURES} recaptures each."
        result.warn("few_recaptures", message)


def _classic(result: Result, samples: Samples, names: list[str]) -> OpenStock:
    found = jolly_seber(samples)
    if not any(found.stock) and not any(found.survival):
        raise NotEstimableError(
            "No occasion has both recaptures and fish that were put back and seen again. Check "
            'released_again, or try estimator = "popan" with constant rates.'
        )
    result.warn(
        "not_separable",
        f"There is no stock for {names[0]}, when no fish had a tag, or for {names[-1]}, which no "
        "sample follows; so there are no recruits next to them, and no last survival. POPAN with "
        "constant capture tells these.",
    )
    _say_thin(result, samples, names, needs_later=True)
    if high := _named(names, [bool(rate and rate.value > 1) for rate in found.survival]):
        result.warn(
            "rate_above_one", f"The survival from {high} is above 1, as chance can make it."
        )
    if low := _named(names, [bool(number and number.value < 0) for number in found.recruits]):
        result.warn("negative_recruits", f"The recruits after {low} are below zero.")
    return found


def _popan(
    result: Result, options: JollySeberOptions, samples: Samples, occasions: Occasions
) -> OpenStock:
    names = occasions.names
    one_survival, one_capture = options.survival == "constant", options.capture == "constant"
    found = fit_popan(
        samples, occasions.intervals, constant_survival=one_survival, constant_capture=one_capture
    )
    if not one_capture:
        last = f" Nor can the last survival be told from capture on {names[-1]}, or its stock."
        result.warn(
            "not_separable",
            f"Capture on {names[0]} cannot be told from the stock then, so there is no first "
            f"stock, first recruits or superpopulation.{last * (not one_survival)} With "
            'capture = "constant" they are told.',
        )
        _say_thin(result, samples, names, needs_later=not one_survival)
    elif (n_recaptured := samples.n_tagged.sum()) < FEW_RECAPTURES:
        result.warn("few_recaptures", f"It rests on only {plural(n_recaptured, 'recapture')}.")
    called = ["survival"] if one_survival else [f"survival from {name}" for name in names[:-1]]
    called += ["capture"] if one_capture else [f"capture on {name}" for name in names]
    called += [f"the stock of {names[0]}", *(f"recruits after {name}" for name in names[:-1])]
    result.add("superpopulation", found.superpopulation, "fish")
    result.add("minus_2_log_likelihood", found.minus_2_log_likelihood)
    report_fit(
        result,
        found.fit,
        names=called,
        quantities=("aic", "n_parameters", "c_hat", "fit_p"),
        poor_fit="A rate that is held constant may vary, and the intervals are too narrow.",
    )
    return found


def _add_stock(result: Result, found: OpenStock, samples: Samples, names: list[str]) -> None:
    for name, stock, n_caught in zip(names, found.stock, samples.n_caught, strict=True):
        if stock is None:
            result.add("stock", None, "fish", name)
            continue
        if stock.value < n_caught - 1e-6:
            result.warn(
                "below_fish_seen",
                f"The stock of {name} comes to {stock.value:,.1f}, fewer than the "
                f"{n_caught:,.10g} fish caught, which are given in its place.",
                serious=stock.upper is not None and stock.upper < n_caught - 1e-6,
            )
        lower, upper = (end and max(end, n_caught) for end in (stock.lower, stock.upper))
        raised = replace(stock, value=max(stock.value, n_caught), lower=lower, upper=upper)
        result.add("stock", raised, "fish", name)


def _add(
    result: Result, quantity: str, figures: Sequence[Estimate | None], unit: str, names: list[str]
) -> None:
    for name, figure in zip(names if len(figures) > 1 else [""], figures, strict=False):
        result.add(quantity, figure, unit, name)


def run(context: Context, options: JollySeberOptions) -> None:
    result, every = context.result, read_histories(context, options)
    histories = every.sampled()
    occasions, names = histories.occasions, histories.occasions.names
    if len(names) < 3:
        raise NotEstimableError(
            f"Fish were handled on {plural(len(names), 'occasion')}, and it takes three. Read more "
            'seasons, or use shorter occasions, such as occasions = "recorded".'
        )
    samples = count_samples(histories.seen, histories.lost, histories.n_fish)
    samples = with_untagged(context, options, samples, every.occasions, names)
    if not options.untagged_from_catches:
        # With both rates by occasion, the last untagged fish bear on no figure.
        is_full = options.survival == options.capture == "occasion"
        say_if_none_untagged(context, samples, names[:-1] if is_full else names)
    if options.estimator == "classic":
        found = _classic(result, samples, names)
    else:
        found = _popan(result, options, samples, occasions)

    _add_stock(result, found, samples, names)
    unit = f"per {occasions.step}" if options.survival == "constant" else ""
    _add(result, "apparent_survival", found.survival, unit, names)
    _add(result, "recruits", found.recruits, "fish", names)
    _add(result, "capture_probability", found.capture, "", names)
    _add(result, "catch", [Estimate(n) for n in samples.n_caught], "fish", names)
    _add(result, "tags_returned", [Estimate(n) for n in samples.n_tagged], "fish", names)
    result.add("fish_seen", samples.n_untagged.sum(), "fish")


METHOD = Method(
    version=1,
    options=JollySeberOptions,
    run=run,
    question="How large is a stock that gains and loses fish, from repeated samples of live fish?",
    formula="""\
classic  M = m + (R + 1) z / (r + 1)      N = (n + 1) M / (m + 1)
         phi = M' / (M - m + R)           B = N' - phi (N - n + R)
popan    N' = phi (N - n + R) + B         superpopulation = first N + sum(B)""",
    details="""\
On an occasion n fish are caught, m of them tagged, and R are put back with a tag. Of those, r are
seen again; z others are seen before and after, but not then. M is the tagged fish alive, and a
prime marks the next occasion. Releases are the fish that were untagged, and recaptures need their
`tag_code` and `released_again`. A fish that is kept counts in n and m, but not in R.

A year or month in which no fish was handled is no occasion, and the interval spans it. Survival by
occasion is over its whole interval. A constant survival is per year, month or reach, or per the
usual gap between recorded dates, as its unit says.

Every untagged fish that was caught must be on record, or the stock is too low. If some got no tag,
file each sample's whole `n_caught` in `catches` and set `untagged_from_catches`. The rest of the
catch then counts as kept. If it went back, the classic stock and survival still hold, but recruits
are too high. A choice of releases, as by `sex`, gives the stock of such fish alone.

| Capture | Survival | Has no value |
| --- | --- | --- |
| constant | either | |
| by occasion | constant | The superpopulation, and the first stock and recruits |
| by occasion, as in `classic` | by occasion | Also the last stock, recruits and survival |

The classic figures are corrected for bias, so that Jolly's capsids number 466.2 on the second
occasion, where his own formulae give 511.4. Survival may exceed 1 and recruits be negative, each
with a warning. The variances are Jolly's, and the limits of the stock are Manly's.

POPAN fits the histories and the first captures together, with a free number of recruits in each
interval. First captures are multinomial, as in MARK; a Poisson likelihood would put the dippers of
Lebreton et al. (1992) at 310.3, not 309.0. Its stock and recruits are expected numbers, so their
intervals are wider than those of the actual fish need be when most are caught. The limits of the
superpopulation are log-normal for the fish never seen. Its test of fit is against rates by
occasion; [cormack_jolly_seber](cormack_jolly_seber.md) tests whether fish are alike.

No stock or limit is below the fish caught, and a warning says when a stock was raised.""",
    assumptions=(
        "On an occasion, tagged and untagged fish are equally catchable. If they vary, the stock "
        "is too low.",
        "Tagged fish survive alike, whenever they were tagged, and fish that leave do not return.",
        "No tag is lost or overlooked. Samples are short beside the intervals, and of one area.",
    ),
    quantities={
        "stock": "N, just before each occasion.",
        "superpopulation": "POPAN: all the fish that were there on any occasion.",
        "apparent_survival": "phi: share that lives and stays, by the interval's first occasion.",
        "recruits": "B: fish that join after an occasion and are alive at the next.",
        "capture_probability": "Chance that a fish is caught on an occasion. Classic: m / M.",
        "catch": "n, by occasion.",
        "tags_returned": "m, by occasion.",
        "fish_seen": "The different fish that were caught.",
        "minus_2_log_likelihood": "POPAN. It includes the first captures.",
        "aic": "POPAN: -2 ln L plus twice the parameters.",
        "n_parameters": "POPAN: those that the design can tell.",
        "c_hat": "POPAN: deviance against rates by occasion, over its degrees of freedom.",
        "fit_p": "POPAN: the chi-square test of that deviance.",
    },
    n_shown=4,
    model_options=("survival", "capture"),
    reads=("releases", "recaptures", "catches"),
    example="""\
[[analysis]]
name = "lake-stock"
method = "jolly_seber"
seasons = "all"
estimator = "popan"
capture = "constant\"""",
    source="Jolly (1965); Seber (1965, 2002); Manly (1984); Schwarz and Arnason (1996).",
)
