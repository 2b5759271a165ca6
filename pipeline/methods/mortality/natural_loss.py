"""The natural loss that each set of assumptions about a distant fishery would force."""

import itertools
import math
from dataclasses import asdict
from typing import Annotated, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import Options, Parameter, ShareParameter, within
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.common.toml_types import Names, Number, Positive, as_list
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    NotEstimableError,
    log_interval,
)
from tagledger.pipeline.estimators.mortality.natural_loss import (
    NaturalLoss,
    loss_over,
    natural_loss,
)
from tagledger.pipeline.methods.mortality.total_catch import in_areas, read_total_catch
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out, say_years_pooled
from tagledger.pipeline.results.result import stratum_name

Shares = Annotated[list[ShareParameter], Field(min_length=1), BeforeValidator(as_list)]
Gains = Annotated[
    list[Annotated[Parameter, within(-1, above=True)]],
    Field(min_length=1),
    BeforeValidator(as_list),
]
Rate = Annotated[Number, Field(ge=0)]
_AXES = ("exploitation_rate", "growth", "home_exploitation_rate", "origin_share")
_MOST_CELLS = 50_000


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


def _catch(context: Context, rows: pd.DataFrame, areas: list[str]) -> tuple[float, float]:
    """Tonnes and fish. One that not every row gives is NaN."""
    catches = rows[in_areas(rows, areas)]
    if catches.empty:
        raise NotEstimableError(f"There are no catches in {listing(areas)}.")
    say_years_pooled(context.result, catches, f"In {listing(areas)}, the catches")
    return catches["weight_t"].sum(skipna=False), catches["n_caught"].sum(skipna=False)


def _fishery(context: Context, options: NaturalLossOptions) -> dict[str, float]:
    rows = read_total_catch(context, options.area, options.home_area)
    weight_t, n_caught = _catch(context, rows, options.area)
    mean_weight = options.mean_weight_kg or (1000 * weight_t / n_caught if n_caught else math.nan)
    fishery = {
        "n_caught": 1000 * weight_t / mean_weight if math.isnan(n_caught) else n_caught,
        "mean_weight_kg": mean_weight,
        "actual_home_catch_t": _catch(context, rows, options.home_area)[0],
    }
    if any(map(math.isnan, fishery.values())):
        raise NotEstimableError(
            "It needs weight_t at home, and two of weight_t, n_caught and mean_weight_kg for the "
            "distant catch."
        )
    return fishery


def _judge(found: NaturalLoss, least: float, greatest: float) -> tuple[bool, str]:
    loss = found.least_loss or 0.0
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


def _add_cell(context: Context, found: NaturalLoss, stratum: str, error: float | None) -> None:
    def share(value: float) -> Estimate:
        if error is None:
            return Estimate(value)
        lower, upper = (1 - (1 - value) * math.exp(z * error) for z in (Z_95, -Z_95))
        return Estimate(value, (1 - value) * error, max(lower, 0.0), upper)

    catch = found.home_catch_t
    context.result.add(
        "home_catch", log_interval(catch, catch * error) if error else catch, "t", stratum
    )
    if found.least_loss is not None:
        context.result.add("least_loss", share(found.least_loss), "", stratum)
        context.result.add("n_lost", found.n_lost, "fish", stratum)
    elif found.least_share_elsewhere is not None:
        context.result.add("least_share_elsewhere", share(found.least_share_elsewhere), "", stratum)


def run(context: Context, options: NaturalLossOptions) -> None:
    fishery = _fishery(context, options)
    least, greatest = (loss_over(options.months, rate) for rate in options.monthly_mortality)
    axes = [
        {
            (e := context.parameter(given, axis)).value: e for given in getattr(options, axis)
        }.values()
        for axis in _AXES
    ]
    losses, verdicts = [], []
    for cell in itertools.product(*axes):
        values = {axis: estimate.value for axis, estimate in zip(_AXES, cell, strict=True)}
        found = natural_loss(**fishery, **values)
        consistent, reason = _judge(found, least, greatest)
        if error := _relative_error(cell):
            inputs = dict(zip(_AXES, cell, strict=True))
            if options.origin_share == [1]:
                del inputs["origin_share"]
            say_errors_left_out(context.result, inputs)
        _add_cell(context, found, stratum_name(*values.values()), error)
        context.result.add_row(
            "loss_grid", **values, **asdict(found), consistent=consistent, reason=reason
        )
        losses.append(found.least_loss or 0.0)
        verdicts.append(consistent)
    context.result.add("greatest_loss", max(losses))
    context.result.add("n_combinations", len(verdicts))
    context.result.add("n_consistent", sum(verdicts))
    context.result.add("credible_loss", least, "", "least")
    context.result.add("credible_loss", greatest, "", "greatest")


METHOD = Method(
    version=2,
    options=NaturalLossOptions,
    run=run,
    question="What loss between a distant fishery and home would explain both catches?",
    formula="""\
escapees   = catch in numbers x (1 - u) / u
home catch = escapees x origin share x weight x (1 + growth) x home rate
least loss            = 1 - actual / home catch      where that is above the actual catch
least share elsewhere = 1 - home catch / actual      where it is below""",
    details="""\
Every combination of the listed values is worked out. Its stratum is u / growth / home rate /
origin share. A combination is inconsistent when its least loss is more than the greatest
`monthly_mortality` allows. One whose least loss is below the range is consistent only if fish
from elsewhere make up the difference, and its `reason` says so.

The values are assumptions and have no error, unless they come from another analysis or are
given with one.

The catches of an area are added up over sexes and year classes. Rows of effort alone are left out.
So are catches without an area, with a warning.""",
    assumptions=(
        "The losses are lower bounds: fish that never visit the distant ground can hide more.",
        "Fish of all origins are lost at the same rate.",
    ),
    quantities={
        "greatest_loss": "The greatest of the least losses on the grid.",
        "n_consistent": "Combinations that fit the range of natural mortality.",
        "n_combinations": "All combinations.",
        "credible_loss": "The loss that each end of that range means.",
        "home_catch": "The home catch with no loss, by combination.",
        "least_loss": "The least share lost, where that is above the actual catch.",
        "n_lost": "That share of all escapees.",
        "least_share_elsewhere": "The least share from elsewhere, where it is below.",
    },
    n_shown=3,
    reads=("catches",),
    tables=("loss_grid",),
    example="""\
[[analysis]]
name = "natural-loss"
method = "natural_loss"
area = "West Greenland"
home_area = "home waters"
mean_weight_kg = 3.2
exploitation_rate = [0.1, 0.2, 0.3]
growth = [0.1, 0.5]
home_exploitation_rate = 0.65""",
    source="Horsted (1971).",
)
