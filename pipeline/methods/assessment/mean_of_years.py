"""The mean of a yearly figure over some years, with the covariances between them."""

import math
from collections import defaultdict
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.kit import combining
from tagledger.pipeline.kit.combining import Part
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import Whole
from tagledger.pipeline.kit.parameters import Reference
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result, Upstream

N_YEARS = Quantity("n_years", "Years in the mean.", "years")
_YEARS = ("year", "recapture_year", "catch_year", "release_year")


class MeanOfYearsOptions(combining.CombiningOptions):
    of: Reference = Field(description='The yearly figures: { analysis = "...", quantity = "..." }.')
    years: Annotated[list[Whole], Field(min_length=2, max_length=2)] = Field(
        description="The first and the last year, both included."
    )

    @field_validator("years")
    @classmethod
    def _in_order(cls, years: list[int]) -> list[int]:
        if years[0] > years[1]:
            raise ValueError("Give the first year and then the last")
        return years

    @field_validator("of")
    @classmethod
    def _names_a_quantity(cls, of: Reference) -> Reference:
        if of.quantity is None:
            raise ValueError(
                f'Name the quantity, as in {{ analysis = "{of.path}", quantity = "survival" }}'
            )
        return of


def _series(upstream: Upstream, of: Reference) -> dict[str, dict[str, Part]]:
    """The figures by the rest of their stratum, and then by year."""
    series: dict[str, dict[str, Part]] = defaultdict(dict)
    yearly = {}
    for part in combining.parts_of(upstream):
        if year := next((part.values[name] for name in _YEARS if name in part.values), None):
            yearly[part.figure.quantity] = True
            if part.figure.quantity == of.quantity:
                words = part.words
                if year in words:
                    del words[len(words) - 1 - words[::-1].index(year)]
                series[" / ".join(words)][year] = part
    if not series:
        raise NotEstimableError(
            f"{upstream.name} has no {of.quantity} by year. "
            + (f"By year it has {listing(yearly, most=20)}." if yearly else "Let it vary by year.")
        )
    if of.stratum is not None and of.stratum not in series:
        raise NotEstimableError(
            f"{upstream.name} has no stratum '{of.stratum}' apart from the years. "
            + (f"It has {listing(series)}." if any(series) else "Leave out the stratum.")
        )
    return series if of.stratum is None else {"": series[of.stratum]}


def _variance(result: Result, start: str, parts: list[Part], covariance: Floats) -> float:
    """Of the mean. 0 if it cannot be told."""
    if bare := [part.figure.stratum for part in parts if part.figure.standard_error is None]:
        result.warn("mean_without_error", f"{start}There is no error for {listing(bare)}.")
        return 0.0
    if np.isnan(covariance).any():
        result.warn(
            "covariances_unknown",
            f"{start}The covariances of these years are not known, so the error is the largest "
            "that it can be: as if they all erred together.",
        )
        errors = np.sqrt(np.diag(covariance))
        covariance = np.where(np.isnan(covariance), np.outer(errors, errors), covariance)
    return max(float(covariance.mean()), 0.0)


@method(
    version=1,
    gives=[*combining.RATES, N_YEARS],
    passes_on=True,
    warnings={
        "covariances_unknown": WarningCode(
            "warning",
            "The years of a mean are not from one fit, so its error is an upper bound.",
            "Take the years from a method that fits them together.",
        ),
        "mean_without_error": WarningCode(
            "warning",
            "A year of a mean has no standard error, so the mean has none.",
            "Choose other years, or a model in which that figure is off its bound.",
        ),
        "years_missing": WarningCode(
            "warning",
            "A stratum lacks a figure for some of the years, so it has no mean.",
            "Choose years that every stratum has.",
        ),
    },
)
def mean_of_years(records: Records, options: MeanOfYearsOptions, result: Result) -> None:
    """What is the mean of a yearly figure over some years, such as the recent F?"""
    upstream, name = records.inputs.whole(options.of), options.of.quantity or ""
    series, quantity = _series(upstream, options.of), combining.quantity_of(upstream, name)
    records.inputs.rest_on(upstream, name)
    years = [str(year) for year in range(options.years[0], options.years[1] + 1)]
    pairs, gaps = combining.Pairs.of(upstream), {}
    for rest, by_year in series.items():
        start, first = f"{rest}: " if rest else "", next(iter(by_year.values()))
        key = next(key for key in _YEARS if key in first.values)
        others = {n: v for n, v in first.stratum.items() if n != key and rest}
        stratum = combining.written_as(others, [rest] if rest else [])
        known = [year for year, part in by_year.items() if part.figure.value is not None]
        mean: Estimate | None = None
        if missing := [year for year in years if year not in known]:
            has = f" It has one for {listing(known, most=40)}." if known else ""
            gaps[rest] = f"{start}{upstream.name} has no {name} for {listing(missing)}.{has}"
        else:
            parts = [by_year[year] for year in years]
            value = float(np.mean([part.figure.value or 0.0 for part in parts]))
            error = math.sqrt(_variance(result, start, parts, pairs.among(parts)))
            mean = combining.with_interval(value, error, quantity, parts)
        result.add(quantity, mean, stratum, unit=first.figure.unit)
    if len(gaps) == len(series):
        raise NotEstimableError(f"{next(iter(gaps.values()))} Choose other years.")
    for gap in gaps.values():
        result.warn("years_missing", gap)
    if name != N_YEARS.name:
        result.add(N_YEARS, len(years))
