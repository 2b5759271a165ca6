"""Releases and their returns, sorted into fishing years. A cohort is one year's releases."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Floats, Ints, NotEstimableError
from tagledger.pipeline.estimators.mortality.recovery_fit import (
    MOST_YEARS,
    RecoveryTable,
    ReleaseGroups,
)
from tagledger.pipeline.kit.calendar import (
    AT_LARGE,
    N_DAYS,
    RECAPTURED,
    RELEASED,
    Span,
    daily,
    day_of_year,
    fishing_year,
    is_bare_year,
    span_name,
    year_of,
)
from tagledger.pipeline.kit.options import FollowUpOptions, ReleaseAge, Whole, YearStartMonth
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.cohort_losses import split_by_kind, split_unmixed
from tagledger.pipeline.kit.tables.fishery import fishing_season
from tagledger.pipeline.kit.tables.follow_up import RELEASED_LATER, find_follow_up
from tagledger.pipeline.kit.tables.years_at_large import YEAR_COLUMNS, with_calendar_years
from tagledger.pipeline.kit.tag_fate import TagFate
from tagledger.pipeline.results.result import Result

_LATE_DAY = 31
_UNAGED = -1
_GROUP = ("cohort", "release_group")
_OUTSIDE, _NO_AGE = "outside the years chosen", "released without age"


class YearlyOptions(FollowUpOptions):
    """Options of a method that calls `read_cohorts`."""

    release_age: ReleaseAge = None
    year_start_month: YearStartMonth = 1
    years: tuple[Whole, Whole] | None = Field(
        None,
        description="First and last fishing year. Default: from the first release to the end of "
        "complete returns.",
    )


@dataclass(frozen=True, slots=True)
class Cohorts:
    """The fishing `years` that were followed up, from that of the first release.

    `released[i]` fish were released in `years[i]`, and `returned[i, j]` of them came back in
    `years[j]`. Returns that were shared out make fractions.

    `table` has the same for a fit, with the days, groups, ages and losses of the releases.
    `kinds` names its kinds of tag, and has one empty name where all are pooled.
    `n_late` fish were released well into their year, and `n_put_back` returns are of fish that went
    back without their tags.
    """

    years: range
    released: Floats
    returned: Floats
    table: RecoveryTable
    kinds: list[str]
    n_late: float
    n_put_back: float


def _fishing_year(result: Result, rows: Rows, span: Span, month: int) -> Floats:
    if month > 1 and is_bare_year(rows, span).any():
        result.warn(
            "year_taken_as_fishing_year",
            "A date that is only a year is taken as the fishing year that starts in month "
            f"{month} of it.",
        )
    return fishing_year(rows, span, month)


def _releases(records: Records, options: YearlyOptions, by: list[str]) -> Rows:
    """The fish released, with their `cohort`."""
    month = options.year_start_month
    rows = records.releases([*RELEASED, "release_group", "n_tags", *by])
    rows = rows.subset(rows.amounts > 0)
    rows = rows.assign(cohort=_fishing_year(records.result, rows, RELEASED, month))
    if options.years:
        first, last = options.years
        opens, closes = (
            np.where(rows.known("cohort"), rows["cohort"], year_of(rows[name], month))
            for name in RELEASED
        )
        rows = rows.keep((closes >= first) & (opens <= last), _OUTSIDE)
        if not len(rows):
            raise NotEstimableError(f"No fish were released in the years {first} to {last}.")
    if len(stray := rows.subset(~rows.known("cohort"))):
        raise NotEstimableError(
            f"The release of {span_name(*(stray[name][0] for name in RELEASED))} is not within "
            "one fishing year. Set year_start_month, or date it more closely."
        )
    return rows


def _returns(records: Records, month: int, more: list[str]) -> Rows:
    """The returns, with their `cohort` and `year`, either of which may be unknown."""
    by = [*RECAPTURED, "release_group", "still_tagged", "went_back", *more]
    if month == 1:
        return with_calendar_years(records.recaptures([*by, *YEAR_COLUMNS], share_out=True))
    rows = records.recaptures([*dict.fromkeys([*by, *RELEASED])], share_out=True)
    return rows.assign(
        cohort=_fishing_year(records.result, rows, RELEASED, month),
        year=_fishing_year(records.result, rows, RECAPTURED, month),
    )


def _followed_up(
    records: Records, options: YearlyOptions, releases: Rows, returns: Rows, least_years: int
) -> tuple[range, Rows, Rows]:
    """The whole years that were followed up, and the releases and returns within them."""
    cohorts, month = releases.distinct("cohort"), options.year_start_month
    follow_up = find_follow_up(records, options.complete_until, returns, cohorts, month)
    if follow_up.last_year == math.inf:
        raise NotEstimableError("No tag was returned in a known fishing year.")
    first, last = options.years or (-math.inf, math.inf)
    outside = (returns["cohort"] < first) | (returns["cohort"] > last) | (returns["year"] > last)
    returns = follow_up.cut(records.result, returns.keep(~outside, _OUTSIDE))
    years = range(int(cohorts[0]), int(min(follow_up.last_year, last)) + 1)
    if len(years) < least_years:
        raise NotEstimableError(
            f"The returns are complete for {plural(len(years), 'fishing year')} from "
            f"{years.start}, and at least {'two are' if least_years > 1 else 'one is'} needed. "
            'If other years are in other seasons, set seasons = "all". If the last year is '
            "complete, set complete_until."
        )
    records.scope.last_years.append(years[-1])
    if len(years) > MOST_YEARS:
        raise NotEstimableError(
            f"The years {years[0]} to {years[-1]} are more than {MOST_YEARS}. Check the dates, or "
            "choose fewer with years = [first, last]."
        )
    releases, returns = (
        rows.keep(~(rows["cohort"] > years[-1]), RELEASED_LATER) for rows in (releases, returns)
    )
    return years, releases, returns


def _placed(releases: Rows, returns: Rows) -> Rows:
    """The returns that have a cell in the table."""
    returns = returns.keep(
        ~returns["still_tagged"],
        "went back with its tag",
        warn="released_again",
        why="of fish that went back alive. Only a recapture that ends a fish's time at large is a "
        "return here",
    )
    return returns.keep(
        np.isin(returns["cohort"], releases["cohort"]) & (returns["year"] >= returns["cohort"]),
        "fishing year unknown",
        warn="returns_unassigned",
        why="for want of one fishing year of release and one of recapture, which makes recovery "
        "and fishing look too low. A batch from a group of several years needs its released_on",
    )


def _young_as_released(releases: Rows, returns: Rows, *keys: str) -> Floats:
    """For each return, `young` of the releases that it may be from, if they all agree."""
    kinds = releases.subset(releases.known(*keys)).first_of_each(*keys, "young")
    numbers = kinds.group_numbers(*keys)
    agreed = kinds.subset(np.bincount(numbers)[numbers] == 1)
    return np.asarray(np.append(agreed["young"], np.nan)[returns.positions_in(agreed, *keys)])


def _split_by_age(result: Result, releases: Rows, returns: Rows) -> tuple[Rows, Rows]:
    """Those of known age, with `young` 1 for the youngest age tagged and 0 for the others."""
    ages = releases.distinct("release_age")
    if len(ages) < 2:
        found = f"All fish of known age were tagged at age {ages[0]:g}" if ages else ""
        raise NotEstimableError(
            f"{found or 'No release has an age'}, and by_age needs both young and older fish. Give "
            "the releases their age or year_class, or leave by_age out."
        )

    def is_young(rows: Rows, otherwise: Floats | float) -> Floats:
        return np.where(rows.known("release_age"), rows["release_age"] == ages[0], otherwise)

    releases = releases.assign(young=is_young(releases, _UNAGED))
    young = is_young(returns, np.where(returns["release_known"], _UNAGED, np.nan))
    for keys in (_GROUP, ("cohort",)):
        young = np.where(np.isnan(young), _young_as_released(releases, returns, *keys), young)
    if count := releases.total(releases["young"] == _UNAGED):
        message = f"{count:,.0f} fish without an age at release are left out, with their returns."
        result.warn("age_unknown", message)
    releases, returns = (
        rows.keep(rows["young"] != _UNAGED, _NO_AGE)
        for rows in (releases, returns.assign(young=young))
    )
    return releases, returns.keep(
        returns.positions_in(releases, "cohort", "young") >= 0,
        "age at release unknown",
        warn="returns_unassigned",
        why="for want of an age at which fish were tagged in that year, which makes recovery look "
        "too low. A batch from a group of young and adult fish needs its release_age",
    )


def number_groups(releases: Rows, returns: Rows) -> tuple[Ints, Ints]:
    """Each row's `release_group` within its `cohort`, from 0.

    A return that names no group of its cohort makes that cohort one group.
    """
    unnamed = returns["cohort"][returns.positions_in(releases, *_GROUP) < 0]
    both = Rows({name: np.concatenate([releases[name], returns[name]]) for name in _GROUP})
    both["release_group"][np.isin(both["cohort"], unnamed)] = None
    numbers = both.group_numbers(*_GROUP)
    return numbers[: len(releases)], numbers[len(releases) :]


def _by_column(returns: Rows, rows: Ints, name: str, shape: tuple[int, int]) -> Floats:
    cells = np.zeros(shape)
    np.add.at(cells, (rows, returns["column"]), returns[name])
    return cells


def _release_groups(
    records: Records,
    month: int,
    releases: Rows,
    returns: Rows,
    shape: tuple[int, int],
    n_years: int,
    mixing_days: int,
) -> ReleaseGroups:
    """Releases and returns come with their `row` in a table of this shape, and their `column`."""
    of_release, of_return = number_groups(
        releases.assign(cohort=releases["row"]), returns.assign(cohort=returns["row"])
    )
    row = np.zeros(of_release.max() + 1, dtype=np.int64)
    row[of_release] = releases["row"]
    # The groups' years are laid end to end, so that one pass spreads them all.
    is_dated = ~is_bare_year(releases, RELEASED)
    first, last = (
        day_of_year(releases[n], month) * is_dated + of_release * N_DAYS for n in RELEASED
    )
    released = daily(first, last, releases.amounts, len(row) * N_DAYS).reshape(-1, N_DAYS)
    returned = _by_column(returns, of_return, "n_recaptured", (len(row), shape[1]))
    # Only fish that had mixed before a year began show its season.
    n_mixing = (np.flatnonzero(released.any(axis=0))[-1] + mixing_days) // N_DAYS
    mixed = returns.assign(cohort=returns["cohort"] + n_mixing)
    season, n_in_season = fishing_season(records, mixed, month)
    if season is not None:
        # A fish that came back in its first year was fished, though no other year shows when.
        unfished = released.cumsum(axis=1) @ season == 0
        in_first_year = returned.reshape(len(row), -1, n_years)[
            np.arange(len(row)), :, row % n_years
        ]
        if mixing_days or in_first_year[unfished].any():
            season = 0.999 * season + 0.001 / N_DAYS
    return ReleaseGroups(
        row=row,
        released=released,
        n_double=np.bincount(of_release, releases.amounts * (releases["n_tags"] == 2)).astype(
            float
        ),
        returned=returned,
        season=season,
        n_in_season=n_in_season,
        shared_variance=_by_column(returns, returns["row"], "variance", shape),
    )


def _warn_of_zeros(result: Result, years: range, table: RecoveryTable) -> None:
    returned = table.pooled(table.returned)
    possible = table.pooled(table.possible.astype(float)) > 0
    blank, lost = (np.array(years)[possible.any(axis) & ~returned.any(axis)] for axis in (0, 1))
    if len(blank):
        message = f"No tag came back in {listing(blank)}, which counts as an observed zero."
        result.warn("year_without_returns", message)
    if len(lost):
        message = f"No tag came back from the releases of {listing(lost)}. They stay in the fit."
        result.warn("cohort_without_returns", message)


def _count_late(result: Result, groups: ReleaseGroups) -> float:
    """The fish released after the first month of their year, unless they are few."""
    n_late = float(groups.released[:, _LATE_DAY:].sum())
    if n_late <= round(groups.released.sum(), 6) / 10:
        return 0.0
    if not groups.n_in_season:
        result.warn(
            "late_releases",
            f"{n_late:,.0f} fish were released after the first month of their fishing year. No "
            "dates show when the fishing is, so it is taken as even through the year.",
        )
    return n_late


def read_cohorts(
    records: Records,
    options: YearlyOptions,
    fate: TagFate | None = None,
    *,
    by_age: bool = False,
    by_fate: bool = False,
    mixing_days: int = 0,
    least_years: int = 2,
) -> Cohorts:
    """Sort the records into years. Before the end, a year with no record of returns has none.

    Not estimable unless `least_years` whole years have been followed up and some tag has come back.

    The other arguments shape `Cohorts.table`. It carries the losses of `fate`, and where those
    differ by kind of tag, each kind has its own rows. With `by_age`, so have fish of the youngest
    age tagged, and those without an age are left out. With `by_fate`, fish that went back without
    their tags have their own columns. Returns within `mixing_days` of release stand apart.
    """
    result, month, fate = records.result, options.year_start_month, fate or TagFate(records)
    by = ["release_age"] * by_age + ["tag_type"] * fate.by_tag_type
    releases = _releases(records, options, by)
    by += ["release_known"] * bool(by) + [*AT_LARGE, *RELEASED] * bool(mixing_days)
    returns = _returns(records, month, by)
    years, releases, returns = _followed_up(records, options, releases, returns, least_years)
    returns = _placed(releases, returns)
    if by_age:
        releases, returns = _split_by_age(result, releases, returns)
    n_years, n_ages, n_fates = len(years), 1 + by_age, 1 + by_fate

    def with_row(rows: Rows) -> Rows:
        row = rows["cohort"] - years[0] + (n_years * rows["young"] if by_age else 0)
        return rows.assign(row=row.astype(int))

    returns = returns.subset(returns.amounts > 0)
    returns = with_row(returns).assign(column=(returns["year"] - years[0]).astype(int))
    kinds, losses, releases, returns = split_by_kind(
        result, fate, years, n_ages, with_row(releases), returns
    )
    shape = len(kinds) * n_ages * n_years, n_fates * n_years
    mixing, returns = split_unmixed(
        result, mixing_days, month, (shape[0], n_years), releases, returns
    )
    returns = returns.assign(column=returns["column"] + n_years * by_fate * returns["went_back"])
    groups = _release_groups(records, month, releases, returns, shape, n_years, mixing_days)
    table = RecoveryTable(
        np.bincount(releases["row"], releases.amounts, shape[0]),
        _by_column(returns, returns["row"], "n_recaptured", shape),
        groups,
        n_ages=n_ages,
        n_fates=n_fates,
        n_kinds=len(kinds),
        losses=losses,
        mixing=mixing,
    )
    _warn_of_zeros(result, years, table)
    return Cohorts(
        years=years,
        released=table.released_by_year,
        returned=table.pooled(table.returned),
        table=table,
        kinds=kinds,
        n_late=_count_late(result, groups),
        n_put_back=returns.total(returns["went_back"]),
    )
