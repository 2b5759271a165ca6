"""The natural loss that each set of assumptions about a distant fishery would force."""

import itertools
import math
from dataclasses import asdict
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.common.toml_types import Names, Number, Positive, as_list
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    NotEstimableError,
    log_interval,
)
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum
from tagledger.pipeline.estimators.mortality import natural_loss as estimator
from tagledger.pipeline.kit.checks import warn_of_pooled_years
from tagledger.pipeline.kit.inputs import ANY
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.parameters import Parameter, ShareParameter, within
from tagledger.pipeline.kit.period_rates import HOME_EXPLOITATION_RATE, WEIGHT_GAIN
from tagledger.pipeline.kit.quantities import EXPLOITATION_RATE
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.total_catch import read_total_catch
from tagledger.pipeline.results.result import Result

GREATEST_LOSS = Quantity("greatest_loss", "The greatest of the least losses on the grid.")
N_CONSISTENT = Quantity("n_consistent", "Combinations that fit the range of natural mortality.")
N_COMBINATIONS = Quantity("n_combinations", "All combinations.")
CREDIBLE_LOSS = Quantity("credible_loss", "The loss that each end of that range means.")
HOME_CATCH = Quantity("home_catch", "The home catch with no loss, by combination.", "t")
LEAST_LOSS = Quantity("least_loss", "The least share lost, where that is above the actual catch.")
N_LOST = Quantity("n_lost", "That share of all escapees.", "fish")
LEAST_SHARE_ELSEWHERE = Quantity(
    "least_share_elsewhere", "The least share from elsewhere, where it is below."
)
ORIGIN_SHARE = Quantity("origin_share", "Share of the distant stock that is bound for these homes.")
# Each axis of the grid is the option of its name.
_AXES = {q.name: q for q in (EXPLOITATION_RATE, WEIGHT_GAIN, HOME_EXPLOITATION_RATE, ORIGIN_SHARE)}
_MOST_CELLS = 50_000

Shares = Annotated[list[ShareParameter], Field(min_length=1), BeforeValidator(as_list)]
Gains = Annotated[
    list[Annotated[Parameter, within(-1, above=True)]],
    Field(min_length=1),
    BeforeValidator(as_list),
]
Rate = Annotated[Number, Field(ge=0)]


