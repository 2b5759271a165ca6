"""The covariances of a result's figures, from the gradients that their estimates carry."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats
from tagledger.pipeline.results.result import Result

# Pairs grow as the square. A larger fit has them within each quantity that is no larger.
MOST_FIGURES = 400


def _blocks(result: Result) -> Iterator[list[int]]:
    """The positions of the figures of each fit."""
    fits: dict[int, list[int]] = defaultdict(list)
    for i, estimate in enumerate(result.estimates):
        if estimate.gradients and result.figures[i].standard_error is not None:
            fits[id(estimate.gradients[0][0])].append(i)
    for positions in fits.values():
        parts: dict[str, list[int]] = defaultdict(list)
        for i in positions:
            parts[result.figures[i].quantity if len(positions) > MOST_FIGURES else ""].append(i)
        yield from (part for part in parts.values() if len(part) <= MOST_FIGURES)


def _matrix(estimates: list[Estimate]) -> Floats:
    sources: dict[int, tuple[Floats, Floats]] = {}
    for i, estimate in enumerate(estimates):
        for covariance, gradient in estimate.gradients:
            if id(covariance) not in sources:
                sources[id(covariance)] = covariance, np.zeros((len(estimates), len(gradient)))
            sources[id(covariance)][1][i] += gradient * (estimate.standard_error or 0.0)
    return np.asarray(sum(rows @ covariance @ rows.T for covariance, rows in sources.values()))


def covariances(result: Result) -> dict[tuple[int, int], float]:
    """By the positions of two figures, the earlier first. A pair that is absent is not known."""
    found: dict[tuple[int, int], float] = {}
    for positions in _blocks(result):
        matrix = _matrix([result.estimates[i] for i in positions]).tolist()
        for a, i in enumerate(positions):
            found |= {(i, j): matrix[a][b] for b, j in enumerate(positions) if b > a}
    for i, figure in enumerate(result.figures):
        if (error := figure.standard_error) is not None:
            found[i, i] = error * error
    return {pair: value for pair, value in found.items() if math.isfinite(value)}
