"""What a result must say of its inputs: years taken together, and errors left out."""

from collections.abc import Mapping

import pandas as pd

from tagledger.pipeline.estimators.estimate import Estimate
from tagledger.pipeline.result import Result
from tagledger.pipeline.text import listing

CATCH_DATES = ["caught_on", "caught_until"]


def say_years_pooled(result: Result, catches: pd.DataFrame, what: str = "The catches") -> None:
    """Warn if catches, grouped by `CATCH_DATES`, run over more than one calendar year."""
    first, last = catches["caught_on"].min(), catches["caught_until"].max()
    if len(catches) and first.year < last.year:
        result.warn("years_pooled", f"{what} of {first.year} to {last.year} are pooled.")


def say_errors_left_out(result: Result, inputs: Mapping[str, Estimate]) -> None:
    """Name the inputs whose error is unknown. One given with an error of 0 is meant as exact."""
    if unknown := [name for name, given in inputs.items() if given.standard_error is None]:
        result.warn(
            "error_left_out",
            f"The error of {listing(unknown, most=20)} is unknown, and left out of the intervals. "
            "Give it as { value = ..., standard_error = ... }.",
        )
