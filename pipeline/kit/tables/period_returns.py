"""Releases and corrected returns, sorted into cohorts and periods of equal length."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Flags,
    Floats,
    NotEstimableError,
)
from tagledger.pipeline.estimators.common.quantity import Stratum
from tagledger.pipeline.estimators.mortality.mixing import Mixing
from tagledger.pipeline.kit.calendar import (
    AT_LARGE,
    RECAPTURED,
    RELEASED,
    Calendar,
    Span,
    as_date,
    daily,
    day_number,
    span_name,
)
from tagledger.pipeline.kit.options import PERIOD, FollowUpOptions, Formerly, MixingDays
from tagledger.pipeline.kit.period_rates import USUAL_PERIOD_DAYS
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.cohorts import number_groups
from tagledger.pipeline.kit.tables.follow_up import AFTER_THE_END, last_whole_period
from tagledger.pipeline.kit.tables.home_waters import share_at_home
from tagledger.pipeline.kit.tag_fate import ObservedFleets, ObservedVessels, ReportingRate, TagFate
from tagledger.pipeline.results.result import Result

_UNKNOWN = "unknown"


class PeriodOptions(FollowUpOptions):
    """Options of a method that takes `read_period_returns`."""

    reporting_rate: ReportingRate = 1.0
    observed_fleets: ObservedFleets = Field([])
    observed_vessels: ObservedVessels = Field([])
    start: date | None = Field(None, description="First day of period 1; else the first release.")
    period: Annotated[int, Field(ge=1, strict=True), PERIOD, Formerly("period_days")] = (
        USUAL_PERIOD_DAYS
    )
    periods: int = Field(7, ge=2, le=500, strict=True, description="Periods until fish are home.")
    home_area: Names = Field([], description="Areas of recapture that are home waters.")
    mixing_days: MixingDays = 0
    early_days: int = Field(
        2,
        ge=0,
        strict=True,
        description="Days at large whose excess is taken off. None with 0 or `mixing_days`.",
    )
    normal_days: int = Field(
        14, ge=1, strict=True, description="Days after those that give the normal rate of return."
    )
    group_by: Literal["release_fleet", "release_vessel", "release_group", "condition", "sex"] = (
        Field("release_fleet", description="What tells the `groups` apart, if any are given.")
    )


@dataclass(frozen=True, slots=True)
class Cohort:
    """The fish of one group that were tagged in one period, and how many on each of its days.

    `number` is its row in the tables. `days` is None where the tagging was even.
    """

    number: int
    group: str
    period: int
    stratum: Stratum
    n_released: float
    days: Floats | None
    mixing: Mixing | None
    double_share: float

    def still_tagged(self, retention: float) -> float:
        """The share that keeps a tag at first. A fish with two is lost with both."""
        return retention * (1 + self.double_share * (1 - retention))

    def is_mixed_in(self, n_periods: int) -> Flags:
        """The periods in which some of its fish meet the fishing mortality."""
        first = self.period - 1
        if self.mixing:
            day = 0 if self.days is None else int(np.flatnonzero(self.days)[0])
            first += (day + self.mixing.days) // self.mixing.period_days
        return np.arange(n_periods) >= first


@dataclass(frozen=True, slots=True, kw_only=True)
class PeriodReturns:
    """Returns by cohort and period, which are complete for the first `n_followed_up` periods.

    `rows` are those from the fishing ground, with their `cohort`, their `period` and the share
    that is `kept` once the early excess is taken off. `parts` are the cohorts' release groups,
    which the rows give as their `part`. `home` has each cohort's returns from home waters.
    """

    options: PeriodOptions
    cohorts: list[Cohort]
    parts: list[Cohort]
    n_followed_up: int
    rows: Rows
    home: Floats
    reporting_rate: Estimate

    def _table(self, values: Floats) -> Floats:
        rows, cells = self.rows, np.zeros((len(self.cohorts), self.options.periods))
        np.add.at(cells, (rows["cohort"], rows["period"] - 1), values * rows["kept"])
        return cells

    @property
    def observed(self) -> Floats:
        """The corrected returns, with a row for each cohort."""
        return self._table(self.rows["n_corrected"])

    @property
    def unobserved(self) -> Floats:
        """The part of `observed` that was raised for reporting."""
        return self._table(self.rows["n_unobserved"] / self.reporting_rate.value)

    @property
    def early_excess(self) -> float:
        """The corrected returns that were taken off."""
        return float(self.rows["n_corrected"] @ (1 - self.rows["kept"]))

    @property
    def dispersion(self) -> float:
        """How many times as much as counts the returns vary, for having been raised."""
        share = self.unobserved.sum() / self.observed.sum()
        return float(1 + share * (1 / self.reporting_rate.value - 1))

    def added_covariance(self, n_periods: int) -> Floats:
        """What the corrections add to the first periods: lost tags, and their own errors."""
        rows, rate = self.rows, self.reporting_rate.value
        errors = [self.unobserved * (self.reporting_rate.standard_error or 0.0) / rate]
        # What is left of a cut is k times the n later returns, which so count 1 + k times each.
        # Their variance, n (1 + k)^2, is (1 + k) n k more than that of as many independent returns.
        weight = 1 + _early_over_normal(self.options)
        for group in rows.distinct("group"):
            left = self._table(rows["n_corrected"] * (rows["group"] == group) * (rows["kept"] < 1))
            if left.any():
                errors.append(left * np.sqrt(weight / left.sum() / rate))
        shared = np.array([table[:, :n_periods].ravel() for table in errors])
        own = self.unobserved * max(1 / rate - 1, 0) + self._table(rows["variance"] / rate**2)
        return np.asarray(np.diag(own[:, :n_periods].ravel()) + shared.T @ shared)


def _early_over_normal(options: PeriodOptions) -> float:
    # On average, half of the day of release is spent at large.
    return (options.early_days + 0.5) / options.normal_days


def _kept_shares(result: Result, returns: Rows, options: PeriodOptions) -> Floats:
    """The share of each row that is left when its group's early excess is taken off."""
    kept = np.ones(len(returns))
    if options.mixing_days or not options.early_days:
        return kept
    least, most = (returns[name] for name in AT_LARGE)
    raw, count = returns["n_adjusted"] == 0, returns["n_corrected"]
    end = options.early_days + options.normal_days
    early = raw & (most <= options.early_days)
    normal = raw & (least > options.early_days) & (most <= end)
    unclear = raw & ~early & ~normal & ~(least > end)
    for group in returns.distinct("group"):
        own = returns["group"] == group
        if not (n_early := count[own & early].sum()):
            continue
        if count[own & unclear].sum():
            result.warn(
                "time_at_large_unknown",
                f"Some returns are dated too loosely to count in the first {end} days at large, "
                "so the early excess is uncertain. Set early_days = 0 to take none off.",
            )
        usual = count[own & normal].sum() * _early_over_normal(options)
        kept[own & early] = min(usual / n_early, 1.0)
    return kept


