"""Natural mortality as a given figure, and the fishing mortality that it leaves of a total."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Z_95, Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Term
from tagledger.pipeline.kit.inputs import Given
from tagledger.pipeline.kit.parameters import RateParameter
from tagledger.pipeline.kit.quantities import FISHING_MORTALITY, NATURAL_MORTALITY, TOTAL_MORTALITY
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.results.result import Result

GivenNaturalMortality = Annotated[
    RateParameter | None,
    Field(description="M a year, as a number or another analysis. Gives `fishing_mortality`."),
]


def given_natural_mortality(records: Records, given: Given) -> Estimate:
    """M a year. Not estimable if another analysis has made it negative."""
    natural = records.inputs.parameter(given, NATURAL_MORTALITY)
    if natural.value < 0:
        raise NotEstimableError(f"The natural_mortality ({natural.value:g}) must be zero or more.")
    return natural


def _less(total: Estimate, natural: Estimate) -> Estimate:
    value, added = total.value - natural.value, natural.standard_error or 0.0
    if total.standard_error is None:
        return Estimate(max(value, 0.0))
    lower, upper = (
        None
        if limit is None
        else max(value + sign * math.hypot(limit - total.value, Z_95 * added), 0.0)
        for sign, limit in ((-1, total.lower), (1, total.upper))
    )
    error = math.hypot(total.standard_error, added)
    found = Estimate(max(value, 0.0), error, lower, upper)
    return found.following(total, total.standard_error / (error or 1.0))


def add_fishing_mortality(
    result: Result, figures: Mapping[Term, Estimate | None], natural: Estimate
) -> None:
    """F = Z - M for each total mortality among the figures, with the errors of both."""
    below = []
    for term, total in figures.items():
        if term.quantity == TOTAL_MORTALITY:
            fishing = replace(term, quantity=FISHING_MORTALITY)
            result.add_all({fishing: total and _less(total, natural)})
            below += [fishing] if total and total.value < natural.value else []
    if below:
        message = (
            f"Z is below the natural_mortality that was given, so 0 stands for {listing(below)}."
        )
        result.warn("at_bound", message)
