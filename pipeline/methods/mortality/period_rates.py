"""Rates per period, and how their joint errors pass from one analysis to the next."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import Measured, Reference
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.estimators.mortality.tag_dynamics import StockPath
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out
from tagledger.pipeline.results.result import Result, stratum_name


@dataclass(frozen=True, slots=True)
class Rate:
    """A parameter: its quantity and stratum in the estimates, and what the user gave for it."""

    quantity: str
    stratum: str
    given: float | Measured | Reference

    @property
    def name(self) -> str:
        return f"{self.quantity} {self.stratum}".strip()


def read_rates(context: Context, rates: list[Rate]) -> tuple[Floats, Floats]:
    """Values and covariance. Rates from one analysis keep the correlation that it stored."""
    estimates = [context.parameter(rate.given, rate.quantity, rate.stratum) for rate in rates]
    sources: dict[int, tuple[Result, str]] = {}
    for i, (rate, estimate) in enumerate(zip(rates, estimates, strict=True)):
        if estimate.value < 0:
            raise NotEstimableError(f"The {rate.name} is negative: {estimate.value:g}.")
        if isinstance(given := rate.given, Reference):
            source, quantity = context.upstream(given).result, given.quantity or rate.quantity
            stratum = rate.stratum if given.stratum is None else given.stratum
            name = f"{quantity} {stratum if source.find(quantity, stratum) else ''}".strip()
            sources[i] = source, name
    correlation = np.eye(len(rates))
    for (i, (source, one)), (j, (other_source, other)) in combinations(sources.items(), 2):
        if source is other_source:
            pairs = stratum_name(one, other), stratum_name(other, one)
            stored = [
                f.value for pair in pairs if (f := source.find("parameter_correlation", pair))
            ]
            shared = (stored[0] or 0.0) if stored else float(one == other)
            correlation[i, j] = correlation[j, i] = shared
    errors = np.array([estimate.standard_error or 0.0 for estimate in estimates])
    return np.array([e.value for e in estimates]), correlation * np.outer(errors, errors)


def say_rates_exact(context: Context, rates: list[Rate]) -> None:
    """Where some rates have errors, name those that lack one. A rate of 0 is simply absent."""
    given = {r.name: context.parameter(r.given, r.quantity, r.stratum) for r in rates}
    if any(estimate.standard_error for estimate in given.values()):
        say_errors_left_out(context.result, {n: e for n, e in given.items() if e.value})


def add_correlations(result: Result, rates: list[Rate], covariance: Floats) -> None:
    errors = np.sqrt(np.diag(covariance))
    for i, j in combinations(np.flatnonzero(errors), 2):
        pair = stratum_name(rates[i].name, rates[j].name)
        result.add(
            "parameter_correlation", covariance[i, j] / (errors[i] * errors[j]), stratum=pair
        )


def add_path(result: Result, cohort: str, path: StockPath, first: int = 1, size: float = 1) -> None:
    for index in range(first - 1, len(path.caught)):
        result.add_row(
            "stock_paths",
            cohort=cohort,
            period=index + 1,
            n_on_ground=size * path.on_ground[index],
            n_caught=size * path.caught[index],
            n_emigrated=size * path.emigrated[index],
        )