def _period(rows: Rows, span: Span, calendar: Calendar, n_periods: int) -> Floats:
    """Counted from 1, and NaN for a row that is within none."""
    period = calendar.holding(rows, span) + 1
    return np.where((period >= 1) & (period <= n_periods), period, np.nan)


def group_stratum(options: PeriodOptions, group: str) -> Stratum:
    """The stratum of a cohort's `group`, in which "unknown" is a blank again."""
    return {options.group_by: None if group == _UNKNOWN else group}


def _before_mixing(result: Result, returns: Rows, n_days: int) -> Floats:
    """The share of each return that came within the first days, spread evenly over its own."""
    if not n_days:
        return np.zeros(len(returns))
    least, most = (returns[name] for name in AT_LARGE)
    shares: Floats = np.nan_to_num((n_days - least) / (most + 1 - least)).clip(0, 1)
    if count := returns.total((shares > 0) & (shares < 1)):
        result.warn(
            "returns_shared_out",
            f"{plural(round(count), 'return')} may or may not have come within mixing_days, and "
            "had to be spread evenly over the possible days at large.",
            bias=count / max(float(returns.amounts @ (1 - shares)), count),
        )
    return shares


def _mixing(early: Rows, n_released: float, options: PeriodOptions) -> Mixing | None:
    if not options.mixing_days:
        return None
    counts, least = early["n_corrected"], early[AT_LARGE[0]]
    days = (least + np.minimum(early[AT_LARGE[1]], options.mixing_days - 1)) / 2
    return Mixing(
        days=options.mixing_days,
        period_days=options.period,
        share_caught=counts.sum() / n_released,
        days_until_caught=counts @ days / (counts.sum() or 1),
    )


def _cohorts(
    released: Rows, early: Rows, by: str, calendar: Calendar, options: PeriodOptions
) -> list[Cohort]:
    """`early` are the returns from before mixing."""
    cohorts = []
    for key, rows in released.split(by):
        number, group, period = (rows[name][0] for name in ("cohort", "group", "tagged"))
        start, after = calendar.start([period - 1, period])
        first, last = (rows[name] - start for name in RELEASED)
        days = daily(first, last, rows.amounts, int(after - start))
        uneven = None if np.allclose(days, days[0]) else days
        stratum = {**group_stratum(options, group), "release_period": int(period)}
        size = rows.total()
        mixing = _mixing(early.subset(early[by] == key[by]), size, options)
        double = rows.total(rows["n_tags"] == 2) / size if "n_tags" in rows else 0.0
        cohorts.append(
            Cohort(int(number), group, int(period), stratum, size, uneven, mixing, double)
        )
    return cohorts


