"""What the methods share that read no records, but combine the figures of other analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import field_validator

from tagledger.pipeline.estimators.common.delta_method import with_limits
from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Floats,
    NotEstimableError,
    normal_interval,
)
from tagledger.pipeline.estimators.common.quantity import Labelled, Quantity, Stratum, stratum_name
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.upstreams import strata
from tagledger.pipeline.results.covariances import covariances
from tagledger.pipeline.results.result import Figure, Upstream

# Those that later analyses can take from a combination. Others are passed on under their names.
RATES = (
    quantities.SURVIVAL,
    quantities.APPARENT_SURVIVAL,
    quantities.FISHING_MORTALITY,
    quantities.NATURAL_MORTALITY,
    quantities.TOTAL_MORTALITY,
    quantities.STOCK,
    quantities.CAPTURE_PROBABILITY,
)


class CombiningOptions(Options):
    """Options of a method that reads only other analyses."""

    @field_validator("where", "by", "species", "seasons")
    @classmethod
    def _chooses_no_records(cls, given: Any) -> Any:
        if given:
            raise ValueError("This method reads no records. Give that to the analyses in `of`")
        return given


@dataclass(frozen=True, slots=True)
class Part:
    """A figure of another analysis, with its position there and its stratum's values as text."""

    position: int
    figure: Figure
    values: Mapping[str, str]
    stratum: Stratum = field(repr=False)

    @property
    def words(self) -> list[str]:
        return self.figure.stratum.split(" / ") if self.figure.stratum else []


def parts_of(upstream: Upstream) -> list[Part]:
    """The same whether its result is fresh or stored."""
    parts = []
    for i, values in enumerate(strata(upstream.result)):
        figure = upstream.result.figures[i]
        plain = {n: v.value if isinstance(v, Labelled) else v for n, v in sorted(values.items())}
        texts = {name: stratum_name({name: value}) for name, value in plain.items()}
        parts.append(
            Part(i, figure, texts or ({"stratum": figure.stratum} if figure.stratum else {}), plain)
        )
    return parts


def written_as(values: Stratum, words: Sequence[str]) -> dict[str, Labelled]:
    """A stratum of these values whose text is these words, in the order of their analysis."""
    text, given = " / ".join(words), values or ({"stratum": " / ".join(words)} if words else {})
    return {n: Labelled(v, "" if i else text) for i, (n, v) in enumerate(given.items())}


def quantity_of(upstream: Upstream, name: str) -> Quantity:
    """As its method declares it. It must not pass for another of the same name."""
    found = upstream.gives.get(name, Quantity(name, ""))
    for ours in RATES:
        if ours.name == name and name in upstream.gives and not found.serves_as(ours):
            raise NotEstimableError(f"The {name} of {upstream.name} is no {ours.kind}.")
    return found


@dataclass(frozen=True, slots=True)
class Pairs:
    """The covariances of a result, by the positions of two figures."""

    known: Mapping[tuple[int, int], float]

    @classmethod
    def of(cls, upstream: Upstream) -> "Pairs":
        return cls(upstream.result.stored_covariances or covariances(upstream.result))

    def among(self, parts: Sequence[Part]) -> Floats:
        """NaN where it is not known. A figure without an error varies with none."""
        at = [part.position for part in parts]
        matrix = np.array(
            [[self.known.get((min(i, j), max(i, j)), np.nan) for j in at] for i in at]
        )
        has_error = np.array([bool(part.figure.standard_error) for part in parts])
        return np.where(np.outer(has_error, has_error), matrix, 0.0)


def with_interval(value: float, error: float, quantity: Quantity, of: Sequence[Part]) -> Estimate:
    """Limits that keep to the range of the figures combined: a share, positive, or any number."""
    ends = [
        x for p in of for x in (p.figure.value, p.figure.lower, p.figure.upper) if x is not None
    ]
    if not error > 0:
        return Estimate(value)
    if min(ends) < 0:
        return normal_interval(value, error)
    return with_limits(value, error, 1.0 if not quantity.unit and max(ends) <= 1 else None)


def correlated(estimates: Sequence[Estimate], covariance: Floats) -> list[Estimate]:
    """The estimates with these covariances. Those that are NaN stay unknown."""
    found, left = list(estimates), [i for i, e in enumerate(estimates) if e.standard_error]
    while left:
        block: list[int] = []
        for i in left:
            if np.isfinite(covariance[i, block]).all():
                block.append(i)
        matrix = covariance[np.ix_(block, block)]
        for i, slope in zip(block, np.eye(len(block)), strict=True):
            found[i] = found[i].correlated((matrix, slope))
        left = [i for i in left if i not in block]
    return found
