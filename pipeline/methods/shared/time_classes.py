"""Classes of time at large, for recaptures whose time may be known only as a span."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

DAYS = ["min_days_at_large", "max_days_at_large"]
DAYS_PER_YEAR = 365.25
DAY_LIMITS_HELP = "Last day of each class of time at large: [2, 10] is 0-2, 3-10 and 11 or more."


def _rising(limits: list[int]) -> list[int]:
    if limits != sorted(set(limits)):
        raise ValueError("List the days in rising order")
    return limits


DayLimits = Annotated[list[Annotated[int, Field(ge=0, strict=True)]], AfterValidator(_rising)]


def with_time_classes(returns: pd.DataFrame, limits: Sequence[int]) -> pd.DataFrame:
    """Replace each row's `DAYS` by those of its class, and add the class's name as `time_class`.

    A row whose span is unknown, or fits no single class, gets NaN and "unknown time".
    """
    ends = np.array([*limits, np.inf])
    starts = np.array([0, *(limit + 1 for limit in limits)], dtype=float)
    least, most = (returns[column].to_numpy(dtype=float) for column in DAYS)
    first = np.searchsorted(ends, np.nan_to_num(least))
    fits = ~np.isnan(least) & (np.nan_to_num(most, nan=np.inf, posinf=np.inf) <= ends[first])
    names = np.array(
        [
            f"{start:.0f}-{end:.0f} days" if np.isfinite(end) else f"{start:.0f} days or more"
            for start, end in zip(starts, ends, strict=True)
        ]
    )
    return returns.assign(
        min_days_at_large=np.where(fits, starts[first], np.nan),
        max_days_at_large=np.where(fits & np.isfinite(ends[first]), ends[first], np.nan),
        time_class=np.where(fits, names[first], "unknown time"),
    )
