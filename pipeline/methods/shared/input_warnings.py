"""What a result must say of its inputs: years pooled, errors left out, few recaptures."""

from collections.abc import Mapping

import pandas as pd

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Estimate
from tagledger.pipeline.results.result import Result

# Below this, an estimate is biased and its standard error means little (Ricker 1975).
FEW_RECAPTURES = 7


def say_years_pooled(result: Result, catches: pd.DataFrame, what: str = "The catches") -> None:
    """Warn if catches, grouped by `CAUGHT`, run over more than one calendar year."""
    first, last = catches["caught_on"].min(), catches["caught_until"].max()
    if len(catches) and first.year < last.year:
        result.warn("years_pooled", f"{what} of {first.year} to {last.year} are pooled.")


def say_few_recaptures(result: Result, n_recaptured: float) -> None:
    if not n_recaptured:
        result.warn("no_recaptures", "No tag came back, so the stock has only a lower limit.")
    elif n_recaptured < FEW_RECAPTURES:
        result.warn("few_recaptures", f"It rests on only {plural(n_recaptured, 'recapture')}.")


def say_errors_left_out(result: Result, inputs: Mapping[str, Estimate]) -> None:
    """Name the inputs whose error is unknown. One given with an error of 0 is meant as exact."""
    if unknown := [name for name, given in inputs.items() if given.standard_error is None]:
        result.warn(
            "error_left_out",
            f"The error of {listing(unknown, most=20)} is unknown, and left out of the intervals. "
            "Give it as { value = ..., standard_error = ... }.",
        )
