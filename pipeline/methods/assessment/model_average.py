"""One set of figures from several models of the same records, weighted by QAICc."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.common.toml_types import Number
from tagledger.pipeline.estimators.common.averaging import average_jointly, qaicc, qaicc_weights
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.never_seen import log_normal_limits
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum
from tagledger.pipeline.kit import combining, quantities
from tagledger.pipeline.kit.combining import Part
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.parameters import Reference
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result, Upstream
from tagledger.pipeline.results.support import Support, shared_c_hat

WEIGHT = Quantity("weight", "Each analysis's share of the support, by QAICc.")
QAICC = Quantity("qaicc", "Each analysis's QAICc. Lower is better.")
# Models with less weight than this neither pass on their warnings nor leave a gap in the average.
_SLIGHT = 0.01
_STOCK = quantities.STOCK.name


class ModelAverageOptions(combining.CombiningOptions):
    of: list[Reference] = Field(
        min_length=2, description="The analyses: models of the same records."
    )
    c_hat: Annotated[Number, Field(ge=1)] | None = Field(
        None, description="c-hat of the whole set. Default: that of the most general model, or 1."
    )

    @field_validator("of")
    @classmethod
    def _whole_analyses(cls, of: list[Reference]) -> list[Reference]:
        if any(each.quantity or each.stratum for each in of):
            raise ValueError("Name whole analyses, without a quantity or stratum")
        return of


@dataclass(frozen=True, slots=True)
class _Cell:
    """A figure of the average, with the figure of each model that stands for it."""

    quantity: Quantity
    unit: str
    stratum: Stratum
    parts: list[Part | None]


def _supports(models: Sequence[Upstream]) -> list[Support]:
    """Not estimable unless all are rivals."""
    first, supports = models[0], []
    for model in models:
        if (support := model.result.support) is None:
            raise NotEstimableError(
                f"{model.name} ({model.method}) has no likelihood by which to weigh it. Average "
                "analyses that are in the view model_ranks."
            )
        if sum(other.name == model.name for other in models) > 1:
            raise NotEstimableError(f"{model.name} is named twice. Name each analysis once.")
        supports.append(support)
        is_beside = model.name.rpartition("/")[0] == first.name.rpartition("/")[0]
        if not is_beside or support.observations != supports[0].observations:
            differing = [n for n, v in model.options.items() if first.options.get(n, v) != v]
            raise NotEstimableError(
                f"{first.name} and {model.name} are not fits of the same records, so they cannot "
                "be averaged. Rivals have one season and method, use the same records, and differ "
                "only in the options that choose a model."
                + (f" These differ in {listing(differing, most=20)}." if differing else "")
            )
        if support.sample_size <= support.n_parameters + 1:
            raise NotEstimableError(
                f"{model.name} has {support.n_parameters} parameters for a sample of "
                f"{support.sample_size:g}, which leaves it no QAICc. Leave it out."
            )
    return supports


def _finest(figures: Sequence[Sequence[Part]]) -> list[list[Part]]:
    """The strata that the models have between them, each as the figures that define it.

    One model by sex and one by year give a stratum for each sex and year.
    """
    strata: list[list[Part]] = [[]]
    for parts in figures:
        joined, matched = [], set()
        for stratum in strata:
            values = {n: v for part in stratum for n, v in part.values.items()}
            fitting = [p for p in parts if all(values.get(n, v) == v for n, v in p.values.items())]
            joined += [[*stratum, part] for part in fitting] or [stratum]
            matched |= {part.position for part in fitting}
        strata = joined + [[part] for part in parts if part.position not in matched]
    return strata


def _shared(figures: Sequence[Sequence[Part]]) -> list[list[Part]]:
    """The strata that every model has, since a number of fish cannot stand for a part of them."""
    known = [[part.values for part in parts] for parts in figures]
    return [[part] for part in figures[0] if all(part.values in each for each in known)]


def _in_one_unit(
    models: Sequence[Upstream], parts: Sequence[Sequence[Part]], name: str, step: str
) -> tuple[str, list[list[Part]]] | None:
    """Each model's figures of a quantity, or of one that counts as it, in a unit that all have.

    Where each interval is one `step`, a rate over an interval is one per step.
    """
    own = [[part for part in each if part.figure.quantity == name] for each in parts]
    units = sorted({part.figure.unit for each in own for part in each})
    if len(units) == 1 or units == ["", step]:
        return units[0], own
    alike = [
        [
            part
            for part in each
            if part.figure.unit == units[-1]
            and (kind := model.gives.get(part.figure.quantity))
            and name in (kind.name, *kind.counts_as)
        ]
        for model, each in zip(models, parts, strict=True)
    ]
    return (units[-1], alike) if all(alike) else None


def _cells(result: Result, models: Sequence[Upstream], step: str) -> Iterator[_Cell]:
    """Of the quantities that every model gives and some with an error, but for coefficients."""
    parts = [combining.parts_of(model) for model in models]
    given = [{part.figure.quantity for part in each} for each in parts]
    estimated = {
        part.figure.quantity: None
        for each in parts
        for part in each
        if part.figure.standard_error is not None or part.figure.quantity == _STOCK
        if not part.figure.unit.startswith("logit")
    }
    for name in estimated:
        found = all(name in each for each in given) and _in_one_unit(models, parts, name, step)
        if found is None:
            result.warn("not_averaged", f"The models give {name} over different spans of time.")
        if not found:
            continue
        unit, figures = found
        done = set()
        for defining in _shared(figures) if unit == quantities.STOCK.unit else _finest(figures):
            values = {n: v for part in defining for n, v in part.values.items()}
            if (key := frozenset(values.items())) in done:
                continue
            done.add(key)
            defining.sort(key=lambda part: (-len(part.values), "year" in part.values))
            words = list(defining[0].words)
            for part in defining[1:]:
                if not part.values.items() <= defining[0].values.items():
                    words += [word for word in part.words if word not in words]
            typed = {n: v for part in defining for n, v in part.stratum.items()}
            standing = [
                max(
                    (part for part in each if part.values.items() <= values.items()),
                    key=lambda part: len(part.values),
                    default=None,
                )
                for each in figures
            ]
            yield _Cell(
                combining.quantity_of(models[0], name),
                unit,
                combining.written_as(dict(sorted(typed.items())), words),
                [part if part and part.figure.value is not None else None for part in standing],
            )


def _with_limits(
    cell: _Cell, mean: float, error: float, first: Upstream, weights: Floats
) -> Estimate:
    """Those of a stock lie above the fish seen. Close to those, the upper is the models' mean."""
    parts = [*filter(None, cell.parts)]
    seen = first.result.find(quantities.FISH_SEEN.name, parts[0].figure.stratum)
    if cell.quantity.name != _STOCK or not (seen and seen.value):
        return combining.with_interval(mean, error, cell.quantity, parts)
    if mean >= seen.value + 1:
        return log_normal_limits(seen.value, mean - seen.value, error)
    own = weights[[part is not None for part in cell.parts]]
    upper = np.average([part.figure.upper or math.inf for part in parts], weights=own)
    return Estimate(mean, error or None, seen.value, float(upper))


