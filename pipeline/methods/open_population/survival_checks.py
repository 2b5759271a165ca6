"""What the tests of a Cormack-Jolly-Seber model say, as figures and warnings."""

from collections.abc import Iterable, Sequence

import numpy as np

from tagledger.pipeline.estimators.open_population.history_checks import (
    TIMING,
    TRANSIENCE,
    TRAP_RESPONSE,
    Check,
    check_histories,
    covariate_classes,
    together,
)
from tagledger.pipeline.methods.shared.capture_histories import Histories
from tagledger.pipeline.results.result import Result

_LEVEL = 0.05
_RECAPTURES_A_TABLE, _MOST_CLASSES = 50, 20
_MEANINGS = {
    TRANSIENCE: "Newly tagged fish are not seen again as often as others. They may be passing "
    "through, be younger, or die of the tagging.",
    TRAP_RESPONSE: "A fish's capture depends on whether it was caught the time before. Fish may "
    "shun or seek the gear, or differ in how easily they are caught.",
    TIMING: "The time until a fish is seen again depends on its past.",
}


def check_groups(groups: Iterable[Histories], covariates: Sequence[str]) -> dict[str, Check]:
    """Each test, summed over the groups and over classes of like covariates."""
    found = []
    for fish in groups:
        n_again = fish.n_fish @ (fish.seen.sum(axis=1) - 1)
        n_classes = min(n_again / fish.seen.shape[1] / _RECAPTURES_A_TABLE, _MOST_CLASSES)
        values = fish.attributes[list(covariates)].to_numpy(np.float64)
        classes = covariate_classes(values, fish.n_fish, n_classes)
        found.append(check_histories(fish.seen, fish.lost, fish.n_fish, classes))
    return {name: together(checks[name] for checks in found) for name in _MEANINGS}


def report_checks(
    result: Result, checks: dict[str, Check], across_occasions: Check, *, inflated: bool
) -> None:
    whole = together(checks.values())
    # Scatter that all models share is no sign that a constant rate varies.
    across = Check(across_occasions.statistic / max(whole.c_hat or 1, 1), across_occasions.freedom)
    result.add("c_hat", whole.c_hat)
    result.add("fit_p", whole.p)
    for name in (TRANSIENCE, TRAP_RESPONSE):
        result.add(f"{name}_p", checks[name].p)
    result.add("constant_rates_p", across.p)
    if whole.p is not None and whole.p < _LEVEL:
        worst = min(checks, key=lambda name: 1 if (p := checks[name].p) is None else p)
        errors = "The errors are widened" if inflated else "inflate_errors = true widens the errors"
        result.warn(
            "poor_fit",
            f"The histories stray from the model beyond chance (c-hat {whole.c_hat:.2f}, p = "
            f"{whole.p:.2g}). {_MEANINGS[worst]} {errors} for it, which mends no bias.",
        )
    if across.p is not None and across.p < _LEVEL:
        result.warn(
            "rates_vary",
            f"A rate that is taken as constant differs between occasions (p = {across.p:.2g}).",
        )
    if inflated and whole.c_hat is None:
        result.warn(
            "histories_untested",
            "Too few fish were seen repeatedly to give c-hat, so no error is widened.",
        )
