"""True survival and fidelity, from tagged fish that are both caught alive and found dead."""

from typing import Literal

import numpy as np
from pydantic import Field

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.kit.design_data import DesignData, Steps
from tagledger.pipeline.kit.formulas import (
    MODEL_OPTIONS,
    FormulaOptions,
    RateFormula,
    formula_covariates,
)
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.quantities import CAPTURE_PROBABILITY, SURVIVAL
from tagledger.pipeline.kit.rate_fits import FIT_QUANTITIES, LAST_PRODUCT, SURVIVAL_PER_STEP
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.state_fits import fit_states
from tagledger.pipeline.kit.tables.capture_histories import read_encounters
from tagledger.pipeline.kit.tables.capture_occasions import OccasionOptions
from tagledger.pipeline.results.result import Result

_RATES = {
    "survival": SURVIVAL,
    "capture": CAPTURE_PROBABILITY,
    "recovery": Quantity("recovery_probability", "Chance that a death is found and reported."),
    "fidelity": Quantity("fidelity", "Share of the survivors that stays where fish are sampled."),
}


class LiveAndDeadOptions(FormulaOptions, OccasionOptions):
    occasions: Literal["year", "month", "recorded"] = Field(
        "year", description="Each `year`, `month` or `recorded` date of live captures."
    )
    survival: RateFormula = Field("~ 1", description="Survival, wherever a fish is.")
    capture: RateFormula = Field("~ 1", description="Live capture of a fish that has stayed.")
    recovery: RateFormula = Field("~ 1", description="The report of a death.")
    fidelity: RateFormula = Field("~ 1", description="Staying where fish are sampled.")
    empty_occasions: Literal["unsampled", "sampled"] = Field(
        "unsampled", description="What an occasion with no live fish was. MARK takes `sampled`."
    )


@method(
    version=1,
    gives=[*_RATES.values(), LAST_PRODUCT, SURVIVAL_PER_STEP, *FIT_QUANTITIES],
    n_shown=4,
    reads=["releases", "recaptures"],
    tables=["fitted_returns"],
    model_options=[*_RATES, *MODEL_OPTIONS],
)
def live_and_dead(records: Records, options: LiveAndDeadOptions, result: Result) -> None:
    """What share survives, and what share leaves, from live recaptures and dead recoveries?"""
    covariates = formula_covariates(records, options)
    fish = read_encounters(records, options, [], covariates, follow_up=True, with_deaths=True)
    alive, names = fish.seen[:, ::2], np.array(fish.occasions.names)
    if not fish.seen[:, 1::2].any():
        raise NotEstimableError(
            "No fish was found dead, so death cannot be told from leaving. Load the recaptures "
            "that did not go back, or use cormack_jolly_seber."
        )
    if alive.sum(axis=1).max() < 2:
        result.warn("none_put_back", "No fish was caught alive again, so only the deaths count.")

    data, each = DesignData(records, options, fish), np.arange(len(names))
    # No capture ends the last interval.
    starts, ends = Steps(each, each), Steps(np.minimum(each + 1, each[-1]), each)
    designs = {
        "survival": data.design("survival", starts, lengths=data.lengths),
        "capture": data.design("capture", ends),
        "recovery": data.design("recovery", starts),
        "fidelity": data.design("fidelity", starts, lengths=data.lengths, start=0.8),
    }
    searched = [int(at["occasion"]) for at, rate in designs["capture"].fixed if rate]
    searched += each.tolist() if options.empty_occasions == "sampled" else []
    if len(skipped := names[~alive.any(axis=0) & ~np.isin(each, searched)]):
        result.warn(
            "occasions_skipped",
            f"No live fish was handled at {listing(skipped)}, which is taken as no sampling. If "
            'fish were sought then, set empty_occasions = "sampled".',
        )
    fit_states(data, designs, _RATES, searched=tuple(searched))
