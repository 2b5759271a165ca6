"""Releases and corrected returns, sorted into cohorts and periods of equal length."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import name_key, plural
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.methods.shared.follow_up.days import by_day
from tagledger.pipeline.methods.shared.follow_up.end import AFTER_THE_END, FollowUpOptions
from tagledger.pipeline.methods.shared.follow_up.groups import number_groups
from tagledger.pipeline.methods.shared.follow_up.period_end import last_whole_period
from tagledger.pipeline.methods.shared.periods import RELEASED
from tagledger.pipeline.methods.shared.reporting import ReportingOptions, correct_for_reporting
from tagledger.pipeline.methods.shared.time_classes import DAYS
from tagledger.pipeline.results.result import stratum_name


class PeriodOptions(ReportingOptions, FollowUpOptions):
    start: date | None = Field(None, description="First day of period 1; else the first release.")
    period_days: int = Field(42, ge=1, strict=True, description="Days in a period.")
    periods: int = Field(7, ge=2, le=500, strict=True, description="Periods until fish are home.")
    group_by: Literal["release_fleet", "release_vessel", "release_group", "condition", "sex"] = (
        Field("release_fleet", description="What tells the `groups` apart, if any are given.")
    )
    home_area: Names = Field([], description="Areas of recapture that are home waters.")
    early_days: int = Field(
        2, ge=0, strict=True, description="Days at large whose excess is taken off; 0 for none."
    )
    normal_days: int = Field(
        14, ge=1, strict=True, description="Days after those that give the normal rate of return."
    )


@dataclass(frozen=True, slots=True)
class Cohort:
    """The fish of one group that were tagged in one period, and how many on each of its days."""

    group: str
    period: int
    n_released: float
    days: Floats | None

    @property
    def name(self) -> str:
        return stratum_name(self.group, self.period) if self.group else str(self.period)


@dataclass(frozen=True, slots=True, kw_only=True)
class PeriodReturns:
    """Returns by cohort and period. `unobserved` is the part that was raised for reporting.

    `early_errors` has a table for each group whose early returns were cut: the error that adds.
    The returns are complete for the first `n_watched` periods. `rows` are those from the fishing
    ground, with their `period` and the share that is `kept` after the cut. `parts` are the
    cohorts' release groups, which the rows give as their `part`.
    """

    cohorts: list[Cohort]
    parts: list[Cohort]
    n_watched: int
    rows: pd.DataFrame
    shared_variance: Floats
    observed: Floats
    unobserved: Floats
    home: Floats
    early_excess: float
    early_errors: list[Floats]
    has_adjusted: bool
    reporting_rate: float
    reporting_error: float | None

    def added_covariance(self, n_periods: int) -> Floats:
        """What the corrections add to the first periods: lost tags, and their own errors."""
        raised, rate = self.unobserved[:, :n_periods].ravel(), self.reporting_rate
        errors = [table[:, :n_periods].ravel() for table in self.early_errors]
        shared = np.array([raised * (self.reporting_error or 0.0) / rate, *errors])
        own = raised * max(1 / rate - 1, 0) + self.shared_variance[:, :n_periods].ravel()
        return np.asarray(np.diag(own) + shared.T @ shared)


def _kept_shares(context: Context, returns: pd.DataFrame, options: PeriodOptions) -> Floats:
    """The share of each row that is left when its group's early excess is taken off."""
    kept = np.ones(len(returns))
    if not options.early_days:
        return kept
    least, most = (returns[name].to_numpy(np.float64) for name in DAYS)
    raw = (returns["n_adjusted"] == 0).to_numpy()
    count, end = returns["n_corrected"].to_numpy(), options.early_days + options.normal_days
    early = raw & (most <= options.early_days)
    normal = raw & (least > options.early_days) & (most <= end)
    unclear = raw & ~early & ~normal & ~(least > end)
    for group in returns["group"].unique():
        own = (returns["group"] == group).to_numpy()
        if not (n_early := count[own & early].sum()):
            continue
        if count[own & unclear].sum():
            context.result.warn(
                "time_at_large_unknown",
                f"Some returns are dated too loosely to count in the first {end} days at large, "
                "so the early excess is uncertain. Set early_days = 0 to take none off.",
            )
        # On average, half of the day of release is spent at large.
        usual = count[own & normal].sum() * (options.early_days + 0.5) / options.normal_days
        kept[own & early] = min(usual / n_early, 1.0)
    return kept


def _cohorts(
    released: pd.DataFrame, by: str, start: pd.Timestamp, period_days: int
) -> list[Cohort]:
    first, last = ((released[f"released_{end}"] - start).dt.days for end in ("on", "until"))
    spans = released.assign(
        first=first % period_days, last=last % period_days, amount=released["n_released"]
    )
    cohorts = []
    for _, rows in spans.groupby(by):
        days, row = by_day(rows, period_days), rows.iloc[0]
        uneven = None if np.allclose(days, days[0]) else days
        cohorts.append(
            Cohort(str(row["group"]), int(row["tagged"]), float(rows["amount"].sum()), uneven)
        )
    return cohorts


def _n_watched(
    context: Context,
    options: PeriodOptions,
    start: pd.Timestamp,
    ground: pd.DataFrame,
    home: pd.DataFrame,
) -> int:
    """Tags that came in from home after the fishing show that its returns had all come in."""
    later = home.loc[~(home["recaptured_until"] <= ground["recaptured_until"].max())]
    if later["n_recaptured"].sum() > 1:
        return options.periods
    return last_whole_period(context, ground, start, options.period_days)