class NaturalLossOptions(Options):
    area: Names = Field(description="Areas of the distant fishery, in the catches.")
    home_area: Names = Field(description="Areas of the home fishery, in the catches.")
    mean_weight_kg: Positive | None = Field(
        None, description="Of a fish in the distant catch. Default: its weight over its number."
    )
    exploitation_rate: Shares = Field(description="Values of u, the distant fishery's share.")
    growth: Gains = Field(description="Values of the gain in weight on the way home: 0.5 is 50%.")
    home_exploitation_rate: Shares = Field(description="Values of the home fishery's share.")
    origin_share: Shares = Field([1.0], description="Values of the share bound for these homes.")
    monthly_mortality: tuple[Rate, Rate] = Field(
        (0.02, 0.1), description="Least and greatest credible natural mortality M, per month."
    )
    months: Positive = Field(10.0, description="Time between the two fisheries.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.monthly_mortality[0] > self.monthly_mortality[1]:
            raise ValueError("Give monthly_mortality as [least, greatest]")
        if math.prod(len(getattr(self, axis)) for axis in _AXES) > _MOST_CELLS:
            raise ValueError(f"The grid has more than {_MOST_CELLS:,} cells; list fewer values")
        return self


def _catch(result: Result, rows: Rows, areas: list[str]) -> tuple[float, float]:
    """Tonnes and fish. One that not every row gives is NaN."""
    catches = rows.subset(rows.among("area", areas))
    if not len(catches):
        raise NotEstimableError(f"There are no catches in {listing(areas)}.")
    warn_of_pooled_years(result, catches, f"In {listing(areas)}, the catches")
    return catches["weight_t"].sum(), catches["n_caught"].sum()


def _fishery(records: Records, options: NaturalLossOptions) -> dict[str, float]:
    rows = read_total_catch(records, options.area, options.home_area)
    weight_t, n_caught = _catch(records.result, rows, options.area)
    mean_weight = options.mean_weight_kg or (1000 * weight_t / n_caught if n_caught else math.nan)
    fishery = {
        "n_caught": 1000 * weight_t / mean_weight if math.isnan(n_caught) else n_caught,
        "mean_weight_kg": mean_weight,
        "actual_home_catch_t": _catch(records.result, rows, options.home_area)[0],
    }
    if any(map(math.isnan, fishery.values())):
        raise NotEstimableError(
            "It needs weight_t at home, and two of weight_t, n_caught and mean_weight_kg for the "
            "distant catch."
        )
    return fishery


def _consistency(loss: float, least: float, greatest: float) -> tuple[bool, str]:
    """Whether a loss fits the credible range, and why."""
    if loss > greatest:
        return False, "needs more loss than the range allows"
    if loss >= least:
        return True, "the loss is within the range"
    return True, "only if part of the home catch comes from elsewhere"


def _relative_error(cell: tuple[Estimate, ...]) -> float | None:
    """Of the home catch, from those inputs that have an error."""
    if not any(value.standard_error for value in cell) or cell[0].value == 1:
        return None
    rate, growth, home_rate, origin = (value.value for value in cell)
    scales = (rate * (1 - rate), 1 + growth, home_rate, origin)
    return math.hypot(*((v.standard_error or 0) / s for v, s in zip(cell, scales, strict=True)))


def _add_cell(
    result: Result, found: estimator.NaturalLoss, stratum: Stratum, error: float | None
) -> None:
    def share(value: float) -> Estimate:
        if error is None:
            return Estimate(value)
        lower, upper = (1 - (1 - value) * math.exp(z * error) for z in (Z_95, -Z_95))
        return Estimate(value, (1 - value) * error, max(lower, 0.0), upper)

    catch = found.home_catch_t
    result.add(HOME_CATCH, log_interval(catch, catch * error) if error else catch, stratum)
    if found.least_loss is not None:
        result.add(LEAST_LOSS, share(found.least_loss), stratum)
        result.add(N_LOST, found.n_lost, stratum)
    elif found.least_share_elsewhere is not None:
        result.add(LEAST_SHARE_ELSEWHERE, share(found.least_share_elsewhere), stratum)


@method(
    version=3,
    gives=[
        GREATEST_LOSS,
        N_CONSISTENT,
        N_COMBINATIONS,
        CREDIBLE_LOSS,
        HOME_CATCH,
        LEAST_LOSS,
        N_LOST,
        LEAST_SHARE_ELSEWHERE,
    ],
    n_shown=3,
    reads=["catches"],
    tables=["loss_grid"],
)
def natural_loss(records: Records, options: NaturalLossOptions, result: Result) -> None:
    """What loss between a distant fishery and home would explain both catches?"""
    fishery = _fishery(records, options)
    least, greatest = (estimator.loss_over(options.months, m) for m in options.monthly_mortality)
    axes = []
    for name, quantity in _AXES.items():
        term = quantity.at(area=ANY) if name != "exploitation_rate" else quantity.at()
        listed = (records.inputs.parameter(given, term) for given in getattr(options, name))
        axes.append({estimate.value: estimate for estimate in listed}.values())
    losses, verdicts = [], []
    for cell in itertools.product(*axes):
        inputs = dict(zip(_AXES, cell, strict=True))
        values = {name: estimate.value for name, estimate in inputs.items()}
        found = estimator.natural_loss(**fishery, **values)
        loss = found.least_loss or 0.0
        consistent, reason = _consistency(loss, least, greatest)
        if error := _relative_error(cell):
            if options.origin_share == [1]:
                del inputs["origin_share"]
            records.inputs.warn_of_unknown_errors(inputs)
        _add_cell(result, found, values, error)
        result.add_row("loss_grid", **values, **asdict(found), consistent=consistent, reason=reason)
        losses.append(loss)
        verdicts.append(consistent)
    result.add(GREATEST_LOSS, max(losses))
    result.add(N_COMBINATIONS, len(verdicts))
    result.add(N_CONSISTENT, sum(verdicts))
    result.add(CREDIBLE_LOSS, least, {"limit": "least"})
    result.add(CREDIBLE_LOSS, greatest, {"limit": "greatest"})
