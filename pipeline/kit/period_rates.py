"""Rates per period, and how their joint errors pass from one analysis to the next."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity, Term
from tagledger.pipeline.estimators.mortality.tag_dynamics import StockPath
from tagledger.pipeline.kit.inputs import Inputs
from tagledger.pipeline.kit.parameters import RateParameter, Reference
from tagledger.pipeline.kit.quantities import PARAMETER_CORRELATION
from tagledger.pipeline.results.result import Result

PERIOD_FISHING_MORTALITY = Quantity("fishing_mortality", "F, by period.", "per period")
EMIGRATION = Quantity("emigration", "E, the rate at which fish leave the ground.", "per period")
PERIODS = Quantity("periods", "P, the periods until fish are home.")
HOME_RETURN_RATE = Quantity("home_return_rate", "Home returns over home arrivals; also by cohort.")
HOME_EXPLOITATION_RATE = Quantity(
    "home_exploitation_rate",
    "u_home, the share of the arrivals that is caught at home.",
    counts_as=("exploitation_rate",),
)
WEIGHT_GAIN = Quantity("growth", "Gain in weight on the way home, as a share.")

# The period of Møller Jensen (1974).
USUAL_PERIOD_DAYS = 42
# An option with a rate for period 1, 2 and so on.
PeriodRates = Annotated[list[RateParameter], Field(min_length=1), BeforeValidator(as_list)]


def _pair(one: Term, other: Term) -> Term:
    return PARAMETER_CORRELATION.at(parameter=str(one), other_parameter=str(other))


def _stored_correlation(source: Result, one: Term, other: Term) -> float:
    for pair in (_pair(one, other), _pair(other, one)):
        if figure := source.find(pair.quantity.name, pair.stratum):
            return figure.value or 0.0
    return float(one == other)


@dataclass(frozen=True, slots=True)
class JointRates:
    """Several inputs in one vector. Those from one analysis keep the correlation that it stored."""

    estimates: dict[Term, Estimate]
    values: Floats
    covariance: Floats

    @classmethod
    def read(
        cls, inputs: Inputs, given: Mapping[Term, Any], known: Mapping[Term, Estimate] | None = None
    ) -> "JointRates":
        """From the option that is `given` for each term. `known` has any that are already read."""
        estimates, sources = {}, {}
        for i, (term, rate) in enumerate(given.items()):
            estimates[term] = (known or {}).get(term) or inputs.parameter(rate, term)
            if estimates[term].value < 0:
                raise NotEstimableError(f"The {term} is negative: {estimates[term].value:g}.")
            if isinstance(rate, Reference):
                source, figure = inputs.figure(rate, term)
                sources[i] = source, Term(Quantity(figure.quantity, ""), figure.stratum, {})
        correlation = np.eye(len(given))
        for (i, (source, one)), (j, (other_source, other)) in combinations(sources.items(), 2):
            if (source.name, source.group) == (other_source.name, other_source.group):
                found = _stored_correlation(source.result, one, other)
                correlation[i, j] = correlation[j, i] = found
        values = np.array([each.value for each in estimates.values()])
        errors = np.array([each.standard_error or 0.0 for each in estimates.values()])
        return cls(estimates, values, correlation * np.outer(errors, errors))

    def warn_of_unknown_errors(self, inputs: Inputs) -> None:
        """Where some rates have errors, name those that lack one. A rate of 0 is simply absent."""
        if self.covariance.any():
            inputs.warn_of_unknown_errors({str(t): e for t, e in self.estimates.items() if e.value})


def add_correlations(result: Result, terms: list[Term], covariance: Floats) -> None:
    """Store the correlation of each pair of rates that have errors, for `JointRates` to find."""
    errors = np.sqrt(np.diag(covariance))
    for i, j in combinations(np.flatnonzero(errors), 2):
        result.add_all({_pair(terms[i], terms[j]): covariance[i, j] / (errors[i] * errors[j])})


def add_stock_path(
    result: Result, cohort: str, path: StockPath, first: int = 1, size: float = 1
) -> None:
    """A cohort's rows of `stock_paths` from its `first` period on, multiplied by `size`."""
    for index in range(first - 1, len(path.caught)):
        result.add_row(
            "stock_paths",
            cohort=cohort,
            period=index + 1,
            n_on_ground=size * path.on_ground[index],
            n_caught=size * path.caught[index],
            n_emigrated=size * path.emigrated[index],
        )