def _add_averages(
    result: Result, models: Sequence[Upstream], cells: list[_Cell], weights: Floats, widen: Floats
) -> None:
    has = np.array([[part is not None for part in cell.parts] for cell in cells])
    is_averaged = (~has) @ weights < _SLIGHT
    averaged = [cell for cell, kept in zip(cells, is_averaged, strict=True) if kept]
    values = np.full((len(models), len(averaged)), np.nan)
    covariances = np.zeros((len(models), len(averaged), len(averaged)))
    for m, model in enumerate(models):
        if own := {i: part for i, cell in enumerate(averaged) if (part := cell.parts[m])}:
            values[m, list(own)] = [part.figure.value for part in own.values()]
            among = combining.Pairs.of(model).among(list(own.values()))
            covariances[m][np.ix_(list(own), list(own))] = widen[m] * among
    means, covariance = average_jointly(values, covariances, weights)
    estimates = [
        _with_limits(cell, mean, math.sqrt(variance), models[0], weights)
        for cell, mean, variance in zip(averaged, means.tolist(), np.diag(covariance), strict=True)
    ]
    found = iter(combining.correlated(estimates, covariance))
    for cell, kept in zip(cells, is_averaged, strict=True):
        result.add(cell.quantity, next(found) if kept else None, cell.stratum, unit=cell.unit)
    for model, weight, own_has in zip(models, weights, has.T, strict=True):
        lacking = ~own_has & has.any(axis=1)
        if names := [cells[i].quantity.at(cells[i].stratum) for i in np.flatnonzero(lacking)]:
            ending = "the others stand in" if is_averaged[lacking].all() else "there is no average"
            result.warn(
                "model_lacks_figure",
                f"{model.name}, of weight {weight:.2g}, has no {listing(names)}, so {ending}.",
            )


@method(
    version=1,
    gives=[*combining.RATES, WEIGHT, QAICC, quantities.C_HAT],
    passes_on=True,
    n_shown=2,
    warnings={
        "model_lacks_figure": WarningCode(
            "note",
            "One of the averaged models has no estimate of a figure.",
            "To have an average of it, leave that model out.",
        ),
        "not_averaged": WarningCode(
            "warning",
            "A quantity is not averaged, since the models give it in different units.",
            "Average models in which it is constant, or models in which it varies.",
        ),
    },
)
def model_average(records: Records, options: ModelAverageOptions, result: Result) -> None:
    """What do several models of the same records say together, by the support that each has?"""
    models = [records.inputs.whole(reference) for reference in options.of]
    supports = _supports(models)
    c_hat = options.c_hat or shared_c_hat(supports)
    scores = [
        qaicc(s.minus_2_log_likelihood, s.n_parameters, s.sample_size, c_hat) for s in supports
    ]
    weights = qaicc_weights(scores)
    for model, weight in zip(models, weights, strict=True):
        if weight >= min(_SLIGHT, weights.max()):
            records.inputs.rest_on(model)
    cells = list(_cells(result, models, max(support.interval_unit for support in supports)))
    if not cells:
        raise NotEstimableError("The models have no estimate in common.")
    widen = np.array([c_hat / support.dispersion for support in supports])
    _add_averages(result, models, cells, weights, widen)
    for quantity, figures in ((WEIGHT, weights.tolist()), (QAICC, scores)):
        for reference, figure in zip(options.of, figures, strict=True):
            result.add(quantity, figure, {"analysis": reference.analysis})
    result.add(quantities.C_HAT, c_hat)
