"""The options of `movement_rates`, and its periods."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from tagledger.pipeline.analyses.options import RateParameter, ShareParameter
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.methods.shared.follow_up.end import FollowUpOptions
from tagledger.pipeline.methods.shared.survival_option import SURVIVAL_HELP, Survival

_MONTHS = {"month": 1, "quarter": 3, "year": 12}


class AreaOptions(FollowUpOptions):
    period: Literal["month", "quarter", "year"] = Field(
        "year", description="The step of the model, by the calendar."
    )
    survival: Survival = Field(1.0, description=SURVIVAL_HELP)
    reporting_rate: ShareParameter = Field(
        1.0, description="Share of found tags that is reported, apart from the magnets' efficiency."
    )
    shedding_rate: RateParameter = Field(0.0, description="Rate at which tags are shed, a year.")
    natural_mortality: RateParameter | None = Field(
        None, description="M, a year. Estimated if absent."
    )
    fishing: Literal["free", "effort"] = Field(
        "free", description="An F for each area and period, or each area's catchability x effort."
    )
    movement: Literal["constant", "seasonal"] = Field(
        "constant", description="One set of shares, or one for each month or quarter of the year."
    )
    overdispersion: bool = Field(False, description="Negative binomial returns, not Poisson.")
    efficiency: Literal["by-time", "pooled"] = Field(
        "by-time", description="A factory's nearest magnet test, or all its tests of the season."
    )
    release_timing: Literal["start", "dated"] = Field(
        "start", description="Fish enter at the start of their period, or on their own dates."
    )
    mixing_periods: int = Field(
        0,
        ge=0,
        strict=True,
        description="Periods, from that of release, whose returns are not fitted.",
    )

    @model_validator(mode="after")
    def _seasons_within_a_year(self) -> Self:
        if self.movement == "seasonal" and self.period == "year":
            raise ValueError('Seasonal movement needs period = "month" or "quarter"')
        return self


@dataclass(frozen=True, slots=True)
class Calendar:
    """Months, quarters or years, numbered from 0. `first` counts such periods since 1970."""

    unit: str
    first: int = 0

    @property
    def a_year(self) -> int:
        return 12 // _MONTHS[self.unit]

    def number(self, days: ArrayLike) -> Floats:
        """The period of each day, and NaN for a blank."""
        months = np.asarray(days, "datetime64[M]")
        numbers = months.astype(np.int64) // _MONTHS[self.unit] - self.first
        return np.where(np.isnat(months), np.nan, numbers)

    def start(self, numbers: ArrayLike) -> Floats:
        """The first day of each period, in days since 1970."""
        months = (np.asarray(numbers, np.int64) + self.first) * _MONTHS[self.unit]
        return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.float64)

    def name(self, number: int) -> str:
        day = pd.Timestamp(int(self.start(number)), unit="D")
        names = {"month": f"{day:%Y-%m}", "quarter": f"{day.year}-Q{day.quarter}"}
        return names.get(self.unit, str(day.year))

    def season_name(self, season: int) -> str:
        return f"Q{season + 1}" if self.unit == "quarter" else f"month {season + 1:02}"