def read_period_returns(
    context: Context, options: PeriodOptions, *, grouped: bool, fitted: bool
) -> PeriodReturns:
    """Read the records. Returns that fit no single cohort and period are named and left out.

    The end of complete returns is inferred only if rates are to be `fitted`.
    """
    by = [*([options.group_by] if grouped else []), "release_group", *RELEASED]
    released = context.releases(options, by)
    released = released[released["n_released"] > 0]
    start = pd.Timestamp(options.start or released["released_on"].min())

    def period(frame: pd.DataFrame, stem: str) -> "pd.Series[float]":
        first, last = (
            (frame[f"{stem}_{end}"] - start).dt.days // options.period_days + 1
            for end in ("on", "until")
        )
        return first.astype(float).where((first == last) & first.between(1, options.periods))

    def with_cohort(frame: pd.DataFrame) -> pd.DataFrame:
        group = frame[options.group_by].fillna("unknown") if grouped else ""
        return frame.assign(group=group, tagged=period(frame, "released"))

    released = with_cohort(released)
    if len(stray := released[released["tagged"].isna()]):
        row = stray.iloc[0]
        raise NotEstimableError(
            f"The release of {row['released_on']:%Y-%m-%d} to {row['released_until']:%Y-%m-%d} "
            f"is not within one of the {options.periods} periods of {options.period_days} days "
            f"from {start:%Y-%m-%d}. Change start, period_days or periods, or date it more closely."
        )
    released = released.assign(cohort=released.groupby(["group", "tagged"]).ngroup())
    cohorts = _cohorts(released, "cohort", start, options.period_days)

    by += ["recaptured_on", "recaptured_until", *options.reporting_columns(context)]
    by += [*(["area"] if options.home_area else []), *(DAYS if options.early_days else [])]
    corrected = correct_for_reporting(
        context, context.recaptures(options, by, adjusted=True, share_out=True), options
    )
    returns = with_cohort(corrected.returns)
    index = {(cohort.group, cohort.period): i for i, cohort in enumerate(cohorts)}
    keys = zip(returns["group"], returns["tagged"], strict=True)
    returns = returns.assign(
        cohort=np.array([index.get(key, -1) for key in keys], dtype=np.int64),
        period=period(returns, "recaptured"),
    )
    at_home = pd.Series(False, index=returns.index)
    if options.home_area:
        homes = [name_key(area) for area in options.home_area]
        at_home = returns["area"].fillna("").map(name_key).isin(homes)
    placed = (returns["cohort"] >= 0) & (at_home | (returns["period"] >= returns["tagged"]))
    # Returns from after the last period are no part of the model, so they bias nothing.
    end = start + pd.Timedelta(days=options.periods * options.period_days)
    beyond = ~placed & (returns["recaptured_on"] >= end)
    if count := returns.loc[~placed, "n_recaptured"].sum():
        context.result.warn(
            "returns_unassigned",
            f"{plural(count, 'return')} left out, for want of one cohort and one period within "
            "the model. Any from the fishing season make the fishing mortality too low.",
            bias=returns.loc[~placed & ~beyond, "n_recaptured"].sum()
            / returns["n_recaptured"].sum()
            * fitted,
        )
    context.leave_out("recaptures", returns[beyond], "after the last period")
    context.leave_out("recaptures", returns[~placed & ~beyond], "cohort or period unknown")
    home, ground = returns[placed & at_home], returns[placed & ~at_home]
    n_watched = options.periods
    if options.complete_until:
        n_days = (pd.Timestamp(options.complete_until) - start).days + 1
        n_watched = min(max(n_days // options.period_days, 0), n_watched)
    elif fitted and ground["n_recaptured"].any():
        n_watched = _n_watched(context, options, start, ground, home)
    if fitted and not n_watched:
        raise NotEstimableError("The returns are not complete for one whole period.")
    kept = _kept_shares(context, ground, options)
    watched = (ground["period"] <= n_watched).to_numpy()
    ground, kept = (
        context.keep("recaptures", ground, ground["period"] <= n_watched, AFTER_THE_END),
        kept[watched],
    )
    context.leave_out("recaptures", ground, "excess of the first days", 1 - kept)

    def table(values: Floats) -> Floats:
        cells = np.zeros((len(cohorts), options.periods))
        places = ground["cohort"].to_numpy(np.int64), ground["period"].to_numpy(np.int64) - 1
        np.add.at(cells, places, values * kept)
        return cells

    # What is left of a cut is k times the n later returns, which so count 1 + k times each. Their
    # variance, n (1 + k)^2, is (1 + k) n k more than that of as many independent returns.
    weight = 1 + (options.early_days + 0.5) / options.normal_days
    left = [
        table((ground["n_corrected"] * (ground["group"] == group)).to_numpy() * (kept < 1))
        for group in ground["group"].unique()
    ]
    at_home_by_cohort = np.zeros(len(cohorts))
    np.add.at(at_home_by_cohort, home["cohort"].to_numpy(), home["n_recaptured"].to_numpy())
    of_release, of_return = number_groups(released, ground)
    return PeriodReturns(
        cohorts=cohorts,
        parts=_cohorts(released.assign(part=of_release), "part", start, options.period_days),
        n_watched=n_watched,
        rows=ground.assign(kept=kept, part=of_return),
        shared_variance=table(ground["variance"].to_numpy() / corrected.rate.value**2),
        observed=table(ground["n_corrected"].to_numpy()),
        unobserved=table(ground["n_unobserved"].to_numpy() / corrected.rate.value),
        home=at_home_by_cohort,
        early_excess=float(ground["n_corrected"].to_numpy() @ (1 - kept)),
        early_errors=[
            cells * np.sqrt(weight / cells.sum() / corrected.rate.value)
            for cells in left
            if cells.any()
        ],
        has_adjusted=bool(ground["n_adjusted"].any()),
        reporting_rate=corrected.rate.value,
        reporting_error=corrected.rate.standard_error,
    )
