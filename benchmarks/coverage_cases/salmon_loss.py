"""The greatest loss on the grid of Horsted (1971), when its inputs are measured with error."""

import numpy as np
from coverage_case import Case
from method_runner import figure, run_method

from tagledger.pipeline.estimators.common.estimate import Estimate, proportion
from tagledger.pipeline.estimators.common.quantity import stratum_name

SHARES = {"exploitation_rate": 0.1, "home_exploitation_rate": 0.8, "origin_share": 0.8}
YEAR = {"caught_on": "1969-01-01", "caught_until": "1969-12-31"}
CATCHES = [YEAR | {"area": "distant", "weight_t": 2000}, YEAR | {"area": "home", "weight_t": 3500}]
LOSS = 1 - 3500 / (2000 * 9 * 0.8 * 1.5 * 0.8)


def measured_inputs(rng: np.random.Generator) -> tuple[Estimate, float]:
    inputs = {name: proportion(rng.binomial(300, share), 300) for name, share in SHARES.items()}
    inputs["growth"] = Estimate(rng.normal(0.5, 0.1), 0.1)
    options = {"area": "distant", "home_area": "home", "mean_weight_kg": 3.2} | {
        name: {"value": given.value, "standard_error": given.standard_error}
        for name, given in inputs.items()
    }
    axes = ("exploitation_rate", "growth", "home_exploitation_rate", "origin_share")
    result = run_method("natural_loss", options, {"catches": CATCHES})
    return figure(result, "least_loss", stratum_name({a: inputs[a].value for a in axes})), LOSS


CASES = [
    Case("natural_loss", "least_loss", "each share from 300 fish, growth SE 0.1", measured_inputs)
]