def _place(result: Result, returns: Rows, end: float, *, fitted: bool) -> Rows:
    """The returns that have one cohort and, unless they are from home, one period."""
    in_period = returns["period"] >= returns["tagged"]
    placed = (returns["cohort"] >= 0) & (returns["at_home"] | in_period)
    # Returns from after the last period are no part of the model, so they bias nothing.
    beyond = ~placed & (returns["recaptured_on"] >= end)
    if count := returns.total(~placed):
        result.warn(
            "returns_unassigned",
            f"{plural(count, 'return')} left out, for want of one cohort and one period within "
            "the model. Any from the fishing season make the fishing mortality too low.",
            bias=returns.total(~placed & ~beyond) / returns.total() * fitted,
        )
    returns.leave_out("after the last period", beyond)
    returns.leave_out("cohort or period unknown", ~placed & ~beyond)
    return returns.subset(placed)


def _inferred_end(result: Result, ground: Rows, home: Rows, calendar: Calendar) -> int | None:
    """Tags that came in from home after the fishing show that its returns had all come in."""
    if not ground.total():
        return None
    if home.total(~(home["recaptured_until"] <= ground["recaptured_until"].max())) > 1:
        return None
    return last_whole_period(result, ground, calendar)


def read_period_returns(
    records: Records, options: PeriodOptions, *, grouped: bool, fitted: bool
) -> PeriodReturns:
    """Read the records. Returns that fit no single cohort and period are named and left out.

    Cohorts are by `group_by` only if `grouped`. The end of complete returns is inferred only if
    rates are to be `fitted`.
    """
    result, fate, n_periods = records.result, TagFate(records), options.periods
    by = [*([options.group_by] if grouped else []), "release_group", *RELEASED]
    loses_tags = getattr(options, "retention", None) is not None
    released = records.releases([*by, *["n_tags"] * loses_tags])
    released = released.subset(released.amounts > 0)
    start = day_number(options.start) if options.start else released["released_on"].min()
    calendar = Calendar(options.period, start)

    def with_group_and_period(rows: Rows) -> Rows:
        group = np.where(rows.known(by[0]), rows[by[0]], _UNKNOWN) if grouped else ""
        return rows.assign(group=group, tagged=_period(rows, RELEASED, calendar, n_periods))

    released = with_group_and_period(released)
    if len(stray := released.subset(~released.known("tagged"))):
        raise NotEstimableError(
            f"The release of {span_name(*(stray[name][0] for name in RELEASED))} is not within "
            f"one of the {n_periods} periods of {options.period} days from {as_date(start)}. "
            "Change start, period or periods, or date it more closely."
        )
    released = released.assign(cohort=released.group_numbers("group", "tagged"))
    cohorts = released.first_of_each("cohort")

    by += [*RECAPTURED, *fate.reporting_columns, "still_tagged"]
    by += ["area"] if options.home_area else []
    by += AT_LARGE if options.early_days or options.mixing_days else ()
    returns = records.recaptures(by, adjusted=True, share_out=True)
    returns = returns.keep(
        ~returns["still_tagged"],
        "went back with its tag",
        warn="released_again",
        why="of fish that went back alive and so stayed at large",
    )
    returns = with_group_and_period(fate.corrected(returns))
    returns = returns.assign(
        cohort=returns.positions_in(cohorts, "group", "tagged"),
        period=_period(returns, RECAPTURED, calendar, n_periods),
        at_home=False,
    )
    if options.home_area:
        share = share_at_home(result, returns, options.home_area, "returns_shared_out", "period")
        at_home = returns.scaled(share).assign(at_home=True).subset(share > 0)
        returns = returns.scaled(1 - share).subset(share < 1).joined(at_home)
    returns = _place(result, returns, float(calendar.start(n_periods)), fitted=fitted)
    home, ground = returns.subset(returns["at_home"]), returns.subset(~returns["at_home"])

    end = None
    if options.complete_until:
        end = int(np.clip(calendar.number(day_number(options.complete_until) + 1), 0, n_periods))
    elif fitted:
        end = _inferred_end(result, ground, home, calendar)
    n_followed_up = n_periods if end is None else end
    if fitted and not n_followed_up:
        raise NotEstimableError("The returns are not complete for one whole period.")
    part_of_release, part_of_return = number_groups(released, ground)
    kept = _kept_shares(result, ground, options)
    ground = ground.assign(period=ground["period"].astype(int), kept=kept, part=part_of_return)
    share = _before_mixing(result, ground, options.mixing_days)
    ground.leave_out("within mixing_days", share)
    early, ground = ground.scaled(share).subset(share > 0), ground.scaled(1 - share)
    ground = ground.keep(ground["period"] <= n_followed_up, AFTER_THE_END)
    ground.leave_out("excess of the first days", 1 - ground["kept"])
    return PeriodReturns(
        options=options,
        cohorts=_cohorts(released, early, "cohort", calendar, options),
        parts=_cohorts(released.assign(part=part_of_release), early, "part", calendar, options),
        n_followed_up=n_followed_up,
        rows=ground,
        home=np.bincount(home["cohort"], home.amounts, len(cohorts)).astype(float),
        reporting_rate=fate.unobserved_reporting_rate,
    )
