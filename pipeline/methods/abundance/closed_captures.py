"""The size of a closed stock, from the capture histories of single fish."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from tagledger.pipeline.estimators.common.formulas import parse_formula
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.common.sample_model import (
    CAUGHT_BEFORE,
    CLASS,
    Sampled,
    SampleModel,
)
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.design_data import DesignData, Variable
from tagledger.pipeline.kit.formulas import MODEL_OPTIONS
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.rate_fits import FIT_QUANTITIES
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.sample_fits import add_sample_fit
from tagledger.pipeline.kit.tables.closed_samples import (
    SampleOptions,
    read_samples,
    warn_if_far_apart,
)
from tagledger.pipeline.results.result import Result

CLASS_SHARE = Quantity("class_share", "Share of the stock that is of a hidden class.")
_RATES = {"capture": quantities.CAPTURE_PROBABILITY, "share": CLASS_SHARE}


class ClosedCapturesOptions(SampleOptions):
    terms: ClassVar[tuple[str, ...]] = (*SampleOptions.terms, CLASS)

    classes: int = Field(
        1, ge=1, le=4, strict=True, description="Hidden classes of fish, which differ in capture."
    )

    @model_validator(mode="after")
    def _has_classes_to_name(self) -> Self:
        if self.classes == 1 and CLASS in self.formulas["capture"].names:
            raise ValueError(f"capture names {CLASS}, but there is one class. Add classes = 2")
        return self


@method(
    version=1,
    gives=[quantities.STOCK, *_RATES.values(), quantities.FISH_SEEN, *FIT_QUANTITIES],
    reads=["releases", "recaptures", "catches"],
    tables=["fitted_returns"],
    model_options=["capture", "classes", *MODEL_OPTIONS],
)
def closed_captures(records: Records, options: ClosedCapturesOptions, result: Result) -> None:
    """How large is a closed stock, from several samples of fish that are tagged one by one?"""
    fish, formula = read_samples(records, options), options.formulas["capture"]
    data, period = DesignData(records, options, fish), np.zeros(fish.seen.shape[1], np.int64)
    warn_if_far_apart(result, fish.occasions, period)
    if options.classes > 1 and CLASS not in formula.names:
        formula = parse_formula(f"{formula.text} + {CLASS}")
    terms = dict.fromkeys([CAUGHT_BEFORE, CLASS], Variable(None))
    model = SampleModel(
        Sampled(fish.seen, fish.lost, fish.n_fish, period),
        {"capture": data.design("capture", "each", terms, formula=formula)},
        n_classes=options.classes,
        full=options.estimator == "full",
    )
    fit = add_sample_fit(data, model, _RATES, sample_size=fish.n_fish.sum() * len(period))
    if options.classes > 1:
        rates = fit.model.rates
        rest = fit.product([rates.size + rates.cells["share"].start])
        result.add(CLASS_SHARE, rest, {CLASS: options.classes})
