"""Survival, capture and movement of tagged fish that are caught alive in several states."""

from itertools import product
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from tagledger.pipeline.common.toml_types import Name
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.rate_fit import RateFit
from tagledger.pipeline.kit.design_data import DesignData, Variable, stratum_of
from tagledger.pipeline.kit.fits import Estimates
from tagledger.pipeline.kit.formulas import (
    MODEL_OPTIONS,
    TERMS,
    FormulaOptions,
    RateFormula,
    formula_covariates,
)
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.quantities import APPARENT_SURVIVAL, CAPTURE_PROBABILITY, MOVEMENT
from tagledger.pipeline.kit.rate_fits import FIT_QUANTITIES, LAST_PRODUCT, SURVIVAL_PER_STEP
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.state_fits import fit_states
from tagledger.pipeline.kit.tables.capture_histories import read_encounters, sampled_for_survival
from tagledger.pipeline.kit.tables.capture_occasions import OccasionOptions
from tagledger.pipeline.results.result import Result

_RATES = {"survival": APPARENT_SURVIVAL, "capture": CAPTURE_PROBABILITY, "movement": MOVEMENT}


class MultistateOptions(FormulaOptions, OccasionOptions):
    terms: ClassVar[tuple[str, ...]] = (*TERMS, "state", "to", "route")

    states: Name = Field("area", description="The column that has a fish's state at each capture.")
    survival: RateFormula = Field("~ state", description="By the state at an interval's start.")
    capture: RateFormula = Field("~ state", description="By the state on the occasion.")
    movement: RateFormula = Field(
        "~ route", description="Moving against staying, from a `state` `to` another: a `route`."
    )

    @model_validator(mode="after")
    def _areas_have_one_use(self) -> Self:
        if isinstance(self.occasions, list) and self.states == "area":
            raise ValueError(
                "Areas cannot be both the occasions and the states. Set states to a kept column, "
                "such as the branch of the river, or let occasions be times"
            )
        return self


def _staying(fit: RateFit) -> Estimates:
    """What the moves out of each state leave."""
    places = {}
    for cell in (cell for cell in fit.rates if cell.rate == "movement"):
        stratum = stratum_of(cell.values)
        places[MOVEMENT.at(stratum, to=stratum["from"])] = cell.position + fit.model.rates.size
    return {term: fit.product([place]) for term, place in places.items()}


@method(
    version=1,
    gives=[*_RATES.values(), LAST_PRODUCT, SURVIVAL_PER_STEP, *FIT_QUANTITIES],
    n_shown=3,
    reads=["releases", "recaptures", "catches"],
    tables=["fitted_returns"],
    model_options=[*_RATES, *MODEL_OPTIONS],
)
def multistate(records: Records, options: MultistateOptions, result: Result) -> None:
    """What shares survive in each area and move between them, from fish that are caught alive?"""
    covariates, column = formula_covariates(records, options), options.states
    fish = read_encounters(
        records, options, [], covariates, follow_up=True, with_deaths=False, states=column
    )
    data = DesignData(records, options, sampled_for_survival(result, fish))
    names = fish.states.names if fish.states else []
    if len(names) < 2:
        raise NotEstimableError(
            f"Every fish is in the {column} {names[0]}, so none can move. Name another column in "
            "states, or use cormack_jolly_seber."
        )
    state = {"state": Variable(None, [{"state": name} for name in names])}
    route = {
        "state": Variable(None, [{"from": name} for name in names]),
        "to": Variable(None, [{"to": name} for name in names]),
        "route": Variable(None, [{"from": a, "to": b} for a, b in product(names, names)]),
    }
    ends = ("state", "to")
    moves: dict[str, Any] = {"among": "to", "by": (*ends, "route"), "pairs": {"route": ends}}
    designs = {
        "survival": data.design("survival", "start", state, states=["state"], lengths=data.lengths),
        "capture": data.design("capture", "end", state, states=["state"]),
        "movement": data.design("movement", "start", route, states=ends, start=0.2, **moves),
    }
    fit_states(data, designs, _RATES, _staying)
